"""Assembling the report's HTML, within a size limit that holds for any result."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from html import escape
from importlib.resources import files
from typing import Any

import jinja2
import pyarrow as pa
import pyarrow.compute as pc
from jinja2.utils import htmlsafe_json_dumps

from densemine.analysis.opening import as_arrow
from densemine.analysis.origin import MissingInput, Origin, change_in
from densemine.analysis.parameters import MAX_REPORTED, ReportChoice
from densemine.analysis.report import thresholds
from densemine.analysis.report.distribution import charts
from densemine.analysis.report.header import header_of
from densemine.analysis.report.pictures import (
    Attributes,
    Edits,
    Picture,
    block_picture,
    edits_picture,
    subgraph_picture,
)
from densemine.analysis.stored import StoredResult
from densemine.kernels.labels import in_reading_order
from densemine.kernels.relation import CodedRelation, code_columns
from densemine.miners.catalog import Drawing, entry_of
from densemine.results.best import Best, best_clusters
from densemine.results.run import Run
from densemine.text import shortened

CANDIDATES = 50_000  # how many of the best clusters are searched for ones that are not near-copies
MEMBER_BYTES = 2_000_000
PICTURE_BYTES = 1_500_000
LABEL_CHARACTERS = 200
_SCRIPTS = ("elements.js", "charts.js", "pictures.js", "page.js")
_JSON: dict[str, Any] = {"ensure_ascii": False, "separators": (",", ":")}

Sets = Sequence[pa.Array]  # of one cluster


@dataclass(frozen=True)
class Report:
    """A page that needs no other file. A notebook shows it inline."""

    html: str = field(repr=False)
    shown: int  # clusters
    omissions: list[str]

    def _repr_html_(self) -> str:
        """Put the page in a sandboxed frame, where its styles and scripts cannot reach the notebook."""
        style = "width: 100%; height: 720px; border: 0"
        return f'<iframe title="Report" sandbox="allow-scripts" style="{style}" srcdoc="{escape(self.html)}"></iframe>'


def render_report(
    stored: StoredResult, origin: Origin, options: ReportChoice, folder: str | None, if_empty: str = ""
) -> Report:
    """Render the report of the result `stored`, whose input `origin` reads. `folder` holds it, if it was written.

    `if_empty` is the job's advice to show if there are no clusters.
    """
    run, total = stored.run, stored.run["summary"]["clusters"]
    top, max_overlap = min(options.top, MAX_REPORTED), options.max_overlap if options.max_overlap < 1 else None
    best = best_clusters(stored.tables, top, max_overlap, among=CANDIDATES)
    omissions: list[str] = []
    data = _data(stored, origin, best, omissions) if total else {}
    if top < options.top and best.clusters.num_rows == top < total:
        omissions.append(f"A report shows at most {MAX_REPORTED:,} clusters. The job export writes more.")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = _JSON
    script = "\n".join(map(_asset, _SCRIPTS))
    html = environment.from_string(_asset("page.html")).render(
        header=header_of(run, folder, if_empty),
        data=data,
        selection=_selection(best, total, top, options),
        omissions=omissions,
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return Report(html, best.clusters.num_rows, omissions)


def _data(stored: StoredResult, origin: Origin, best: Best, omissions: list[str]) -> dict[str, Any]:
    """Return the JSON that the page's scripts draw. Whatever is left out is described in `omissions`."""
    modes, rows = stored.run["modes"], best.clusters.to_pylist()
    sets = [[in_reading_order(best.members(set_id)).combine_chunks() for set_id in row["sets"]] for row in rows]
    measures = [name for name in best.clusters.column_names if name not in ("cluster_id", "sets", "sizes")]
    members = _listed_members(sets, omissions)
    read_relation = cache(origin.relation)
    pictures, overview = _pictures(stored, origin, read_relation, sets, omissions)
    counted = charts(stored, "density" in measures)
    if "density" in measures:
        _complete_density_curve(counted["curves"][0], stored, read_relation, omissions)
    return {
        **counted,
        "meanings": entry_of(stored.run).explain(measures),
        "appended": bool(stored.run["parameters"].get("append")),
        "modes": modes,
        "overview": overview,
        "clusters": [
            {
                "id": row["cluster_id"].hex(),
                "sizes": row["sizes"],
                "measures": {name: row[name] for name in measures},
                "members": members[place],
                "picture": pictures[place] if place < len(pictures) else None,
            }
            for place, row in enumerate(rows)
        ],
    }


def _complete_density_curve(
    curve: dict[str, Any], stored: StoredResult, read_relation: Callable[[], CodedRelation], omissions: list[str]
) -> None:
    """Add to `curve` the advice for its slider and, for a small result, the coverage at each density."""
    curve["advice"] = thresholds.advice(stored.run)
    if entry_of(stored.run).filters_by_density:
        with suppress(MissingInput):  # `_pictures` has already reported it
            if thresholds.is_small(stored, read_relation()):
                curve["coverage"] = thresholds.coverage(stored, read_relation(), curve["edges"])
            else:
                omissions.append("The curve shows no coverage for a result of this size. evaluate --sweep gives it.")


def _selection(best: Best, total: int, top: int, options: ReportChoice) -> str:
    """Return the sentences above the table, which say how its clusters were selected."""
    shown = best.clusters.num_rows
    text = f"{shown:,} of {total:,}, by falling score."
    if best.passed_over:
        text += (
            f" Near-copies are passed over, {best.passed_over:,} of them: clusters with more than "
            f"{float(options.max_overlap):.4g} of their cells inside one that is shown (--max-overlap)."
        )
    if shown < top and shown + best.passed_over < total:
        text += f" The search for more ended after the {CANDIDATES:,} best."
    return text


def _listed_members(sets: Sequence[Sets], omissions: list[str]) -> list[list[list[str]]]:
    """Return the labels of the clusters' `sets`, truncated so that all fit in `MEMBER_BYTES` of JSON."""
    sizes = [len(members) for cluster in sets for members in cluster]
    limit = max(sizes)
    while limit and sum(min(size, limit) for size in sizes) > MEMBER_BYTES // 4:  # a label takes 4 bytes or more
        limit = limit * 3 // 4
    full = [[members[:limit].to_pylist() for members in cluster] for cluster in sets]
    listed = [[[shortened(label, LABEL_CHARACTERS) for label in labels] for labels in cluster] for cluster in full]
    if listed != full:
        omissions.append(f"Labels are cut after {LABEL_CHARACTERS} characters.")
    while limit and (size := _json_bytes(listed)) > MEMBER_BYTES:
        limit = min(limit * 9 // 10, limit * MEMBER_BYTES // size)
        listed = [[labels[:limit] for labels in cluster] for cluster in listed]
    if cut := sum(size > limit for size in sizes):
        omissions.append(
            f"{cut:,} sets are listed only up to their first {limit:,} members, and the search sees no others. "
            "The job export writes them all."
        )
    return listed


def _pictures(
    stored: StoredResult,
    origin: Origin,
    read_relation: Callable[[], CodedRelation],
    sets: Sequence[Sets],
    omissions: list[str],
) -> tuple[list[Picture], Picture | None]:
    """Draw as many clusters as fit in `PICTURE_BYTES`. Return their pictures, and an overview if the job has one."""
    modes, drawing, overview = stored.run["modes"], entry_of(stored.run).drawing, None
    draw: Callable[[Sets], Picture]
    try:
        if drawing is Drawing.EDITS:
            edits = _edits(as_arrow(stored.table("edits"), "edits"))
            overview, draw = edits_picture(modes, sets, edits), lambda block: edits_picture(modes, [block], edits)
        elif drawing is Drawing.FULL_BLOCK:
            draw = partial(block_picture, modes, relation=None)
        elif drawing is Drawing.SUBGRAPH:
            draw = partial(subgraph_picture, edges=read_relation(), attributes=_attributes(origin, omissions))
        else:
            relation = read_relation()
            omissions += filter(None, [change_in(len(relation.tuples), stored.run)])
            draw = partial(block_picture, modes, relation=relation)
    except MissingInput as error:
        omissions.append(f"The {_kind_of_picture(stored.run)} of all clusters are left out. {error}")
        return [], None
    pictures: list[Picture] = []
    room = PICTURE_BYTES
    for picture in map(draw, sets):
        room -= _json_bytes(picture)
        if room < 0:
            omissions.append(f"Only the first {len(pictures):,} clusters have a picture, to keep this file small.")
            break
        pictures.append(picture)
    return pictures, overview


def _kind_of_picture(run: Run) -> str:
    if entry_of(run).drawing is Drawing.SUBGRAPH:
        return "pictures (subgraphs and attribute profiles)"
    return "pictures (incidence blocks)" if len(run["modes"]) == 2 else "pictures (slices)"


def _attributes(origin: Origin, omissions: list[str]) -> Attributes | None:
    try:
        table = origin.attributes()
    except MissingInput as error:
        omissions.append(f"The attribute profiles of all clusters are left out. {error}")
        return None
    return None if table is None else Attributes.of(table)


def _edits(table: pa.Table) -> Edits:
    pairs = (table.filter(pc.equal(table["action"], action)).select(["row", "column"]) for action in ("add", "delete"))
    return Edits(*(code_columns(edited.columns, ordered=True)[0] for edited in pairs))


def _json_bytes(value: Any) -> int:
    return len(htmlsafe_json_dumps(value, **_JSON).encode())


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
