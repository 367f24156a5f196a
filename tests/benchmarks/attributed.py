"""GAMer, DCB and connected components."""

import subprocess
import time
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from densemine.miners.attributed_graphs.kernels.definition import Definition
from densemine.miners.attributed_graphs.kernels.graph import distinct_edges, prepare
from densemine.miners.attributed_graphs.kernels.search import Search, compile_search
from tests.benchmarks import sequential
from tests.benchmarks.cocain import cocain
from tests.miners.attributed_graphs.cases import clusters_of
from tests.miners.attributed_graphs.kernels.test_public_data import STRESS, yeast
from tests.relations import read_folder

HALF, ONE, ZERO = Fraction(1, 2), Fraction(1), Fraction(0)
PAPER = Definition("gamer", HALF, 10, 1, (0.1,) * 20, (ONE, ONE, ONE), HALF, HALF)
DEFAULTS = Definition("gamer", HALF, 4, quality=(ONE, ONE, ZERO), r_obj=HALF, r_dim=HALF)
PAPER_FLAGS = ["--width", "0.1", "--min-size", "10", "--min-dims", "1"]
PATENTS = ("--vertices", 492_007, "--edges", 528_333, "--dimensions", 5, "--relevant", "2,4", "--clusters", 500)
FIGURE_18 = ("--size", "10,15", "--density", "0.4,0.5", "--relevant", "2,5", "--edges", 3542)
DCFASTQC_SECONDS = 0.015  # Yu and Long's C++ program on ca-GrQc, measured on a 2.6 GHz Xeon


def planted(bench, *flags):
    folder = bench.generated("attributed", *flags)
    edges, attributes = (np.column_stack(pq.read_table(folder / name).columns) for name in ("edges", "attributes"))
    return *distinct_edges(*edges.T.astype(np.int32)), attributes[:, 1:].copy()


def snap(data, name):
    edges = np.loadtxt(data / "snap" / name, np.int32)
    return *distinct_edges(*edges.T), np.empty((edges.max() + 1, 0))


def searched(tails, heads, values, wanted):
    graph, original_ids = prepare(tails, heads, values, wanted)
    return Search.of(graph, wanted).advanced(), original_ids


def search_seconds(bench, graph, wanted):
    """From the edge arrays to the clusters, the initial pruning included. Also returns the finished search."""
    search, _ = searched(*graph, wanted)
    return bench.cpu_seconds(lambda: searched(*graph, wanted)), search


def whole_job(bench, name, folder, at_most):
    words = ["gamer", "--edges", folder / "edges", "--attributes", folder / "attributes", *PAPER_FLAGS]
    bench.against_floor(name, words, folder / "edges", at_most)
    run = bench.last_run
    print("   ", run["summary"]["clusters"], "clusters", run["seconds"])


def bench_default(bench):
    """The whole gamer job on the paper's default data."""
    whole_job(bench, "gamer, default data", bench.generated("attributed"), 1.5)


def bench_patents(bench):
    """The same at the size of the paper's patent data."""
    whole_job(bench, "gamer, patent size", bench.generated("attributed", *PATENTS), 5)


def bench_chain(bench):
    """Search time with ten times the clusters, chained into one component."""
    few, _ = search_seconds(bench, planted(bench, "--chained"), PAPER)
    many, search = search_seconds(bench, planted(bench, "--chained", "--clusters", 800), PAPER)
    assert search.graph.component.max() == 0
    bench.report("800 clusters against 80", many / few, f"{many:.3f} s, {few:.3f} s", at_most=15)


def bench_sequential(bench):
    """The search against the paper's two sequential baselines, on data like that of its Figure 18."""
    graph = planted(bench, *FIGURE_18)
    wanted = Definition("gamer", Fraction(2, 5), 10, 1, (0.1,) * 20, (ZERO, ONE, ZERO), HALF, HALF)
    expected, (ours, _) = clusters_of(*searched(*graph, wanted)), search_seconds(bench, graph, wanted)
    for baseline in (sequential.subspaces_then_quasi_cliques, sequential.quasi_cliques_then_subspaces):
        start = time.process_time()
        found = baseline(*graph, wanted)
        theirs = time.process_time() - start
        assert clusters_of(*found) == expected
        bench.report(baseline.__name__, theirs / ours, f"{ours:.3f} s; the baseline {theirs:.1f} s", at_least=10)


def mean_best_f1(groups, others):
    """The mean, over `groups`, of the highest F1 that one of `others` gives it."""
    with_vertex = defaultdict(list)
    for other in others:
        for vertex in other:
            with_vertex[vertex].append(other)

    def best(group):
        near = {other for vertex in group for other in with_vertex[vertex]}
        return max((2 * len(group & other) / (len(group) + len(other)) for other in near), default=0)

    return np.mean(list(map(best, groups)))


def bench_rivals(bench, time_limit=30):
    """F1 and time on the paper's default data: GAMer, Cocain°, and exact DCBs for CoPaM. One run each."""
    graph = planted(bench)
    truth = [frozenset(map(int, group)) for group, _ in read_folder(bench.generated("attributed") / "truth")[0]]
    copam = Definition("exact", HALF, PAPER.min_size, PAPER.min_dims, PAPER.widths, greedy_first=True)

    def limited(wanted):
        pruned, original_ids = prepare(*graph, wanted)
        search = Search.of(pruned, wanted).advanced(time_limit)
        return list(clusters_of(search.stopped_early(5), original_ids)), search.finished

    methods = {
        "GAMer": lambda: limited(PAPER),
        "Cocain°": lambda: (cocain(*graph, PAPER), True),
        "dcb": lambda: limited(copam),
    }
    for wanted in (PAPER, copam):
        compile_search(wanted)
    for name, method in methods.items():
        start = time.process_time()
        found, finished = method()
        seconds, ending = time.process_time() - start, "" if finished else " when it was stopped"
        scores = f"F1 {mean_best_f1(truth, found):.3f}, of the found {mean_best_f1(found, truth):.3f}"
        bench.report(name, seconds, f"{len(found):,} clusters{ending}; {scores}", unit=" s")


def bench_top(bench):
    """The searches that --top ends: the best 8 of ca-GrQc, and the best 10 of the yeast network."""
    if data := bench.data:
        edges, values = yeast(data, *STRESS)
        genes = *distinct_edges(*np.array(edges, np.int32).T), values
        attributed = replace(DEFAULTS, min_dims=2, widths=(0.5,) * values.shape[1], quality=PAPER.quality, top=10)
        runs = [("ca-GrQc", snap(data, "ca-GrQc.txt"), replace(DEFAULTS, top=8), 2), ("yeast", genes, attributed, 10)]
        for name, graph, wanted, at_most in runs:
            seconds, search = search_seconds(bench, graph, wanted)
            qualities = np.sort(np.exp(search.kept.records["quality"]))[::-1][: wanted.top].round(1).tolist()
            bench.report(f"{name}, --top {wanted.top}", seconds, f"qualities {qualities}", at_most=at_most, unit=" s")


def bench_time_limit(bench):
    """The whole job on wiki-Vote with the defaults and --time-limit 10: its clusters, and how long it searches."""
    if data := bench.data:
        words = ["gamer", "--edges", data / "snap/wiki-Vote.txt", "--time-limit", 10, "--overwrite", "--quiet"]
        assert subprocess.run(bench.job(*words), check=False).returncode == 3
        run = bench.last_run
        bench.report("wiki-Vote", run["summary"]["clusters"], at_least=20, unit=" clusters")
        bench.report("its search", run["seconds"]["searching"], at_most=13, unit=" s")


def bench_cliques(bench):
    """Maximal cliques of ca-GrQc and wiki-Vote against networkx, and against igraph if it is installed."""
    for name in ("ca-GrQc.txt", "wiki-Vote.txt") if (data := bench.data) else ():
        graph = snap(data, name)
        ours, search = search_seconds(bench, graph, Definition("gamer", ONE, 2))
        edges = np.column_stack(graph[:2]).tolist()
        peers = {"networkx": lambda network=nx.Graph(edges): list(nx.find_cliques(network))}  # noqa: B008
        try:
            import igraph

            peers["igraph"] = lambda network=igraph.Graph(edges): network.maximal_cliques(min=2)  # noqa: B008
        except ImportError:
            print("igraph is not installed")
        for peer, cliques in peers.items():
            assert len(cliques()) == len(search.kept.records)
            theirs, least = bench.cpu_seconds(cliques), 1 if peer == "networkx" else None
            bench.report(f"{name}, {peer}", theirs / ours, f"{ours:.3f} s; {peer} {theirs:.3f} s", at_least=least)


def bench_quasi_cliques(bench):
    """Maximal 0.9-quasi-cliques of ca-GrQc, against DCFastQC's time."""
    if data := bench.data:
        ours, search = search_seconds(bench, snap(data, "ca-GrQc.txt"), Definition("gamer", Fraction(9, 10), 10))
        assert len(search.kept.records) == 1665
        bench.report("quasi-cliques, of DCFastQC's time", ours / DCFASTQC_SECONDS, f"{ours:.3f} s", at_most=5)


def bench_giant(bench, vertices=74, linked=0.25):
    """The whole job on one hard component, with the default redundancy, on two cores against one."""
    edges = np.argwhere(np.triu(np.random.default_rng(0).random((vertices, vertices)) < linked, 1))
    path, runs = bench.folder / "giant.parquet", []
    pq.write_table(pa.table({"source": edges[:, 0], "target": edges[:, 1]}), path)
    searched(*planted(bench), PAPER)
    for cores in (1, 2):
        timing = bench.timed(
            bench.job("gamer", "--edges", path, "--min-size", 8, spark=("--master", f"local[{cores}]"))
        )
        searching = bench.last_run["seconds"]["searching"]
        runs.append((timing.seconds, searching, sorted(pq.read_table(bench.output / "clusters")[0].to_pylist())))
    (one, searching_one, expected), (two, searching_two, found) = runs
    assert found == expected
    detail = f"{one:.0f} s and {two:.0f} s, of which {searching_one:.0f} s and {searching_two:.0f} s searching; one run"
    bench.report("giant component, two cores against one", one / two, detail, at_least=1.6)


def bench_path(bench):
    """Rounds for the components of a path of a million shuffled vertices, with no task allowed 1% of it."""
    from densemine.spark.components import connected_components
    from densemine.spark.session import running_spark
    from densemine.spark.workspace import Workspace

    random = np.random.default_rng(0)
    path = random.permutation(1_000_000)
    edges = random.permutation(np.column_stack((path[:-1], path[1:])))
    with running_spark("path", []) as spark:
        frame, start = spark.createDataFrame(pa.table({"u": edges[:, 0], "v": edges[:, 1]})), time.perf_counter()
        found = connected_components(Workspace(spark), frame, one_task_edges=9_999)
        assert found.table.groupBy("component").count().collect() == [(0, len(path))]
        bench.report(
            "a path's components", found.rounds, f"{time.perf_counter() - start:.0f} s", at_most=25, unit=" rounds"
        )
