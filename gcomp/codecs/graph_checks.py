"""What the checks of both path codecs share: the stored graph, a seeded sample, and Dijkstra's algorithm."""

import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.graph_codec import GRAPH
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.errors import CorruptArchiveError, corrupt
from gcomp.graphs.graph import Arcs, Graph
from gcomp.graphs.storing import unpack_graph
from gcomp.native.arrays import UInt32s
from gcomp.pipeline.job import Job

_SEARCHES = 16  # a search costs as much as building some hundreds of an index's rows
# `verify` has no build to keep up with, and searches until it has visited this many nodes and arcs.
_WORK_OF_VERIFY = 1 << 23
_MOST_SEARCHES = 512
# A build rounds each real weight by up to 2.4e-7 of itself, so its paths may be longer by twice that.
_TOLERANCE = 1e-6
# Whole weights are exact up to this sum. With zeros among them, a build needs room to break their cycles.
_EXACT_SUMS = 2**53


def is_packed_as(graph: Graph, packed: bytes) -> bool:
    """Whether the section `packed` gives the graph back."""
    try:
        stored = unpack_graph(packed)
    except CorruptArchiveError:
        return False
    one, other = graph.arcs, stored.arcs
    given = (one.first_out, one.head, one.weight, graph.coordinates, graph.zones)
    found = (other.first_out, other.head, other.weight, stored.coordinates, stored.zones)
    return all(map(np.array_equal, given, found))  # type: ignore[arg-type]


def stored_arcs(archive: Archive) -> Arcs:
    arcs, sizes = unpack_graph(archive.read(archive.only(GRAPH))).arcs, Cursor(archive.header.parameters)
    if (sizes.number(), sizes.number()) != (arcs.nodes, len(arcs.head)):
        raise corrupt("the graph does not match the header")
    return arcs


def sample_of(order: UInt32s, arcs: Arcs, archive: Archive, job: Job) -> list[int]:
    """One node from each of some equal stretches of `order`, so that the sample covers the whole archive."""
    affordable = 0 if job.verify else _WORK_OF_VERIFY // (arcs.nodes + len(arcs.head))
    count = min(max(_SEARCHES, affordable), _MOST_SEARCHES, arcs.nodes)
    chance = random.Random(archive.original_digest)
    return [int(chance.choice(stretch)) for stretch in np.array_split(order, count)]


class Dijkstra:
    """Judges an index by scipy's search, which shares no code with the build."""

    def __init__(self, arcs: Arcs) -> None:
        incoming = arcs.reversed()
        self.task_memory = 64 * arcs.nodes + 16 * len(arcs.head)
        self._matrix = arcs.matrix()
        self._head, self._tail = incoming.tail, incoming.head
        self._weight = incoming.weight.astype(np.float64)
        is_exact = arcs.weight.dtype.kind == "i" and arcs.weight.sum() < (
            _EXACT_SUMS if arcs.weight.all() else _EXACT_SUMS // arcs.nodes
        )
        self._tolerance = 0.0 if is_exact else _TOLERANCE

    def distances(self, root: int) -> NDArray[np.float64]:
        from scipy.sparse.csgraph import dijkstra

        found: NDArray[np.float64] = dijkstra(self._matrix, indices=root)
        return found

    def check_distances(self, given: NDArray[np.float64], true: NDArray[np.float64]) -> None:
        if not np.allclose(given, true, rtol=self._tolerance, atol=0):
            raise corrupt("its distances differ from Dijkstra's")

    def check_tree(self, root: int, parents: NDArray[Any], true: NDArray[np.float64]) -> None:
        """`parents` has the node before each node on its path from `root`, or a negative number if there is none."""
        has_parent = np.isfinite(true)
        has_parent[root] = False
        used = np.flatnonzero(parents[self._head] == self._tail)
        nodes = self._head[used]
        if not (
            np.array_equal(parents >= 0, has_parent)
            and np.array_equal(nodes, np.flatnonzero(has_parent))
            and (true[self._tail[used]] + self._weight[used] <= true[nodes] * (1 + self._tolerance)).all()
            and _is_acyclic(parents)
        ):
            raise corrupt("its paths are not the shortest that Dijkstra's algorithm finds")


def _is_acyclic(parents: NDArray[Any]) -> bool:
    """Arcs of weight zero can form a cycle in which each one looks right."""
    ancestors = np.where(parents < 0, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
    return bool((parents[ancestors] < 0).all())
