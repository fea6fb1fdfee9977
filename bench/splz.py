"""Shortest-path trees: exactness, size, build cost, query times, and the paper's trade-offs."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

import gcomp
from bench import graphs
from bench.measuring import inputs, medians, table


def for_each(items: list[Any], action: Callable[[Any], Any]) -> Callable[[], None]:
    def run() -> None:
        for item in items:
            action(item)

    return run


def exact_trees(reader: Any, matrix: Any) -> str:
    """A tree is right if scipy's distances are ours, and each of its arcs is tight under them."""
    sources = np.random.default_rng(1).permutation(matrix.shape[0])[:100]
    right = 0
    for source in sources:
        true, parents = dijkstra(matrix, indices=source), reader.predecessors(reader.nodes[source])
        children = np.flatnonzero(parents >= 0)
        is_tight = np.allclose(
            true[parents[children]] + matrix[parents[children], children], true[children], rtol=1e-12
        )
        is_whole = len(children) == np.isfinite(true).sum() - 1
        right += (
            is_tight and is_whole and np.allclose(reader.distances(reader.nodes[source]), true, rtol=1e-12)
        )
    return f"{right} of {len(sources)}"


def tree_seconds(reader: Any, size: int) -> tuple[float, float]:
    """Of `last_moves`, and of a copy."""
    rng, nodes = np.random.default_rng(2), len(reader.nodes)
    sources = [reader.nodes[position] for position in rng.integers(nodes, size=3000)]
    out, array = reader.last_moves(sources[0]), np.ones(max(size, 2 * nodes), np.uint8)
    starts = rng.integers(len(array) - nodes, size=len(sources)).tolist()
    ours, copy = medians(
        for_each(sources, lambda source: reader.last_moves(source, out)),
        for_each(starts, lambda start: np.copyto(out, array[start : start + nodes])),
    )
    return ours / len(sources), copy / len(sources)


def rows_for(graph: Path, level: str) -> tuple[list[Any], list[Any]]:
    archive, usage = graphs.build(graph, "splz", level)
    matrix, size, label = graphs.matrix_of(archive), archive.stat().st_size, f"{graph.name}, {level}"
    nodes, one_dijkstra = matrix.shape[0], graphs.dijkstra_seconds(matrix)
    with gcomp.open(archive) as reader:
        exact = exact_trees(reader, matrix)
        tree, copy = tree_seconds(reader, size)
        sources = np.random.default_rng(3).integers(nodes, size=20).tolist()
        ours, theirs = medians(
            for_each(sources, lambda source: reader.distances(reader.nodes[source])),
            for_each(sources, lambda source: dijkstra(matrix, indices=source)),
        )
    saving = one_dijkstra * nodes / usage.cpu_seconds
    return (
        [label, nodes, exact, size, nodes**2 / size, usage.cpu_seconds, saving, usage.peak_megabytes],
        [
            label,
            tree * 1e6,
            tree / copy,
            theirs / len(sources) / tree,
            ours / len(sources) * 1e3,
            theirs / ours,
        ],
    )


def trade_off(matrix: Any, label: str, **options: Any) -> list[Any]:
    archive = io.BytesIO()
    gcomp.index(matrix, archive, "splz", **options)
    facts = gcomp.info(archive.getvalue())
    trees = facts["parts"]["trees"]
    with gcomp.open(archive.getvalue()) as reader:
        seconds = tree_seconds(reader, trees)[0]
    return [
        label,
        matrix.shape[0] ** 2 / trees,
        f"{facts['details']['dictionary_bytes'] / trees:.0%}",
        seconds * 1e6,
    ]


def run(data: Path) -> Iterator[str]:
    (new_york,) = inputs(data, "roads/NY-d.gr*")
    roads = [path for path in inputs(data, "roads/*") if path.suffix != ".co"]
    graphs.warm("splz")
    builds, queries = zip(*(rows_for(graph, "default") for graph in roads), strict=True)
    yield table(
        [
            "`patches`",
            "Nodes",
            "Trees right",
            "Bytes",
            "Ratio",
            "Build, CPU s",
            "x less than scipy",
            "Peak MB",
        ],
        builds,
    )
    yield table(
        [
            "`patches`",
            "`last_moves`, µs",
            "x a copy",
            "x faster than scipy",
            "`distances`, ms",
            "x faster than scipy",
        ],
        queries,
    )

    whole = graphs.matrix_of(graphs.archive_path(new_york, "splz", "default"))
    nearest = np.sort(np.argsort(dijkstra(whole, indices=100_000), kind="stable")[:20_000])
    part = whole[nearest][:, nearest]
    rows = [trade_off(part, f"`lz`, C = {c}", method="lz", c=c) for c in (0.5, 1, 2, 4, 8)]
    rows += [
        trade_off(part, f"`lz`, len_to_dic = {steps}", method="lz", len_to_dic=steps)
        for steps in (16, 8, 4, 2, 1)
    ]
    rows += [trade_off(part, f"`patches`, {level}", level=level) for level in ("fast", "default", "max")]
    yield table(["20,000 nodes", "Ratio, trees only", "Share of dictionaries", "`last_moves`, µs"], rows)
