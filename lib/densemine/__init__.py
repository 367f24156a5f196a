"""Dense groups in relational data, on Spark.

The imports below are the entire public API. Type checkers follow them. At run time each is carried out on first use, so
that `--help` and the executors load only what they need.
"""

from typing import TYPE_CHECKING

from densemine.version import __version__ as __version__

if TYPE_CHECKING:
    from densemine.analysis.evaluation import evaluate as evaluate
    from densemine.analysis.exporting import export as export
    from densemine.analysis.report.report import report as report
    from densemine.errors import InputError as InputError
    from densemine.loading import load_result as load_result
    from densemine.miners.attributed_graphs.dcb import dcb as dcb
    from densemine.miners.attributed_graphs.gamer import gamer as gamer
    from densemine.miners.bicluster_editing.bicluster_editing import bicluster_editing as bicluster_editing
    from densemine.miners.concepts.concepts import concepts as concepts
    from densemine.miners.conjunctive.conjunctive import conjunctive as conjunctive
    from densemine.miners.prime_clusters.oa_biclusters import oa_biclusters as oa_biclusters
    from densemine.miners.prime_clusters.online import OnlineClusters as OnlineClusters
    from densemine.miners.prime_clusters.prime_clusters import prime_clusters as prime_clusters
    from densemine.miners.significant_groups.significant_groups import significant_groups as significant_groups
    from densemine.readers.read_attributes import read_attributes as read_attributes
    from densemine.readers.relation import read_relation as read_relation
    from densemine.results.hex_ids import with_hex_ids as with_hex_ids
    from densemine.results.result import Result as Result
else:
    from densemine.lazy_imports import deferred_imports as _deferred_imports

    __all__, __getattr__, __dir__ = _deferred_imports(__spec__)
