"""The GraphML export, for Cytoscape and Gephi: nodes for the clusters and their members, and edges between them."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TextIO
from xml.sax.saxutils import escape, quoteattr

import pyarrow as pa

from densemine.results.best import Best

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TOP = '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'


def write_graphml(best: Best, modes: Sequence[str], measures: Sequence[str], one_mode: bool, file: TextIO) -> None:
    """Write the clusters `best`, with their `measures`, to `file`.

    A member has one node, however many clusters hold it. With `one_mode`, all `modes` share their members.
    """
    # Cytoscape shows a node's `name`, and Gephi its `label`.
    types = {"name": "string", "label": "string", "kind": "string", "cluster_id": "string", "rank": "int"}
    types |= {name: _type_name(best.clusters[name].type) for name in measures}
    file.write(_TOP)
    for name, kind in types.items():
        file.write(f'<key id={quoteattr(name)} for="node" attr.name={quoteattr(name)} attr.type="{kind}"/>\n')
    file.write('<key id="mode" for="edge" attr.name="mode" attr.type="string"/>\n<graph edgedefault="undirected">\n')
    numbers: dict[tuple[str, str], int] = {}

    @cache
    def members_of(set_id: bytes, kind: str) -> list[int]:
        return [numbers.setdefault((kind, label), len(numbers) + 1) for label in best.members(set_id).to_pylist()]

    kinds = ["vertex"] * len(modes) if one_mode else modes
    memberships = []
    rows = (row for batch in best.clusters.to_batches(1 << 12) for row in batch.to_pylist())
    for rank, row in enumerate(rows, 1):
        facts = {"cluster_id": row["cluster_id"].hex(), "rank": rank, **{name: row[name] for name in measures}}
        file.write(_node(f"c{rank}", f"cluster {rank}", "cluster", facts))
        memberships.append([members_of(set_id, kind) for set_id, kind in zip(row["sets"], kinds, strict=True)])
    file.writelines(_node(f"m{number}", label, kind, {}) for (kind, label), number in numbers.items())
    endings = [f'">{_data({"mode": mode})}</edge>\n' for mode in modes]
    for rank, sets in enumerate(memberships, 1):
        for members, ending in zip(sets, endings, strict=True):
            file.writelines(f'<edge source="c{rank}" target="m{number}{ending}' for number in members)
    file.write("</graph>\n</graphml>\n")


def _type_name(kind: pa.DataType) -> str:
    return "boolean" if pa.types.is_boolean(kind) else "long" if pa.types.is_integer(kind) else "double"


def _node(id: str, label: str, kind: str, facts: Mapping[str, Any]) -> str:
    return f'<node id="{id}">{_data({"name": label, "label": label, "kind": kind, **facts})}</node>\n'


def _data(values: Mapping[str, Any]) -> str:
    return "".join(f'<data key="{name}">{_text(value)}</data>' for name, value in values.items() if value is not None)


def _text(value: Any) -> str:
    """Escape `value` for XML. A control code that XML forbids is spelled out."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return escape(_NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text), {"\r": "&#13;"})
