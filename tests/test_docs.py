"""The docs' links lead somewhere, their command lines parse, and their main examples run."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from densemine.cli.launcher import job_modules

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_command_lines(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for line in re.findall(r"^(?:densemine|\./submit\.sh) (?!\[)(.*)", text.replace("\\\n", " "), re.MULTILINE):
        words = shlex.split(line.partition(" # ")[0])
        place = next(place for place, word in enumerate(words) if word in job_modules())
        assert import_module(job_modules()[words[place]]).JOB.parse(words[place + 1 :])


def test_the_python_examples(spark, tmp_path):
    (tmp_path / "ratings.csv").write_text("userId,movieId,rating\n1,10,4\n1,20,5\n2,10,3\n2,20,4\n3,20,1\n")
    first, _, online = examples("docs/python.md", "python")  # the stream has a test of its own
    program = first + online + examples("docs/results.md", "python")[0]
    names = {"spark": spark}
    exec(re.sub(r'"(ratings\.csv|groups)', rf'"{tmp_path}/\1', program), names)
    assert names["best"]["userId"][0] == ["1", "2", "3"]
    assert set(names["users"]["member"]) == {"1", "2", "3"}
    assert len(names["dense"]) == 3
