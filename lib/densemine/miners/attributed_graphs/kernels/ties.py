"""Finding the ties of a subtree in the order of their labels, without listing them all.

A real graph can have millions of clusters of one quality. With `top` or `break_ties` only the first few matter, by the
order of `heap.py`. So at a node that can at best tie with the best cluster of its traversal, the search looks only for
clusters that come before that one. Nodes that come after it return to the queue. By the time they leave it, the search
has often ended, or a kept tie makes them redundant.
"""

from densemine.kernels.arrays import WordArray
from densemine.kernels.bitsets import ONE, has, trailing_zeros
from densemine.kernels.compiler import inlined, step
from densemine.miners.attributed_graphs.kernels.model import Model
from densemine.miners.attributed_graphs.kernels.neighbourhood import Neighbourhood
from densemine.miners.attributed_graphs.kernels.quality import MARGIN, ROUNDING
from densemine.miners.attributed_graphs.kernels.tree import MEMBERS, POOL, Scratch, Stack

ANY_VERTEX, COMES_LATER = -1, -2


@step
def note_if_best(local: Neighbourhood, group: WordArray, quality: float, scratch: Scratch, model: Model) -> None:
    """Copy the cluster `group`, of this `quality`, to `scratch.best` if it comes before the one that is there."""
    lead = quality - scratch.traversal[0]["best_quality"]
    if lead > ROUNDING or (lead >= -ROUNDING and _compare(local, group, group, scratch.best, model) != COMES_LATER):
        scratch.traversal[0]["best_quality"] = quality
        for word in range(len(group)):
            scratch.best[word] = group[word]


@inlined
def deciding_vertex(local: Neighbourhood, stack: Stack, top: int, scratch: Scratch, model: Model) -> int:
    """Return the candidate of node `top` to branch on, so that its ties are told apart from the best cluster so far.

    Return COMES_LATER if all the node's clusters come after that one, and ANY_VERTEX if the labels do not matter here.
    """
    if len(model.ranks) == 0:
        return ANY_VERTEX
    bound, traversal = stack.nodes[top]["quality"], scratch.traversal[0]
    members, pool = stack.sets[top, MEMBERS], stack.sets[top, POOL]
    if bound <= traversal["best_quality"] + ROUNDING:
        return _compare(local, members, pool, scratch.best, model)
    if bound <= traversal["min_quality"] + 2 * MARGIN:  # it can only tie with a cluster of another traversal
        return _compare(local, members, pool, pool, model)  # the candidate with the first label
    return ANY_VERTEX


@step
def _compare(local: Neighbourhood, members: WordArray, pool: WordArray, best: WordArray, model: Model) -> int:
    """Compare the sets between `members` and `pool` with `best`, at the first label in which they can differ from it.

    Return ANY_VERTEX if they all have that vertex, COMES_LATER if they all lack it, and otherwise the vertex.
    """
    first = -1
    for word in range(len(pool)):
        rest = (pool[word] | best[word]) & ~(members[word] & best[word])
        while rest:
            vertex, rest = 64 * word + trailing_zeros(rest), rest & (rest - ONE)
            if first < 0 or model.ranks[local.vertices[vertex]] < model.ranks[local.vertices[first]]:
                first = vertex
    if first < 0 or has(members, first):
        return ANY_VERTEX
    return first if has(pool, first) else COMES_LATER
