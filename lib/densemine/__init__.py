"""Dense groups in relational data, on Spark.

The names in `__all__` are the whole public API. Each is imported on first use, so that `--help` and the executors
load only what they need.
"""

from importlib import import_module
from typing import Any

from densemine.errors import InputError

__version__ = "0.1.0"

_HOMES = {
    "OnlineClusters": "densemine.miners.online",
    "Result": "densemine.io.result",
    "bicluster_editing": "densemine.miners.bicluster_editing",
    "concepts": "densemine.miners.concepts",
    "conjunctive": "densemine.miners.conjunctive",
    "dcb": "densemine.miners.dcb",
    "evaluate": "densemine.analysis.evaluation",
    "gamer": "densemine.miners.gamer",
    "load_result": "densemine.io.result",
    "oa_biclusters": "densemine.miners.oa_biclusters",
    "prime_clusters": "densemine.miners.prime_clusters",
    "read_relation": "densemine.io.relation",
}

__all__ = ["InputError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'densemine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
