"""A result's clusters with their labels inline, in one file."""

from densemine.cli.tool import Call, Tool
from densemine.parameters.analysis import ExportOptions


def run(call: Call) -> None:
    from densemine.analysis.export import export
    from densemine.analysis.stored import open_stored
    from densemine.cli.results import output_file

    options = call[ExportOptions]
    stored = open_stored(options.result, lambda: call.spark)
    with output_file(call, options.output, stored.run, options.result) as file:
        best = export(stored.run, stored.tables, options, file)
    written = f"Wrote {best.clusters.num_rows:,} of {stored.run['summary']['clusters']:,} clusters to {options.output}."
    passed_over = f" Near-copies passed over: {best.passed_over:,}." if best.passed_over else ""
    call.print(written + passed_over + ("" if stored.run["complete"] else " The result is incomplete."))


JOB = Tool(
    name="export",
    purpose="Write a result's clusters with their labels, best first: CSV, JSON Lines or GMT.",
    details="A local result is read without starting Spark. In CSV, each set is a JSON array in one cell.",
    groups={"what to write": ExportOptions},
    run=run,
)

if __name__ == "__main__":
    JOB.main()
