"""Writing the one file of `evaluate`, `report` or `export`, so that a failure leaves the earlier file."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from densemine.analysis.parameters import MinedInput
from densemine.analysis.stored import is_on_this_disk
from densemine.errors import InputError
from densemine.readers.files import local_path
from densemine.results.run import RUN_FILE, TABLES, Run

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def output_file(
    start_spark: Callable[[], SparkSession], output: str, run: Run, result: str | None, given: MinedInput | None = None
) -> Iterator[TextIO]:
    """Open a temporary text file, and move it to `output` if the block ends without an error.

    `output` may not be part of the folder `result`, or of an input that `run` or `given` names.
    """
    _check_output(output, run, result, given)
    if not is_on_this_disk(os.path.dirname(output) or "."):
        from densemine.spark.hadoop import HadoopPath

        target = HadoopPath.of(start_spark(), output)
        with tempfile.TemporaryDirectory(prefix="densemine-") as folder:
            with _text_file(Path(folder, "draft")) as stream:
                yield stream
            target.upload(f"{folder}/draft")
        return
    path = Path(local_path(output))
    is_stream = path.exists() and not path.is_file()  # such as /dev/stdout, which cannot be replaced
    path = path if is_stream else path.resolve()
    draft = path if is_stream else path.with_name(f".densemine-{uuid.uuid4().hex}")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        stream = _text_file(draft)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}. Choose another --output.") from None
    try:
        with stream:
            yield stream
        if not is_stream:
            draft.replace(path)
    finally:
        if not is_stream:
            draft.unlink(missing_ok=True)


def _text_file(path: Path) -> TextIO:
    return path.open("w", encoding="utf-8", errors="backslashreplace", newline="")


def _check_output(output: str, run: Run, result: str | None, given: MinedInput | None) -> None:
    def resolved(path: str) -> Path:
        return Path(local_path(path)).resolve()

    inputs = [path for read in run["inputs"] for path in read.get("paths", ())]
    if given:
        inputs += [*(given.input or ()), *(given.edges or ()), *(given.attributes or ())]
    parts = [f"{result}/{name}" for name in (RUN_FILE, *TABLES)] if result else []
    for paths, what in ((inputs, "the input"), (parts, "the result")):
        if any(
            resolved(output).is_relative_to(path) or resolved(output).match(str(path)) for path in map(resolved, paths)
        ):
            raise InputError(f"The output {output} would replace or join a part of {what}. Choose another --output.")
