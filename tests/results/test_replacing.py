"""Nothing is lost when a result folder is replaced."""

import os
import shutil
import stat
from datetime import UTC, datetime
from pathlib import Path

import pytest

import densemine
from densemine import InputError
from densemine.errors import RunError
from densemine.results import best
from densemine.results.publishing import publishing_to
from densemine.results.result import publish, tables_of
from densemine.spark.hadoop import HadoopPath
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, files_in, found, frame_of, read_folder
from tests.results.written import NEW, OLD, beside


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
