"""The measures of a result, as JSON."""

import json
from contextlib import ExitStack
from typing import Any

from densemine.cli.tool import Call, Tool
from densemine.parameters.analysis import EvaluateFiles, EvaluateParameters, MinedInput
from densemine.parameters.reading import Reading


def run(call: Call) -> None:
    from densemine.analysis.stored import open_stored
    from densemine.cli.results import origin_of, output_file

    files = call[EvaluateFiles]
    folders = [files.result, files.truth, files.concepts]
    stored, *_ = [open_stored(folder, lambda: call.spark) for folder in folders if folder]  # refuses before Java starts
    origin = origin_of(stored, call)
    with ExitStack() as held:
        file = files.output and held.enter_context(
            output_file(call, files.output, stored.run, files.result, call[MinedInput])
        )
        spark = call.spark
        from densemine.analysis.evaluation import evaluate_against
        from densemine.io.result import load_result

        truth, concepts = (load_result(spark, folder) if folder else None for folder in folders[1:])
        text = as_json(
            evaluate_against(load_result(spark, files.result), origin, truth, concepts, call[EvaluateParameters])
        )
        if file:
            print(text, file=file)
    call.print(f"The measures are in {files.output}." if file else text, always=not file)


def as_json(value: Any, indent: str = "") -> str:
    """JSON for reading: what is short stays on one line, and so does each row of a list."""
    inner, line = indent + "  ", json.dumps(value, allow_nan=False)
    if len(line) <= 100 or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + json.dumps(row) for row in value) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(name)}: {as_json(item, inner)}" for name, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


JOB = Tool(
    name="evaluate",
    purpose="Measure a result: coverage, diversity, stability, F1 against a truth, and a sweep of thresholds.",
    details="The input is read from where the result says it is. The answer is JSON, on standard output.",
    groups={
        "files": EvaluateFiles,
        "what to measure": EvaluateParameters,
        "the input, if it has moved": MinedInput,
        "reading it": Reading,
    },
    run=run,
)

if __name__ == "__main__":
    JOB.main()
