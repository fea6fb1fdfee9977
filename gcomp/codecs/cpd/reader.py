"""Answers from a path database."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd import GROUPS, ROWS, SHORTCUTS, SLAB, batches, geometry, lookup
from gcomp.codecs.cpd.grid_moves import GridMoves, GridWalker, next_cell, unpack_moves
from gcomp.codecs.cpd.measuring import measure, nothing_known
from gcomp.codecs.cpd.rows import word_shape
from gcomp.codecs.cpd.tiles import count_tiles
from gcomp.codecs.cpd.walking import tiles_beside, walk
from gcomp.codecs.graph_codec import ORDER
from gcomp.codecs.graph_reader import GraphReader
from gcomp.coding.arrays import unpack_integers
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.errors import corrupt
from gcomp.graphs.graph import inverse
from gcomp.graphs.storing import unpack_order
from gcomp.native.arrays import UInt32Grid, UInt32s

if TYPE_CHECKING:
    from gcomp.graphs.hierarchy import Hierarchy

_QUERIES_PER_CALL = 1 << 22  # Ctrl-C waits for a kernel
# Costs, as so many first moves: of contracting a graph, for each of its arcs, and of calling a kernel from Python.
_MOVES_PER_CONTRACTED_ARC, _MOVES_PER_CALL = 80, 40
_CACHED_BYTES, _UNCACHED_SLOWDOWN = 16 << 20, 3  # in a larger archive, a move takes so many times as long
_TARGETS_TRIED = 16  # before the cost of all is judged by theirs
# A grid's moves are unpacked after one path for so many bytes of archive, so that a few paths do not wait for it.
_BYTES_UNPACKED_PER_PATH = 4096


class _Scratch(threading.local):
    """One thread's buffer. The system backs it with memory only as it is used."""

    def __init__(self, nodes: int) -> None:
        self.steps = np.empty(nodes, np.int64)


class CpdReader(GraphReader):
    """A path database. The methods' examples are for a graph with the nodes 1 to 900, opened as `index`."""

    def __init__(self, archive: Archive) -> None:
        super().__init__(archive, (SLAB, ROWS))
        cursor = Cursor(archive.read(archive.only(ORDER)))
        slab_bits = cursor.number(24)
        order = unpack_order(cursor, self._count)
        self._arcs = self._graph.arcs.renumbered(order)
        grid = self._grid = self._graph.grid if slab_bits else None
        group_of = self._read_groups() if self.method == "mrc" else np.empty(0, np.uint32)
        self._lookup = lookup.Lookup(
            self._pages.data,
            self._pages.states,
            self._find_sections(slab_bits, int(group_of.max(initial=self._count - 1)) + 1),
            inverse(order),
            order,
            self._arcs.first_out,
            self._arcs.head,
            geometry.pack_cells(grid, order) if grid else np.empty(0, np.int64),
            geometry.default_moves(grid.neighbours) if grid else np.empty(0, np.uint8),
            group_of,
            slab_bits,
            geometry.DEFAULTS if grid else 0,
            *word_shape(self._arcs),
        )
        self._scratch = _Scratch(self._count)
        self._walker: GridWalker | None = None
        self._paths_left = archive.size // _BYTES_UNPACKED_PER_PATH
        self._has_shortcuts = any(entry.kind == SHORTCUTS for entry in archive.entries)
        self._moves_followed = 0

    def first_move(self, source: Any, target: Any) -> Any:
        """The node after `source` on a shortest path. None if there is no route, or the two are the same.

        Args:
            source: A node's name.
            target: Likewise.

        Example:
            >>> assert index.first_move(1, 500) == index.path(1, 500)[1]
        """
        position = self._run(lookup.first_move, self.position(source), self.position(target))
        return None if position < 0 else self._names.at(np.array([position]))[0]

    def path(self, source: Any, target: Any) -> list[Any] | None:
        """The names of the nodes on a shortest path, both ends included. None if there is no route.

        Args:
            source: A node's name.
            target: Likewise.

        Example:
            >>> turns = index.path(1, 500)[1:-1]
        """
        if self._walker is None:
            self._paths_left -= 1
            if self._paths_left < 0 and self._pages.all_checked and self._grid and self._grid_moves:
                self._walker = GridWalker(self._grid_moves, self._grid)
        elif (cells := self._walker.path(source, target)) is None or cells:
            return cells
        positions = self._walk(source, target, False)
        return None if positions is None else self._names.at(positions)

    def distance(self, source: Any, target: Any) -> float:
        """The sum of the weights along a shortest path: an int if they all are. inf if there is no route.

        Args:
            source: A node's name.
            target: Likewise.

        Example:
            >>> round_trip = index.distance(1, 500) + index.distance(500, 1)
        """
        arcs = self._walk(source, target, True)
        return math.inf if arcs is None else self._arcs.weight.take(arcs[1:]).sum().item()

    def row(self, source: Any) -> NDArray[np.int32]:
        """The first move from one node toward every node, as `first_moves` gives them.

        Args:
            source: A node's name.

        Example:
            >>> assert index.nodes[index.row(1)[index.position(500)]] == index.first_move(1, 500)
        """
        return self.first_moves(self.position(source), np.arange(self._count))

    def first_moves(self, sources: Any, targets: Any) -> NDArray[np.int32]:
        """For each source, the position of the next node toward the target beside it, or -1 if there is none.

        Args:
            sources: Positions in `nodes`, or a single one for all pairs.
            targets: As many positions, or a single one.

        Example:
            >>> vehicles = index.first_moves([0, 17, 250], index.position(500))
        """
        starts, goals = self._paired(self._positions(sources, "sources"), self._positions(targets, "targets"))
        moves = np.empty(len(starts), np.int32)
        scratch = np.empty(batches.SCRATCH_SIZE, np.int64)
        for first in range(0, len(moves), _QUERIES_PER_CALL):
            part = slice(first, first + _QUERIES_PER_CALL)
            self._run(batches.first_moves, starts[part], goals[part], scratch, moves[part])
        return moves

    def numba_first_move(self) -> tuple[Callable[[Any, int, int], int], Any]:
        """A first move that your own numba code can call. This checks the whole archive first.

        Returns:
            A function and its data, which stays valid after the reader is closed. `function(data, source, target)`
            takes two positions and gives the next one: -1 if there is none, and -2 if a position is no node's.

        Example:
            >>> import numba
            >>> first_move, data = index.numba_first_move()
            >>> two_moves = numba.njit(lambda data, start, goal: first_move(data, first_move(data, start, goal), goal))
            >>> assert index.nodes[two_moves(data, 0, 499)] == index.path(1, 500)[2]
        """
        from gcomp.native.inlining import inlined

        self._pages.check_all()
        if self._grid_moves is not None:
            return inlined(next_cell), self._grid_moves
        return inlined(lookup.next_position), self._lookup._replace(states=self._pages.states_to_heed)

    def _release(self) -> None:
        super()._release()
        self._walker = None
        vars(self).pop("_grid_moves", None)

    @cached_property
    def _grid_moves(self) -> GridMoves | None:
        """Only once all pages are checked."""
        return unpack_moves(self._lookup, self._grid) if self._grid else None

    def _fill_without_hierarchy(
        self, starts: NDArray[np.int64], goals: NDArray[np.int64], out: NDArray[np.float64]
    ) -> bool:
        """Follows moves, unless with all earlier queries that would cost more than contracting the graph."""
        if self._has_shortcuts or "_hierarchy" in vars(self):
            return False
        known, moves = nothing_known(self._count, self._real_weights), 0
        column = np.empty(len(starts) if out.ndim == 2 else 1)
        slowdown = _UNCACHED_SLOWDOWN if self._archive.size > _CACHED_BYTES else 1
        affordable = _MOVES_PER_CONTRACTED_ARC * len(self._arcs.head) // slowdown - self._moves_followed
        for index in range(len(goals)):
            sources = starts if out.ndim == 2 else starts[index : index + 1]
            moves += self._run(measure, known, sources, goals[index], column) + _MOVES_PER_CALL
            out[..., index : index + 1] = column[:, None] if out.ndim == 2 else column
            if moves * len(goals) > affordable * max(index + 1, min(_TARGETS_TRIED, len(goals))):
                return False
        self._moves_followed += moves
        return True

    @cached_property
    def _real_weights(self) -> NDArray[np.float64]:
        return self._arcs.weight.astype(np.float64, copy=False)

    def _load_hierarchy(self) -> "Hierarchy":
        from gcomp.graphs.shortcuts import pack_shortcuts, unpack_shortcuts

        section: bytes | memoryview
        if self._has_shortcuts:
            section = self._archive.read(self._archive.only(SHORTCUTS))
        else:
            from gcomp.graphs.engine import contract_graph

            section = pack_shortcuts(self._arcs, contract_graph(self._arcs))
        return unpack_shortcuts(section, self._arcs, self._lookup.order)

    @cached_property
    def _beside(self) -> UInt32Grid:
        return tiles_beside(self._arcs, self._archive.size)

    def _walk(self, source: Any, target: Any, as_arcs: bool) -> NDArray[np.int64] | None:
        out, position = self._scratch.steps, self._names.position
        size = self._run(walk, self._beside, position(source), position(target), as_arcs, out)
        return None if size < 0 else out[:size]

    def _read_groups(self) -> UInt32s:
        cursor = Cursor(self._archive.read(self._archive.only(GROUPS)))
        starts = unpack_integers(cursor, cursor.number(self._count))
        sizes = np.diff(starts, append=self._count)
        if not len(starts) or starts[0] or sizes.min() < 1 or sizes.max() > self._count:
            raise corrupt("the groups do not cover the rows")
        return (self._count + np.repeat(np.arange(len(starts)), sizes)).astype(np.uint32)

    def _find_sections(self, slab_bits: int, rows: int) -> NDArray[np.int64]:
        entries = [entry for entry in self._archive.entries if entry.kind == (SLAB if slab_bits else ROWS)]
        if slab_bits:
            is_whole = len(entries) == ((self._count - 1) >> slab_bits) + 1
            is_whole = is_whole and all(entry.size >= 4 * (count_tiles(rows) + 1) for entry in entries)
        else:
            is_whole = len(entries) == 2 and entries[0].size == 4 * (rows + 1)
        if not is_whole or bool(slab_bits) != (self.method == "tiles"):
            raise corrupt("the sections do not cover the matrix")
        return np.array([(entry.offset, entry.size) for entry in entries], np.int64)
