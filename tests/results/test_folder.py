"""The result folder: what it holds, and that nothing is lost when it is replaced."""

import json
import os
import shutil
import stat
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import densemine
from densemine import InputError
from densemine.errors import RunError
from densemine.parameters.option import Parameters
from densemine.results import best
from densemine.results.members import result_from_members
from densemine.results.publishing import publishing_to
from densemine.results.result import publish, tables_of
from densemine.results.run import new_run, run_from_json, run_to_json
from densemine.spark.compatibility import files_folder, from_arrow
from densemine.spark.hadoop import HadoopPath
from densemine.spark.workspace import Workspace
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, files_in, found, frame_of, read_folder, skewed

OLD, NEW = skewed(5, 2, 30, 10), skewed(6, 2, 300, 60)


@pytest.fixture(scope="module")
def results(spark):
    with densemine.oa_biclusters(frame_of(spark, OLD)) as old, densemine.oa_biclusters(frame_of(spark, NEW)) as new:
        yield old, new


@pytest.fixture(scope="module")
def old_folder(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old") / "out"
    results[0].write(folder)
    return folder


@pytest.fixture
def out(old_folder, tmp_path):
    return Path(shutil.copytree(old_folder, tmp_path / "out"))


def beside(out):
    return sorted(path.name for path in out.parent.iterdir() if path != out)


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


def test_a_result_is_replaced_only_when_asked(results, out):
    before = files_in(out.parent)
    with pytest.raises(InputError, match="--overwrite"):
        results[1].write(out)
    assert files_in(out.parent) == before
    results[1].write(out, overwrite=True)
    assert_equal(read_folder(out)[0], naive.prime_clusters(NEW))
    assert beside(out) == []


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("notes.txt", "notes.txt"),
        ("sets/mine.csv", "sets/mine.csv"),
        ("sets/mine.parquet", "sets/mine.parquet"),
        ("run.json", "not written by densemine"),
    ],
)
def test_anything_else_is_never_replaced(results, out, file, message):
    (out / file).write_text('{"mine": 1}')
    before = files_in(out.parent)
    with pytest.raises(InputError, match=message):
        results[1].write(out, overwrite=True)
    assert files_in(out.parent) == before


def test_a_file_that_arrives_while_the_job_runs_is_not_lost(spark, results, out):
    with pytest.raises(InputError, match=r"notes\.txt"), publishing_to(HadoopPath.of(spark, out), True) as publication:
        (out / "notes.txt").write_text("mine")
        publish(results[1], publication, datetime.now(UTC))
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    "name", [".DS_Store", "_temporary/0/part-0-x.parquet", "_committed_123", "_started_123", "_SUCCESS"]
)
def test_what_a_committer_or_a_file_browser_leaves_is_no_obstacle(spark, results, out, name):
    for file in (out / name, out / "sets" / name):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    assert_equal(found(densemine.load_result(spark, out)), naive.prime_clusters(OLD))
    results[1].write(out, overwrite=True)
    assert_equal(read_folder(out)[0], naive.prime_clusters(NEW))


def test_the_temporary_files_of_another_job_are_not_replaced(results, tmp_path):
    (tmp_path / "out/_temporary").mkdir(parents=True)
    with pytest.raises(InputError, match="_temporary"):
        results[1].write(tmp_path / "out", overwrite=True)


@pytest.mark.parametrize("mode", [0o700, 0o2750])
def test_the_folder_keeps_its_permissions(spark, results, out, mode):
    (empty := out.with_name("empty")).mkdir()
    for folder in (out, empty):
        folder.chmod(mode)
        with publishing_to(HadoopPath.of(spark, folder), True) as publication:
            assert stat.S_IMODE(os.stat(publication.folder.local).st_mode) == mode
            publish(results[1], publication, datetime.now(UTC))
        assert stat.S_IMODE(folder.stat().st_mode) == mode


def test_everything_is_on_disk_before_the_commit(results, out, monkeypatch):
    flushed, at_commit, fsync, rename = set(), set(), os.fsync, os.rename

    def record_flush(descriptor):
        flushed.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def record_commit(source, target):
        if target.endswith(".densemine-commit"):
            at_commit.update(flushed)
        rename(source, target)

    monkeypatch.setattr(os, "fsync", record_flush)
    monkeypatch.setattr(os, "rename", record_commit)
    results[1].write(out, overwrite=True)
    assert {path.stat().st_ino for path in (out, *out.rglob("*"))} <= at_commit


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


def test_a_file_and_the_working_folder_are_no_outputs(results, out, monkeypatch):
    with pytest.raises(InputError, match="is a file"):
        results[1].write(out / "run.json", overwrite=True)
    monkeypatch.chdir(out)
    with pytest.raises(InputError, match="Name a folder inside it"):
        results[1].write(out, overwrite=True)


def test_a_run_that_fails_removes_the_folders_that_it_made(spark, tmp_path):
    with pytest.raises(ZeroDivisionError), publishing_to(HadoopPath.of(spark, tmp_path / "a/b/out"), False):
        raise ZeroDivisionError
    assert list(tmp_path.iterdir()) == []


def test_the_input_is_never_replaced(spark, out):
    with (
        pytest.raises(InputError, match="lies in the output"),
        publishing_to(HadoopPath.of(spark, out), True, [f"{out}/sets"]),
    ):
        pass


def test_a_link_to_a_result_stays_a_link(results, out):
    (out.parent / "link").symlink_to(out)
    results[1].write(out.parent / "link", overwrite=True)
    assert (out.parent / "link").is_symlink()
    assert_equal(read_folder(out)[0], naive.prime_clusters(NEW))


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


def test_a_write_that_fails_halfway_loses_nothing(spark, out):
    before, result = files_in(out.parent), densemine.load_result(spark, out)
    tables_of(result)["sets"] = spark.sql("select cast(raise_error('disk full') as string) as member")
    with pytest.raises(Exception, match="disk full"):
        result.write(out, overwrite=True)
    assert files_in(out.parent) == before


@pytest.fixture(scope="module")
def appendable_folder(spark, tmp_path_factory):
    folder = tmp_path_factory.mktemp("appendable") / "out"
    with densemine.oa_biclusters(frame_of(spark, OLD), append=True) as result:
        result.write(folder)
    return folder


@pytest.fixture
def appendable(appendable_folder, tmp_path):
    return Path(shutil.copytree(appendable_folder, tmp_path / "out"))


class Killed(BaseException):
    pass


def test_a_kill_between_the_renames_and_a_schedulers_mkdir_lose_no_tuple(spark, appendable, monkeypatch):
    out, rename, last = appendable, os.rename, [(900, 901)]

    def rename_until_killed(source, target):
        if target == str(out):
            raise Killed
        rename(source, target)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(os, "rename", rename_until_killed)
        densemine.load_result(spark, out).append(frame_of(spark, NEW))
    out.mkdir()
    before, result = files_in(out.parent), densemine.load_result(spark, out)
    assert_equal(found(result), naive.prime_clusters(OLD + NEW))
    assert best.LocalTables(out).run == result.run
    assert files_in(out.parent) == before
    result.append(frame_of(spark, last))
    assert_equal(read_folder(out)[0], naive.prime_clusters(OLD + NEW + last))
    assert beside(out) == []


def test_an_append_refuses_a_result_that_lacks_a_file_of_its_relation(spark, appendable):
    result, file = densemine.load_result(spark, appendable), next(appendable.glob("relation/*.parquet"))
    file.unlink()
    before = files_in(appendable.parent)
    with pytest.raises(InputError, match=f"relation/{file.name} is missing"):
        result.append(frame_of(spark, NEW))
    assert files_in(appendable.parent) == before


def test_an_append_with_nothing_new_leaves_a_live_run_alone(spark, results, appendable):
    with publishing_to(HadoopPath.of(spark, appendable), True) as live:
        live.write_tables(tables_of(results[1]))
        densemine.load_result(spark, appendable).append(frame_of(spark, OLD))
        live.commit(results[1].run)
    assert_equal(read_folder(appendable)[0], naive.prime_clusters(NEW))


def test_of_two_runs_on_one_output_the_first_to_finish_wins(spark, results, out):
    with pytest.raises(RunError, match="Another run wrote"), publishing_to(HadoopPath.of(spark, out), True) as slower:
        slower.write_tables({"clusters": results[0].clusters})
        results[1].write(out, overwrite=True)
        slower.write_tables({"sets": results[0].sets})
        slower.commit(results[0].run)
    assert_equal(read_folder(out)[0], naive.prime_clusters(NEW))
    assert beside(out) == []


def test_an_error_after_losing_names_the_other_run(spark, results, out):
    with pytest.raises(RunError, match="Another run wrote"), publishing_to(HadoopPath.of(spark, out), True):
        results[1].write(out, overwrite=True)
        raise FileNotFoundError


def test_runs_on_outputs_side_by_side_leave_each_other_alone(spark, results, tmp_path):
    with publishing_to(HadoopPath.of(spark, tmp_path / "out.densemine-2"), False) as other:
        results[0].write(tmp_path / "out")
        assert other.folder.exists()


def test_paths_go_through_hadoop(spark, tmp_path):
    spark.sparkContext._jsc.hadoopConfiguration().set("fs.viewfs.mounttable.folders.link./data", tmp_path.as_uri())
    out = "viewfs://folders/data/out"
    with densemine.oa_biclusters(
        frame_of(spark, OLD), append=True, blocks=2, scratch="viewfs://folders/data"
    ) as result:
        result.write(out)
        result.append(frame_of(spark, NEW))
        assert_equal(found(result), naive.prime_clusters(OLD + NEW))
    assert_equal(read_folder(tmp_path / "out")[0], naive.prime_clusters(OLD + NEW))
    assert beside(tmp_path / "out") == []
