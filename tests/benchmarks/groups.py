"""Significant groups: how well the best twenty recover planted boxes, and how long they take."""

import itertools
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import densemine
from densemine.kernels.overlap import BEST_FIRST
from densemine.results.best import best_clusters
from densemine.spark.compatibility import to_arrow
from densemine.spark.session import running_spark
from tests.benchmarks import group_baselines
from tests.benchmarks.cluster import describe, small_cluster, text_pairs
from tests.benchmarks.primes import ACTOR_10
from tests.miners.significant_groups import naive
from tests.miners.significant_groups.in_memory import mined

BOXES, TOP = 12, 20
MIN_DENSITIES, MAX_OVERLAPS = (0, 0.3, 0.5, 0.7), ("0.02", "0.1", "0.25", "0.5")
FILES = {
    "MovieLens": ("movielens/ratings.csv", {"usecols": [0, 1]}),
    "wiki-Vote": ("snap/wiki-Vote.txt", {"sep": "\t", "comment": "#", "header": None}),
    "Last.fm": ("lastfm/user_taggedartists.dat", {"sep": "\t", "usecols": [0, 1, 2]}),
}


def numbered(frame):
    return np.unique(np.column_stack([frame[name].factorize()[0] for name in frame]), axis=0)


def backgrounds(bench):
    pairs = bench.generated("two-mode", "--objects", 20_000, "--attributes", 8_000, "--pairs", 200_000)
    triples = bench.generated(
        "folksonomy", "--users", 1_000, "--tags", 5_000, "--resources", 20_000, "--triples", 150_000
    )
    frames = {"generated pairs": pd.read_parquet(pairs), "generated triples": pd.read_parquet(triples)}
    if data := bench.data:
        frames |= {name: pd.read_csv(data / file, **options) for name, (file, options) in FILES.items()}
    return {name: numbered(frame) for name, frame in frames.items()}


def with_planted(tuples, seed):
    """Add boxes of 300 to 8,000 cells, at densities from 0.3 to 0.9. Returns the tuples and the boxes.

    Every third box takes a third of its members from the one before. In every second, the members of the first mode
    hide among as many ordinary tuples as they have planted ones.
    """
    rng, counts, boxes, added = np.random.default_rng(seed), tuples.max(axis=0) + 1, [], []
    for number, density in enumerate(rng.permutation(np.linspace(0.3, 0.9, BOXES))):
        cells = np.exp(rng.uniform(np.log(300), np.log(8000)))
        sizes = np.rint(cells ** rng.dirichlet(np.full(len(counts), 30))).astype(int)
        box = [rng.choice(count, size, replace=False) for count, size in zip(counts, sizes, strict=True)]
        if number % 3 == 2:
            box = [np.r_[own[len(own) // 3 :], old[: len(own) // 3]] for own, old in zip(box, boxes[-1], strict=True)]
        boxes.append([rng.permutation(np.unique(own)) for own in box])
        inside = np.array(list(itertools.product(*boxes[-1])))
        added.append(inside := inside[rng.random(len(inside)) < density])
        if number % 2:
            added.append(np.c_[inside[:, 0], rng.choice(tuples, len(inside))[:, 1:]])
    return np.unique(np.vstack([tuples, *added]), axis=0), boxes


class InMemory(NamedTuple):
    """A result's tables, for `best_clusters`, so that one run serves every threshold."""

    clusters: pa.Table
    sets: pa.Table

    def leading(self, count):
        return self.clusters[:count]

    def members(self, set_ids):
        return self.sets.filter(pc.is_in(self.sets["set_id"], set_ids))


def boxes_in(frame, modes):
    return [[list(map(int, own)) for own in box] for box in frame[modes].itertuples(index=False)]


def lists_of_twenty(tuples):
    """Yield each method's name and its boxes."""
    modes = list("abc"[: tuples.shape[1]])
    frame = pd.DataFrame(tuples, columns=modes)
    with densemine.significant_groups(frame, top=TOP) as result:
        yield "significant-groups", boxes_in(result.to_pandas(), modes)
    for baseline in (group_baselines.nmf, group_baselines.leiden, group_baselines.peeling):
        yield baseline.__name__, baseline(tuples)
    with densemine.prime_clusters(frame) as result:
        yield "prime-clusters", boxes_in(result.to_pandas(top=TOP), modes)
        clusters, sets = to_arrow(result.clusters).sort_by(BEST_FIRST), to_arrow(result.sets.drop("mode"))
    clusters = clusters.filter(np.min(clusters["sizes"].to_pylist(), axis=1) >= 3)
    for density, overlap in itertools.product(MIN_DENSITIES, MAX_OVERLAPS):
        tables = InMemory(clusters.filter(pc.field("density") >= density), sets)
        best = best_clusters(tables, TOP, Fraction(overlap)).to_pandas(modes)
        yield f"  --min-size 3 --min-density {density} --max-overlap {overlap}", boxes_in(best, modes)


def bench_recovery(bench, seeds=(1, 2)):
    """F1 of the best twenty against planted boxes, beside NMF, Leiden, greedy peeling and prime clusters."""
    scores = defaultdict(lambda: defaultdict(list))
    with running_spark("benchmark", ["--driver-memory", "4g"]):
        for number, (name, background) in enumerate(backgrounds(bench).items()):
            for seed in seeds:
                tuples, planted = with_planted(background, [number, seed])
                for method, found in lists_of_twenty(tuples):
                    matches = (max((naive.member_f1(box, own) for own in found), default=0) for box in planted)
                    scores[method][name].extend(matches)
            print(f"{name} is done", flush=True)
    table = pd.DataFrame(scores).map(np.mean).T
    table["mean"] = table.mean(axis=1)
    print(table.round(2).to_string())
    bench.report("mean F1 of significant-groups", table["mean"]["significant-groups"], at_least=0.88, unit="")


def bench_shuffles(bench, each=6):
    """The groups that are listed in shuffles that keep the degrees."""
    relations = [list(map(tuple, tuples.tolist())) for tuples in backgrounds(bench).values()]
    listed = [mined(naive.shuffled(rows, seed))[0].found.boxes.size for rows in relations for seed in range(each)]
    bench.report("groups in shuffles", sum(listed), f"{len(listed)} shuffles", at_most=0, unit="")


def bench_actor_size(bench):
    """The job on 1.5 million pairs with planted boxes, in local mode."""
    tuples, _ = with_planted(numbered(pd.read_parquet(bench.generated("two-mode"))), 0)
    file = bench.folder / "planted-pairs.parquet"
    pq.write_table(pa.table(list(np.random.default_rng(0).permutation(tuples).T), ["actor", "movie"]), file)
    bench.against_floor("significant-groups, actor size", ["significant-groups", "--input", file], file, 1.3)
    print("   ", bench.last_run["seconds"])


def bench_cluster(bench):
    """The job on 14.7 million pairs with text labels on the small cluster, against oa-biclusters."""
    folder, spark = text_pairs(bench, ACTOR_10), small_cluster(bench)
    ours, theirs = (bench.job(job, "--input", folder, spark=spark) for job in ("significant-groups", "oa-biclusters"))
    timings = bench.compare("significant-groups, 14.7 million pairs", ours, theirs, 1.5, "oa-biclusters")
    describe(bench, max(timing.worker_bytes for timing in timings))
