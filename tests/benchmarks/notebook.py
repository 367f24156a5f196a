"""Small calls from Python, in a session that is already running."""

import statistics
import time

import numpy as np
import pandas as pd

import densemine


def bench_second_call(bench):
    """`oa_biclusters` from a pandas frame of 1,000 rows to `to_pandas`, after one such call on other rows."""

    def seconds(seed):
        users, items = np.random.default_rng(seed).integers(0, 100, (2, 1_000))
        pairs = pd.DataFrame({"user": users, "item": [f"item {item}" for item in items]})
        start = time.perf_counter()
        with densemine.oa_biclusters(pairs) as result:
            result.to_pandas()
        return time.perf_counter() - start

    first, second, *later = map(seconds, range(2 + bench.runs))
    detail = (
        f"the first, with Spark's start, {first:.1f} s; the next {bench.runs}, median {statistics.median(later):.2f} s"
    )
    bench.report("a second call on 1,000 rows", second, detail, at_most=2, unit=" s")
