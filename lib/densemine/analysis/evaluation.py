"""`evaluate`: coverage, diversity and stability (Ignatov et al., section 4), and F1, for the result of any job.

All density thresholds of a sweep are measured in one pass, through levels. A cluster's level is the index of the
highest threshold that its density reaches. The level of a tuple, member or concept is the highest level of any cluster
that contains it.
"""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from densemine.analysis.arguments import check_result, origin_given
from densemine.analysis.collecting import Collected, SparkResult, Vocabulary, collect_result
from densemine.analysis.kernels.family import Family
from densemine.analysis.measures import Json, Measures, min_mean_max
from densemine.analysis.origin import MissingInput, Origin, change_in
from densemine.analysis.parameters import EvaluateParameters
from densemine.analysis.stored import StoredResult, thresholds_from
from densemine.errors import InputError
from densemine.kernels.arrays import FloatArray, IntArray, LongArray
from densemine.miners.catalog import entry_of
from densemine.readers.in_memory.inputs import Data
from densemine.results.result import Result
from densemine.results.run import Run
from densemine.spark.workspace import Workspace, log

SWEEP_STEPS = 20


def evaluate(
    result: Result,
    input: Data | None = None,
    *,
    edges: Data | None = None,
    attributes: Data | None = None,
    truth: Result | None = None,
    concepts: Result | None = None,
    sweep: bool = EvaluateParameters.sweep,
    stability: int = EvaluateParameters.stability,
) -> Json:
    """Measure the coverage, diversity and stability of a result, and compare it with true clusters.

    The clusters and the input are collected on the driver as integer codes, after a check that they fit.

    Args:
        result: The result of any miner, or of `load_result`.
        input: The data that the miner was given. By default, the tuples that the result keeps are used, or else
            the files that its run.json names. Without any input, coverage and stability are left out.
        edges: In place of `input`, the edges that `gamer` or `dcb` was given.
        attributes: The vertex attributes that `gamer` or `dcb` was given.
        truth: A result that holds the true clusters, such as the one that the job `generate` writes. Adds F1.
        concepts: The result of `densemine.concepts` on the same input. Adds how many of them lie inside some cluster.
        sweep: Whether to add the number of clusters and their coverage at each minimum density, in steps of 0.05.
        stability: For how many of the best clusters to list the stability one by one.

    Returns:
        A dictionary, the same that the job `evaluate` prints as JSON, with these keys:

        - `job`, `clusters`: the job's name and the number of clusters.
        - `measures`: the `min`, `mean` and `max` of each measure of the clusters.
        - `total`, `covered`, `coverage`: how many `tuples`, members of each of the `modes` and `concepts` there are,
          how many of them lie inside some cluster, and the ratio of the two.
        - `diversity`: the share of the pairs of clusters that have no cell in common (`overall`), or no member of one
          mode (`modes`). Above 3,000 clusters it is `sampled`, with an `error`. None for fewer than two clusters.
        - `stability`: bounds, and exact values where they can be counted. Only for OA-biclusters, prime clusters and
          concepts with two modes.
        - `truth`: with `truth`, the `f1`, `precision`, `recall` and `f1_of_found` of the `objects` and of the `cells`.
        - `sweep`: with `sweep`, one dictionary per `min_density`. `pandas.json_normalize` makes a table of them.
        - `notes`: what was left out and why, and any sign that the input is not the one that was mined.

    Raises:
        InputError: If an argument has the wrong type or value, `truth` or `concepts` has another number of modes than
            `result`, `concepts` is not a result of concepts, or the clusters do not fit in one machine's memory.

    Examples:
        >>> rows = [("ann", "tea"), ("ann", "jam"), ("bob", "tea"), ("bob", "jam"), ("eve", "rum")]
        >>> pairs = spark.createDataFrame(rows, ["person", "item"])
        >>> with densemine.oa_biclusters(pairs, min_size=2) as result:
        ...     measures = densemine.evaluate(result, pairs)
        >>> measures["clusters"], measures["covered"]["tuples"], measures["coverage"]["tuples"]
        (1, 4, 0.8)

    References:
        Ignatov, Semenov, Komissarova and Gnatyshak, "Multimodal Clustering for Community Detection" (2017), section 4,
        for coverage, diversity and stability.

        Günnemann, Färber, Boden and Seidl, "GAMer: a synthesis of subspace clustering and dense subgraph mining"
        (2014), for F1.
    """
    parameters = EvaluateParameters(sweep=sweep, stability=stability)
    check_result("result", result)
    for name, other in {"truth": truth, "concepts": concepts}.items():
        if other is not None:
            check_result(name, other)
    origin = origin_given(result, input, edges, attributes)
    hidden, boxes = (SparkResult(other) if other else None for other in (truth, concepts))
    return evaluate_against(SparkResult(result), origin, hidden, boxes, parameters)


class _Input(NamedTuple):
    """The input, in the codes of a `Vocabulary`."""

    tuples: IntArray
    modes: LongArray  # the mode of each column of `tuples`; both ends of an edge have mode 0
    members: dict[str, IntArray]  # the codes of each mode's members, by the mode's name


def evaluate_against(
    result: StoredResult,
    origin: Origin,
    truth: StoredResult | None,
    concepts: StoredResult | None,
    parameters: EvaluateParameters,
) -> Json:
    """Compute the measures that `evaluate` returns, for `result` and the input that `origin` reads."""
    run, modes = result.run, result.run["modes"]
    _check_comparable(run, truth, concepts)
    named = {"result": result, "truth": truth, "set of concepts": concepts}
    notes = [f"The {name} is incomplete." for name, each in named.items() if each and not each.run["complete"]]
    thresholds = thresholds_from(run, SWEEP_STEPS) if parameters.sweep else np.zeros(1)
    vocabulary = Vocabulary(len(modes))
    with closing(Workspace(origin.start_spark())) as work:
        with work.phase("reading the input"):
            mined = _read_input(origin, vocabulary, notes)
        with work.phase("coding the clusters"):
            known_members = vocabulary.size
            found = collect_result(work.spark, result, modes, vocabulary)
            change = mined and _change(mined, run, unknown_members=vocabulary.size - known_members)
            hidden, boxes = (
                collect_result(work.spark, it, modes, vocabulary).family if it else None for it in (truth, concepts)
            )
            levels = _levels(found.rows, thresholds)
            measures = Measures(work, found, vocabulary.size, levels)
        covered = _covered(measures, mined, boxes)
        rows = [_row(found, levels >= level, covered, level) for level in range(len(thresholds))]
        answer = {
            "job": run["job"],
            "clusters": len(levels),
            "measures": {name: min_mean_max(found.rows[name]) for name in found.rows.column_names[1:]},
            "total": _each(covered, len),
            "covered": rows[0]["covered"],
            "coverage": rows[0]["coverage"],
            "diversity": measures.diversity(modes),
        }
        if change:
            notes.append(f"{change} Coverage is of this input, and stability is left out.")
        elif mined and entry_of(run).has_stability and len(modes) == 2:
            answer["stability"] = measures.stability(mined.tuples, len(mined.members[modes[1]]), parameters.stability)
        if hidden:
            answer["truth"] = measures.truth(hidden)
    if parameters.sweep:
        answer["sweep"] = [{"min_density": float(least), **row} for least, row in zip(thresholds, rows, strict=True)]
    for note in notes:
        log.warning(note)
    return {**answer, "notes": notes}


def _check_comparable(run: Run, truth: StoredResult | None, concepts: StoredResult | None) -> None:
    if concepts and (not entry_of(concepts.run).finds_concepts or entry_of(run).reads_graph):
        raise InputError("--concepts takes a result of the job concepts, and applies to the clusters of a relation.")
    for flag, other in (("--truth", truth), ("--concepts", concepts)):
        if other and len(other.run["modes"]) != len(run["modes"]):
            raise InputError(
                f"{flag} has the modes {', '.join(other.run['modes'])}, and the result has {', '.join(run['modes'])}. "
                "Name a result of the same input."
            )


def _change(mined: _Input, run: Run, unknown_members: int) -> str | None:
    """Return a warning if `mined` is evidently not the input of `run`, and None otherwise.

    `unknown_members` counts the members of clusters that do not occur in it.
    """
    if unknown_members:
        return f"The input lacks {unknown_members:,} of the clusters' members."
    return change_in(len(mined.tuples), run)


def _covered(measures: Measures, mined: _Input | None, concepts: Family | None) -> Json:
    """Return the levels of the tuples and members of `mined`, and of the `concepts`, where those are given."""
    covered: Json = {}
    if mined:
        member_levels = measures.member_levels()
        covered["tuples"] = measures.tuple_levels(mined.tuples, mined.modes)
        covered["modes"] = {mode: member_levels[members] for mode, members in mined.members.items()}
    if concepts:
        covered["concepts"] = measures.concept_levels(concepts)
    return covered


def _read_input(origin: Origin, vocabulary: Vocabulary, notes: list[str]) -> _Input | None:
    """Read and code the input of `origin`. If it is not available, say so in `notes` and return None."""
    run, is_graph = origin.run, entry_of(origin.run).reads_graph
    try:
        relation = origin.relation()
        dimensions = origin.dimensions() if is_graph else []
    except MissingInput as missing:
        notes.append(f"What needs the input is left out. {missing}")
        return None
    modes = np.zeros(2, np.int64) if is_graph else np.arange(len(run["modes"]))
    numbers = [vocabulary.numbers(mode, labels) for mode, labels in zip(modes.tolist(), relation.labels, strict=True)]
    tuples = np.column_stack([codes[column] for codes, column in zip(numbers, relation.tuples.T, strict=True)])
    if not is_graph:
        return _Input(tuples, modes, dict(zip(run["modes"], numbers, strict=True)))
    members = {run["modes"][0]: numbers[0]}
    if dimensions:
        members[run["modes"][1]] = vocabulary.numbers(1, pa.array(dimensions))
    return _Input(tuples[tuples[:, 0] < tuples[:, 1]], modes, members)


def _levels(clusters: pa.Table, thresholds: FloatArray) -> IntArray:
    """Return the level of each of `clusters`. One without a density, such as a concept, reaches every threshold."""
    density = clusters["density"].to_numpy() if "density" in clusters.column_names else np.ones(len(clusters))
    return np.searchsorted(thresholds[1:], density, side="right").astype(np.int32)


def _row(found: Collected, kept: np.ndarray, covered: Json, level: int) -> Json:
    """Return the sweep's row for the threshold `level`. `kept` flags the clusters that reach it."""
    row: Json = {"clusters": int(kept.sum())}
    if "generators" in found.rows.column_names:
        row["generators"] = int(found.rows["generators"].to_numpy()[kept].sum())
    row["covered"] = _each(covered, lambda levels: int(np.count_nonzero(levels >= level)))
    row["coverage"] = _each(covered, lambda levels: float(np.mean(levels >= level)) if len(levels) else None)
    return row


def _each(covered: Json, summarise: Callable[[IntArray], object]) -> Json:
    """Apply `summarise` to each array of levels in the nested dictionary `covered`."""
    return {
        name: _each(value, summarise) if isinstance(value, dict) else summarise(value)
        for name, value in covered.items()
    }
