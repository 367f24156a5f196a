"""GAMer and DCB: connected, dense groups of vertices whose attributes agree in some dimensions.

GAMer finds the best quasi-cliques and leaves out the redundant ones: Günnemann, Färber, Boden and Seidl (2014),
"GAMer: a synthesis of subspace clustering and dense subgraph mining". DCB finds all maximal densely connected
biclusters: Moser, Colak, Rafiey and Ester (2009), "Mining cohesive patterns from graphs with feature vectors".

Read `kernels/gamer.py` first, with the terms that `kernels/__init__.py` defines. The public functions are in
`gamer.py` and `dcb.py`, and `mining.py` lists the Spark steps. The core steps, with the GAMer paper's sections:

    Initial pruning (4.1.1)                          kernels/graph.py; on Spark, on_executors.py
    Set enumeration tree (4.1.2)                     kernels/tree.py, kernels/subspaces.py
    Pruning by diameter and degree (4.1.3, 4.1.4)    kernels/neighbourhood.py, kernels/degrees.py
    Upper bounds on the quality (4.2.1)              kernels/pruning.py
    Superset and subset collections (4.2.1, 4.3)     kernels/anchors.py
    Pruning by non-anchor clusters (4.2.2)           kernels/dominating.py
    The queue (Algorithm 1)                          kernels/queue.py
    The depth-first traversal (Algorithm 2)          kernels/gamer.py
    Quality and redundancy (Definitions 4 and 5)     kernels/quality.py, kernels/redundancy.py
    DCB, exact and heuristic                         kernels/dcb.py
    Maximal cliques                                  kernels/cliques.py
    Ending early, under --top or a time limit        kernels/top.py, kernels/ties.py, kernels/greedy.py
    Splitting a search over tasks                    kernels/search.py, component_batches.py

The search differs from the GAMer paper in these ways, none of which changes the result:

- Vertices are ordered by peeling (the degeneracy order), so each root has few later neighbours. Each root's
  neighbourhood is searched separately, on bitsets.
- A node has two children, with and without one vertex. It branches on a vertex that keeps O ∪ cand_O from being a
  cluster, as Yu and Long's FastQC does (`kernels/branching.py`).
- For the diameter, a path from the root counts only in the dimensions in which all of it agrees with the root. From
  density 0.5 on, common neighbours are counted instead.
- Each dimension has its own candidates, and all degree rules run on them. If many dimensions may still be relevant,
  they run only at nodes with many candidates.
- All clusters of a subtree that are worse than its anchor wait as one collection, and the traversal continues with the
  better ones.
- The bounds for pruning by non-anchor clusters are computed for each size, and for several kept clusters together.
- Kept clusters are indexed by vertex. When only maximal clusters are asked for, redundancy is containment.
"""
