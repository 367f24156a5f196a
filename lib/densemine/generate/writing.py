"""Writing a synthetic input into a local folder, with its truth as a result folder."""

import math
import shutil
import uuid
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from densemine.errors import InputError
from densemine.generate.kind import Generated, Truth
from densemine.io.run import RUN_FILE, Run, run_to_json
from densemine.kernels.rows import SETS_SCHEMA, cluster_rows, identify_sets, set_rows

_FILE_ROWS = 1 << 20


def free_folder(output: str) -> Path:
    if "://" in output:
        raise InputError(f"generate writes to this machine's disk, not to {output}. Name a local folder, and copy it.")
    folder = Path(output).expanduser().resolve()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"The output {output} is taken. Name a new or empty folder.")
    return folder


def write_generated(generated: Generated, folder: Path, run: Run) -> None:
    """All of it appears, or nothing."""
    partial = folder.with_name(f".{folder.name}.{uuid.uuid4().hex}")
    alone = len(generated.tables) == 1 and generated.truth is None
    try:
        for name, table in generated.tables.items():
            _write_table(table, partial if alone else partial / name)
        if generated.truth is not None:
            _write_truth(generated.truth, partial / "truth", run)
        partial.replace(folder)
    except (PermissionError, NotADirectoryError) as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}. Choose another --output.") from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _write_table(table: pa.Table, folder: Path) -> None:
    folder.mkdir(parents=True)
    files = max(1, math.ceil(table.num_rows / _FILE_ROWS))
    for part in range(files):
        start, end = table.num_rows * part // files, table.num_rows * (part + 1) // files
        pq.write_table(table[start:end], folder / f"part-{part:05d}-generated.parquet", store_schema=False)


def _write_truth(truth: Truth, folder: Path, run: Run) -> None:
    planted = [[sorted(set(map(str, labels))) for labels in cluster] for cluster in truth.clusters]
    members = pa.array(planted, pa.list_(pa.list_(pa.string())))
    sets, sizes = identify_sets(members, truth.modes)
    clusters = cluster_rows(sets, sizes, {"score": np.maximum(sizes, 1).prod(axis=1, dtype=np.float64)})
    rows = [
        set_rows(np.repeat(sets[:, place], sizes[:, place], axis=0), mode, pc.list_element(members, place).flatten())
        for place, mode in enumerate(truth.modes)
    ]
    different = pa.Table.from_batches(rows, SETS_SCHEMA).group_by(SETS_SCHEMA.names, use_threads=False).aggregate([])
    _write_table(pa.table(clusters), folder / "clusters")
    _write_table(different, folder / "sets")
    run.update({"modes": list(truth.modes), "summary": {"clusters": len(planted)}})
    (folder / RUN_FILE).write_bytes(run_to_json(run))
