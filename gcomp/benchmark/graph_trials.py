"""Trials on a graph. Every answer is checked against scipy's Dijkstra."""

import io
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gcomp import api
from gcomp.benchmark.trial import Contender, Queries, Trial
from gcomp.graphs.graph import Arcs
from gcomp.graphs.readers.dispatch import read_graph
from gcomp.registry import find_codec

_DISTANCE, _TREE = "a distance", "all distances"
_QUESTIONS = 20


def graph_trial(path: Path, contender: Contender, threads: int, scratch: Path) -> Trial:
    data = path.read_bytes()

    def read() -> Arcs:
        return read_graph(data, str(path), find_codec("cpd").parse_options({})).arcs

    matrix = read().matrix()
    truth = cache(lambda source: dijkstra(matrix, indices=source))
    pairs = np.random.default_rng(1).integers(matrix.shape[0], size=(_QUESTIONS, 2)).tolist()
    one = partial(
        Queries, _DISTANCE, pairs, is_right=lambda pair, found: _is_near(found, truth(pair[0])[pair[1]])
    )
    every = partial(Queries, _TREE, pairs, is_right=lambda pair, found: _is_near(found, truth(pair[0])))
    if (settings := contender.settings) is not None:

        def encode() -> bytes:
            api.index(path, archive := io.BytesIO(), threads=threads, **settings)
            return archive.getvalue()

        queries = {"cpd": one(_distance_in), "splz": every(_tree_in)}.get(settings["codec"])
        return Trial(len(data), encode, api.decompress, data.__eq__, queries=queries)
    if contender.name.startswith("scipy"):
        return Trial(
            len(data),
            lambda: read().matrix(),
            None,
            bool,
            lambda built: built.data.nbytes + built.indices.nbytes + built.indptr.nbytes,
            every(lambda built: lambda pair: dijkstra(built, indices=pair[0])),
        )
    distance = one(lambda query: lambda pair: query.run(*pair).distance)
    return Trial(len(data), lambda: customisable_hierarchy(read()), None, bool, lambda _: None, distance)


def customisable_hierarchy(arcs: Arcs) -> Any:
    """A query object of routingkit-cch, ordered by METIS's nested dissection."""
    import pymetis
    import routingkit_cch

    if arcs.weight.dtype.kind == "f" and (arcs.weight % 1).any():
        raise NotImplementedError("it takes only whole weights")
    links = arcs.matrix(np.ones(len(arcs.head)))
    links = links + links.T
    order = list(pymetis.nested_dissection(pymetis.CSRAdjacency(links.indptr, links.indices))[0])
    hierarchy = routingkit_cch.CCH(order, arcs.tail.tolist(), arcs.head.tolist(), False)
    return routingkit_cch.CCHQuery(routingkit_cch.CCHMetric(hierarchy, arcs.weight.astype(np.int64).tolist()))


def _is_near(found: Any, expected: Any) -> bool:
    return bool(np.allclose(np.inf if found is None else found, expected, rtol=1e-9))


def _distance_in(archive: bytes) -> Callable[[Any], Any]:
    reader = api.open(archive)
    return lambda pair: reader.distance(reader.nodes[pair[0]], reader.nodes[pair[1]])


def _tree_in(archive: bytes) -> Callable[[Any], Any]:
    reader = api.open(archive)
    return lambda pair: reader.distances(reader.nodes[pair[0]])
