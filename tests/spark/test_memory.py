import pytest

from densemine.spark import memory
from densemine.spark.submission import size_in_bytes

DYNAMIC = {"spark.dynamicAllocation.enabled": "true", "spark.executor.cores": "4"}


@pytest.mark.parametrize(
    ("properties", "cores"),
    [
        ({}, 2),
        ({"spark.executor.instances": "20", "spark.executor.cores": "4"}, 80),
        (DYNAMIC | {"spark.dynamicAllocation.maxExecutors": "5"}, 20),
        (DYNAMIC | {"spark.cores.max": "8"}, 8),
        (DYNAMIC, 128),
    ],
)
def test_tasks_are_planned_for_the_cores_that_may_be_granted(monkeypatch, properties, cores):
    monkeypatch.setattr(memory, "default_parallelism", lambda spark: 2)
    monkeypatch.setattr(memory, "setting", lambda spark, name, default: properties.get(name, default))
    assert memory.available_cores(None) == cores


@pytest.mark.parametrize("text", ["0", "512", "512b", "3k", "3KB", " 8g ", "2t", "1p"])
def test_a_size_is_read_as_spark_reads_it(spark, text):
    assert size_in_bytes(text, "b") == spark._jvm.org.apache.spark.util.Utils.byteStringAsBytes(text)
    assert size_in_bytes("512") == 512 << 20
