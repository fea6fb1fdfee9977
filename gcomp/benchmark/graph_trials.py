"""Trials on a graph. Every answer is checked against scipy's Dijkstra."""

import io
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gcomp import api
from gcomp.benchmark.trial import MATRIX, Contender, NotComparableError, Queries, Trial
from gcomp.graphs.graph import Arcs, Graph
from gcomp.graphs.readers.dispatch import read_graph
from gcomp.registry import find_codec

_DISTANCE, _TREE = "a distance", "all distances"
_QUESTIONS = 20
_MATRIX_SIDES = 100, 1000  # each row is checked by a search of the whole graph
_MATRIX = "a matrix of {:,} by {:,}".format(*_MATRIX_SIDES)


def graph_trial(path: Path, contender: Contender, threads: int, scratch: Path) -> Trial:
    data = path.read_bytes()

    def read() -> Graph:
        return read_graph(data, str(path), find_codec("cpd").parse_options({}))

    graph, rng = read(), np.random.default_rng(1)
    matrix = graph.arcs.matrix()
    # The peers know nothing of zones, so nobody is asked about a zone or its twin.
    low, high = graph.zones, graph.arcs.nodes - graph.zones
    if low == high:
        raise NotComparableError("every node is a zone")
    truth = cache(lambda source: dijkstra(matrix, indices=source))
    pairs = rng.integers(low, high, (_QUESTIONS, 2)).tolist()
    one = partial(
        Queries, _DISTANCE, pairs, is_right=lambda pair, found: _is_near(found, truth(pair[0])[pair[1]])
    )
    every = partial(
        Queries,
        _TREE,
        pairs,
        is_right=lambda pair, found: _is_near(found[low:high], truth(pair[0])[low:high]),
    )
    many = partial(
        Queries,
        _MATRIX,
        [[rng.integers(low, high, side).tolist() for side in _MATRIX_SIDES]],
        is_right=lambda ends, found: _is_near(found, _matrix_by_searches(matrix, ends)),
    )
    wants_matrix = MATRIX in contender.name.split()
    if (settings := contender.settings) is not None:

        def encode() -> bytes:
            api.index(path, archive := io.BytesIO(), threads=threads, **settings)
            return archive.getvalue()

        usual = {"cpd": one(_distance_in), "splz": every(_tree_in)}.get(settings["codec"])
        queries = many(_matrix_in) if wants_matrix else usual
        return Trial(len(data), encode, api.decompress, data.__eq__, queries=queries)
    if "scipy" in contender.name:
        return Trial(
            len(data),
            lambda: read().arcs.matrix(),
            None,
            bool,
            lambda built: built.data.nbytes + built.indices.nbytes + built.indptr.nbytes,
            many(lambda built: partial(_matrix_by_searches, built))
            if wants_matrix
            else every(lambda built: lambda pair: dijkstra(built, indices=pair[0])),
        )
    queries = (
        many(lambda metric: lambda ends: peer_matrix(metric, *ends)) if wants_matrix else one(_peer_distance)
    )
    return Trial(len(data), lambda: customisable_hierarchy(read().arcs), None, bool, lambda _: None, queries)


def customisable_hierarchy(arcs: Arcs) -> Any:
    """A metric of routingkit-cch, ordered by METIS's nested dissection."""
    import pymetis
    import routingkit_cch

    if arcs.weight.dtype.kind == "f" and (arcs.weight % 1).any():
        raise NotImplementedError("it takes only whole weights")
    links = arcs.matrix(np.ones(len(arcs.head)))
    links = links + links.T
    order = list(pymetis.nested_dissection(pymetis.CSRAdjacency(links.indptr, links.indices))[0])
    hierarchy = routingkit_cch.CCH(order, arcs.tail.tolist(), arcs.head.tolist(), False)
    return routingkit_cch.CCHMetric(hierarchy, arcs.weight.astype(np.int64).tolist())


def peer_matrix(metric: Any, sources: list[int], targets: list[int]) -> list[list[int | None]]:
    """routingkit-cch's own way to a matrix: pin the targets, and sweep once for each source."""
    import routingkit_cch

    pinned = routingkit_cch.CCHOneToMany(metric, targets)
    return [pinned.distances_from(source) for source in sources]


def _is_near(found: Any, expected: Any) -> bool:
    """routingkit-cch gives None where there is no route."""
    lengths = np.array(found, np.float64)
    return bool(np.allclose(np.where(np.isnan(lengths), np.inf, lengths), expected, rtol=1e-9))


def _distance_in(archive: bytes) -> Callable[[Any], Any]:
    reader = api.open(archive)
    return lambda pair: reader.distance(reader.nodes[pair[0]], reader.nodes[pair[1]])


def _tree_in(archive: bytes) -> Callable[[Any], Any]:
    reader = api.open(archive)
    return lambda pair: reader.distances(reader.nodes[pair[0]])


def _matrix_in(archive: bytes) -> Callable[[Any], Any]:
    reader = api.open(archive)
    return lambda ends: reader.matrix(*ends)


def _matrix_by_searches(arcs: Any, ends: list[list[int]]) -> Any:
    sources, targets = ends
    return [dijkstra(arcs, indices=source)[targets] for source in sources]


def _peer_distance(metric: Any) -> Callable[[Any], Any]:
    import routingkit_cch

    query = routingkit_cch.CCHQuery(metric)
    return lambda pair: query.run(*pair).distance
