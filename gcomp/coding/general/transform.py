"""The Burrows-Wheeler transform, and an inverse that follows many cursors at once to hide the wait for memory."""

import numpy as np

from gcomp.coding.general.suffixes import sort_suffixes
from gcomp.native.arrays import Int32Buffer, Int64Buffer, UInt8Buffer, UInt8s, UInt32Buffer
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import prefetch

LARGEST_TEXT = 1 << 24  # so that a row and a byte share 32 bits
_CURSOR_BITS = 4
_SHORTEST_STRETCH_BITS = 18  # a cursor costs three bytes, and shorter texts are in the cache anyway
_STAGGER = 64  # keeps the cursors' writes out of each other's cache sets
_AHEAD = 48
_at = np.uint64  # an index that numba need not test for being negative


def _stretch_bits(size: int) -> int:
    return max((size - 1).bit_length() - _CURSOR_BITS, _SHORTEST_STRETCH_BITS)


def count_cursors(size: int) -> int:
    """How many rows `transform` gives for a text of this size."""
    return -(-size // ((1 << _stretch_bits(size)) + _STAGGER))


def transform(text: UInt8s, padding: int) -> tuple[UInt8Buffer, list[int]]:
    """The byte before each suffix in their order, then `padding` zeros; and the row where each stretch starts."""
    order = sort_suffixes(text)
    column, rows = np.zeros(len(text) + padding, np.uint8), np.empty(count_cursors(len(text)), np.int64)
    _gather(text, order, _stretch_bits(len(text)), column, rows)
    return column, rows.tolist()


def restore(column: UInt8Buffer, rows: list[int]) -> UInt8Buffer:
    """Undo `transform`. Any column is safe, with `count_cursors` rows that lie inside it."""
    size = len(column)
    text = np.empty(size, np.uint8)
    cursors = np.array(rows[1:] + rows[:1], np.int64)
    stretch = (1 << _stretch_bits(size)) + _STAGGER
    _walk(column, cursors, stretch, np.zeros(4 * 256, np.int64), np.empty(size, np.uint32), text)
    return text


@kernel
def _gather(text: UInt8s, order: Int32Buffer, bits: int, column: UInt8Buffer, rows: Int64Buffer) -> None:
    size = len(text)
    for row in range(size):
        prefetch(text, order[_at(min(row + _AHEAD, size - 1))] - 1)
        position = signed(order[_at(row)])
        column[_at(row)] = text[position - 1]  # the last byte stands before the first
        if position & ((1 << bits) - 1) == (position >> bits) * _STAGGER:
            rows[position >> bits] = row


@kernel
def _walk(
    column: UInt8Buffer,
    cursors: Int64Buffer,
    stretch: int,
    heads: Int64Buffer,
    links: UInt32Buffer,
    text: UInt8Buffer,
) -> None:
    """Each cursor is at the row of the suffix after its stretch, and writes the stretch backwards."""
    size, count, total = len(column), len(cursors), 0
    # Four tallies, so that a run does not wait on one counter.
    for row in range(size):
        heads[_at((row & 3) << 8 | column[_at(row)])] += 1
    for symbol in range(256):
        found = heads[symbol] + heads[symbol + 256] + heads[symbol + 512] + heads[symbol + 768]
        heads[symbol], total = total, total + found
    # The suffix of one byte comes first among those that start with that byte.
    whole = cursors[count - 1]
    links[whole] = heads[column[whole]] << 8 | column[whole]
    heads[column[whole]] += 1
    for row in range(size):
        if row != whole:
            symbol = signed(column[_at(row)])
            links[_at(row)] = heads[_at(symbol)] << 8 | symbol
            heads[_at(symbol)] += 1
    last_length = size - (count - 1) * stretch
    for offset in range(min(stretch, size) - 1, -1, -1):
        for cursor in range(count - (offset >= last_length)):
            link = links[_at(cursors[_at(cursor)])]
            text[_at(cursor * stretch + offset)] = link & 0xFF
            cursors[_at(cursor)] = link >> 8
