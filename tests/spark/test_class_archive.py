"""The archive's bookkeeping, with a script in place of Java, and then a real archive."""

import fcntl
import os
import shutil
import subprocess

import pytest

from densemine.spark import class_archive
from densemine.spark.class_archive import ClassArchive
from densemine.spark.submission import Submission


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    (tmp_path / "a cache").mkdir()
    monkeypatch.setattr(class_archive, "cache_root", lambda: tmp_path / "a cache")
    return tmp_path / "a cache"


def archive_of(script, tmp_path, *options, name="java"):
    (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / name).chmod(0o700)
    return ClassArchive.of(str(tmp_path / name), Submission.of(options))


def listing(numbers):
    return "# a comment\n" + "".join(f"some/Class{number} id: {place}\n" for place, number in enumerate(numbers))


def is_mapped(archive):
    return any("SharedArchiveFile" in option for option in archive.options("list"))


def test_it_is_written_again_only_for_many_new_classes(tmp_path):
    archive = archive_of("cp classes.new archive.new", tmp_path)
    assert not is_mapped(archive)
    archive.renew(listing(range(1000)) + "made/AtRunTime id: 7 source: here\ncut/Sho", "jars").wait()
    assert is_mapped(archive)
    assert archive.renew(listing(range(1999)[::-1]), "jars") is None
    archive.renew(listing(range(500, 2000)), "jars").wait()
    assert (archive.folder / "archive").read_text().split() == [f"some/Class{number}" for number in range(2000)]


@pytest.mark.parametrize(("ending", "tried_again"), [("exit 1", False), ("kill -9 $PPID", True)])
def test_half_an_archive_is_never_mapped(tmp_path, ending, tried_again):
    archive = archive_of(f"echo half > archive.new; {ending}", tmp_path)
    archive.renew(listing(range(1000)), "jars").wait()
    with (archive.folder / "lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
    assert not is_mapped(archive)
    again = archive.renew(listing(range(1000)), "jars")
    assert (again is not None and again.wait() != 0) == tried_again


def test_one_process_writes_at_a_time(tmp_path):
    archive = archive_of("until [ -e go ]; do sleep 0.01; done", tmp_path)
    first = archive.renew(listing(range(1000)), "jars")
    second = archive.renew(listing(range(5000)), "jars")
    (archive.folder / "go").touch()
    first.wait()
    assert second is None


def test_the_archives_used_longest_ago_go(tmp_path, cache):
    archives = [archive_of("touch archive.new", tmp_path, name=f"java {number}") for number in range(5)]
    for number, archive in enumerate(archives):
        archive.renew(listing(range(1000)), "jars").wait()
        os.utime(archive.folder / "lock", (number, number))
    assert set(cache.iterdir()) == {archive.folder for archive in archives[2:]}


@pytest.mark.parametrize(
    "option", ["--master=yarn", "--driver-java-options=-Xshare:off", "--conf=spark.driver.defaultJavaOptions=-Dours=1"]
)
def test_none_on_a_cluster_or_against_the_users_options(tmp_path, option):
    assert archive_of("", tmp_path, option) is None


@pytest.mark.spark
@pytest.mark.parametrize("heap", ["1g", "40g"])
def test_java_maps_what_it_wrote_and_passes_over_a_damaged_archive(tmp_path, monkeypatch, heap):
    monkeypatch.setattr(class_archive, "_WORTH_WRITING", 1)
    archive = ClassArchive.of(shutil.which("java"), Submission.of(["--driver-memory", heap]))

    def is_shared():
        options = [option.strip('"') for option in archive.options(tmp_path / "list")]
        line = [archive.java, f"-Xmx{heap}", "-XX:+UseSerialGC", *options, "-version"]
        return "sharing" in subprocess.run(line, capture_output=True, text=True, check=True).stderr

    is_shared()
    archive.renew((tmp_path / "list").read_text(), "").wait()
    assert is_mapped(archive) and is_shared()
    written = archive.folder / "archive"
    content = bytearray(written.read_bytes())
    content[20_000:20_064] = bytes(range(64))
    written.unlink()
    written.write_bytes(content)
    assert not is_shared()
