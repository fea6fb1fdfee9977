"""Writes a Batch out as text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS, STARTS_ROW, Outline, Shapes, ShapeTable, shapes_of
from gcomp.codecs.table.batch.strings import MOST_BYTES, SPARE, Strings, concatenated, copy_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import copy_bytes, load_word, store_word

_OVERFLOW = -1


class _Cells(NamedTuple):
    """The cells of all columns, one column after another."""

    strings: Strings
    codes: Int32s
    first_strings: Int64s  # of each column
    cursors: Int64Buffer  # each column's next cell


def join(batch: Batch, keep: NDArray[np.bool_] | None = None, edges: Int32Buffer | None = None) -> memoryview:
    """The batch's text; with `keep`, only that of the pieces so flagged.

    `edges`, if given, is filled with where each piece starts, and where the last one stops.
    """
    texts = [batch.column(index).as_texts() for index in range(len(batch.keys))]
    cells = _Cells(
        concatenated([column.strings for column in texts]),
        np.concatenate([np.empty(0, np.int32), *(column.codes for column in texts)]),
        np.cumsum([0, *(column.strings.size for column in texts)], dtype=np.int64),
        np.cumsum([0, *(column.size for column in texts)], dtype=np.int64),
    )
    out = np.empty(batch.most_bytes + 2 * SPARE, np.uint8)
    flags = np.empty(0, np.uint8) if keep is None else keep.view(np.uint8)
    edges = np.empty(0, np.int32) if edges is None else edges
    size = _join(batch.outline.shapes, batch.outline.ids, cells, flags, out, edges)
    if size == _OVERFLOW:
        raise corrupt("a block is longer than it says")
    return out[:size].data


def join_rows(batch: Batch, keep: NDArray[np.bool_] | None = None) -> memoryview:
    """The text of the batch's rows, or of those that `keep` flags, without what stands between them."""
    outline = batch.outline
    if outline.rows == len(outline.ids):
        return join(batch, keep)
    rows = np.cumsum(outline.roles == STARTS_ROW)
    flags = np.append(False, np.ones(outline.rows, np.bool_) if keep is None else keep)
    return join(batch, flags.take(rows) & (outline.roles != OUTSIDE_ROWS))


def side_by_side(
    columns: Sequence[Column], separator: bytes, endings: Sequence[bytes], ending_of_row: Int32s
) -> Batch:
    """Rows of these columns, each of which has a cell for every row."""
    texts, between = [column.as_texts() for column in columns], [b"", *[separator] * (len(columns) - 1)]
    shapes = shapes_of((STARTS_ROW, [*between, ending], range(len(texts))) for ending in endings)
    size = len(ending_of_row) * (len(separator) * len(texts) + max(map(len, endings)))
    size += sum(int(column.strings.lengths.take(column.codes).sum()) for column in texts)
    outline = Outline(ShapeTable(shapes, len(texts)), ending_of_row)
    return Batch(
        outline, [b"%d" % index for index in range(len(texts))], texts.__getitem__, min(size, MOST_BYTES)
    )


@kernel
def _join(
    shapes: Shapes, ids: Int32s, cells: _Cells, keep: UInt8s, out: UInt8Buffer, edges: Int32Buffer
) -> int:
    """Gives the size, or _OVERFLOW. Each column has the cells that the shapes call for."""
    size, room, one = 0, len(out) - 2 * SPARE, np.uint64(1)
    literals, literal_starts = shapes.literals
    data, starts = cells.strings
    for piece in range(len(ids)):
        shape, began = np.uint64(ids[piece]), size
        for slot in range(np.uint64(shapes.first_slots[shape]), np.uint64(shapes.first_slots[shape + one])):
            start = signed(literal_starts[slot])
            length = literal_starts[slot + one] - start
            store_word(out, size, load_word(literals, start))
            if length > 8:
                if size + length > room:
                    return _OVERFLOW
                copy_bytes(out, size, literals, start, length)
            size += length
            start = length = 0
            if shapes.columns[slot] >= 0:
                column = np.uint64(shapes.columns[slot])
                cell = cells.cursors[column]
                cells.cursors[column] = cell + 1
                string = np.uint64(cells.first_strings[column] + cells.codes[np.uint64(cell)])
                start = signed(starts[string])
                length = starts[string + one] - start
            if size + length > room:
                return _OVERFLOW
            copy_string(out, size, data, start, length)
            size += length
        if len(keep) and not keep[piece]:
            size = began
        if len(edges):
            edges[piece], edges[piece + 1] = began, size
    return size
