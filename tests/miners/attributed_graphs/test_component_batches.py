"""Searches give the same rows whether their work items stay on the driver or travel as messages."""

import logging
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from densemine.kernels.labels import Labels
from densemine.kernels.message_rows import from_rows, to_rows
from densemine.miners.attributed_graphs.component_batches import BatchSearch, ComponentBatch
from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import Graph, prepare
from densemine.miners.attributed_graphs.kernels.runner import Effort
from densemine.miners.attributed_graphs.kernels.search import Search
from densemine.spark.compatibility import to_arrow
from densemine.spark.messages import ShuffledMessages
from densemine.spark.rounds import Rounds, RoundSettings
from densemine.spark.splittable import Budget
from densemine.spark.tables import numbers
from densemine.spark.workspace import Workspace
from tests.miners.attributed_graphs.cases import all_but_a_matching, start

HALF = Fraction(1, 2)
CLIQUES = Definition("gamer", Fraction(1), 3)
GAMER = Definition("gamer", Fraction(3, 5), 4, 1, (0.5, 0.5), (Fraction(1),) * 3, HALF, HALF)


def random_batch(name, vertices, definition):
    rng = np.random.default_rng(vertices)
    tails, heads = np.argwhere(np.triu(rng.random((vertices, vertices)) < 0.5, 1)).T.astype(np.int32)
    graph, ids = prepare(tails, heads, rng.random((vertices, len(definition.widths))), definition)
    return ComponentBatch(Search.of(graph, definition), pa.array([f"{name}{vertex}" for vertex in ids]))


def clusters(rows):
    return Counter((*map(frozenset, row["members"]), row["score"], row["density"]) for row in rows.to_pylist())


def in_one_step(search, batches):
    merged = [search.merge([batch], 1, Budget(60, 1 << 30), last=False) for batch in batches]
    return clusters(pa.Table.from_batches(search.record_batch(found) for each in merged for found in each.found))


@pytest.mark.parametrize("definition", [CLIQUES, GAMER], ids=["cliques", "gamer"])
def test_work_items_survive_their_messages(definition):
    search = BatchSearch(definition, ["x", "y"][: len(definition.widths)], 1 << 30, Effort(300, 50))
    batch, kinds, roles_seen = random_batch("v", 22, definition), [search.kinds.item], set()
    items, found = [batch], []

    def sent(items):
        messages = [(0, search.to_message(item)) for item in items]
        roles_seen.update(message.role for _, message in messages)
        return [search.from_message(message) for _, message in from_rows(to_rows(messages, kinds, 0), kinds)]

    while items:
        merged = search.merge(sent(items), 3, Budget(0, 1 << 30), last=False)
        found += map(search.record_batch, merged.found)
        items = [*merged.waiting, *(search.advance(item, Budget(0, 1 << 30)) for item in sent(merged.active))]
    assert len(roles_seen) == 3
    assert clusters(pa.Table.from_batches(found)) == in_one_step(search, [batch])
    assert merged.counts["clusters"] == sum(map(len, found)) > 1


@pytest.mark.parametrize("driver_bytes", [0, 1 << 20], ids=["rows in scratch", "rows on the driver"])
def test_searches_start_from_messages_and_end_in_different_rounds(spark, caplog, driver_bytes):
    batches = {0: random_batch("a", 8, CLIQUES), 2: random_batch("b", 70, CLIQUES), 3: random_batch("c", 30, CLIQUES)}
    addressed = [(it, part) for it, batch in batches.items() for part in (batch.search.graph, Labels.of(batch.labels))]
    search, definition, work = BatchSearch(CLIQUES, [], 1 << 30, Effort(1000, 500)), CLIQUES, Workspace(spark)

    def first_item(inbox):
        return ComponentBatch(Search.of(inbox.one(Graph), definition), inbox.one(Labels).text())

    messages = ShuffledMessages.mapped(work, numbers(spark, 1), lambda _: addressed, [Graph, Labels])
    with caplog.at_level(logging.INFO, "densemine"):
        rounds = Rounds(work, search, None, RoundSettings(1, 1, 0, driver_bytes, total_items=6))
        outcome = rounds.from_messages(messages, 5, first_item)
    assert isinstance(outcome.found, pa.Table) == (driver_bytes > 0)
    found = clusters(outcome.found if driver_bytes else to_arrow(outcome.found))
    work.close()
    assert found == in_one_step(search, batches.values())
    assert (outcome.counts["components"], outcome.counts["clusters"], outcome.unfinished) == (3, found.total(), [])
    progress = [message.partition("; ")[2][:6] for message in caplog.messages if "components done" in message]
    assert progress[0] in ("1 of 3", "2 of 3") and progress[-1] == "3 of 3"


def test_small_searches_need_no_scratch_folder(spark, monkeypatch):
    monkeypatch.delattr(Workspace, "new_folder")
    batches, search = [random_batch("a", 70, CLIQUES)], BatchSearch(CLIQUES, [], 1 << 30, Effort(1000, 500))
    outcome = Rounds(Workspace(spark), search, None, RoundSettings(1, 1, 0, total_items=2)).from_items(batches)
    assert clusters(outcome.found) == in_one_step(search, batches)


@pytest.mark.parametrize(("pairs", "break_ties", "warns"), [(10, False, True), (10, True, False), (6, False, False)])
def test_a_flood_of_ties_names_the_option_that_breaks_them(pairs, break_ties, warns):
    definition = replace(CLIQUES, r_obj=HALF, break_ties=break_ties)
    first, ids = start(all_but_a_matching(pairs), np.empty((2 * pairs, 0)), definition)
    search, batch = BatchSearch(definition, [], 1 << 30, Effort()), ComponentBatch(first, pa.array(map(str, ids)))
    warning = search.warning(search.merge([batch], 1, Budget(60, 1 << 30), last=False).counts)
    assert bool(warning and re.match("1,024 of .* --break-ties", warning)) == bool(warning) == warns


def test_progress_counts_only_those_of_the_top_that_are_above_the_bound(spark, caplog):
    definition = replace(CLIQUES, min_density=HALF, quality=(*GAMER.quality[:2], Fraction(0)), r_obj=HALF, top=5)
    batches = [random_batch("easy", 8, definition), random_batch("hard", 150, definition)]
    search = BatchSearch(definition, [], 1 << 30, Effort())
    with caplog.at_level(logging.INFO, "densemine"):
        outcome = Rounds(Workspace(spark), search, 0.1).from_items(batches)
    assert outcome.counts["clusters"] > 0
    assert caplog.messages[-1].startswith("0 proved, the rest score ≤ ")
