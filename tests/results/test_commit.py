"""The publishing protocol on stores in memory: with every request failed in turn, and with runs that overlap."""

import itertools
import json
import random
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest

from densemine.errors import InputError, RunError
from densemine.parameters.option import Parameters
from densemine.results import commit
from densemine.results.contents import checked_result
from densemine.results.output import OutputFolder
from densemine.results.run import new_run, run_to_json
from densemine.results.staging import staging_beside
from tests.results.memory_store import KINDS, MemoryStore

FILES = ["clusters/part-00000", "clusters/part-00001", "sets/part-00000", "relation/part-00000"]
OUT, BACKUP = "/lake/out", "/lake/.out.densemine-old"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    """Patching `time.sleep` itself would make Py4J's threads spin."""
    monkeypatch.setattr(commit, "time", SimpleNamespace(sleep=lambda seconds: None))


def content_of(tuples):
    return json.dumps(sorted(tuples), indent=2).encode()


def run_of(tuples):
    summary = {"clusters": 2 * len(tuples), "tuples": len(tuples)}
    return new_run("job", Parameters(), "ab", summary) | {"parameters": {"append": True}}


def job(store, tuples, append):
    """Overwrite or append, as the jobs do. Each file of the result holds all of its tuples."""
    output = OutputFolder(store, "/lake", "out")
    with staging_beside(output, overwrite=True) as staging:
        if append and staging.parent.run:
            stored = checked_result(store, OUT, staging.parent.run, staging.parent.listing)
            if (text := store.read(stored.files["relation"][0])) is None:
                raise FileNotFoundError
            if set(tuples) <= set(json.loads(text)):
                return
            tuples = {*tuples, *json.loads(text)}
        content = content_of(tuples)
        files = [{"path": f"{name}-{staging.id}.parquet", "rows": 1, "bytes": len(content)} for name in FILES]
        for file in files:
            store.create(f"{staging.new}/{file['path']}", content)
        staging.flush(files)
        staging.publish(run_of(tuples), files)


def succeeds(*arguments):
    with suppress(OSError, RunError):
        job(*arguments)
        return True
    return False


def loaded(kind, entries):
    """The tuples of the result that a reader finds, which must be entire; "" if it finds none."""
    before = dict(entries)
    try:
        stored = OutputFolder(MemoryStore(kind, entries), "/lake", "out").find_result()
    except InputError as error:
        assert "no such folder" in str(error) or "no run.json" in str(error)
        return ""
    assert entries == before
    contents = [entries[path] for paths in stored.files.values() for path in paths]
    assert contents == contents[:1] * len(FILES)
    assert len(json.loads(contents[0])) == stored.run["summary"]["tuples"]
    return "".join(json.loads(contents[0]))


def tables_in_output(entries):
    return [path for path in entries if path.startswith(f"{OUT}/") and path.endswith(".parquet")]


def assert_no_mix(entries):
    """What pandas would read comes from one result."""
    assert len({path.rpartition("-")[2] for path in tables_in_output(entries)}) <= 1


def assert_settled(kind, entries, tuples):
    assert loaded(kind, entries) == tuples
    assert [entries[path] for path in tables_in_output(entries)] == [content_of(tuples)] * len(FILES)
    assert json.loads(entries[f"{OUT}/run.json"])["summary"]["tuples"] == len(tuples)


def released_result(folder, tuples):
    """A result as the first release wrote it, with no id and no list of files."""
    files = {f"{folder}/{name}-old.parquet": content_of(tuples) for name in FILES}
    folders = dict.fromkeys(["/lake", folder, *(path.rpartition("/")[0] for path in files)])
    return folders | files | {f"{folder}/run.json": run_to_json(run_of(tuples)), f"{folder}/sets/_SUCCESS": b""}


def beginning(kind, start):
    """The entries of a store, and the tuples of the result in it."""
    entries = {"/lake": None}
    if start == "result":
        job(MemoryStore(kind, entries), "a", False)
    elif start != "nothing":
        entries = released_result(OUT if start == "released" else BACKUP, "a") | {OUT: None}
    return entries, "" if start == "nothing" else "a"


def failing(first, last, after_effect):
    """Fail the requests from `first` to `last`. Also return the list of the requests made."""
    requests = []

    def around(name, effect):
        requests.append(name)
        if not first <= len(requests) - 1 <= last:
            return effect()
        if after_effect and len(requests) - 1 == first:
            effect()
        raise OSError("the store is down")

    return around, requests


@pytest.mark.parametrize("start", ["nothing", "result", "released", "released in the backup"])
@pytest.mark.parametrize("append", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_every_request_fails_once_or_for_good(kind, append, start):
    initial, old = beginning(kind, start)
    new, outcomes = old * append + "b", set()
    for first in itertools.count():
        for last, after_effect in [(first, False), (first, True), (float("inf"), False)]:
            entries, (around, requests) = dict(initial), failing(first, last, after_effect)
            acknowledged = succeeds(MemoryStore(kind, entries, around), "b", append)
            outcomes.add((acknowledged, loaded(kind, entries)))
            assert_no_mix(entries)
            if acknowledged:
                assert_settled(kind, entries, new)
            entries.setdefault(OUT, None)  # a scheduler's mkdir -p
            job(MemoryStore(kind, entries), "b", append)
            assert_settled(kind, entries, new)
        if first >= len(requests):
            break
        job(MemoryStore(kind, entries), "c", append)
        assert [path for path in entries if ".densemine-" in path] == []
    assert outcomes == {(False, old), (False, new), (True, new)}


@pytest.mark.parametrize("kind", KINDS)
def test_the_run_that_finishes_a_killed_one_is_killed_too(kind):
    draw = random.Random(0)
    for _ in range(150):
        entries, known = beginning(kind, "result")
        for new in "bcdef":
            around, _ = failing(draw.randrange(120), float("inf"), False)
            acknowledged = succeeds(MemoryStore(kind, entries, around), new, True)
            assert loaded(kind, entries) in ([known + new] if acknowledged else [known, known + new])
            assert_no_mix(entries)
            known = loaded(kind, entries)


def pausing(at, meanwhile):
    """Call `meanwhile` before the request number `at`. Also return the list of the requests made."""
    requests = []

    def around(name, effect):
        requests.append(name)
        if len(requests) - 1 == at:
            meanwhile()
        return effect()

    return around, requests


@pytest.mark.parametrize("start", ["nothing", "result", "released in the backup"])
@pytest.mark.parametrize("others", ["a", "c", "cd"])
@pytest.mark.parametrize("kind", ["disk", "bucket"])
def test_other_runs_append_while_one_is_paused_before_any_request(kind, others, start):
    initial, old = beginning(kind, start)
    for at in itertools.count():
        entries = dict(initial)
        store = MemoryStore(kind, entries)
        around, requests = pausing(at, lambda store=store: [job(store, new, True) for new in others])
        acknowledged = succeeds(MemoryStore(kind, entries, around), "b", True)
        if at >= len(requests):
            break
        tuples = loaded(kind, entries)
        assert {*old, *others, *"b" * acknowledged} <= set(tuples), requests[at]
        if (start, others) == ("result", "a"):  # an append with nothing new ends no other
            assert acknowledged, requests[at]
        assert_settled(kind, entries, tuples)


@pytest.mark.parametrize("kind", ["disk", "bucket"])
def test_a_reader_that_is_paused_before_any_request_finds_no_damage(kind):
    for at, killed_at in itertools.product(range(14), range(30, 130, 3)):
        entries, _ = beginning(kind, "result")
        succeeds(MemoryStore(kind, entries, failing(killed_at, float("inf"), False)[0]), "b", True)
        around, _ = pausing(at, lambda entries=entries: job(MemoryStore(kind, entries), "c", True))
        stored = OutputFolder(MemoryStore(kind, entries, around), "/lake", "out").find_result()
        assert {path[-24:-8] for paths in stored.files.values() for path in paths} == {stored.run["id"]}


def interleaved(kind, entries, seed, runs, kill_chance):
    """Append each of `runs` in a thread, with the requests in a random order. Return those that were acknowledged."""
    draw, acknowledged, errors = random.Random(seed), set(), []
    turns, waiting = {new: threading.Semaphore(0) for new in runs}, threading.Semaphore(0)
    alive, allowed, killed = set(runs), [0], set()

    def run(new):
        def around(name, effect):
            if allowed[0] == 0:
                waiting.release()
                turns[new].acquire()
            allowed[0] -= 1
            if new in killed or draw.random() < kill_chance:
                killed.add(new)
                raise OSError("killed")
            return effect()

        turns[new].acquire()
        try:
            if succeeds(MemoryStore(kind, entries, around), new, True):
                acknowledged.add(new)
        except BaseException as error:
            errors.append(error)
        alive.remove(new)
        waiting.release()

    for new in runs:
        threading.Thread(target=run, args=[new], daemon=True).start()
    while alive:
        allowed[0] = draw.choice([1, 1, 2, 3, 5, 10, 40, 70])
        turns[draw.choice(sorted(alive))].release()
        waiting.acquire()
        assert not errors, errors
        assert acknowledged <= set(loaded(kind, entries))
    return acknowledged


@pytest.mark.parametrize("kind", ["disk", "bucket"])
def test_overlapping_runs_that_may_be_killed_lose_no_acknowledged_append(kind):
    counts = set()
    for seed in range(300):
        entries, old = beginning(kind, "result" if seed % 3 else "nothing")
        acknowledged = interleaved(kind, entries, seed, "bcde", kill_chance=seed % 2 / 200)
        counts.add(len(acknowledged))
        assert acknowledged or seed % 2, seed
        job(MemoryStore(kind, entries), "z", True)
        assert {*old, *acknowledged, "z"} <= set(loaded(kind, entries)), seed
        assert_settled(kind, entries, loaded(kind, entries))
    assert {1, 2} <= counts


def killed_at(kind, word):
    """The entries after an append of "b" to "a" was killed at its first request that starts with `word`."""
    entries, dead = beginning(kind, "result")[0], []

    def around(name, effect):
        if dead or name.startswith(word):
            dead.append(name)
            raise OSError("killed")
        return effect()

    assert not succeeds(MemoryStore(kind, entries, around), "b", True)
    return entries


def without_staged_files(entries):
    return {path: content for path, content in entries.items() if "/new/sets/" not in path}


@pytest.mark.parametrize(("kind", "word"), [("disk", f"rename {OUT} "), ("bucket", f"find {OUT}/run.json")])
def test_a_commit_whose_files_are_gone_does_not_replace_its_parent(kind, word):
    assert loaded(kind, killed_at(kind, word)) == "ab"
    entries = without_staged_files(killed_at(kind, word))
    assert loaded(kind, entries) == "a"
    job(MemoryStore(kind, entries), "c", True)
    assert_settled(kind, entries, "ac")


def test_a_commit_that_cannot_be_finished_says_so_and_deletes_nothing():
    entries = without_staged_files(killed_at("bucket", "copy"))
    before = dict(entries)
    with pytest.raises(RunError, match=r"sets/part-\S+ is missing. To give it up, remove /lake/.out.densemine-commit"):
        job(MemoryStore("bucket", entries), "c", True)
    with pytest.raises(InputError, match=r"damaged: sets/part-\S+ is missing"):
        OutputFolder(MemoryStore("bucket", entries), "/lake", "out").find_result()
    assert entries == before


def test_a_damaged_commit_does_not_restart_the_history():
    entries = killed_at("bucket", "copy")
    entries |= {path: b"{" for path in entries if "densemine-commit/" in path}
    before = dict(entries)
    with pytest.raises(RunError, match="densemine-commit is damaged"):
        job(MemoryStore("bucket", entries), "c", True)
    assert entries == before


@pytest.mark.parametrize(("kind", "word"), [("disk", f"rename {OUT} "), ("bucket", "copy")])
def test_a_file_that_arrives_after_the_commit_is_kept(kind, word):
    entries = killed_at(kind, word) | {f"{OUT}/notes.txt": b"mine"}
    with pytest.raises(InputError, match=r"notes\.txt"):
        job(MemoryStore(kind, entries), "c", True)
    assert (entries[f"{OUT}/notes.txt"], loaded(kind, entries)) == (b"mine", "ab")


@pytest.mark.parametrize("half_copied", ["a", "xy"])
@pytest.mark.parametrize("with_run_file", [False, True])
def test_the_backup_counts_if_the_first_release_left_half_a_result_in_the_output(half_copied, with_run_file):
    in_output = released_result(OUT, half_copied)
    in_output = {
        path.replace("-old.", "-old." if half_copied == "a" else "-new."): it for path, it in in_output.items()
    }
    lost = ("relation/part", *(() if with_run_file else ["run.json"]))
    entries = {path: content for path, content in in_output.items() if not any(word in path for word in lost)}
    entries |= released_result(BACKUP, "a")
    assert loaded("bucket", entries) == "a"
    job(MemoryStore("bucket", entries), "b", True)
    assert_settled("bucket", entries, "ab")


def test_a_reader_needs_no_access_beside_the_output():
    def around(name, effect):
        if ".densemine-" in name:
            raise PermissionError(name)
        return effect()

    entries, _ = beginning("bucket", "result")
    assert OutputFolder(MemoryStore("bucket", entries, around), "/lake", "out").find_result().run["id"]
