"""Answers from stored shortest-path trees."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.graph_codec import ORDER
from gcomp.codecs.graph_reader import GraphReader
from gcomp.codecs.splz import HIERARCHY, REGION, lookup
from gcomp.codecs.splz.distances import Sweep, flat_hierarchy, plan_sweep, sweep, unpack_hierarchy
from gcomp.codecs.splz.lz import move_type
from gcomp.codecs.splz.patches import word_shape
from gcomp.coding.arrays import read_only, unpack_integers
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, corrupt
from gcomp.graphs.graph import Arcs
from gcomp.graphs.hierarchy import Hierarchy, rank_hierarchy
from gcomp.graphs.paging import MALFORMED
from gcomp.graphs.storing import unpack_order
from gcomp.native.arrays import UInt32s
from gcomp.options import unknown
from gcomp.pipeline.job import Job, count_threads

_TREES_PER_TASK = 16


class _Scratch(threading.local):
    """One thread's buffers. The system backs them with memory only as they are used."""

    def __init__(self, nodes: int, kind: np.dtype[Any]) -> None:
        self.moves = np.empty(nodes, kind)
        self.spare = np.empty(nodes * kind.itemsize, np.uint8)
        self.numbers = np.empty(nodes, np.int64)
        self.heap: NDArray[np.int64] | None = None


class SplzReader(GraphReader):
    """Shortest-path trees. The methods' examples are for a graph with the nodes 1 to 900, opened as `index`."""

    def __init__(self, archive: Archive) -> None:
        super().__init__(archive, (REGION,))
        self._incoming = self._graph.arcs.reversed()
        self._kind = move_type(self._incoming)
        self._is_lz = self.method == "lz"
        cursor = Cursor(archive.read(archive.only(ORDER)))
        chain_bits, count = cursor.number(4), cursor.number(self._count)
        order, sizes = unpack_order(cursor, self._count), unpack_integers(cursor, count)
        entries = [(entry.offset, entry.size) for entry in archive.entries if entry.kind == REGION]
        if (
            not 0 < count == len(entries)
            or sizes.min() < 1
            or sizes.max() > self._count
            or sizes.sum() != self._count
        ):
            raise corrupt("the regions do not cover the nodes")
        regions = np.column_stack([entries, sizes])
        if (regions[:, 1] <= 4 * (sizes + 1)).any():
            raise corrupt("a region is shorter than its index")
        place = np.empty(self._count, np.int64)
        place[order] = np.arange(self._count) + np.repeat(
            (np.arange(count) << 32) - (np.cumsum(sizes) - sizes), sizes
        )
        pages = self._pages
        self._lookup = lookup.Lookup(
            pages.data, pages.states, regions, place, chain_bits, *word_shape(self._incoming)
        )
        self._order = order
        self._scratch = _Scratch(self._count, self._kind)

    @property
    def incoming(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """(first_in, tail): node v's last move m comes from the position tail[first_in[v] + m].

        Example:
            >>> first_in, tail = index.incoming
            >>> assert tail[first_in[499] + index.last_moves(1)[499]] == index.predecessors(1)[499]
        """
        return read_only(self._incoming.first_out), read_only(self._incoming.head)

    def last_moves(self, source: Any, out: NDArray[Any] | None = None) -> NDArray[Any]:
        """For each node, which of its incoming arcs ends a shortest path from `source`.

        The type is uint8, unless some node has over 255 incoming arcs. Its largest value stands for no move.

        Args:
            source: A node's name.
            out: An array to fill, in place of a new one: of that type, with an entry for each node.

        Example:
            >>> moves = index.last_moves(1)
            >>> index.last_moves(2, out=moves)
        """
        return self._last_moves(self._names.position(source), self._buffer(out, self._kind))

    def predecessors(self, source: Any, out: NDArray[np.int32] | None = None) -> NDArray[np.int32]:
        """For each node, the position of the one before it on a shortest path from `source`.

        As in scipy's dijkstra, -9999 stands for none: at the source, and at nodes out of reach.

        Args:
            source: A node's name.
            out: An int32 array to fill, in place of a new one, with an entry for each node.

        Example:
            >>> before = index.nodes[index.predecessors(1)[index.position(500)]]
        """
        return self._predecessors(self.position(source), self._buffer(out, np.dtype(np.int32)))

    def distances(self, source: Any, out: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        """The distance from `source` to each node, by position, with inf for nodes out of reach.

        Args:
            source: A node's name.
            out: A float64 array to fill, in place of a new one, with an entry for each node.

        Example:
            >>> within_reach = (index.distances(1) <= 2000).sum()
        """
        return self._distances(self.position(source), self._buffer(out, np.dtype(np.float64)))

    def batch(self, query: str, sources: Any, *, threads: int | None = None) -> NDArray[Any]:
        """One of the queries on a whole tree, for many sources at once. Gives a row for each source.

        Args:
            query: "last_moves", "predecessors" or "distances".
            sources: Positions in `nodes`.
            threads: How many to use. By default, one for each core.

        Example:
            >>> farthest = index.batch("distances", [0, 17, 250]).max(axis=1)
        """
        queries: dict[str, tuple[Callable[[int, Any], object], Any]] = {
            "last_moves": (self._last_moves, self._kind),
            "predecessors": (self._predecessors, np.int32),
            "distances": (self._distances, np.float64),
        }
        if query not in list(queries):
            raise unknown("query", query, queries)
        answer, kind = queries[query]
        positions = self._positions(sources, "sources").tolist()
        rows = np.empty((len(positions), self._count), kind)

        def fill(first: int) -> None:
            for index in range(first, min(first + _TREES_PER_TASK, len(positions))):
                answer(positions[index], rows[index])

        list(Job(threads=count_threads(threads)).map(fill, range(0, len(positions), _TREES_PER_TASK)))
        return rows

    def path(self, source: Any, target: Any) -> list[Any] | None:
        """The names of the nodes on a shortest path, both ends included. None if there is no route.

        Args:
            source: A node's name.
            target: Likewise.

        Example:
            >>> turns = index.path(1, 500)[1:-1]
        """
        arcs = self._climb(source, target)
        if arcs is None:
            return None
        return self._names.at(np.append(self._incoming.head.take(arcs[::-1]), self.position(target)))

    def distance(self, source: Any, target: Any) -> float:
        """The sum of the weights along a shortest path: an int if they all are. inf if there is no route.

        Args:
            source: A node's name.
            target: Likewise.

        Example:
            >>> round_trip = index.distance(1, 500) + index.distance(500, 1)
        """
        arcs = self._climb(source, target)
        return math.inf if arcs is None else self._incoming.weight.take(arcs).sum().item()

    def _buffer(self, out: Any, kind: np.dtype[Any]) -> NDArray[Any]:
        if out is None:
            return np.empty(self._count, kind)
        if isinstance(out, bytearray | memoryview):
            out = np.asarray(out)
        if not (
            isinstance(out, np.ndarray)
            and out.shape == (self._count,)
            and out.dtype == kind
            and out.flags.carray
        ):
            raise BadInputError(f"out must be a writable, contiguous array of {self._count} {kind}")
        return out

    def _last_moves(self, position: int, out: NDArray[Any]) -> NDArray[Any]:
        if self._is_lz:
            self._run(
                lookup.expand_tree, position, self._scratch.numbers, self._scratch.spare, out.view(np.uint8)
            )
        else:
            self._run(lookup.apply_patches, position, out)
        return out

    def _predecessors(self, position: int, out: NDArray[np.int32]) -> NDArray[np.int32]:
        moves = self._last_moves(position, self._scratch.moves)
        lookup.find_predecessors(self._incoming.first_out, self._incoming.head, moves, out)
        return out

    def _distances(self, position: int, out: NDArray[np.float64]) -> NDArray[np.float64]:
        self._require_open()
        hierarchy, scratch = self._sweep, self._scratch
        if scratch.heap is None:
            scratch.heap = np.empty((len(hierarchy.down_head) + 2, 2), np.int64)
        sweep(hierarchy, position, scratch.numbers.view(np.float64), scratch.numbers, scratch.heap, out)
        return out

    @cached_property
    def _sweep(self) -> Sweep:
        return plan_sweep(*self._read_hierarchy())

    def _load_hierarchy(self) -> Hierarchy:
        row_of, down, up = self._read_hierarchy()
        # The hierarchy is of the reversed graph, so its arcs down are the ones that leave a source.
        return rank_hierarchy(row_of, self._order, down, up)

    def _read_hierarchy(self) -> tuple[UInt32s, Arcs, Arcs]:
        if all(entry.kind != HIERARCHY for entry in self._archive.entries):
            return flat_hierarchy(self._graph.arcs)
        return unpack_hierarchy(self._archive.read(self._archive.only(HIERARCHY)), self._count)

    def _climb(self, source: Any, target: Any) -> NDArray[np.int64] | None:
        start, goal, arcs = self.position(source), self.position(target), self._scratch.numbers
        moves = self._last_moves(start, self._scratch.moves)
        size = lookup.climb(self._incoming.first_out, self._incoming.head, moves, start, goal, arcs)
        if size == MALFORMED:
            raise corrupt("a tree does not lead back to its source")
        return None if size == lookup.NO_ROUTE else arcs[:size]
