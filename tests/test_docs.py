"""The docs' links lead somewhere, all their command lines parse, and their examples run."""

import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas
import pytest

import densemine
from densemine.cli.launcher import job_modules
from tests.analysis.folders import run_job

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# A command starts a line, or follows the times of a crontab or the quote of a Python string.
COMMAND = re.compile(r'(?:^|\* |=")(?:densemine|\./submit\.sh|spark-submit) ([^"\n>]*)', re.MULTILINE)
RATINGS = "userId,movieId,rating\n" + "".join(f"{user},{movie}0,4\n" for user in "123" for movie in "123") + "4,10,1\n"


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """Each as the name of its file in jobs/ and its options. Outlines, with [options] or ..., are none."""
    text = "".join(re.findall(r"^```\w*\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE))
    files = {name: module.rpartition(".")[2] for name, module in job_modules().items()}
    files |= {f"{file}.py": file for file in files.values()}
    for line in COMMAND.findall(re.sub(r"\$\(.*?\)|\{\{.*?\}\}", "DAY", text.replace("\\\n", " "))):
        if not re.search(r"\[|\.\.\.", line):
            words = shlex.split(line.partition(" # ")[0])
            place = next(place for place, word in enumerate(words) if Path(word).name in files)
            yield files[Path(words[place]).name], words[place + 1 :]


def in_folder(words, folder):
    """Java does not follow this process into another working directory."""
    flags = ("--input", "--output", "--result")
    return [folder / word if before in flags else word for before, word in zip(["", *words], words, strict=False)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_command_lines(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for file, words in commands(page):
        assert import_module(f"densemine.jobs.{file}").JOB.parse(words)
    for program in examples(page, "python"):
        compile(program, page.name, "exec")


def test_the_commands_of_schedulers_and_other_launchers_are_among_them():
    assert [file for file, _ in commands("docs/clusters.md")] == ["oa_biclusters"] * 6


def test_the_way_from_a_file_to_a_report_and_an_export(spark, tmp_path):
    (tmp_path / "ratings.csv").write_text(RATINGS)
    assert not run_job(
        "oa_biclusters", "--input", tmp_path / "ratings.csv", "--output", tmp_path / "groups", spark=spark
    )
    for page in ("docs/input.md", "docs/analysis.md"):
        for file, words in commands(page):
            if "--demo" not in words and file not in ("concepts", "evaluate"):  # the Python examples run these two
                assert not run_job(file, *in_folder(words, tmp_path), spark=spark)
    assert {"report.html", "best.csv"} <= {file.name for file in tmp_path.iterdir()}


def test_the_tutorial_runs_and_prints_what_it_shows(spark, tmp_path, capsys):
    subprocess.run([sys.executable, ROOT / "examples/make_shop.py"], cwd=tmp_path, check=True)
    (program,), shown = examples("docs/tutorial.md", "python"), examples("docs/tutorial.md", "text")
    for file, words in commands("docs/tutorial.md"):
        assert not run_job(file, *in_folder(words, tmp_path), spark=spark)
        if file == "export":
            exec(re.sub(r'"(groups|customers)', rf'"{tmp_path}/\1', program), {})
    printed = capsys.readouterr().out
    assert len(shown) == 2
    assert all(text in printed for text in shown), printed
    assert (tmp_path / "biclusters/changes").is_dir()


def test_the_reference_is_made_from_the_docstrings():
    made = runpy.run_path(str(ROOT / "docs/make_reference.py"))["page"]()
    assert made == (ROOT / "docs/reference.md").read_text(), "run: python docs/make_reference.py"


def test_the_python_examples(spark, tmp_path):
    (tmp_path / "ratings.csv").write_text(RATINGS)
    (tmp_path / "network.sif").write_text("".join(f"g{a} pp g{b}\n" for a in range(5) for b in range(a)))
    (tmp_path / "expression.csv").write_text("id,age,m\n" + "".join(f"g{a},{30 + a / 2},1.8\n" for a in range(5)))
    pages = ["input", "python", "results", "analysis", "concepts", "conjunctive-clusters", "bicluster-editing"]
    programs = [program for page in [*pages, "attributed-graphs"] for program in examples(f"docs/{page}.md", "python")]
    programs += examples("README.md", "python")
    names = {
        "spark": spark,
        "densemine": densemine,
        "pandas": pandas,
        "accounts": spark.createDataFrame([(1, "Oslo"), (9, "Lima")], "userId long, city string"),
    }
    for program in programs:
        if "writeStream" not in program:  # the stream has a test of its own
            exec(re.sub(r'"(\w+\.csv|network\.sif|groups)', rf'"{tmp_path}/\1', program), names)
    assert names["best"]["userId"][0] == ["1", "2", "3"]
    assert set(names["users"]["member"]) == {"1", "2", "3", "4"}
    assert {row.city for row in names["joined"].collect()} == {"Oslo"}
    assert len(names["dense"]) == 3
    assert names["measures"]["coverage"]["tuples"] == 1
