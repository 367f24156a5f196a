"""What a kind of synthetic input consists of."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from densemine.parameters.option import Parameters

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa


@dataclass(frozen=True)
class Truth:
    modes: Sequence[str]
    clusters: Sequence[Sequence[Sequence[Any]]]  # for each planted cluster, its labels in each mode


@dataclass(frozen=True)
class Generated:
    """One table alone is written straight into the output; otherwise each, and `truth`, gets a folder of its name."""

    tables: Mapping[str, pa.Table]
    truth: Truth | None = None


@dataclass(frozen=True)
class Kind:
    purpose: str
    parameters: type[Parameters]
    generate: Callable[[Any, np.random.Generator], Generated]
