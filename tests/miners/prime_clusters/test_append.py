import pytest

import densemine
from densemine import InputError
from densemine.miners.prime_clusters.mining import append_rows
from densemine.miners.prime_clusters.parameters import BiclusterParameters, PrimeParameters
from densemine.results.publishing import publishing_to
from densemine.spark.hadoop import HadoopPath
from tests.miners.prime_clusters import naive
from tests.relations import assert_equal, files_in, frame_of, read_folder, skewed

ROWS = skewed(3, 2, 200, 40)


def changes(before, after):
    kinds = dict.fromkeys(after.keys() - before.keys(), "added") | dict.fromkeys(
        before.keys() - after.keys(), "removed"
    )
    for cluster in before.keys() & after.keys():
        if any(before[cluster][measure] != after[cluster][measure] for measure in ("mass", "generators")):
            kinds[cluster] = "updated"
    return {naive.cluster_id(cluster): kind for cluster, kind in kinds.items()}


@pytest.mark.parametrize("step", [90, 20], ids=["three", "ten"])
def test_appends_equal_one_run_on_everything(spark, tmp_path, step):
    out, before, kinds = tmp_path / "out", {}, set()
    result = densemine.oa_biclusters(frame_of(spark, ROWS[:20]), min_density=0.4, append=True)
    result.write(out)
    for end in range(20, 201, step):
        if end > 20:
            result.append(frame_of(spark, ROWS[end - step - 5 : end]))
        after, (clusters, tables) = naive.prime_clusters(ROWS[:end], 0.4), read_folder(out)
        assert_equal(clusters, after)
        assert {row["cluster_id"]: row["change"] for row in tables["changes"]} == changes(before, after)
        assert sorted((row["a"], row["b"]) for row in tables["relation"]) == sorted(
            {(str(a), str(b)) for a, b in ROWS[:end]}
        )
        assert result.run["summary"]["clusters"] == len(after)
        before, kinds = after, kinds | {row["change"] for row in tables["changes"]}
    assert kinds == {"added", "removed", "updated"}

    written = files_in(tmp_path)
    result.append(frame_of(spark, ROWS[150:]))
    result.append(frame_of(spark, ROWS).limit(0))
    assert files_in(tmp_path) == written
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_it_can_be_called_for_each_batch_of_a_stream(spark, tmp_path):
    rows, out = skewed(4, 3, 60, 6), tmp_path / "out"
    with densemine.prime_clusters(frame_of(spark, rows[:30]), append=True) as first:
        first.write(out)
    arriving = frame_of(spark, rows[30:])
    arriving.write.parquet(str(tmp_path / "arriving"))
    stream = spark.readStream.schema(arriving.schema).parquet(str(tmp_path / "arriving")).writeStream
    result = densemine.load_result(spark, out)
    stream = stream.foreachBatch(lambda batch, _: result.append(batch)).trigger(availableNow=True)
    stream.option("checkpointLocation", str(tmp_path / "offsets")).start().awaitTermination()
    assert_equal(read_folder(out)[0], naive.prime_clusters(rows))


def test_what_does_not_belong_is_refused_by_name(spark, tmp_path):
    frame = frame_of(spark, ROWS[:10])
    with densemine.oa_biclusters(frame) as plain, densemine.oa_biclusters(frame, append=True) as kept:
        with pytest.raises(InputError, match="Write this result first"):
            kept.append(frame)
        plain.write(tmp_path / "plain")
        kept.write(tmp_path / "kept")
        written = files_in(tmp_path)
        with pytest.raises(InputError, match="made without --append"):
            plain.append(frame)
        with pytest.raises(InputError, match=r"has the modes b, a, but .* has a, b"):
            kept.append(frame.select("b", "a"))
    for parameters, message in [
        (
            BiclusterParameters(min_density=0.5, append=True, blocks=2),
            r"parameters: --min-density is 0.0 there and 0.5 here\.",
        ),
        (PrimeParameters(append=True), "is a result of oa-biclusters"),
    ]:
        with (
            pytest.raises(InputError, match=message),
            publishing_to(HadoopPath.of(spark, tmp_path / "kept"), True) as publication,
        ):
            append_rows(publication, frame, parameters, publication.scratch.uri)
    assert files_in(tmp_path) == written
