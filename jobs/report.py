"""report: a result as one HTML file that opens offline."""

from densemine.analysis.parameters import MAX_REPORTED, MinedInput, ReportOptions
from densemine.cli.tool import Call, Tool
from densemine.parameters.reading import Reading


def run(call: Call) -> None:
    from densemine.analysis.opening import open_stored
    from densemine.analysis.output_file import output_file
    from densemine.analysis.report.page import render_report
    from densemine.cli.results import job_of, origin_of
    from densemine.text import printable

    options = call[ReportOptions]
    stored = open_stored(options.result, lambda: call.spark)
    job, origin = job_of(stored.run), origin_of(stored, call)
    with output_file(lambda: call.spark, options.output, stored.run, options.result, call[MinedInput]) as file:
        page = render_report(stored, origin, options, options.result, job.if_empty if job else "")
        file.write(page.html)
    total = stored.run["summary"]["clusters"]
    written = f"The report is in {options.output}. It shows {page.shown:,} of {total:,} clusters."
    if page.shown < min(total, options.top, MAX_REPORTED):
        written += " It passes over near-copies, which --max-overlap 1 keeps."
    call.print("\n".join(map(printable, [*page.omissions, written])))


JOB = Tool(
    name="report",
    purpose="Draw a result as one HTML file: thresholds, the best clusters, and a picture of each.",
    details="The pictures need the input, which is read from where the result says it is.\n"
    "Spark is not started for a local result with a local input of up to 64 MiB.",
    groups={"what to write": ReportOptions, "the input, if it has moved": MinedInput, "reading it": Reading},
    run=run,
)

if __name__ == "__main__":
    JOB.main()
