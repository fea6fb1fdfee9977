"""Distance matrices and pair distances on both path codecs, beside routingkit-cch."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from routingkit_cch import CCHQuery
from scipy.sparse.csgraph import dijkstra

import gcomp
from bench import graphs
from bench.measuring import inputs, table, timed
from gcomp.benchmark.graph_trials import customisable_hierarchy, peer_matrix
from gcomp.codecs.graph_reader import graph_of

SIDE, PAIRS, PEERS_PAIRS, ROWS_CHECKED, ROUNDS = 1000, 1_000_000, 50_000, 20, 3
REPEATS = 3  # by the last of which a reader without a stored hierarchy has made one
NOT_STORED = "cpd, not stored"

cpu_timed = partial(timed, clock=time.process_time)


def opened(archive: Path, kind: str) -> Any:
    reader = gcomp.open(archive)
    if kind == NOT_STORED:
        reader._has_shortcuts = False  # which spares building the archive again with hierarchy=false
    return reader


def peak_megabytes(query: Callable[[], Any]) -> float:
    tracemalloc.start()
    query()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(archive: Path, kind: str, ask: Callable[[Any], Any], peer: Callable[[], Any]) -> list[float]:
    """The median seconds of a first query, a later one and the peer's, which take turns; and the first's memory."""
    rounds = []
    for _ in range(ROUNDS):
        with opened(archive, kind) as reader:
            first, found = cpu_timed(partial(ask, reader))
            *_, later = (cpu_timed(partial(ask, reader))[0] for _ in range(REPEATS))
        theirs, expected = cpu_timed(peer)
        assert np.array_equal(
            found[: len(expected)], np.nan_to_num(np.array(expected, float), nan=np.inf, posinf=np.inf)
        )
        rounds.append((first, later, theirs * len(found) / len(expected)))
    with opened(archive, kind) as reader:
        return [*map(statistics.median, zip(*rounds, strict=True)), peak_megabytes(partial(ask, reader))]


def rows_for(graph: Path) -> tuple[list[Any], list[list[Any]], list[list[Any]]]:
    archives = {"cpd": graphs.build(graph, "cpd", method="tiles")[0], "splz": graphs.build(graph, "splz")[0]}
    with gcomp.open(archives["cpd"]) as reader:
        arcs = graph_of(reader).arcs
        sources, targets = np.random.default_rng(1).integers(arcs.nodes, size=(2, PAIRS))
        true = dijkstra(arcs.matrix(), indices=sources[:ROWS_CHECKED])[:, targets[:SIDE]]
        assert np.array_equal(reader.matrix(sources[:ROWS_CHECKED], targets[:SIDE]), true)
    preparation, metric = cpu_timed(lambda: customisable_hierarchy(arcs))
    query, starts, goals = CCHQuery(metric), sources[:PEERS_PAIRS].tolist(), targets[:PEERS_PAIRS].tolist()

    def rows(ask: Callable[[Any], Any], peer: Callable[[], Any]) -> Iterator[list[Any]]:
        for kind, archive in {**archives, NOT_STORED: archives["cpd"]}.items():
            first, later, theirs, memory = compare(archive, kind, ask, peer)
            times = [seconds * 1e3 for seconds in (first, later, theirs)]
            yield [f"{graph.name}, {kind}", *times, theirs / first, theirs / later, memory]

    matrices = rows(
        lambda reader: reader.matrix(sources[:SIDE], targets[:SIDE]),
        lambda: peer_matrix(metric, starts[:SIDE], goals[:SIDE]),
    )
    pairs = rows(
        lambda reader: reader.pair_distances(sources, targets),
        lambda: [query.run(start, goal).distance for start, goal in zip(starts, goals, strict=True)],
    )
    stored, size = (
        gcomp.info(archives["cpd"])["parts"]["hierarchy, for matrices"],
        archives["cpd"].stat().st_size,
    )
    return (
        [graph.name, stored, f"{stored / (size - stored):.1%}", preparation * 1e3],
        list(matrices),
        list(pairs),
    )


def run(data: Path) -> Iterator[str]:
    roads = [inputs(data, f"roads/{name}*")[0] for name in ("bremen_time.gr", "NY-d.gr", "rome99.gr")]
    for codec in ("cpd", "splz"):
        graphs.warm(codec)
    sizes, matrices, pairs = zip(*map(rows_for, roads), strict=True)
    headings = ["First, ms", "Later, ms", "Peer, ms", "First, x faster", "Later, x faster", "Peak MB"]
    yield table([f"{SIDE:,} x {SIDE:,} matrix", *headings], (row for rows in matrices for row in rows))
    yield table(["A million pairs", *headings], (row for rows in pairs for row in rows))
    yield table(["", "Hierarchy in `cpd`, bytes", "Adds", "Peer's preparation, ms"], sizes)
