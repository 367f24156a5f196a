"""Significant groups: dense boxes that the members' degrees do not explain, found with no threshold.

The method is densemine's own. It starts from the prime clusters of Ignatov, Semenov, Komissarova and Gnatyshak,
Multimodal Clustering for Community Detection (2017), and ranks boxes by the description length that they save.

Read `kernels/model.py` first, which defines that gain, and then the outline in `kernels/search.py`. The core step is in
`kernels/refinement.py`. `mining.py` has the Spark steps.
"""
