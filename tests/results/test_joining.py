"""A result joins back to its input, in the input's own types."""

import json
import shutil
import time
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import densemine
from densemine import InputError
from densemine.results.typed_members import is_member, typed_member
from tests.miners.prime_clusters import naive

NOON = datetime(2024, 5, 1, 12, 0, 0, 500_000, UTC)
COLUMNS = {  # two values of each type
    "boolean": [True, False],
    "double": [1e7, 2e23],
    "float": [0.1, 7.0],
    "int": [10_000_000, -1],
    "decimal(10,2)": [Decimal("1.50"), Decimal(0)],
    "timestamp": [NOON, NOON + timedelta(hours=9)],
    "timestamp_ntz": [NOON.replace(tzinfo=None), datetime(2024, 5, 2)],
    "date": [date(2024, 5, 1), date(1999, 1, 1)],
    "interval day to second": [timedelta(1), timedelta(seconds=1.5)],
    "string": ["True", "007"],
}


@pytest.fixture(scope="module")
def typed(spark, tmp_path_factory):
    """Two tuples with a mode of each type, and their result. It was mined in Tokyo's zone, and is loaded in UTC."""
    schema = ", ".join(f"`of.{kind}` {kind}" for kind in COLUMNS)
    tuples, folder = (
        spark.createDataFrame(list(zip(*COLUMNS.values(), strict=True)), schema),
        tmp_path_factory.mktemp("typed"),
    )
    zone = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    try:
        with densemine.prime_clusters(tuples) as result:
            result.write(folder / "out")
    finally:
        spark.conf.set("spark.sql.session.timeZone", zone)
    return tuples, densemine.load_result(spark, folder / "out"), folder / "out"


def tuples_found(result, queries):
    """For each (value, type) of `queries`, the tuples whose member in that mode it is: 0 is the first tuple."""
    conditions = [is_member(value, result.run, list(COLUMNS).index(kind)) for value, kind in queries]
    rows = result.sets.select("set_id", *conditions).collect()
    tuple_of = {
        bytes(set_id): int(row["sets"][0] == naive.set_id({"false"}, 0))
        for row in result.clusters.collect()
        for set_id in row["sets"]
    }
    return [[tuple_of[bytes(row[0])] for row in rows if row[1 + place]] for place in range(len(queries))]


def test_membership_has_the_inputs_types_and_values(typed):
    tuples, result, _ = typed
    assert [result.membership(mode).dtypes for mode in tuples.columns] == [
        [("cluster_id", "binary"), column] for column in tuples.dtypes
    ]
    rows = result.sets.select("mode", *(typed_member(result.run, place) for place in range(len(COLUMNS)))).collect()
    for place, (mode, given) in enumerate(zip(tuples.columns, zip(*tuples.collect(), strict=True), strict=True)):
        assert sorted(row[1 + place] for row in rows if row["mode"] == mode) == sorted(given)
    joined = result.membership("of.int").join(result.membership("of.timestamp"), "cluster_id")
    assert joined.join(tuples, ["of.int", "of.timestamp"]).count() == 2
    with pytest.raises(InputError, match='no mode "of"'):
        result.membership("of")


def test_containing_takes_the_inputs_values(typed, monkeypatch):
    expected = [
        (True, "boolean", [0]),
        (np.False_, "boolean", [1]),
        (10_000_000, "double", [0]),
        (2e23, "double", [1]),
        (0.1, "float", [0]),
        (1e7, "int", [0]),
        (-1.5, "int", []),
        (1.5, "decimal(10,2)", [0]),
        (Decimal("1.504"), "decimal(10,2)", []),
        (NOON.astimezone(timezone(timedelta(hours=2))), "timestamp", [0]),
        (datetime(2024, 5, 1, 9, 0, 0, 500_000), "timestamp", [0]),  # in this machine's zone, as from collect
        (pd.Timestamp("2024-05-01 21:00:00.5"), "timestamp", [1]),  # in the session's zone, as from toPandas
        (np.datetime64("2024-05-01T12:00:00.5"), "timestamp_ntz", [0]),
        (pd.Timestamp("1999-01-01"), "date", [1]),
        (timedelta(seconds=1.5), "interval day to second", [1]),
        (True, "string", [0]),
        (7, "string", []),
    ]
    try:
        with monkeypatch.context() as patched:
            patched.setenv("TZ", "BRT3")
            time.tzset()
            found = tuples_found(typed[1], [query[:2] for query in expected])
    finally:
        time.tzset()
    assert [(*query[:2], own) for query, own in zip(expected, found, strict=True)] == expected
    assert typed[1].containing(NOON).count() == 1


def test_a_folder_without_types_gives_text(spark, typed, tmp_path):
    shutil.copytree(typed[2], tmp_path / "out")
    run = json.loads((tmp_path / "out/run.json").read_text())
    del run["mode_types"], run["time_zone"]
    (tmp_path / "out/run.json").write_text(json.dumps(run))
    result = densemine.load_result(spark, tmp_path / "out")
    assert sorted(row[1] for row in result.membership("of.boolean").collect()) == ["false", "true"]
    queries = [(False, "boolean"), (2e23, "double"), (NOON.replace(tzinfo=None), "timestamp_ntz")]
    assert tuples_found(result, queries) == [[1], [1], [0]]


def test_hex_ids_join_to_pandas(typed):
    result = typed[1]
    clusters, sets = (densemine.with_hex_ids(table).toPandas() for table in (result.clusters, result.sets))
    assert len(result.to_pandas().merge(clusters, on="cluster_id")) == len(result) == 2
    assert sorted(clusters["sets"].explode()) == sorted(sets["set_id"])
    once = densemine.with_hex_ids(result.clusters)
    assert densemine.with_hex_ids(once) is once
    for wrong, message in ((clusters, "not DataFrame"), (typed[0], "has no cluster_id")):
        with pytest.raises(InputError, match=message):
            densemine.with_hex_ids(wrong)


def test_an_append_of_another_type_makes_a_mode_text(spark, tmp_path):
    with densemine.oa_biclusters(pd.DataFrame({"user": [1, 2], "cluster_id": [5, 5]}), append=True) as result:
        result.write(tmp_path / "out")
        result.append(pd.DataFrame({"user": ["ann"], "cluster_id": [5]}))
        assert sorted(row["user"] for row in result.membership("user").collect()) == ["1", "2", "ann"]
        assert result.membership("cluster_id").dtypes == [("cluster_id", "binary"), ("cluster_id_members", "bigint")]
