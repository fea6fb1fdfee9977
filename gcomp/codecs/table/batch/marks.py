"""Makes a Batch of a text in which a layout has marked the cells.

Whatever is not marked becomes a shape's fixed text, so the batch gives back the text whatever the marks are.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, texts_at
from gcomp.codecs.table.batch.distinct import count_codes, digest_of, is_same
from gcomp.codecs.table.batch.shapes import NO_COLUMN, Outline, Shapes, ShapeTable
from gcomp.codecs.table.batch.strings import edges_of, gather
from gcomp.coding.mixing import combine, scramble
from gcomp.native.arrays import Int32Buffer, Int32s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed


class Marks(NamedTuple):
    """Cells in the order of the text, which do not overlap, and the pieces that hold them."""

    starts: Int32Buffer
    stops: Int32Buffer
    columns: Int32Buffer
    # Piece p runs from entry p to entry p + 1 of these two.
    piece_bytes: Int32Buffer
    piece_cells: Int32Buffer
    roles: UInt8Buffer


class Part(NamedTuple):
    """The bytes of a marked cell from `offset` up to the next part's. The last part takes all that is left."""

    key: bytes
    offset: int = 0


def new_marks(cells: int, pieces: int) -> Marks:
    """With room for so many. The system backs only what is written with memory."""
    starts, stops, columns = (np.empty(cells, np.int32) for _ in range(3))
    piece_bytes, piece_cells = (np.empty(pieces + 1, np.int32) for _ in range(2))
    marks = Marks(starts, stops, columns, piece_bytes, piece_cells, np.empty(pieces, np.uint8))
    marks.piece_bytes[0] = marks.piece_cells[0] = 0
    return marks


@helper
def mark_cell(marks: Marks, cells: int, start: int, stop: int, column: int) -> int:
    """Gives the new number of cells."""
    cell = np.uint64(cells)
    marks.starts[cell], marks.stops[cell], marks.columns[cell] = start, stop, column
    return cells + 1


@helper
def end_piece(marks: Marks, pieces: int, cells: int, stop: int, role: int) -> int:
    """Close a piece, which takes the text up to `stop` and the cells marked so far. Gives the new number of pieces."""
    marks.piece_bytes[pieces + 1], marks.piece_cells[pieces + 1], marks.roles[pieces] = stop, cells, role
    return pieces + 1


def batch_of(text: UInt8s, marks: Marks, pieces: int, columns: Sequence[Sequence[Part]]) -> Batch:
    """`text` is padded. `columns` has the parts of each column number that the marks use."""
    marked = marks.columns[: marks.piece_cells[pieces]]
    counts = count_codes(marked, len(columns))
    used = [parts if count else () for parts, count in zip(columns, counts.tolist(), strict=True)]
    owners = [(column, place) for column, parts in enumerate(used) for place in range(len(parts))]
    ids, examples = np.empty(pieces, np.int32), np.empty(pieces, np.int32)
    examples = examples[
        : _number_shapes(text, marks, np.zeros(2 << pieces.bit_length(), np.int32), ids, examples)
    ]
    shapes = _shapes_like(text, marks, examples, np.cumsum([0, *map(len, used)], dtype=np.int32))

    edges = edges_of(counts)
    starts, stops = np.empty(len(marked), np.int32), np.empty(len(marked), np.int32)
    _sort_cells(marks, edges.copy(), starts, stops)

    def load(index: int) -> Column:
        column, place = owners[index]
        parts, own = used[column], slice(edges[column], edges[column + 1])
        first = np.minimum(starts[own] + parts[place].offset, stops[own]) if place else starts[own]
        last = (
            np.minimum(starts[own] + parts[place + 1].offset, stops[own])
            if place + 1 < len(parts)
            else stops[own]
        )
        return texts_at(text, first, last)

    keys = [used[column][place].key for column, place in owners]
    return Batch(Outline(ShapeTable(shapes, len(keys)), ids), keys, load, int(marks.piece_bytes[pieces]))


def _shapes_like(text: UInt8s, marks: Marks, examples: Int32s, first_parts: Int32s) -> Shapes:
    first_slots, nothing = np.empty(len(examples) + 1, np.int32), np.empty(0, np.int32)
    slots = _list_slots(marks, examples, first_parts, first_slots, nothing, nothing, nothing)
    starts, stops, columns = (np.empty(slots, np.int32) for _ in range(3))
    _list_slots(marks, examples, first_parts, first_slots, starts, stops, columns)
    return Shapes(marks.roles.take(examples), first_slots, gather(text, starts, stops), columns)


@helper
def _has_same_shape(text: UInt8s, marks: Marks, one: int, other: int) -> bool:
    first, apart = signed(marks.piece_cells[one]), signed(marks.piece_cells[other] - marks.piece_cells[one])
    stop = signed(marks.piece_cells[one + 1])
    if marks.roles[one] != marks.roles[other] or marks.piece_cells[other + 1] != stop + apart:
        return False
    own, theirs = signed(marks.piece_bytes[one]), signed(marks.piece_bytes[other])
    for cell in range(first, stop):
        left, right = np.uint64(cell), np.uint64(cell + apart)
        length = marks.starts[left] - own
        if marks.columns[left] != marks.columns[right] or marks.starts[right] - theirs != length:
            return False
        if (
            text[np.uint64(own)] != text[np.uint64(theirs)]
            if length == 1
            else not is_same(text, own, theirs, length)
        ):
            return False
        own, theirs = signed(marks.stops[left]), signed(marks.stops[right])
    length = marks.piece_bytes[one + 1] - own
    return bool(marks.piece_bytes[other + 1] - theirs == length and is_same(text, own, theirs, length))


@helper
def _hash_shape(text: UInt8s, marks: Marks, piece: int) -> int:
    digest, position = signed(marks.roles[piece]), signed(marks.piece_bytes[piece])
    for cell in range(marks.piece_cells[piece], marks.piece_cells[piece + 1]):
        literal = digest_of(text, position, marks.starts[cell] - position)
        digest, position = (
            combine(combine(digest, literal), signed(marks.columns[cell])),
            signed(marks.stops[cell]),
        )
    return scramble(combine(digest, digest_of(text, position, marks.piece_bytes[piece + 1] - position))) >> 20


@kernel
def _number_shapes(
    text: UInt8s, marks: Marks, table: Int32Buffer, ids: Int32Buffer, examples: Int32Buffer
) -> int:
    """`table` is a hash table of shapes' numbers plus 1. Gives how many shapes there are."""
    count = shape = slot = 0
    for piece in range(len(ids)):
        # The first candidate is the shape of the piece before, which spares most pieces the hash.
        is_probing = False
        while not (shape and _has_same_shape(text, marks, piece, signed(examples[shape - 1]))):
            slot = (slot + 1 if is_probing else _hash_shape(text, marks, piece)) & (len(table) - 1)
            shape, is_probing = signed(table[slot]), True
            if not shape:
                examples[count] = piece
                table[slot] = shape = count = count + 1
        ids[piece] = shape - 1
    return count


@kernel
def _list_slots(
    marks: Marks,
    examples: Int32s,
    first_parts: Int32s,
    first_slots: Int32Buffer,
    starts: Int32Buffer,
    stops: Int32Buffer,
    columns: Int32Buffer,
) -> int:
    """Each slot's fixed text and column. With no room for them, it only counts the slots."""
    slots = 0
    for shape in range(len(examples)):
        piece = examples[shape]
        first_slots[shape], position = slots, marks.piece_bytes[piece]
        for cell in range(marks.piece_cells[piece], marks.piece_cells[piece + 1]):
            for column in range(first_parts[marks.columns[cell]], first_parts[marks.columns[cell] + 1]):
                if len(columns):
                    starts[slots], stops[slots], columns[slots] = position, marks.starts[cell], column
                slots, position = slots + 1, marks.starts[cell]
            position = marks.stops[cell]
        if len(columns):
            starts[slots], stops[slots], columns[slots] = position, marks.piece_bytes[piece + 1], NO_COLUMN
        slots += 1
    first_slots[len(examples)] = slots
    return slots


@kernel
def _sort_cells(marks: Marks, cursors: Int32Buffer, starts: Int32Buffer, stops: Int32Buffer) -> None:
    for cell in range(len(starts)):
        column = np.uint32(marks.columns[cell])
        place = np.uint32(cursors[column])
        starts[place], stops[place] = marks.starts[cell], marks.stops[cell]
        cursors[column] = place + np.uint32(1)
