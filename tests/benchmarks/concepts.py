"""The search for formal concepts, on one core."""

import numpy as np
import pandas as pd

from densemine.miners.concepts.kernels.close_by_one import WorkItem
from densemine.miners.concepts.kernels.flat import flatten
from densemine.miners.concepts.kernels.largest import Largest
from densemine.miners.concepts.kernels.trias import ConceptSearch, find_concepts

ADAMBE_SECONDS = 2.8  # on Last.fm, on a machine where pyfim took 4.0 s for chess at 1,000 rows


def fimi(data, name):
    """Return the baskets of a file, and its rows and items as two columns."""
    baskets = [list(map(int, line.split())) for line in (data / "fimi" / name).read_text().splitlines()]
    return baskets, list(np.array([(row, item) for row, own in enumerate(baskets) for item in own], np.int32).T)


def count_as_bitsets(columns, min_rows=1):
    search, count = ConceptSearch(flatten(columns), [min_rows, 1], WorkItem(), batch_rows=2**62), 0
    while not search.finished:
        count += len(search.next_batch().volumes())
    return count


def count_listed(columns, min_rows=1):
    return sum(len(sides[0].sizes()) for sides in find_concepts(flatten(columns), [min_rows, 1], WorkItem()))


def against_pyfim(bench, name, min_rows, targets):
    """pyfim gives each closed set with its support alone. It leaves out a set that every row has."""
    import fim

    baskets, columns = fimi(bench.data, name)
    baselines = {
        baseline.__name__: lambda baseline=baseline: baseline(baskets, target="c", supp=-min_rows)
        for baseline in (fim.fpgrowth, fim.eclat)
    }
    expected = len(baselines["fpgrowth"]()) + bool(set.intersection(*map(set, baskets)))
    theirs, best = min((bench.cpu_seconds(baseline), own) for own, baseline in baselines.items())
    for count, at_most in targets.items():
        assert count(columns, min_rows) == expected
        ours = bench.cpu_seconds(lambda count=count: count(columns, min_rows))
        detail = f"{expected:,} concepts, {ours:.2f} s; pyfim's {best} {theirs:.2f} s"
        bench.report(f"{name}, {min_rows:,} rows, {count.__name__}", ours / theirs, detail, at_most=at_most)


def bench_mushrooms(bench):
    """All concepts of the mushrooms, with their rows listed, against pyfim's closed sets without."""
    if bench.data:
        against_pyfim(bench, "mushroom.dat", 1, {count_listed: 2})


def bench_chess(bench):
    """The concepts of chess with many rows, against pyfim."""
    if bench.data:
        against_pyfim(bench, "chess.dat", 1600, {count_as_bitsets: 3, count_listed: None})
        against_pyfim(bench, "chess.dat", 1000, {count_as_bitsets: 1.5})


def bench_largest(bench):
    """The ten largest concepts of chess with 1,000 rows or more."""

    def volumes():
        largest = Largest(10)
        list(largest.among(ConceptSearch(flatten(columns), [1000, 1], WorkItem()), lambda: True))
        return largest.volumes

    if bench.data:
        columns = fimi(bench.data, "chess.dat")[1]
        assert max(volumes()) == 29_172
        bench.report("chess, the ten largest", bench.cpu_seconds(volumes), unit=" s")


def bench_lastfm(bench):
    """All concepts of Last.fm's users and artists, with their rows listed."""
    if bench.data:
        pairs = pd.read_csv(bench.data / "lastfm/user_taggedartists.dat", sep="\t", usecols=[0, 1]).drop_duplicates()
        columns = [pd.factorize(pairs[name])[0].astype(np.int32) for name in pairs]
        assert count_listed(columns) == 2_377_657
        seconds = bench.cpu_seconds(lambda: count_listed(columns))
        bench.report("Last.fm", seconds, f"AdaMBE {ADAMBE_SECONDS} s, not run here", at_most=3.5, unit=" s")
