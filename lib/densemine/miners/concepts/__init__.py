"""Formal and n-adic concepts: the maximal full boxes of a relation.

The definitions are in sections 2.1 and 3.1 of Ignatov, Semenov, Komissarova and Gnatyshak, Multimodal Clustering for
Community Detection (2017).

Read `concepts.py` first, then the Spark steps in `mining.py` and `rounds.py`. The core step is the Close-by-One search
in `kernels/close_by_one.py`. For more than two modes, `kernels/trias.py` nests that search.
"""
