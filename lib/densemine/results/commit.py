"""Replacing a result so that no failure, kill or second run can lose one or leave a mix.

A run stages its tables beside the output, and then *commits*: it creates a file in the folder
`.NAME.densemine-commit`, only if no other run has done so for the same parent. From then on readers take the staged
result for the current one, and any writer *rolls it forward* into the output and removes the commit. A commit that
arrives after its parent has been replaced is void.

So several runs may roll one commit forward, and any of them may pause for any time. Each step is safe to do late:

- Where renames are atomic, the commit arrives as a folder, which fails if that holds another. The old result moves into
  the staging folder and the new one out of it, and either rename fails once it has been done.
- Elsewhere the commit's file is named after the parent, and the tables' files, which move one by one, have names that
  no other result has. Only run.json has a fixed name. A late deletion of it loses nothing, since the output keeps a
  copy under a name of its own.

Renames are atomic on local disks and HDFS. On any other store, and on a FUSE mount, rolling forward removes the
parent's run.json and then its files, moves the new files in, and writes run.json. Every run begins by rolling forward
any commit that it finds, even an append with nothing new, and exits 0 only once its own commit is rolled forward.

Where a store can neither rename nor create atomically, a run tests for a commit, writes its own and reads it back. That
stops a second run unless both commit within those few requests. Then both may remove and move files.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from densemine.errors import RunError
from densemine.results.contents import data_files, foreign_names, is_litter, missing_files, run_copy_name, table_of
from densemine.results.output import OutputFolder
from densemine.results.run import RUN_FILE, TABLES, Run, run_to_json
from densemine.results.state import Commit, State
from densemine.spark.store import Listing, map_calls

Value = TypeVar("Value")

_PAUSES_AFTER_ERRORS = (0, 0.5, 2)  # seconds
_MOST_STEPS = 20


def repeated(step: Callable[[], Value | None], output: OutputFolder) -> Value:
    """Call `step` until it returns a value. It may fail a few times: the store may, and so does losing a race."""
    pauses = iter(_PAUSES_AFTER_ERRORS)
    for _ in range(_MOST_STEPS):
        try:
            if (value := step()) is not None:
                return value
        except OSError:
            if (pause := next(pauses, None)) is None:
                raise
            time.sleep(pause)
    raise RunError(f"Other runs keep changing {output}. Run this again.")


def place_commit(output: OutputFolder, commit: Commit) -> None:
    """Create the file of `commit`, or raise `OSError` if there is a commit already. The caller reads it back."""
    store, target = output.store, f"{output.commit_folder}/{commit.file_name}"
    if store.creates_atomically and not commit.by_rename:
        store.create(target, commit.to_json())
        return
    draft = output.beside(f"{commit.staging}/commit")
    store.delete(draft)
    store.create(f"{draft}/{commit.file_name}", commit.to_json())
    if commit.by_rename:
        store.copy_permissions(output.beside(commit.staging), draft)
        store.delete_if_empty(output.commit_folder)
        store.move(draft, output.commit_folder)
    else:
        store.make_folder(output.commit_folder)
        store.move(f"{draft}/{commit.file_name}", target)


def finish_commit(output: OutputFolder, state: State, commit: Commit) -> bool:
    """Roll the pending `commit` of `state` forward, and remove it. Return False if its files are gone."""
    published = _roll_forward(output, state, commit)
    output.store.delete(f"{output.commit_folder}/{commit.file_name}")
    with suppress(OSError):  # the next run removes what is left
        if not commit.by_rename:
            output.store.delete(f"{output.commit_folder}/{commit.marker_name}")
        output.store.delete_if_empty(output.commit_folder)
    return published


def restore_run_file(output: OutputFolder, state: State, run: Run) -> None:
    """Write run.json again from its copy `run`, in place of any that `state` has."""
    if RUN_FILE in (state.listing or {}):
        output.store.delete(f"{output.path}/{RUN_FILE}")
    with suppress(FileExistsError):
        output.store.create(f"{output.path}/{RUN_FILE}", run_to_json(run))


def _roll_forward(output: OutputFolder, state: State, commit: Commit) -> bool:
    listing = state.listing or {}
    if state.id == commit.id and not missing_files(commit.files, listing):
        if commit.by_rename:
            output.store.flush(output.parent)
        else:
            _write_run_files(output, commit)
        return True
    staged, placed = output.locate(commit)
    if faults := commit.missing_files(staged, placed):
        if state.is_parent_intact(commit) or state.id == commit.id:
            return False  # somebody removed the staged files, and giving up loses nothing more
        raise FileNotFoundError(
            f"of the result that was committed, {faults[0]}. To give it up, remove {output.commit_folder} and {output}"
        )
    unknown = data_files(listing).keys() - commit.files.keys() - set(commit.remove)
    output.refuse([*foreign_names(listing), *sorted(unknown)])
    if commit.by_rename:
        _rename_folders(output, state, commit)
    else:
        _move_files(output, commit, placed)
    return True


def _rename_folders(output: OutputFolder, state: State, commit: Commit) -> None:
    store = output.store
    if state.run is not None:
        store.move(output.path, output.beside(f"{commit.staging}/old"))
    elif state.listing is not None:  # a folder without a result, such as a scheduler makes
        for name in filter(is_litter, state.listing):
            store.delete(f"{output.path}/{name}")
        for folder in (*(f"{output.path}/{table}" for table in TABLES if table in state.listing), output.path):
            store.delete_if_empty(folder)
    store.move(output.beside(commit.source), output.path)


def _move_files(output: OutputFolder, commit: Commit, placed: Listing) -> None:
    store, source = output.store, output.beside(commit.source)
    with suppress(FileExistsError):  # without run.json, only this tells the commit from a void one
        store.create(f"{output.commit_folder}/{commit.marker_name}", b"")
    if RUN_FILE in placed and run_copy_name(commit.run) not in placed:
        store.delete(f"{output.path}/{RUN_FILE}")
    absent = [name for name, size in commit.files.items() if placed.get(name) != size]
    cut_short = [name for name in absent if name in placed]
    old = [name for name in commit.remove if name in placed]
    map_calls(store, lambda name: store.delete(f"{output.path}/{name}"), old + cut_short)
    tables = {table_of(name) for name in commit.files}
    for table in TABLES:
        if table in tables and table not in placed:
            store.make_folder(f"{output.path}/{table}")
        elif table in placed and table not in tables:
            store.delete_if_empty(f"{output.path}/{table}")

    def move(name: str) -> OSError | None:
        try:
            store.move(f"{source}/{name}", f"{output.path}/{name}")
        except OSError as error:  # another run may have moved it; the listing decides
            return error
        return None

    errors = [error for error in map_calls(store, move, absent) if error]
    if faults := missing_files(commit.files, output.listing() or {}):
        raise errors[0] if errors else FileNotFoundError(f"in {output}, {faults[0]}")
    store.delete(source)  # a move may have left its source, which a paused run could bring into a later result
    _write_run_files(output, commit)


def _write_run_files(output: OutputFolder, commit: Commit) -> None:
    """Write the copy of run.json, and then run.json. Either may be there already, or be cut short."""
    content = run_to_json(commit.run)
    for path in (f"{output.path}/{run_copy_name(commit.run)}", f"{output.path}/{RUN_FILE}"):
        try:
            output.store.create(path, content)
        except FileExistsError:
            if (found := output.store.read(path)) == content:
                continue
            if found is not None and output.state(commit).pending == commit:
                output.store.delete(path)
            raise
