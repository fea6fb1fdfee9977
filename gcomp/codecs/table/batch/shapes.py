"""Shapes, which say what columns a row has and what fixed text stands between its cells.

A block is a sequence of *pieces*. Most rows are one piece, a row of several lines may be several, and a comment
is a piece that belongs to no row. Each piece has a shape, which is a sequence of *slots*. A slot is some fixed
text and then the next cell of a column; a shape's last slot is fixed text only. A column that a row has more than
once is a list.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gcomp.caching import lazy_property
from gcomp.codecs.table.batch.column import look_up_codes
from gcomp.codecs.table.batch.distinct import count_codes
from gcomp.codecs.table.batch.strings import Strings, edges_of, strings_of
from gcomp.native.arrays import Int32Buffer, Int32s, Int64s, UInt8s
from gcomp.native.decorators import kernel

# A piece's role.
STARTS_ROW, CONTINUES_ROW, OUTSIDE_ROWS = range(3)
NO_COLUMN = -1


class Shapes(NamedTuple):
    roles: UInt8s  # of each shape
    first_slots: Int32s  # of each shape, and the number of slots
    literals: Strings  # each slot's fixed text
    columns: Int32s  # each slot's column


def shapes_of(listed: Iterable[tuple[int, Sequence[bytes], Sequence[int]]]) -> Shapes:
    """From each shape's role, its fixed texts, and the columns between those."""
    shapes = list(listed)
    return Shapes(
        np.array([role for role, _, _ in shapes], np.uint8),
        np.cumsum([0, *(len(literals) for _, literals, _ in shapes)], dtype=np.int32),
        strings_of(literal for _, literals, _ in shapes for literal in literals),
        np.array([column for _, _, columns in shapes for column in (*columns, NO_COLUMN)], np.int32),
    )


class ShapeTable:
    """Shapes, and which of them each of `width` columns is in."""

    def __init__(self, shapes: Shapes, width: int) -> None:
        self.shapes, self.width, self.count = shapes, width, len(shapes.roles)
        self.shape_of_slot = np.repeat(np.arange(self.count, dtype=np.int32), np.diff(shapes.first_slots))
        order = np.argsort(shapes.columns, kind="stable")
        self._shapes_by_column = self.shape_of_slot[order]
        self._edges: list[int] = np.searchsorted(shapes.columns[order], np.arange(width + 1)).tolist()
        self._families: dict[int, bytes] = {}

    def shapes_with(self, column: int) -> Int32s:
        """A shape is listed once for each cell of the column that it has."""
        return self._shapes_by_column[self._edges[column] : self._edges[column + 1]]

    def family(self, column: int) -> bytes:
        """Columns of one family have their cells in the same pieces, so cell i of one goes with cell i of another."""
        if column not in self._families:
            self._families[column] = self.shapes_with(column).tobytes()
        return self._families[column]

    def cells_in_shapes(self, column: int) -> Int32s:
        return count_codes(self.shapes_with(column), self.count).astype(np.int32)


class Outline:
    """A block's pieces, by their shapes. It knows which cells belong together, without reading any."""

    def __init__(self, table: ShapeTable, ids: Int32s) -> None:
        self.table, self.shapes, self.ids = table, table.shapes, ids
        self._cell_edges: dict[bytes, Int32s] = {}
        self._pieces: dict[bytes, Int32s] = {}
        self._places: dict[bytes, tuple[Int32s, Int32s]] = {}

    def part(self, first: int, stop: int) -> "Outline":
        return self if (first, stop) == (0, len(self.ids)) else Outline(self.table, self.ids[first:stop])

    @lazy_property
    def _uses(self) -> Int64s:
        """How many pieces have each shape."""
        return np.array([len(self.ids)]) if self.table.count == 1 else count_codes(self.ids, self.table.count)

    @lazy_property
    def cell_counts(self) -> list[int]:
        """Of each column."""
        weights = self._uses[self.table.shape_of_slot]
        counts = np.bincount(self.shapes.columns + 1, weights, self.table.width + 1)
        return counts[1:].astype(np.int64).tolist()  # type: ignore[no-any-return]

    @lazy_property
    def rows(self) -> int:
        return int(self._uses[self.shapes.roles == STARTS_ROW].sum())

    @lazy_property
    def roles(self) -> UInt8s:
        """Of each piece."""
        return self.shapes.roles.take(self.ids)

    @lazy_property
    def row_edges(self) -> Int32s:
        """Each row's first piece, and then the number of pieces."""
        if self.rows == len(self.ids):
            return np.arange(self.rows + 1, dtype=np.int32)
        return np.append(np.flatnonzero(self.roles == STARTS_ROW), len(self.ids)).astype(np.int32)

    def piece_of_row(self, row: int) -> int:
        return row if self.rows == len(self.ids) else int(self.row_edges[row])

    def cell_edges(self, column: int) -> Int32s:
        """How many cells of the column come before each piece, and how many there are."""
        family = self.table.family(column)
        if family not in self._cell_edges:
            self._cell_edges[family] = edges_of(look_up_codes(self.table.cells_in_shapes(column), self.ids))
        return self._cell_edges[family]

    def is_one_a_row(self, column: int) -> bool:
        return self.table.family(column) == self._row_family

    @lazy_property
    def _row_family(self) -> bytes:
        return np.flatnonzero(self.shapes.roles == STARTS_ROW).astype(np.int32).tobytes()

    def cells_by_row(self, column: int) -> Int32s:
        """How many cells of the column come before each row, and how many there are."""
        return self.cell_edges(column).take(self.row_edges)

    def pieces_of_cells(self, column: int) -> Int32s:
        family = self.table.family(column)
        if family not in self._pieces:
            counts = look_up_codes(self.table.cells_in_shapes(column), self.ids)
            pieces = np.flatnonzero(counts != 0).astype(np.int32)
            is_list = len(pieces) < self.cell_counts[column]
            self._pieces[family] = np.repeat(pieces, counts.take(pieces)) if is_list else pieces
        return self._pieces[family]

    def partners(self, source: int, target: int) -> Int32s | None:
        """For each cell of `target`, the last of `source` in its piece or before it; -1 if there is none.

        None if the two are of one family.
        """
        if self.table.family(source) == self.table.family(target):
            return None
        return look_up_codes(self.cell_edges(source)[1:], self.pieces_of_cells(target)) - np.int32(1)

    def places(self, column: int) -> tuple[Int32s, Int32s]:
        """For each cell of a list: its position in its row, and the cell above it.

        That is the one in the same position in the last row that has the column, or else the cell before.
        """
        family = self.table.family(column)
        if family not in self._places:
            count = self.cell_counts[column]
            positions, above = np.empty(count, np.int32), np.empty(count, np.int32)
            _find_places(np.append(np.int32(0), self.cells_by_row(column)), positions, above)
            self._places[family] = positions, above
        return self._places[family]


@kernel
def _find_places(edges: Int32s, positions: Int32Buffer, above: Int32Buffer) -> None:
    upper = 0
    for row in range(len(edges) - 1):
        start, stop = edges[row], edges[row + 1]
        for cell in range(start, stop):
            positions[cell] = cell - start
            above[cell] = cell - upper if cell - start < upper else cell - 1
        upper = stop - start if stop > start else upper
