"""A mining job: read, mine, write, and say what was found."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from densemine.cli.definition import JobDefinition, input_paths
from densemine.cli.flags import parse_flags
from densemine.cli.tool import Call, Command
from densemine.errors import InputError
from densemine.parameters.job import Display, Output, RelationInput
from densemine.parameters.option import Parameters, flag_name
from densemine.parameters.reading import Reading, changed_options
from densemine.results.output import check_local_output
from densemine.spark.submission import Submission

if TYPE_CHECKING:
    from densemine.readers.source import Source

_OF_A_SITE = ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_CONF_DIR", "SPARK_HOME", "PYSPARK_GATEWAY_PORT")


class MiningJob(JobDefinition, Command):
    def parse(self, words: Sequence[str]) -> dict[type, Any]:
        headings = {
            "input": self.inputs,
            "what to find": self.parameters,
            "result": Output,
            "reading, for a file that is not ordinary": Reading,
            "messages": Display,
        }
        demo_flags = self.demo.flags if "--demo" in words else ()
        groups = parse_flags(self.name, f"{self.purpose}\n\n{self.details}", headings, [*demo_flags, *words])
        self._check_places(groups[self.inputs], groups[Output], groups[self.parameters].appends)
        return groups

    def perform(self, call: Call) -> int:
        if call[Output].demo and (unused := changed_options(call[Reading].keywords())):
            logging.getLogger("densemine").warning(
                f"--demo reads no file, and ignores {', '.join(map(flag_name, unused))}."
            )
        if _plain_paths_are_local(call.submit_options):
            self._check_local_paths(call)
        spark = call.spark
        from densemine.cli.mining import run_mining_job  # heavy, and --help has no need of it

        return run_mining_job(self, call, spark)

    def _check_local_paths(self, call: Call) -> None:
        """Find the faults of local paths at once. Spark would find the same, but only after it has started."""
        output, appending = call[Output], call[self.parameters].appends
        if output.output is not None and ":" not in output.output:
            check_local_output(os.path.expanduser(output.output), output.overwrite or appending)
        for path in input_paths(call[self.inputs]):
            if not re.search(r"[:*?\[{]", path) and not os.path.lexists(os.path.expanduser(path)):
                from densemine.readers.files import find_files

                find_files(None, [path])  # for its message

    def _check_places(self, inputs: Parameters, output: Output, append: bool) -> None:
        main_input = fields(inputs)[0].name
        given = [flag_name(name) for name, value in inputs.keywords().items() if value is not None]
        if output.demo and given:
            raise InputError(f"--demo brings its own input. Leave out either it or {given[0]}.")
        if not output.demo and getattr(inputs, main_input) is None:
            raise InputError(f"Name the input with {flag_name(main_input)} PATH, or try --demo.")
        if output.output is None and (append or not output.demo):
            raise InputError("Name a folder for the result with --output DIR.")
        if append and output.overwrite:
            raise InputError("--append adds to a result and --overwrite replaces it. Give one of them.")


def _plain_paths_are_local(submit_options: Sequence[str]) -> bool:
    """Tell whether neither a site's Spark nor `submit_options` can give a plain path another file system."""
    settings = " ".join([*submit_options, *Submission.of(submit_options).settled]).lower()
    return not any(name in os.environ for name in _OF_A_SITE) and not re.search("hadoop|class-?path", settings)


def read_input(call: Call, **wanted: Any) -> Source:
    """Open `--input` as a relation; `wanted` goes to `open_relation`."""
    from densemine.readers.relation import open_relation

    given = call[RelationInput]
    paths, earlier = given.input or (), call.earlier_input
    return open_relation(call.spark, paths, call[Reading], columns=given.columns, earlier=earlier, **wanted)
