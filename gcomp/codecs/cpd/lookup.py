"""The query kernels. They trust the arrays of a `Lookup`, and check every number that they read from `data`."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.cpd.geometry import bearing_of, default_move
from gcomp.codecs.cpd.tiles import TILE_BITS, TILE_HEAD_BYTES, TILE_ROWS, WIDEST_FIELDS
from gcomp.container.pages import RETRY
from gcomp.graphs.paging import MALFORMED, is_checked
from gcomp.native.arrays import Int64Grid, Int64s, UInt8Buffer, UInt8s, UInt32s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, load_bits, load_word

NO_MOVE = -1
_LOW_HALF = 0xFFFFFFFF


class Lookup(NamedTuple):
    """Rows and columns are nodes in the archive's order."""

    data: UInt8s
    states: UInt8Buffer
    sections: Int64Grid  # rows (offset, size): the slabs, or else the index and the words
    rank: UInt32s
    order: UInt32s
    first_out: UInt32s
    head: UInt32s
    cells: Int64s
    default_moves: UInt8s
    group_of: UInt32s  # mrc: the row that holds each row's shared runs
    slab_bits: int  # 0 unless tiled
    defaults: int
    symbol_bits: int  # src and mrc
    word_bytes: int


@helper
def tile_pointer(lookup: Lookup, row: int, column: int) -> int:
    return int(lookup.sections[np.uint64(column >> lookup.slab_bits), 0] + 4 * (row >> TILE_BITS))


@helper
def runs_in_tile(lookup: Lookup, row: int, column: int) -> tuple[int, int, int, int]:
    """The bit position and count of the row's later runs, the bits in a symbol, and its first symbol or an error."""
    data, pointer = lookup.data, tile_pointer(lookup, row, column)
    if not is_checked(lookup.states, pointer, pointer + 8):
        return 0, 0, 0, RETRY
    slab = np.uint64(column >> lookup.slab_bits)
    ends = load_word(data, pointer)
    start, stop = ends & _LOW_HALF, ends >> 32 & _LOW_HALF
    if start + TILE_HEAD_BYTES > stop or stop > lookup.sections[slab, 1]:
        return 0, 0, 0, MALFORMED
    start, stop = start + lookup.sections[slab, 0], stop + lookup.sections[slab, 0]
    if not is_checked(lookup.states, start, stop):
        return 0, 0, 0, RETRY
    head = load_word(data, start)
    count_bits, symbol_bits = head & 31, head >> 8 & 31
    entry_bits, entries = count_bits + symbol_bits, 8 * (start + TILE_HEAD_BYTES)
    words = entries + count_bits + TILE_ROWS * entry_bits
    if count_bits + entry_bits > WIDEST_FIELDS or words > 8 * stop:
        return 0, 0, 0, MALFORMED
    # The count before this row, its first symbol, and the count after it.
    fields = load_bits(data, entries + (row & (TILE_ROWS - 1)) * entry_bits, count_bits + entry_bits)
    first, last, word_bits = (
        fields & ((1 << count_bits) - 1),
        fields >> entry_bits,
        lookup.slab_bits + symbol_bits,
    )
    if first > last or words + last * word_bits > 8 * stop:
        return 0, 0, 0, MALFORMED
    return (
        words + first * word_bits,
        last - first,
        symbol_bits,
        fields >> count_bits & ((1 << symbol_bits) - 1),
    )


@helper
def runs_in_row(lookup: Lookup, row: int) -> tuple[int, int]:
    """The byte position of the row's words, and their count or an error."""
    pointer = lookup.sections[0, 0] + 4 * row
    if not is_checked(lookup.states, pointer, pointer + 8):
        return 0, RETRY
    ends = load_word(lookup.data, pointer)
    first, last = ends & _LOW_HALF, ends >> 32 & _LOW_HALF
    if first > last or last * lookup.word_bytes > lookup.sections[1, 1]:
        return 0, MALFORMED
    start = lookup.sections[1, 0] + first * lookup.word_bytes
    if not is_checked(lookup.states, start, start + (last - first) * lookup.word_bytes):
        return 0, RETRY
    return start, last - first


@helper
def key_of(column: int, symbol_bits: int) -> int:
    """The largest word of a run that starts at or before `column`."""
    return ((column + 1) << symbol_bits) - 1


@helper
def _halve(data: UInt8s, position: int, count: int, width: int, key: int, best: int) -> tuple[int, int, int]:
    """One step of the search for the last word up to `key`, among `count` words from a bit position."""
    half = count >> 1
    middle = position + half * width
    word = load_bits(data, middle, min(width, 56))
    is_early = word <= key
    return (
        choose(is_early, middle + width, position),
        choose(is_early, count - half - 1, half),
        choose(is_early, word, best),
    )


@helper
def symbol_in_tile(lookup: Lookup, row: int, column: int) -> int:
    position, count, symbol_bits, best = runs_in_tile(lookup, row, column)
    if not count:
        return best
    key = key_of(column & ((1 << lookup.slab_bits) - 1), symbol_bits)
    while count:
        position, count, best = _halve(
            lookup.data, position, count, lookup.slab_bits + symbol_bits, key, best
        )
    return best & ((1 << symbol_bits) - 1)


@helper
def _symbol_in_rows(lookup: Lookup, row: int, column: int) -> int:
    width, key = 8 * lookup.word_bytes, key_of(column, lookup.symbol_bits)
    found = last = -1
    for part in range(2 if len(lookup.group_of) else 1):
        start, count = runs_in_row(lookup, signed(lookup.group_of[row]) if part else row)
        if count < 0:
            return count
        position, left, best = 8 * start, count, -1
        while left:
            position, left, best = _halve(lookup.data, position, left, width, key, best)
        found = max(found, best)
        if count and found < 0:
            last = max(last, load_bits(lookup.data, 8 * start + (count - 1) * width, min(width, 56)))
    # Before the first start, the last run goes on round the end.
    found = last if found < 0 else found
    return MALFORMED if found < 0 else found & ((1 << lookup.symbol_bits) - 1)


@helper
def arc_of(lookup: Lookup, row: int, column: int, symbol: int) -> int:
    if symbol < 0:
        return symbol
    move = symbol - lookup.defaults
    if lookup.defaults:
        cell = lookup.cells[np.uint64(row)]
        bearing = bearing_of(cell, lookup.cells[np.uint64(column)])
        move = choose(move < 0, default_move(lookup.default_moves, cell, bearing, symbol & 1), move)
    return arc_of_move(lookup, row, column, move)


@helper
def arc_of_move(lookup: Lookup, row: int, column: int, move: int) -> int:
    arc, stop = lookup.first_out[np.uint64(row)] + move, signed(lookup.first_out[np.uint64(row + 1)])
    if arc > stop:
        return MALFORMED
    return int(choose((arc == stop) | (row == column), NO_MOVE, arc))


@helper
def first_arc(lookup: Lookup, row: int, column: int) -> int:
    symbol = symbol_in_tile(lookup, row, column) if lookup.slab_bits else _symbol_in_rows(lookup, row, column)
    return arc_of(lookup, row, column, symbol)


@helper
def next_position(lookup: Lookup, source: int, target: int) -> int:
    """The position of the node after `source` on a shortest path; -1 if there is none.

    -2 if the database is malformed, or a position is no node's.
    """
    start, goal = signed(source), signed(target)
    if not (0 <= start < len(lookup.rank) and 0 <= goal < len(lookup.rank)):
        return MALFORMED
    arc = first_arc(lookup, signed(lookup.rank[np.uint64(start)]), signed(lookup.rank[np.uint64(goal)]))
    return arc if arc < 0 else signed(lookup.order[lookup.head[np.uint64(arc)]])


@kernel
def first_move(lookup: Lookup, source: int, target: int) -> int:
    return next_position(lookup, source, target)
