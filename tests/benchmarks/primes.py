"""OA-biclusters and prime n-clusters."""

import random
import time
from collections import defaultdict
from contextlib import nullcontext
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from densemine import OnlineClusters
from densemine.kernels.coding import code_in_memory
from densemine.kernels.messages import LocalMessages
from densemine.kernels.relation import code_columns
from densemine.miners.prime_clusters.kernels.counted import Counted, PrimeSets, Selection
from densemine.miners.prime_clusters.kernels.measures import Criteria
from densemine.miners.prime_clusters.kernels.planning import Resources
from densemine.miners.prime_clusters.pairs import PAIR_INDEXER, mine_pairs
from densemine.miners.prime_clusters.selected import Counting, Settings
from densemine.miners.prime_clusters.tuples import TUPLE_INDEXER, mine_tuples

ACTOR_10 = ("--objects", 1_278_230, "--attributes", 3_836_400, "--pairs", 14_704_180)
P2P = ("--objects", 1_986_588, "--attributes", 5_380_546, "--pairs", 55_829_392)
BIBSONOMY_10 = ("--users", 24_670, "--tags", 699_040, "--resources", 2_686_920, "--triples", 8_161_970)


def memory(size):
    return ("--driver-memory", size)


def counted(relation):
    """All clusters with their masses, and the sets that they are made of, in this process."""
    indexer, mine = (PAIR_INDEXER, mine_pairs) if len(relation.sizes) == 2 else (TUPLE_INDEXER, mine_tuples)
    settings = Settings(
        Selection(lambda members: Criteria(0, [1]), None), 0.0, Counting(1, Resources(1, 0), nullcontext)
    )
    selected = mine(code_in_memory(relation, indexer, LocalMessages([])), settings)
    return selected.for_clusters.collect(Counted)[0], selected.for_sets.collect(PrimeSets)[0].members


def bench_pair_kernel(bench):
    """Index and masses at actor size, against the paper's set intersections, timed on a sample."""
    relation, _ = code_columns(pq.read_table(bench.generated("two-mode")).columns)
    clusters, members = counted(relation)
    masses, ours = clusters.mass, bench.cpu_seconds(lambda: counted(relation))

    sets = [set(own.tolist()) for own in np.split(members.indices, members.indptr[1:-1])]
    sample = random.Random(0).sample(range(len(masses)), 20_000)
    start = time.process_time()
    theirs = [
        sum(len(sets[g] & sets[intent]) for g in sets[extent]) for extent, intent in clusters.sets[sample].tolist()
    ]
    seconds = (time.process_time() - start) * len(masses) / len(sample)
    assert theirs == masses[sample].tolist()
    bench.report("two-mode kernel", seconds / ours, f"{ours:.2f} s; Python sets {seconds:,.0f} s", at_least=500)


def bench_tuple_kernel(bench):
    """Index and masses of three modes, against Python sets, at BibSonomy size and on Last.fm."""
    tables = {"BibSonomy size": pq.read_table(bench.generated("folksonomy"))}
    if data := bench.data:
        tabs = pa.csv.ParseOptions(delimiter="\t")
        tables["Last.fm"] = pa.csv.read_csv(data / "lastfm/user_taggedartists.dat", parse_options=tabs).select(
            [0, 1, 2]
        )
    for name, table in tables.items():
        relation, _ = code_columns(table.columns)
        rows = list(map(tuple, relation.tuples.tolist()))

        def kernel(relation=relation):
            return counted(relation)[0].mass

        masses, start = kernel(), time.process_time()
        expected = masses_by_python_sets(rows)
        theirs, ours = time.process_time() - start, bench.cpu_seconds(kernel)
        assert sorted(expected) == sorted(masses.tolist())
        bench.report(f"n-mode kernel, {name}", theirs / ours, f"{ours:.2f} s; Python sets {theirs:.1f} s", at_least=20)


def masses_by_python_sets(rows):
    """A fair rival: each different cluster once, its largest set intersected with a fibre for each cell of the rest."""
    fibres = [defaultdict(set) for _ in rows[0]]
    for row in rows:
        for place, own in enumerate(fibres):
            own[row[:place] + row[place + 1 :]].add(row[place])
    fibres = [{rest: frozenset(members) for rest, members in own.items()} for own in fibres]
    masses = []
    for cluster in {tuple(own[row[:place] + row[place + 1 :]] for place, own in enumerate(fibres)) for row in rows}:
        last = max(range(len(cluster)), key=lambda place: len(cluster[place]))
        cells, fibre, largest = product(*cluster[:last], *cluster[last + 1 :]), fibres[last], cluster[last]
        masses.append(sum(len(fibre[cell] & largest) for cell in cells if cell in fibre))
    return masses


def whole_job(bench, name, job, folder, at_most, spark=()):
    bench.against_floor(name, [job, "--input", folder], folder, at_most, spark)
    print("   ", bench.last_run["seconds"])


def bench_actor(bench):
    """The whole oa-biclusters job at actor size."""
    whole_job(bench, "oa-biclusters, actor size", "oa-biclusters", bench.generated("two-mode"), 1.5, memory("2g"))


def bench_actor_10(bench):
    """The same at ten times that size."""
    whole_job(bench, "oa-biclusters, 10×", "oa-biclusters", bench.generated("two-mode", *ACTOR_10), 2, memory("6g"))


def bench_p2p(bench):
    """The same at p2p size: 55.8 million pairs."""
    whole_job(bench, "oa-biclusters, p2p size", "oa-biclusters", bench.generated("two-mode", *P2P), 4)


def bench_bibsonomy(bench):
    """The whole prime-clusters job at BibSonomy size."""
    whole_job(bench, "prime-clusters, BibSonomy size", "prime-clusters", bench.generated("folksonomy"), 2)


def bench_bibsonomy_10(bench):
    """The same at ten times that size."""
    whole_job(bench, "prime-clusters, 10×", "prime-clusters", bench.generated("folksonomy", *BIBSONOMY_10), 4)


def bench_online(bench):
    """OnlineClusters.add at actor size, against the paper's dicts of sets."""
    table = pq.read_table(bench.generated("two-mode"))
    pairs = list(zip(*(column.to_pylist() for column in table.columns), strict=True))

    def dicts_of_sets():
        intents, extents, biclusters = defaultdict(set), defaultdict(set), []
        for g, m in pairs:
            intents[g].add(m)
            extents[m].add(g)
            biclusters.append((extents[m], intents[g]))

    ours, theirs = bench.cpu_seconds(lambda: OnlineClusters().add(pairs)), bench.cpu_seconds(dicts_of_sets)
    bench.report("OnlineClusters.add", ours / theirs, f"{ours:.2f} s; dicts of sets {theirs:.2f} s", at_most=1)
