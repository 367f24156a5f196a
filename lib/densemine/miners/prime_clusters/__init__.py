"""OA-biclusters and prime n-clusters: one cluster for each tuple of a relation, with its exact mass.

Ignatov, Semenov, Komissarova and Gnatyshak: Multimodal Clustering for Community Detection (2017), sections 3.2 and 3.3.

Read `oa_biclusters` or `prime_clusters` for the public function, and `plans` for the outline. The steps are in `pairs`
for two modes and in `tuples` for more. The core steps, which count the masses, are `kernels/butterflies` for two modes
and `kernels/tries` for more.
"""
