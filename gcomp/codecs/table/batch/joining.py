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
from gcomp.native.arrays import Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, load_word, store_word

_LONG = -1


class _Listed(NamedTuple):
    """Strings, and a word for each: its length above its bytes if it is short, and else _LONG."""

    strings: Strings
    words: Int64s


def join(batch: Batch, keep: NDArray[np.bool_] | None = None) -> memoryview:
    """The batch's text; with `keep`, only that of the pieces so flagged."""
    shapes, texts = batch.outline.shapes, [batch.column(index).as_texts() for index in range(len(batch.keys))]
    cursors = np.cumsum([0, *(column.size for column in texts)])
    edges = np.cumsum([0, *(column.strings.size for column in texts)])
    codes = np.empty(cursors[-1], np.int32)
    for column, first, listed in zip(texts, cursors.tolist(), edges.tolist(), strict=False):
        np.add(column.codes, listed, out=codes[first : first + column.size])
    cells = _with_words(concatenated([column.strings for column in texts]))
    # Short strings are written unchecked, so there is room past the limit for a whole shape of them.
    out = np.empty(batch.most_bytes + SPARE * (len(shapes.columns) + 2), np.uint8)
    literals, ids, limit = _with_words(shapes.literals), batch.outline.ids, batch.most_bytes
    columns = shapes.columns[:-1]
    if keep is None and len(shapes.roles) == 1 and len(set(columns.tolist())) == len(columns):
        led = np.empty(len(cells.words), np.int64)
        _lead_words(cells.words, edges, literals.words, columns, led)
        size = _join_alike(literals, len(ids), cells, led, codes, cursors.take(columns), limit, out)
    else:
        flags = np.empty(0, np.uint8) if keep is None else keep.view(np.uint8)
        size = _join(shapes, literals, ids, cells, codes, cursors, flags, limit, out)
    if size > batch.most_bytes:
        raise corrupt("a block is longer than it says")
    return out[:size].data


def _with_words(strings: Strings) -> _Listed:
    words = np.empty(strings.size, np.int64)
    _find_words(strings, words)
    return _Listed(strings, words)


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
def _find_words(strings: Strings, words: Int64Buffer) -> None:
    for index in range(len(words)):
        start = signed(strings.starts[index])
        length = strings.starts[np.uint64(index + 1)] - start
        words[index] = choose(
            length < 8, load_word(strings.data, start) & (1 << 56) - 1 | length << 56, _LONG
        )


@helper
def _put(listed: _Listed, index: int, out: UInt8Buffer, size: int, limit: int) -> int:
    """Gives the new size. A string that would pass the limit only takes the size past it."""
    word = listed.words[np.uint64(index)]
    if word != _LONG:
        store_word(out, size, word)
        return signed(size + (word >> 56))
    start = signed(listed.strings.starts[np.uint64(index)])
    length = listed.strings.starts[np.uint64(index + 1)] - start
    if size + length > limit:
        return max(size, limit + 1)
    copy_string(out, size, listed.strings.data, start, length)
    return signed(size + length)


@kernel
def _join(
    shapes: Shapes,
    literals: _Listed,
    ids: Int32s,
    cells: _Listed,
    codes: Int32s,
    cursors: Int64Buffer,
    keep: UInt8s,
    limit: int,
    out: UInt8Buffer,
) -> int:
    """Gives the size. `cursors` has each column's next place in `codes`, which has all that the shapes call for."""
    size, first_slots, columns = 0, shapes.first_slots, shapes.columns
    for piece in range(len(ids)):
        shape, began = signed(ids[piece]), size
        closing = first_slots[np.uint64(shape + 1)] - 1
        for slot in range(first_slots[np.uint64(shape)], closing):
            column = np.uint32(columns[np.uint64(slot)])
            cell = cursors[column]
            cursors[column] = cell + 1
            size = _put(
                cells, signed(codes[np.uint64(cell)]), out, _put(literals, slot, out, size, limit), limit
            )
        size = _put(literals, closing, out, size, limit)
        if size > limit:
            break
        if len(keep) and not keep[piece]:
            size = began
    return size


@kernel
def _lead_words(words: Int64s, edges: Int64s, literals: Int64s, columns: Int32s, led: Int64Buffer) -> None:
    """Each string's word with its column's fixed text in front, if both fit in one. `edges` divides the columns."""
    for slot in range(len(columns)):
        literal, column = literals[slot], columns[slot]
        length = literal >> 56 if literal != _LONG else 8
        for index in range(edges[column], edges[column + 1]):
            word = words[index]
            total = length + (word >> 56 if word != _LONG else 8)
            both = literal & (1 << 8 * (length & 7)) - 1 | word << 8 * (length & 7)
            led[index] = both & (1 << 56) - 1 | total << 56 if total < 8 else _LONG


@kernel
def _join_alike(
    literals: _Listed,
    pieces: int,
    cells: _Listed,
    led: Int64s,
    codes: Int32s,
    firsts: Int64s,
    limit: int,
    out: UInt8Buffer,
) -> int:
    """As `_join`, and twice as fast, for pieces of one shape without lists. `firsts` has each slot's first code."""
    size = 0
    for piece in range(pieces):
        for slot in range(len(firsts)):
            code = np.uint32(codes[np.uint64(firsts[slot] + piece)])
            word = led[code]
            if word != _LONG:
                store_word(out, size, word)
                size += word >> 56
            else:
                size = _put(cells, signed(code), out, _put(literals, slot, out, size, limit), limit)
        size = _put(literals, len(firsts), out, size, limit)
        if size > limit:
            break
    return size
