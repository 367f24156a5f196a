"""A result as tables of Spark's catalog."""

import json

import pytest

import densemine
from densemine import InputError
from tests.analysis.folders import write_result
from tests.results.test_formats_released import FIXTURES


def test_tables_are_written_and_replaced_only_when_asked(spark, tmp_path):
    appendable = densemine.load_result(spark, FIXTURES / "format-1/appended")
    plain = densemine.load_result(spark, write_result(tmp_path, ["user", "item"], [("ab", "x"), ("b", "xy")]))
    spark.sql("CREATE DATABASE written")
    spark.range(1).write.saveAsTable("written.mine_run")
    spark.range(1).write.saveAsTable("written.groups_edits")  # the user's, and no part of either result

    def tables():
        return sorted(table.name for table in spark.catalog.listTables("written") if not table.isTemporary)

    with appendable as first, plain as second:
        first.write_tables("written.groups")
        assert {"groups_relation", "groups_changes"} < {*tables()}
        for arguments, message in (
            (["written.groups"], "already has written.groups_clusters"),
            (["written.mine", True], "mine_run was not written by densemine"),
            (["absent.groups"], "catalog refused"),
            (["two words"], "catalog refused"),
        ):
            with pytest.raises(InputError, match=message):
                second.write_tables(*arguments)
        second.write_tables("written.`groups`", overwrite=True)
        assert tables() == ["groups_clusters", "groups_edits", "groups_run", "groups_sets", "mine_run"]
        for name in ("clusters", "sets"):
            assert sorted(spark.table(f"written.groups_{name}").collect()) == sorted(second.table(name).collect())
        (row,) = spark.table("written.groups_run").collect()
        assert (json.loads(row["run"])["summary"], row["tables"]) == (second.run["summary"], ["clusters", "sets"])
    spark.sql("DROP DATABASE written CASCADE")
