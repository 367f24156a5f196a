"""The GAMer paper's two baselines, which test one half of the definition after the other.

Both run on the library's compiled search, with every rule that needs no attributes, and end with its filter of
redundant clusters. So they differ from GAMer only in what the paper says they do.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from densemine.kernels.tuples import offsets_of, spans
from densemine.miners.attributed_graphs.kernels.definition import ALL_RULES, ANCHORS, DOMINATING
from densemine.miners.attributed_graphs.kernels.graph import prepare
from densemine.miners.attributed_graphs.kernels.quality import NO_QUALITY
from densemine.miners.attributed_graphs.kernels.search import Search
from densemine.miners.attributed_graphs.kernels.set_lists import empty_list, set_list


def quasi_cliques_then_subspaces(tails, heads, values, wanted):
    """SeqSubGraph."""
    return _finished(*all_quasi_cliques(tails, heads, len(values), wanted), tails, heads, values, wanted)


def subspaces_then_quasi_cliques(tails, heads, values, wanted):
    """SeqSubSpace, made far stronger than the paper's, which lists every subset of each maximal subspace cluster.

    That would be 2^100 sets and more here. This one mines the quasi-cliques inside each maximal subspace cluster.
    """
    originals, copies = [], []
    for dimensions in combinations(range(values.shape[1]), wanted.min_dims):
        groups = [np.arange(len(values))]
        for dimension in dimensions:
            groups = [
                own
                for group in groups
                for own in _windows(group, values[group, dimension], wanted.padded_widths[dimension], wanted.min_size)
            ]
        for group in groups:
            copy = np.full(len(values), -1)
            copy[group] = np.arange(len(group)) + len(originals) * len(values)
            inside = (copy[tails] >= 0) & (copy[heads] >= 0)
            copies.append((copy[tails[inside]], copy[heads[inside]]))
            originals.append(group)
    used, ends = np.unique(np.concatenate(copies, axis=1), return_inverse=True)
    found, vertices = all_quasi_cliques(*ends.astype(np.int32), len(used), wanted)
    window, index = np.divmod(used[vertices], len(values))
    vertices = np.concatenate(originals)[offsets_of(np.array(list(map(len, originals))))[window] + index]
    return _finished(found, vertices, tails, heads, values, wanted)


def _windows(group, column, span, min_size):
    order = np.argsort(column)
    ends = np.searchsorted(column[order], column[order] + span, "right")
    starts = np.flatnonzero((np.diff(ends, prepend=0) > 0) & (ends - np.arange(len(ends)) >= min_size))
    return [group[order[start : ends[start]]] for start in starts]


def all_quasi_cliques(tails, heads, vertices, wanted):
    rules = ALL_RULES & ~ANCHORS & ~DOMINATING
    plain = replace(wanted, min_dims=0, widths=(), quality=(Fraction(0),) * 3, rules=rules)
    graph, original_ids = prepare(tails, heads, np.empty((vertices, 0)), plain)
    found = replace(Search.of(graph, plain), anchors=np.full(len(original_ids), NO_QUALITY)).advanced().undecided
    return found.records, original_ids[found.items]


def _finished(found, vertices, tails, heads, values, wanted):
    """Find each set's subspace, and drop the redundant ones. Returns what `cases.clusters_of` takes."""
    graph, original_ids = prepare(tails, heads, values, wanted)
    search, new = Search.of(graph, wanted), np.full(len(values), -1)
    new[original_ids] = np.arange(len(original_ids))
    starts = found["start"]
    columns = (np.ascontiguousarray(column)[vertices] for column in values.T)
    gaps = [np.maximum.reduceat(column, starts) - np.minimum.reduceat(column, starts) for column in columns]
    agreeing = np.transpose(gaps) <= wanted.padded_widths
    enough = agreeing.sum(axis=1) >= wanted.min_dims
    found, agreeing = found[enough], agreeing[enough]
    members = new[vertices[spans(found["start"], found["size"])]]
    members = np.sort(np.repeat(np.arange(len(found)), found["size"]) << 32 | members).astype(np.int32)
    found["rest"], logs, size = agreeing.sum(axis=1), search.model.logs, found["size"]
    found["quality"] = logs[0, found["degree"]] - logs[0, size - 1] + logs[1, size] + logs[2, found["rest"]]
    clusters = set_list(found, np.empty(len(members) + found["rest"].sum(), np.int32))
    clusters.items[spans(found["start"], size)] = members
    clusters.items[spans(found["start"] + size, found["rest"])] = np.nonzero(agreeing)[1]
    return replace(search, subtrees=empty_list(), undecided=clusters).advanced(), original_ids
