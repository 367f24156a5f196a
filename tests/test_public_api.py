"""The public names: their defaults, their types as a user's checker sees them, and their documentation."""

import doctest
import inspect
import re
import subprocess
import sys
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import pytest

import densemine
from densemine.cli.job import MiningJob
from densemine.cli.launcher import job_modules

PACKAGE = Path(densemine.__file__).parent
JOBS = [import_module(module).JOB for module in job_modules().values()]
MINING_JOBS = [job for job in JOBS if isinstance(job, MiningJob)]
WITH_A_PAPER = {job.name.replace("-", "_") for job in MINING_JOBS} | {"evaluate", "OnlineClusters"}

PUBLIC = {name: getattr(densemine, name) for name in densemine.__all__}
PUBLIC |= {
    f"{kind.__name__}.{name}": member
    for kind in (densemine.Result, densemine.OnlineClusters)
    for name, member in inspect.getmembers(kind)
    if not name.startswith("_")
}


def test_the_released_names_are_there():
    released = "InputError OnlineClusters Result bicluster_editing concepts conjunctive dcb evaluate gamer load_result"
    assert {*released.split(), "oa_biclusters", "prime_clusters", "read_relation"} <= set(densemine.__all__)


def test_importing_the_package_and_listing_options_load_nothing_heavy():
    program = """
import contextlib, sys
import densemine
from densemine.cli.launcher import main
assert "numpy" not in sys.modules
for job in ("oa-biclusters", "gamer", "generate"):
    sys.argv[1:] = [job, "--help"]
    with contextlib.suppress(SystemExit):
        main()
    assert not {"numba", "pyspark"} & set(sys.modules), job
"""
    subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.DEVNULL)


def test_a_type_checker_sees_the_real_signatures(tmp_path):
    lines = ["import densemine", "from pyspark.sql import DataFrame", "df: DataFrame"]
    lines += ["densemine.oa_biclusters(df, min_densty=3)", "densemine.oa_biclusterz"]
    lines += ["densemine.oa_biclusters(df, min_density=0.5).clusters.count()"]
    lines += [f"reveal_type(densemine.{name})" for name in densemine.__all__]
    (tmp_path / "user.py").write_text("\n".join(lines))
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {PACKAGE.parent}\nfollow_imports = silent")
    said = subprocess.run(
        [sys.executable, "-m", "mypy", "user.py"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert re.findall(r"user.py:(\d+): error", said) == ["4", "5"], said
    assert said.count('Revealed type is "def (') == len(densemine.__all__), said


@pytest.mark.parametrize("job", MINING_JOBS, ids=lambda job: job.name)
def test_a_function_has_its_jobs_flags_and_defaults(job):
    keywords = inspect.signature(getattr(densemine, job.name.replace("-", "_"))).parameters
    for declared in fields(job.parameters):
        assert keywords[declared.name].default == declared.default, declared.name


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_every_part(name):
    member, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    sections = dict(re.findall(r"^(\w+):\n((?:(?: .*)?\n)+)", text + "\n", re.MULTILINE))
    assert ">>>" in sections["Examples"]
    assert name not in WITH_A_PAPER or re.search(r"\(\d{4}\)", sections["References"])
    if inspect.isfunction(member) or member is densemine.OnlineClusters:
        signature = inspect.signature(member)
        documented = re.findall(r"^    \**(\w+):", sections.get("Args", ""), re.MULTILINE)
        assert documented == [parameter for parameter in signature.parameters if parameter != "self"]
        assert "Returns" in sections or signature.return_annotation in (None, "None")
        assert not documented or "InputError" in sections["Raises"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_in_docstrings(spark, tmp_path, name):
    """An example may assume `spark`, `densemine`, and `folder`, the path of an empty folder."""
    names = {"spark": spark, "densemine": densemine, "folder": str(tmp_path)}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted
    assert not outcome.failed
