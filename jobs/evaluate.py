"""evaluate: the measures of a result, as JSON."""

from densemine.analysis.parameters import EvaluateFiles, EvaluateParameters, MinedInput
from densemine.cli.measures import as_json, sweep_table
from densemine.cli.tool import Call, Tool
from densemine.parameters.reading import Reading


def run(call: Call) -> None:
    from densemine.analysis.evaluation import evaluate_against
    from densemine.analysis.opening import open_stored
    from densemine.analysis.output_file import output_file
    from densemine.cli.results import origin_of

    files, parameters = call[EvaluateFiles], call[EvaluateParameters]
    result = open_stored(files.result, lambda: call.spark)
    truth, concepts = (open_stored(it, lambda: call.spark) if it else None for it in (files.truth, files.concepts))
    origin = origin_of(result, call)
    if files.output is None:
        call.print(as_json(evaluate_against(result, origin, truth, concepts, parameters)), always=True)
        return
    with output_file(lambda: call.spark, files.output, result.run, files.result, call[MinedInput]) as file:
        measures = evaluate_against(result, origin, truth, concepts, parameters)
        print(as_json(measures), file=file)
    call.print("\n".join([*sweep_table(measures.get("sweep", [])), f"The measures are in {files.output}."]))


JOB = Tool(
    name="evaluate",
    purpose="Measure a result: coverage, diversity, stability, F1 against a truth, and a sweep of thresholds.",
    details="The input is read from where the result says it is. The answer is JSON, on standard output.\n"
    "With --output, a sweep is also printed as a table.",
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
