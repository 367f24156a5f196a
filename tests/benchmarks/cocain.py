"""Cocain°, the GAMer paper's adaptation of Cocain (Zeng, Wang, Zhou and Karypis, 2006) to attributes.

Each dimension has a graph of the edges whose ends agree in it. A cluster is a vertex set that is a quasi-clique in at
least `min_dims` of those graphs, and is closed: no superset is one in as many. So only neighbours need to agree, and
nothing else is redundant. The quasi-cliques come from the library's compiled search, not from Cocain's own.
"""

from collections import Counter, defaultdict

import numpy as np

from tests.benchmarks.sequential import all_quasi_cliques


def cocain(tails, heads, values, wanted):
    """Return the vertex sets of the clusters."""
    support = Counter()
    for column, width in zip(values.T, wanted.padded_widths, strict=True):
        agreeing = np.abs(column[tails] - column[heads]) <= width
        records, vertices = all_quasi_cliques(tails[agreeing], heads[agreeing], len(values), wanted)
        members = vertices.tolist()
        support.update(frozenset(members[start : start + size]) for start, size in records[["start", "size"]].tolist())
    closed, closed_with = [], defaultdict(list)
    for group in sorted((group for group in support if support[group] >= wanted.min_dims), key=len, reverse=True):
        if not any(support[other] >= support[group] and group < other for other in closed_with[min(group)]):
            closed.append(group)
            for vertex in group:
                closed_with[vertex].append(group)
    return closed
