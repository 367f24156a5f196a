"""Refusing to read an Iceberg, Delta or Hudi table as plain files.

Such a table keeps the files of its earlier versions, and records deleted rows in files of their own. Only its
metadata says which rows are current, so reading its data files directly would give wrong rows without an error.

A table's folder and any folder above it are refused. So are these files, whether named, globbed or in a folder:

- Iceberg: Parquet and ORC anywhere under `data/`. An ordinary `data/` beside an ordinary `metadata/` is read.
- Delta: Parquet in the table's folder, its partitions, its two-character prefix folders and `_change_data/`.
- Hudi: Parquet and ORC at any depth, with the names that Hudi gives its files.

To read a data file as it is, copy it out of the table's folder.

The check adds no call to the store for text, and none for most folders of Parquet files. It adds one look-up for a
partition, for each folder in which files are named or globbed, and for each folder called `data` in the path. If a
look-up fails, the input is read with a warning.
"""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from densemine.errors import InputError
from densemine.readers.stores import LocalStore, Store
from densemine.spark.listing import Entry

# The subfolder in which each format keeps a table's metadata. Iceberg's name is common, so its files are checked too.
_METADATA_FOLDERS = {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata"}
_UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_ICEBERG_METADATA = re.compile(rf"(v\d+|(\d+-)?{_UUID})(\.gz)?\.metadata\.json(\.gz)?|snap-\d+-.+\.avro")
_HUDI_FILE = re.compile(r".+_\d+-\d+-\d+_\d{14,17}\.(parquet|orc)")  # file id, write token, commit time
_DELTA_SUBFOLDER = re.compile(r".+=.*|[0-9A-Za-z]{2}|_change_data")  # a partition, a random prefix, the change feed


def refuse_listed_table(folder: str, children: Sequence[Entry]) -> None:
    """Raise `InputError` if `children`, the listing of `folder`, shows a table's metadata. The store is not called."""
    names = {_name(child.path) for child in children}
    for kind in ("Delta", "Hudi"):
        if _METADATA_FOLDERS[kind] in names:
            raise _refusal(kind, folder)
    if _name(folder) == _METADATA_FOLDERS["Iceberg"] and _has_iceberg_metadata(children):
        raise _refusal("Iceberg", folder.rstrip("/").rpartition("/")[0])


def refuse_enclosing_table(store: Store, files: Iterable[tuple[str, str]]) -> None:
    """Raise `InputError` if a Parquet or ORC file belongs to a table whose folder lies above the input's path.

    Each of `files` is a file's path and the root under which it was found. `refuse_listed_table` has seen the folders
    from that root down. Of those above, only the ones that the formats' layouts allow are looked up, each once.
    """
    folders = {(path.rpartition("/")[0], root, _HUDI_FILE.fullmatch(_name(path)) is not None) for path, root in files}
    candidates = set()
    for folder, root, has_hudi_name in folders:
        if isinstance(store, LocalStore):  # a symbolic link may lead into a table
            folder, root = os.path.realpath(folder or "/"), os.path.realpath(root)
        for kind, table in _possible_tables(folder, has_hudi_name):
            if not f"{table}/".startswith(f"{root.rstrip('/')}/"):
                candidates.add((kind, table))
    for kind, table in sorted(candidates):
        if _is_table(store, kind, table):
            raise _refusal(kind, table)


def _possible_tables(folder: str, has_hudi_name: bool) -> Iterator[tuple[str, str]]:
    """Yield the format and the folder of each table that could keep a data file in `folder`."""
    upwards = [folder]
    while not re.fullmatch(r"([^/]*:(//[^/]*)?)?/?", upwards[-1]):  # up to the root of the file system or the bucket
        upwards.append(upwards[-1].rpartition("/")[0])
    for above in upwards:
        if "=" not in _name(above):
            yield "Delta", above
        if not _DELTA_SUBFOLDER.fullmatch(_name(above)):
            break
    if has_hudi_name:  # Hudi's partition folders can have any names
        yield from (("Hudi", above) for above in upwards)
    yield from (("Iceberg", parent) for child, parent in pairwise(upwards) if _name(child) == "data")


def _is_table(store: Store, kind: str, table: str) -> bool:
    metadata = f"{table.rstrip('/')}/{_METADATA_FOLDERS[kind]}"
    try:
        return store.is_folder(metadata) and (kind != "Iceberg" or _has_iceberg_metadata(store.children(metadata)))
    except (InputError, OSError) as error:  # a user may be allowed to read the input and nothing around it
        logging.getLogger("densemine").warning(f"The input is taken to be no part of a table in {kind} format: {error}")
        return False


def _has_iceberg_metadata(entries: Sequence[Entry]) -> bool:
    return any(_ICEBERG_METADATA.fullmatch(_name(entry.path)) for entry in entries)


def _name(path: str) -> str:
    return path.rstrip("/").rpartition("/")[2]


def _refusal(kind: str, table: str) -> InputError:
    return InputError(
        f"The input has files of the {kind} table {table or '/'}. Read as plain files, they would give deleted and "
        f"outdated rows too. Set up Spark's catalog for {kind}, and give the table as table:NAME. "
        "In Python, you can also pass the table's DataFrame to the miner."
    )
