"""export: a result's clusters with their labels inline, in one file."""

from densemine.analysis.parameters import ExportOptions
from densemine.cli.tool import Call, Tool
from densemine.miners.catalog import entry_of


def run(call: Call) -> None:
    from densemine.analysis.export import export
    from densemine.analysis.opening import open_stored
    from densemine.analysis.output_file import output_file

    options = call[ExportOptions]
    stored = open_stored(options.result, lambda: call.spark)
    with output_file(lambda: call.spark, options.output, stored.run, options.result) as file:
        best = export(stored.run, stored.tables, options, file)
    written = f"Wrote {best.clusters.num_rows:,} of {stored.run['summary']['clusters']:,} clusters to {options.output}."
    passed_over = f" Near-copies passed over: {best.passed_over:,}." if best.passed_over else ""
    call.print(written + passed_over + ("" if stored.run["complete"] else " The result is incomplete."))
    thinned = options.max_overlap is not None or stored.run["parameters"].get("max_overlap") is not None
    if entry_of(stored.run).has_near_copies and not thinned and best.clusters.num_rows > 1:
        call.print("Many may be near-copies of each other. --max-overlap 0.5 leaves those out, as the report does.")


JOB = Tool(
    name="export",
    purpose="Write a result's clusters with their labels, best first: CSV, Excel, JSON Lines, GMT or GraphML.",
    details="A local result is read without starting Spark. In CSV, each set is a JSON array in one cell.\n"
    "The output's name chooses the format: groups.xlsx for a spreadsheet, groups.graphml for Cytoscape or Gephi.",
    groups={"what to write": ExportOptions},
    run=run,
)

if __name__ == "__main__":
    JOB.main()
