"""Seeded graphs with every oddity that the path codecs call ordinary, and scipy as their oracle."""

import gzip
import io
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

import gcomp
from gcomp.graphs.readers.dispatch import convert_graph, read_graph
from gcomp.registry import find_codec

WEIGHTS = {
    "ties": lambda rng, count: rng.integers(1, 4, count),
    "zeros": lambda rng, count: rng.integers(0, 2, count) * rng.integers(1, 9, count),
    "all zero": lambda rng, count: np.zeros(count, int),
    "decimals": lambda rng, count: rng.integers(0, 50, count) / 10,
    "real": lambda rng, count: rng.random(count),
    "past 32 bits": lambda rng, count: rng.integers(1, 2**40, count),
    "thirty orders of magnitude": lambda rng, count: 10 ** rng.uniform(-15, 15, count),
}


def random_graph(seed, weights, nodes=None, arcs_per_node=None):
    """Directed or not, often disconnected, with loops, parallel arcs and a hub."""
    rng = np.random.default_rng(seed)
    nodes = nodes or int(rng.integers(1, 70))
    count = int(nodes * (arcs_per_node or rng.uniform(0.5, 4)))
    tails, heads = rng.integers(nodes, size=(2, count))
    tails[: count // 4 if seed % 3 == 0 else 0] = 0
    lengths = WEIGHTS[weights](rng, count)
    if seed % 2:
        tails, heads, lengths = np.append(tails, heads), np.append(heads, tails), np.append(lengths, lengths)
    return coo_array((lengths, (tails, heads)), (nodes, nodes))


def lightest_arcs(matrix):
    arcs = {}
    for tail, head, weight in zip(
        matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True
    ):
        arcs[tail, head] = min(weight, arcs.get((tail, head), weight))
    return arcs


def true_distances(matrix, sources=None):
    arcs = lightest_arcs(matrix)
    ends = np.array(list(arcs), np.int32).reshape(-1, 2).T.copy()
    return dijkstra(
        csr_array((np.array(list(arcs.values()), float), tuple(ends)), matrix.shape), indices=sources
    )


def grid_matrix(is_open, neighbours):
    cells = {(x, y): index for index, (y, x) in enumerate(np.argwhere(is_open).tolist())}
    arcs = [
        ((dx * dx + dy * dy) ** 0.5, tail, cells[x + dx, y + dy])
        for (x, y), tail in cells.items()
        for dx in (-1, 0, 1)
        for dy in (-1, 0, 1)
        if 0 < abs(dx) + abs(dy) <= neighbours // 4
        and {(x + dx, y + dy), (x + dx, y), (x, y + dy)} <= cells.keys()
    ]
    weights, tails, heads = np.array(arcs).reshape(-1, 3).T
    return coo_array((weights, (tails.astype(int), heads.astype(int))), (len(cells),) * 2)


def road_matrix(path):
    """Read without gcomp, with the nodes in the order of their ids."""
    data = path.read_bytes()
    lines = (gzip.decompress(data) if path.suffix == ".gz" else data).decode().splitlines()
    rows = [line.replace(",", " ").split()[-3:] for line in lines if line[:2] == "a " or line[:1].isdigit()]
    arcs = np.array(rows, float)
    ends = arcs[:, :2].astype(int)
    ids = np.unique(ends) if path.suffix == ".csv" else np.arange(ends.min(), ends.max() + 1)
    return coo_array((arcs[:, 2], tuple(np.searchsorted(ids, ends).T)), (len(ids),) * 2)


def graph_in(given, path=None, **options):
    """What the readers make of a file's text or bytes, or of an object."""
    options = find_codec("cpd").parse_options(options)
    if not isinstance(given, str | bytes):
        return convert_graph(given, options)[0]
    return read_graph(given.encode() if isinstance(given, str) else given, path and str(path), options)


def arcs_in(given, path=None, **options):
    graph = graph_in(given, path, **options)
    ends = zip(graph.names.at(graph.arcs.tail), graph.names.at(graph.arcs.head), strict=True)
    return dict(zip(ends, graph.arcs.weight.tolist(), strict=True))


def archive_of(graph, codec, **options):
    archive = io.BytesIO()
    gcomp.index(graph, archive, codec, **options)
    return archive.getvalue()


def indexed(graph, codec="cpd", **options):
    return gcomp.open(archive_of(graph, codec, **options))


def assert_paths_are_shortest(reader, matrix, pairs):
    arcs = lightest_arcs(matrix)
    sources = sorted({source for source, _ in pairs})
    distances = dict(zip(sources, true_distances(matrix, sources), strict=True))
    for source, target in pairs:
        expected, ends = distances[source][target], (reader.nodes[source], reader.nodes[target])
        path = reader.path(*ends)
        assert np.isclose(reader.distance(*ends), expected, rtol=1e-6, atol=0)
        if np.isinf(expected):
            assert path is None
            continue
        steps = [reader.position(node) for node in path]
        assert (steps[0], steps[-1], len(set(steps))) == (source, target, len(steps))
        assert np.isclose(sum(arcs[step] for step in pairwise(steps)), expected, rtol=1e-6, atol=0)
