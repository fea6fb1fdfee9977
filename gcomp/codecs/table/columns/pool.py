"""Columns stored together as one text, row by row, which suits those whose cells in a row resemble each other."""

from collections.abc import Sequence

import numpy as np

from gcomp.codecs.table.batch.column import Texts, stacked, texts_of
from gcomp.codecs.table.batch.shapes import Outline, Shapes
from gcomp.codecs.table.batch.strings import Strings, edges_of, with_padding, without_padding
from gcomp.codecs.table.columns.streams import Reader, Writer, common_width
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s
from gcomp.native.decorators import kernel


def encode_pool(out: Writer, outline: Outline, members: Sequence[int], columns: Sequence[Texts]) -> None:
    widths = [common_width(column.strings) or 0 for column in columns]
    trimmed = [
        Texts(without_padding(column.strings), column.codes) if width else column
        for column, width in zip(columns, widths, strict=True)
    ]
    strings, codes = stacked(trimmed)
    by_row = np.empty(len(codes), np.int32)
    by_row[_places(outline, members)[0]] = codes
    out.numbers(len(members))
    out.planes(np.array(members))
    out.planes(np.array(widths))
    out.strings(strings.take(by_row))


class Pool:
    def __init__(self, stream: Reader, outline: Outline, most_bytes: int) -> None:
        count = stream.number(outline.table.width)
        members, self._widths = stream.planes(count).tolist(), stream.planes(count).tolist()
        self._ranks = {member: rank for rank, member in enumerate(members)}
        if len(self._ranks) < count or max(members, default=0) >= outline.table.width:
            raise corrupt("a pool's columns are impossible")
        self._places, self._edges = _places(outline, members)
        if int(np.dot(np.diff(self._edges).astype(np.float64), self._widths)) > most_bytes:
            raise corrupt("a pool is longer than its block")
        self._strings: Strings = stream.strings(len(self._places))

    def column(self, index: int, count: int) -> Texts:
        if index not in self._ranks:
            raise corrupt("a column is missing from its pool")
        rank = self._ranks[index]
        strings, codes = texts_of(self._strings.take(self._places[self._edges[rank] :][:count]))
        return Texts(with_padding(strings, self._widths[rank]) if self._widths[rank] else strings, codes)


def _places(outline: Outline, members: Sequence[int]) -> tuple[Int32s, Int32s]:
    """The place in the pool of each cell, one member after another; and where each member's cells start."""
    edges = edges_of(np.array([outline.cell_counts[member] for member in members], np.int32))
    cursors, places = np.full(outline.table.width + 1, -1, np.int32), np.empty(edges[-1], np.int32)
    cursors[np.array(members, np.int64) + 1] = edges[:-1]
    _find_places(outline.shapes, outline.ids, cursors, places)
    return places, edges


@kernel
def _find_places(shapes: Shapes, ids: Int32s, cursors: Int32Buffer, places: Int32Buffer) -> None:
    place = 0
    for shape in ids:
        for slot in range(shapes.first_slots[shape], shapes.first_slots[shape + 1]):
            column = shapes.columns[slot] + 1
            if cursors[column] >= 0:
                places[cursors[column]] = place
                cursors[column], place = cursors[column] + 1, place + 1
