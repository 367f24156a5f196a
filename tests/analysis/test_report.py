"""What the report holds. test_browser.py tests how it behaves."""

import json
import re
import shlex
from itertools import combinations, product

import numpy as np
import pyarrow as pa
import pytest
from densemine.jobs.oa_biclusters import JOB as OA_BICLUSTERS

from densemine.analysis.report.header import header_of
from densemine.kernels.ids import ids_to_arrow
from densemine.kernels.rows import cluster_rows
from densemine.miners.prime_clusters.parameters import BiclusterParameters
from densemine.miners.significant_groups.parameters import GroupParameters
from densemine.parameters.job import RelationInput
from densemine.parameters.reading import Reading
from densemine.results.run import new_run
from tests.analysis.folders import run_job, write_input, write_result, write_run, write_table


def page_of(result, *flags):
    run_job("report", "--result", result, "--output", result.parent / "report.html", *flags)
    html = (result.parent / "report.html").read_text()
    data = re.search(r'<script id="data" type="application/json">(.*?)</script>', html, re.DOTALL)
    return html, data and json.loads(data[1])


def rows_of(matrix):
    return re.findall("." * matrix["columns"]["bins"], matrix["cells"])


def bicluster_result(folder, pairs, clusters, densities=None, modes=("user", "item")):
    source = write_input(folder / "input.csv", modes, pairs)
    return write_result(folder / "result", list(modes), clusters, densities, inputs=[source])


def graph_result(folder, size=4):
    vertices = [f"v{place}" for place in range(size)]
    edges = [pair for pair in combinations(vertices, 2) if pair != ("v0", "v1")] + [("v0", "far")]
    rows = [(vertex, 5 + place % 2, place, "red") for place, vertex in enumerate(vertices[:-1])] + [
        ("far", 15, -4, "blue")
    ]
    inputs = [
        write_input(folder / "edges.csv", ["from", "to"], edges, "edges"),
        write_input(folder / "attributes.csv", ["id", "age", "rank", "colour"], rows, "attributes"),
    ]
    return write_result(
        folder / "result", ["vertex", "dimension"], [(vertices, ["age", "colour"])], job="gamer", inputs=inputs
    )


def editing_result(folder):
    result = write_result(folder / "result", ["user", "item"], [("abc", "xy"), ("d", "z")], job="bicluster-editing")
    edits = {"row": list("bde"), "column": list("yxz"), "action": ["add", "delete", "delete"], "cost": [1.0] * 3}
    write_table(result, "edits", pa.table(edits))
    return result


def slices_result(folder):
    box = ("abc", "pq", "xyz")
    return bicluster_result(folder, set(product(*box)) - {("a", "p", "x")}, [box], modes=("user", "tag", "item"))


def test_a_block_shows_its_holes_fullest_first(tmp_path):
    pairs = ["ax", "bx", "by", "cx", "cy", "cz", "dx", "aw"]
    _, data = page_of(bicluster_result(tmp_path, map(tuple, pairs), [("abc", "xyz")]))
    (matrix,) = data["clusters"][0]["picture"]["matrices"]
    assert (matrix["rows"]["labels"], matrix["columns"]["labels"]) == (list("cba"), list("xyz"))
    assert rows_of(matrix) == ["999", "990", "900"]


def test_a_large_block_is_drawn_in_full_and_one_hole_shows(tmp_path):
    box = [f"u{place}" for place in range(400)], ["x", "y"]
    _, data = page_of(bicluster_result(tmp_path, set(product(*box)) - {("u7", "x")}, [box]))
    picture = data["clusters"][0]["picture"]
    assert rows_of(picture["matrices"][0]) == ["99"] * 39 + ["98"]
    assert "up to 10 × 1 members" in picture["notes"][0]


def test_more_modes_are_sliced_along_the_smallest(tmp_path):
    matrices = page_of(slices_result(tmp_path))[1]["clusters"][0]["picture"]["matrices"]
    assert [(matrix["title"], rows_of(matrix)) for matrix in matrices] == [
        ("tag: q", ["999", "999", "999"]),
        ("tag: p", ["999", "999", "990"]),
    ]


def test_a_subgraph_stands_beside_its_profiles(tmp_path):
    result = graph_result(tmp_path)
    picture = page_of(result)[1]["clusters"][0]["picture"]
    assert sorted(picture["graph"]["edges"]) == [[0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
    assert (picture["profiles"]["dimensions"], picture["profiles"]["relevant"]) == (["age", "colour", "rank"], 2)
    assert picture["profiles"]["values"] == [[0, 0, 67], [10, 0, 83], [0, 0, 100], [None] * 3]
    (tmp_path / "attributes.csv").unlink()
    html, data = page_of(result)
    assert "attribute profiles of all clusters are left out" in html
    assert data["clusters"][0]["picture"]["graph"] == picture["graph"]


def test_editing_shows_the_reordered_matrix_with_its_edits(tmp_path):
    _, data = page_of(editing_result(tmp_path))
    assert rows_of(data["overview"]["matrices"][0]) == ["99.", "90.", "99.", "x.9", "..x"]
    assert rows_of(data["clusters"][0]["picture"]["matrices"][0]) == ["99", "90", "99", "x."]


def test_editing_without_edits(tmp_path):
    result = editing_result(tmp_path)
    write_table(result, "edits", pa.table({name: pa.array([], pa.string()) for name in ("row", "column", "action")}))
    assert rows_of(page_of(result)[1]["overview"]["matrices"][0]) == ["99.", "99.", "99.", "..9"]


def test_an_input_that_has_changed_is_pointed_out(tmp_path):
    result = slices_result(tmp_path)
    source = write_input(tmp_path / "input.csv", ["user", "tag", "item"], [("d", "r", "w")])
    write_run(result, source["columns"], 1, inputs=[source], summary={"clusters": 1, "tuples": 17})
    assert "The input has 1 tuples, and the result was mined from 17." in page_of(result)[0]


def test_an_input_that_has_moved(tmp_path):
    result = bicluster_result(tmp_path, [("a", "x")], [("a", "x")])
    (tmp_path / "input.csv").rename(tmp_path / "moved.csv")
    html, data = page_of(result)
    assert re.search(r"pictures \(incidence blocks\) of all clusters are left out.*input.csv.*--input", html)
    assert data["clusters"][0]["picture"] is None
    assert (
        page_of(result, "--input", tmp_path / "moved.csv")[1]["clusters"][0]["picture"]["matrices"][0]["cells"] == "9"
    )


def test_the_charts_count_all_clusters_and_the_table_passes_over_near_copies(tmp_path):
    clusters = [("abcd", "xyz"), ("abc", "xy"), ("ef", "uv"), ("g", "w")]
    result = write_result(tmp_path / "result", ["user", "item"], clusters, [3 / 5, 2 / 3, 0.57, 1])
    html, data = page_of(result, "--top", 2)
    by_density, by_users, _ = (dict(zip(curve["edges"], curve["counts"], strict=True)) for curve in data["curves"])
    assert [by_density[edge] for edge in (0, 0.57, 0.58, 0.6, 0.61, 0.66, 0.67, 1)] == [4, 4, 3, 3, 2, 2, 1, 1]
    assert by_users == {1: 4, 2: 3, 3: 2, 4: 1}
    grid = data["grid"]
    cells = {(grid["x"]["edges"][i], grid["y"]["edges"][j]) for i, j in np.argwhere(grid["counts"])}
    assert cells == {(10, 0.6), (5, 0.65), (3, 0.55), (1, 1)}
    assert [cluster["members"][0] for cluster in data["clusters"]] == [list("abcd"), list("ef")]
    assert "Near-copies are passed over, 1 of them" in html
    assert len(page_of(result, "--max-overlap", 1)[1]["clusters"]) == 4


def test_the_density_curve_has_the_coverage_of_a_small_result(tmp_path, monkeypatch):
    pairs = map(tuple, ["ax", "ay", "bx", "cz", "dw"])
    result = bicluster_result(tmp_path, pairs, [("ab", "xy"), ("c", "z")], [0.75, 1])
    curve = page_of(result)[1]["curves"][0]
    assert [curve["coverage"][step] for step in (0, 75, 76, 100)] == [0.8, 0.8, 0.2, 0.2]
    monkeypatch.setattr("densemine.analysis.report.thresholds.MAX_CLUSTERS", 1)
    html, data = page_of(result)
    assert "coverage" not in data["curves"][0]
    assert "evaluate --sweep" in html


def test_an_empty_or_incomplete_result_says_why(tmp_path):
    html, data = page_of(write_result(tmp_path / "result", ["user", "item"], [], complete=False))
    assert data is None
    assert "Lower --min-density or --min-size." in html
    assert "incomplete" in html


def test_the_command_repeats_the_options():
    parameters = BiclusterParameters(min_density="2/3", min_size="3,5%", one_mode="reflexive", directed=True, top=7)
    reading = Reading(where="note = 'it''s'", separator="tab", split=["a=|", "b=,"])
    run = new_run("oa-biclusters", parameters, ["a", "b"], {"clusters": 0})
    run["inputs"] = [
        {"role": "input", "paths": ["/a b.csv", "/c.csv"], "chosen": ["-a", "b"], "options": reading.recorded()}
    ]
    words = shlex.split(" ".join(header_of(run, "out", "").command))
    groups = OA_BICLUSTERS.parse(words[2:])
    assert words[:2] == ["densemine", "oa-biclusters"]
    assert (groups[BiclusterParameters], groups[Reading]) == (parameters, reading)
    assert groups[RelationInput] == RelationInput(("/a b.csv", "/c.csv"), ["-a", "b"])


def test_the_command_for_all_significant_groups_asks_for_that_many():
    run = new_run("significant-groups", GroupParameters(top=None), ["a", "b"], {"clusters": 31, "significant": 31})
    assert "--top 31" in header_of(run, "out", "").command


@pytest.mark.parametrize(
    ("clusters", "size", "label"), [(1_000_000, 150, "member {}"), (1_200, 40, "{}" + "<😀" * 150)]
)
def test_a_page_stays_under_5_mb_and_says_what_it_leaves_out(tmp_path, clusters, size, label):
    random, sets = np.random.default_rng(0), 1_200
    ids = random.integers(2**63, size=(2, sets, 2)).astype(np.uint64)
    used = np.stack([ids[0, np.arange(clusters) % sets], ids[1, np.arange(clusters) * 7 // 6 % sets]], axis=1)
    rows = cluster_rows(used, np.full((clusters, 2), size), {"score": random.random(clusters)})
    members = pa.array([label.format(place) for place in range(size)]).take(np.arange(2 * sets * size) % size)
    result = tmp_path / "result"
    write_table(result, "clusters", pa.Table.from_batches([rows]))
    write_table(
        result, "sets", pa.table({"set_id": ids_to_arrow(ids.reshape(-1, 2).repeat(size, 0)), "member": members})
    )
    write_run(result, ["user", "item"], clusters, job="concepts")
    html, data = page_of(result, "--top", clusters, "--max-overlap", 1)
    assert len(html.encode()) < 5_000_000
    assert data["curves"][0]["counts"] == [clusters]
    for omission in ("at most 1,000 clusters", "sets are listed only up to", "clusters have a picture"):
        assert omission in html
