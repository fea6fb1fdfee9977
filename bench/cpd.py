"""Path databases: exactness, size, build cost and query times."""

import json
import math
import statistics
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from routingkit_cch import CCHQuery
from scipy.sparse.csgraph import dijkstra
from w9_pathfinding.envs import DiagonalMovement, Grid
from w9_pathfinding.pf import AStar

import gcomp
from bench import graphs
from bench.measuring import GCOMP, inputs, medians, quoted, table
from gcomp.benchmark.graph_trials import customisable_hierarchy

build = cache(lambda graph, method="tiles": graphs.build(graph, "cpd", method=method))


def random_pairs(count: int, nodes: int) -> Any:
    return np.random.default_rng(1).integers(nodes, size=(2, count))


def exactness(graph: Path, archive: Path) -> str:
    scenario = graph.with_name(graph.name + ".scen")
    if scenario.exists():
        answer = subprocess.run(
            [*GCOMP, "path", archive, "--scenario", scenario, "--json"], capture_output=True
        )
        rows = json.loads(answer.stdout)
        # The files give a pair with no route the length 0.
        agreeing = sum(
            row["agrees"] or (row["distance"], row["expected"], row.get("error")) == (None, 0, None)
            for row in rows
        )
        return f"{agreeing:,} of {len(rows):,}"
    with gcomp.open(archive) as reader:
        sources, targets = random_pairs(200, len(reader.nodes))
        true = dijkstra(graphs.matrix_of(archive), indices=sources[:20])
        found = [[reader.distance(reader.nodes[s], reader.nodes[t]) for t in targets] for s in sources[:20]]
    return f"{np.isclose(found, true[:, targets], rtol=1e-6).sum():,} of 4,000"


def size_row(graph: Path) -> list[Any]:
    archive, usage = build(graph)
    size, matrix = archive.stat().st_size, graphs.matrix_of(archive)
    saving = graphs.dijkstra_seconds(matrix) * matrix.shape[0] / usage.cpu_seconds
    peer = quoted(graph, "heuristic-wildcards")
    exact = exactness(graph, archive)
    return [
        graph.name,
        matrix.shape[0],
        exact,
        size,
        peer and size / peer,
        usage.cpu_seconds,
        saving,
        usage.peak_megabytes,
    ]


def paper_row(graph: Path) -> list[Any]:
    runs = [gcomp.info(build(graph, method)[0])["details"]["runs"] for method in ("src", "mrc")]
    peer = quoted(graph, "src-cut-runs")
    return [
        graph.name,
        runs[0],
        peer and runs[0] / peer,
        *(build(graph, m)[0].stat().st_size for m in ("src", "mrc")),
    ]


@numba.njit
def plain_search(
    rank: Any, first: Any, words: Any, first_out: Any, head: Any, sources: Any, targets: Any
) -> Any:
    moves = np.empty(len(sources), np.int32)
    for query in range(len(sources)):
        row, key = rank[sources[query]], 16 * rank[targets[query]] + 15
        low, high = np.int64(first[row]), np.int64(first[row + 1])
        while low < high:
            middle = (low + high) >> 1
            if words[middle] <= key:
                low = middle + 1
            else:
                high = middle
        arc = first_out[row] + (words[(low if low > first[row] else first[row + 1]) - 1] & 15)
        moves[query] = head[arc] if arc < first_out[row + 1] and sources[query] != targets[query] else -1
    return moves


def batch_row(graph: Path) -> list[Any]:
    with gcomp.open(build(graph)[0]) as tiles, gcomp.open(build(graph, "src")[0]) as src:
        pairs = random_pairs(1_000_000, len(src.nodes))
        src._pages.check_all()  # which reads the pages in
        lookup = src._lookup
        first, words = (
            lookup.data[start : start + size].view(np.uint32).copy() for start, size in lookup.sections
        )
        arrays = lookup.rank, first, words, lookup.first_out, lookup.order[lookup.head].astype(np.int32)
        assert np.array_equal(plain_search(*arrays, *pairs), src.first_moves(*pairs))
        tiles.first_moves(*pairs)
        ours, paper, plain = medians(
            lambda: tiles.first_moves(*pairs),
            lambda: src.first_moves(*pairs),
            lambda: plain_search(*arrays, *pairs),
            repeat=9,
        )
    return [graph.name, ours * 1e3, paper * 1e3, plain * 1e3, ours / paper, paper / plain]


def path_row(graph: Path) -> list[Any]:
    with gcomp.open(build(graph)[0]) as reader:
        nodes, grid = reader.nodes, reader._graph.grid
        positions = random_pairs(300 if grid else 3000, len(nodes)).T.tolist()
        pairs = [(nodes[source], nodes[target]) for source, target in positions]
        if grid:
            rule = {
                "diagonal_movement": DiagonalMovement.only_when_no_obstacle,
                "diagonal_movement_cost_multiplier": 2**0.5,
            }
            name, find = (
                "w9-pathfinding's A*",
                AStar(Grid(np.where(grid.is_open, 1, -1).tolist(), **rule)).find_path,
            )
            asked = pairs
        else:
            name, find, asked = "routingkit-cch", contraction_hierarchy(reader._graph.arcs), positions

        def ask(query: Any, questions: Any) -> None:
            for source, target in questions:
                query(source, target)

        ours, theirs = medians(lambda: ask(reader.path, pairs), lambda: ask(find, asked))
    return [graph.name, ours / len(pairs) * 1e6, name, theirs / len(pairs) * 1e6, theirs / ours]


def contraction_hierarchy(arcs: Any) -> Any:
    query = CCHQuery(customisable_hierarchy(arcs))
    return lambda source, target: query.run(source, target).node_path


def run(data: Path) -> Iterator[str]:
    # battleground's scenario file is no oracle: it has endpoints on walls.
    maps = [path for path in inputs(data, "grids/*.map") if path.name != "battleground.map"]
    roads = [path for path in inputs(data, "roads/*") if path.suffix != ".co"]
    (new_york,), (orz103d,) = inputs(data, "roads/NY-d.gr*"), inputs(data, "grids/orz103d.map")
    graphs.warm("cpd")
    rows = [size_row(graph) for graph in [*maps, *roads]]
    headings = [
        "Nodes",
        "Answers right",
        "Bytes",
        "x Chiari et al. (quoted)",
        "Build, CPU s",
        "x less than scipy",
        "Peak MB",
    ]
    yield table(["`tiles`", *headings], rows)
    ratios = [row[4] for row in rows if row[4]]
    mean = math.ceil(statistics.geometric_mean(ratios) * 1000) / 1000
    yield (
        f"The geometric mean against Chiari et al. is {mean}. It covers only the {len(ratios)} of these {len(maps)} "
        "maps for which their size is quoted, and says nothing about the others."
    )
    small = [graph for graph in [*maps, *roads] if quoted(graph, "src-cut-runs")]
    yield table(
        ["Cut order", "`src` runs", "x the authors' (quoted)", "`src` bytes", "`mrc` bytes"],
        map(paper_row, small),
    )
    headings = ["`tiles`, ns", "`src`, ns", "Plain binary search, ns", "`tiles` / `src`", "`src` / plain"]
    yield table(["Batched first moves", *headings], map(batch_row, [*small, orz103d]))
    yield table(
        ["One path from Python", "gcomp, µs", "Peer", "Peer, µs", "x faster"],
        map(path_row, [new_york, orz103d]),
    )
