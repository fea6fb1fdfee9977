"""Answers from a path database."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd import GROUPS, ROWS, SLAB, batches, geometry, lookup
from gcomp.codecs.cpd.rows import word_shape
from gcomp.codecs.cpd.tiles import count_tiles
from gcomp.codecs.cpd.walking import tiles_beside, walk
from gcomp.codecs.graph_codec import ORDER
from gcomp.codecs.graph_reader import GraphReader
from gcomp.coding.arrays import unpack_integers
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, corrupt
from gcomp.graphs.graph import inverse
from gcomp.graphs.storing import unpack_order
from gcomp.native.arrays import UInt32Grid, UInt32s
from gcomp.native.decorators import for_numba

_QUERIES_PER_CALL = 1 << 22  # Ctrl-C waits for a kernel


class CpdReader(GraphReader):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive, (SLAB, ROWS))
        cursor = Cursor(archive.read(archive.only(ORDER)))
        slab_bits = cursor.number(24)
        order = unpack_order(cursor, self._count)
        self._arcs = self._graph.arcs.renumbered(order)
        grid = self._graph.grid if slab_bits else None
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
        self._per_thread = threading.local()

    def first_move(self, source: Any, target: Any) -> Any:
        """The node after `source` on a shortest path. None if there is no route, or the two are the same."""
        position = self._run(lookup.first_move, self.position(source), self.position(target))
        return None if position < 0 else self._names.at(np.array([position]))[0]

    def path(self, source: Any, target: Any) -> list[Any] | None:
        """The nodes of a shortest path, both ends included. None if there is no route."""
        positions = self._walk(source, target, False)
        return None if positions is None else self._names.at(positions)

    def distance(self, source: Any, target: Any) -> float:
        """The sum of the weights along that path: an int if they all are. inf if there is no route."""
        arcs = self._walk(source, target, True)
        return math.inf if arcs is None else self._arcs.weight.take(arcs[1:]).sum().item()

    def row(self, source: Any) -> NDArray[np.int32]:
        """The first move from the node `source` toward every node, as `first_moves` gives them."""
        return self.first_moves(self.position(source), np.arange(self._count))

    def first_moves(self, sources: Any, targets: Any) -> NDArray[np.int32]:
        """For positions in `nodes`, the position of each next node, or -1. Either argument may be a single one."""
        starts, goals = self._positions(sources, "sources"), self._positions(targets, "targets")
        if len(starts) != len(goals):
            if 1 not in (len(starts), len(goals)):
                raise BadInputError(
                    f"there are {len(starts)} sources and {len(goals)} targets; give as many of each"
                )
            starts, goals = (np.array(spread) for spread in np.broadcast_arrays(starts, goals))
        moves = np.empty(len(starts), np.int32)
        scratch = np.empty(batches.SCRATCH_SIZE, np.int64)
        for first in range(0, len(moves), _QUERIES_PER_CALL):
            part = slice(first, first + _QUERIES_PER_CALL)
            self._run(batches.first_moves, starts[part], goals[part], scratch, moves[part])
        return moves

    def numba_first_move(self) -> tuple[Callable[[Any, int, int], int], Any]:
        """A function and its data, for numba code: `function(data, source, target)` works as `first_moves` does.

        Checks the whole archive first. The data stays valid after the reader is closed.
        """
        self._pages.check_all()
        return for_numba(lookup.first_move), self._lookup._replace(states=self._pages.states_to_heed)

    @cached_property
    def _beside(self) -> UInt32Grid:
        return tiles_beside(self._arcs, self._archive.size)

    def _walk(self, source: Any, target: Any, as_arcs: bool) -> NDArray[np.int64] | None:
        try:
            out: NDArray[np.int64] = self._per_thread.out
        except AttributeError:
            out = self._per_thread.out = np.empty(self._count, np.int64)
        position = self._names.position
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
