"""The example notebook runs, and finds what it planted."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def run_notebook():
    """Run the cells in order. Return their variables, and the HTML that Jupyter would show for their last lines."""
    names, shown = {}, []
    for cell in json.loads((ROOT / "examples/notebook.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            code = ast.parse("".join(cell["source"]))
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else ast.parse("None").body[0].value
            exec(compile(code, cell["id"], "exec"), names)
            value = eval(compile(ast.Expression(last), cell["id"], "eval"), names)
            shown += [] if value is None else [value._repr_html_()]
    return names, shown


def check_notebook():
    names, shown = run_notebook()
    groups = sorted(sorted(own) for _, own in names["members"].groupby("cluster_id")["customer"])
    assert groups == [list(group) for group in names["planted"].values()]
    assert names["circle"][["vertex", "dimension"]].values.tolist() == [[list("01234"), ["age", "income"]]]
    assert "garden 0, garden 1" in shown[1]
    assert sum(html.startswith("<iframe") for html in shown) == 1


def test_in_the_active_session(spark):
    check_notebook()


@pytest.mark.deployment
def test_in_the_local_session_that_it_starts():
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYSPARK", "SPARK"))}
    program = "from tests.test_notebook import check_notebook; check_notebook()"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=environment, check=True, timeout=600)
