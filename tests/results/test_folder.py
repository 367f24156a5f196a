"""The result folder: what it holds, and how it is read."""

import json
import os
import shutil
from datetime import UTC, datetime
from fractions import Fraction

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import densemine
from densemine import InputError
from densemine.parameters.option import Parameters
from densemine.results import best
from densemine.results.members import result_from_members
from densemine.results.run import new_run, run_from_json, run_to_json
from densemine.spark.compatibility import files_folder, from_arrow
from densemine.spark.workspace import Workspace
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, found, frame_of, read_folder
from tests.results.written import NEW, OLD, beside


def test_a_result_reads_back_with_and_without_densemine(spark, results, tmp_path):
    out = tmp_path / "new folder" / "a [b] {c} 100% *"
    results[1].write(out)
    loaded = densemine.load_result(spark, out)
    assert_equal(read_folder(out)[0], naive.prime_clusters(NEW))
    assert found(loaded) == read_folder(out)[0]
    assert loaded.run == results[1].run == json.loads((out / "run.json").read_text())
    assert sorted(path.name for path in out.iterdir()) == ["clusters", "run.json", "sets"]
    assert beside(out) == []


def test_views_of_a_result(spark, out):
    result, expected = densemine.load_result(spark, out), naive.prime_clusters(OLD)
    rows = {(naive.cluster_id(c), mode, x) for c in expected for mode, own in zip("ab", c, strict=True) for x in own}
    assert sorted(map(tuple, result.members().collect())) == sorted(rows)
    for mode in (None, "b"):
        ids = sorted({row[0] for row in rows if row[2] == "3" and mode in (None, row[1])})
        assert sorted(row["cluster_id"] for row in result.containing(3, mode).collect()) == ids
    assert result.containing(" 3\t").count() == result.containing(3).count() > result.containing(3, "b").count()
    frame = result.to_pandas(top=4)
    assert [tuple(map(frozenset, row)) for row in frame[["a", "b"]].values] == naive.best_first(expected)[:4]
    assert repr(result) == f"<Result of oa-biclusters: {len(expected)} clusters of a × b>"


def test_a_small_result_is_read_without_a_job(spark, results, old_folder):
    expected, jobs = densemine.load_result(spark, old_folder).to_pandas(), spark.sparkContext.statusTracker()
    spark.sparkContext.setLocalProperty("spark.jobGroup.id", "small")
    try:
        assert results[0].to_pandas().equals(expected)
        assert results[0].to_pandas(top=3).equals(expected[:3])
        assert not jobs.getJobIdsForGroup("small")
    finally:
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)


def test_the_best_are_the_same_however_they_are_batched(results, tmp_path, monkeypatch):
    results[1].write(tmp_path / "out")
    tables, ranked = best.LocalTables(tmp_path / "out"), naive.best_first(naive.prime_clusters(NEW))
    monkeypatch.setattr(best, "_FIRST_BATCH_MEMBERS", 30)
    monkeypatch.setattr(best, "_BATCH_MEMBERS", 100)
    monkeypatch.setattr(best, "_FIRST_CANDIDATES", 2)
    for top, max_overlap in [(7, None), (None, None), (9, 0.25), (None, 0.5)]:
        taken = (ranked if max_overlap is None else naive.different(ranked, max_overlap))[:top]
        chosen = best.best_clusters(tables, top, max_overlap and Fraction(max_overlap))
        assert [tuple(map(frozenset, row)) for row in chosen.to_pandas("ab")[["a", "b"]].values] == taken
        assert chosen.passed_over == (ranked.index(taken[-1]) + 1 if len(taken) == top else len(ranked)) - len(taken)
    monkeypatch.setattr(best, "MAX_MEMBERS", 10)
    with pytest.raises(InputError, match="Ask for fewer with --top"):
        best.best_clusters(tables)


@pytest.mark.parametrize("on_driver", [False, True])
def test_clusters_that_list_their_labels(spark, tmp_path, on_driver):
    members = [[["<b>", "x"], []], [["x", "<b>"], ["d"]], [["y"], ["d"]]]
    rows = pa.table({"members": members, "score": [3, 2, 1], "quality": [0.5] * 3})
    listed = rows if on_driver else from_arrow(spark, rows)
    with (
        Workspace(spark) as work,
        result_from_members(work, listed, new_run("job", Parameters(), "vd", {}), 2) as result,
    ):
        assert set(found(result)) == {tuple(map(frozenset, cluster)) for cluster in members[:2]}
        assert result.clusters.columns == ["cluster_id", "sets", "sizes", "score", "quality"]
        assert "&lt;b&gt;, x" in result._repr_html_()
        result.write(tmp_path / "out")
        assert read_folder(tmp_path / "out")[0] == found(result)


@pytest.mark.parametrize("on_driver", [False, True])
def test_the_top_clusters_bring_their_own_sets_and_totals(spark, on_driver):
    by_id = sorted([(("g",), (term,)) for term in "uvwxyz"], key=naive.cluster_id)
    masses = dict(zip(reversed(by_id), [5, 2, 2, 2, 2, 1], strict=True))
    rows = pa.table({"members": list(masses), "score": list(masses.values()), "mass": list(masses.values())})
    ranked = sorted(masses, key=lambda cluster: (-masses[cluster], naive.cluster_id(cluster)))
    run, listed = new_run("job", Parameters(), "gm", {"mass": 14}), rows if on_driver else from_arrow(spark, rows)
    with Workspace(spark) as work, result_from_members(work, listed, run, 3) as result:
        assert set(found(result)) == {tuple(map(frozenset, cluster)) for cluster in ranked[:3]}
        assert result.run["summary"] == {"clusters": 3, "mass": 9}


def test_a_closed_result_leaves_nothing(spark, tmp_path):
    settings, broadcasts = spark.conf.getAll, set(files_folder().iterdir())
    spark.sparkContext.setJobDescription("the caller's")
    for plan in ("broadcast", "partitioned"):
        with densemine.oa_biclusters(frame_of(spark, OLD), plan=plan, scratch=tmp_path) as result:
            assert list(tmp_path.iterdir()) or set(files_folder().iterdir()) > broadcasts
        assert (list(tmp_path.iterdir()), set(files_folder().iterdir())) == ([], broadcasts)
    assert spark.conf.getAll == settings
    assert spark.sparkContext._jsc.getPersistentRDDs().isEmpty()
    assert spark.sparkContext.getLocalProperty("spark.job.description") == "the caller's"
    with pytest.raises(InputError, match="closed"):
        result.members()


def test_run_json_lists_the_files_and_says_when_and_where_they_were_made(spark, results, out):
    earlier, before = json.loads((out / "run.json").read_text()), datetime.now(UTC).replace(microsecond=0)
    results[1].write(out, overwrite=True)
    run = json.loads((out / "run.json").read_text())
    assert sorted(run["files"], key=lambda file: file["path"]) == [
        {"path": str(file.relative_to(out)), "rows": pq.read_metadata(file).num_rows, "bytes": file.stat().st_size}
        for file in sorted(out.glob("*/*.parquet"))
    ]
    assert datetime.fromisoformat(run["started"]) <= before <= datetime.fromisoformat(run["ended"]) <= datetime.now(UTC)
    assert (run["application_id"], run["spark_version"]) == (spark.sparkContext.applicationId, spark.version)
    assert run["parent"] == earlier["id"] != run["id"]


def test_a_file_that_is_missing_or_cut_short_is_named(spark, results, out):
    file = next(out.glob("sets/*.parquet"))
    for damage, fault in [(lambda: os.truncate(file, 9), "has 9 bytes instead of"), (file.unlink, "is missing")]:
        damage()
        for read in (lambda: densemine.load_result(spark, out), lambda: best.LocalTables(out)):
            with pytest.raises(InputError, match=f"damaged: sets/{file.name} {fault}"):
                read()
    results[1].write(out, overwrite=True)
    assert_equal(read_folder(out)[0], naive.prime_clusters(NEW))


def test_a_file_that_is_not_listed_is_not_read(spark, out):
    shutil.copy(next(out.glob("clusters/*.parquet")), out / "clusters/part-00009-late.parquet")
    assert_equal(found(densemine.load_result(spark, out)), naive.prime_clusters(OLD))


def test_what_is_no_result_says_so(spark, out):
    with pytest.raises(InputError, match="no such folder"):
        densemine.load_result(spark, out / "nothing")
    with pytest.raises(InputError, match=r"no run\.json"):
        densemine.load_result(spark, out / "sets")
    (out / "run.json").write_text('{"format": 1}')
    with pytest.raises(InputError, match=r"run\.json is damaged"):
        densemine.load_result(spark, out)
    (out / "run.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="has result format 2"):
        densemine.load_result(spark, out)


def test_a_file_name_that_is_no_utf_8_is_recorded():
    run = new_run("job", Parameters(), "gm", {})
    run["inputs"].append({"path": os.fsdecode(b"caf\xe9.csv")})
    assert run_from_json(run_to_json(run), "out") == run
