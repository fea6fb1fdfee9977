"""The query kernels. They trust the arrays of a `Lookup`, and check every number that they read from `data`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd.geometry import bearing_of, default_move
from gcomp.codecs.cpd.tiles import TILE_BITS, TILE_HEAD_BYTES, TILE_ROWS
from gcomp.coding.intrinsics import choose, load_bits, load_word, prefetch
from gcomp.container.pages import RETRY
from gcomp.graphs.graph import Ids
from gcomp.graphs.paging import MALFORMED, is_checked
from gcomp.jit import helper, lean, signed

NO_MOVE = -1
BATCH = 128  # queries whose cache misses overlap
SCRATCH_SHAPE = (8, BATCH)
_WIDEST_FIELD = 28
_LOW_HALF = 0xFFFFFFFF


class Lookup(NamedTuple):
    """Rows and columns are nodes in the archive's order."""

    data: NDArray[np.uint8]
    states: NDArray[np.uint8]
    sections: NDArray[np.int64]  # rows (offset, size): the slabs, or else the index and the words
    rank: Ids
    order: Ids
    first_out: Ids
    head: Ids
    cells: NDArray[np.int64]
    default_moves: NDArray[np.uint8]
    group_of: Ids  # mrc: the row that holds each row's shared runs
    slab_bits: int  # 0 unless tiled
    defaults: int
    symbol_bits: int  # src and mrc
    word_bytes: int


@helper
def _tile_pointer(lookup: Lookup, row: int, column: int) -> int:
    return int(lookup.sections[np.uint64(column >> lookup.slab_bits), 0] + 4 * (row >> TILE_BITS))


@helper
def _runs_in_tile(lookup: Lookup, row: int, column: int) -> tuple[int, int, int, int]:
    """The bit position and count of the row's later runs, the bits in a symbol, and its first symbol or an error."""
    data, pointer = lookup.data, _tile_pointer(lookup, row, column)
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
    count_bits, symbol_bits = head & 0xFF, head >> 8 & 0xFF
    entry_bits, entries = count_bits + symbol_bits, 8 * (start + TILE_HEAD_BYTES)
    words = entries + TILE_ROWS * entry_bits
    if max(count_bits, symbol_bits) > _WIDEST_FIELD or words > 8 * stop:
        return 0, 0, 0, MALFORMED
    index = row & (TILE_ROWS - 1)
    entry = load_bits(data, entries + index * entry_bits, entry_bits)
    first = choose(index > 0, load_bits(data, entries + index * entry_bits - count_bits, count_bits), 0)
    last, word_bits = entry >> symbol_bits, lookup.slab_bits + symbol_bits
    if first > last or words + last * word_bits > 8 * stop:
        return 0, 0, 0, MALFORMED
    return words + first * word_bits, last - first, symbol_bits, entry & ((1 << symbol_bits) - 1)


@helper
def _runs_in_row(lookup: Lookup, row: int) -> tuple[int, int]:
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
def _key(column: int, symbol_bits: int) -> int:
    """The largest word of a run that starts at or before `column`."""
    return ((column + 1) << symbol_bits) - 1


@helper
def _halve(
    data: NDArray[np.uint8], position: int, count: int, width: int, key: int, best: int
) -> tuple[int, int, int]:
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
def _symbol_in_tile(lookup: Lookup, row: int, column: int) -> int:
    position, count, symbol_bits, best = _runs_in_tile(lookup, row, column)
    if not count:
        return best
    key = _key(column & ((1 << lookup.slab_bits) - 1), symbol_bits)
    while count:
        position, count, best = _halve(
            lookup.data, position, count, lookup.slab_bits + symbol_bits, key, best
        )
    return best & ((1 << symbol_bits) - 1)


@lean
def _symbol_in_rows(lookup: Lookup, row: int, column: int) -> int:
    width, key = 8 * lookup.word_bytes, _key(column, lookup.symbol_bits)
    found = last = -1
    for part in range(2 if len(lookup.group_of) else 1):
        start, count = _runs_in_row(lookup, signed(lookup.group_of[row]) if part else row)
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
def _arc_of(lookup: Lookup, row: int, column: int, symbol: int) -> int:
    if symbol < 0:
        return symbol
    move = symbol - lookup.defaults
    if lookup.defaults:
        cell = lookup.cells[np.uint64(row)]
        bearing = bearing_of(cell, lookup.cells[np.uint64(column)])
        move = choose(move < 0, default_move(lookup.default_moves, cell, bearing, symbol & 1), move)
    arc, stop = lookup.first_out[np.uint64(row)] + move, signed(lookup.first_out[np.uint64(row + 1)])
    if arc > stop:
        return MALFORMED
    return int(choose((arc == stop) | (row == column), NO_MOVE, arc))


@helper
def _first_arc(lookup: Lookup, row: int, column: int) -> int:
    symbol = (
        _symbol_in_tile(lookup, row, column) if lookup.slab_bits else _symbol_in_rows(lookup, row, column)
    )
    return _arc_of(lookup, row, column, symbol)


@lean
def first_move(lookup: Lookup, source: int, target: int) -> int:
    """The position of the node after `source` on a shortest path; -1 if there is none.

    -2 if the database is malformed, or a position is no node's.
    """
    if not (0 <= source < len(lookup.rank) and 0 <= target < len(lookup.rank)):
        return MALFORMED
    arc = _first_arc(lookup, signed(lookup.rank[source]), signed(lookup.rank[target]))
    return arc if arc < 0 else signed(lookup.order[lookup.head[arc]])


@lean
def walk(lookup: Lookup, source: int, target: int, as_arcs: bool, out: NDArray[np.int64]) -> int:
    """Write a path's positions, or its arcs from out[1] on. Gives its number of nodes, or NO_MOVE.

    `out` has an entry for each node.
    """
    row, column = signed(lookup.rank[source]), signed(lookup.rank[target])
    out[0] = source
    size = 1
    while row != column:
        arc = _first_arc(lookup, row, column)
        if arc < 0 or size == len(out):
            return arc if arc == RETRY or (arc == NO_MOVE and size == 1) else MALFORMED
        row = signed(lookup.head[np.uint64(arc)])
        out[np.uint64(size)] = arc if as_arcs else lookup.order[np.uint64(row)]
        size += 1
    return size


@lean
def first_moves(
    lookup: Lookup,
    sources: NDArray[np.int64],
    targets: NDArray[np.int64],
    scratch: NDArray[np.int64],
    out: NDArray[np.int32],
) -> int:
    """Gives 0 or an error. Each stage runs over a batch of queries, and prefetches what the next will read."""
    rows, columns, positions, counts, widths, keys, found, searching = (
        scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5], scratch[6], scratch[7],
    )  # fmt: skip
    data, slab_bits = lookup.data, lookup.slab_bits
    status = 0
    for base in range(0, len(out), BATCH):
        size = min(BATCH, len(out) - base)
        for query in range(size):
            row = rows[query] = lookup.rank[np.uint64(sources[np.uint64(base + query)])]
            column = columns[query] = lookup.rank[np.uint64(targets[np.uint64(base + query)])]
            prefetch(
                data, _tile_pointer(lookup, row, column) if slab_bits else lookup.sections[0, 0] + 4 * row
            )
            prefetch(lookup.first_out, row)
        for query in range(size if slab_bits else 0):
            # Only a hint, so the pointer need not be checked yet.
            tile = load_word(data, _tile_pointer(lookup, rows[query], columns[query])) & _LOW_HALF
            prefetch(data, lookup.sections[np.uint64(columns[query] >> slab_bits), 0] + tile)
        active = 0
        for query in range(size):
            if slab_bits:
                position, count, symbol_bits, best = _runs_in_tile(lookup, rows[query], columns[query])
                width, key = (
                    slab_bits + symbol_bits,
                    _key(columns[query] & ((1 << slab_bits) - 1), symbol_bits),
                )
            elif len(lookup.group_of):
                position, count, width, key, best = 0, 0, 0, 0, NO_MOVE
            else:
                position, count = _runs_in_row(lookup, rows[query])
                position, count, best = 8 * position, max(count, 0), NO_MOVE
                width, key = 8 * lookup.word_bytes, _key(columns[query], lookup.symbol_bits)
            positions[query], counts[query], widths[query], keys[query], found[query] = (
                position,
                count,
                width,
                key,
                best,
            )
            prefetch(data, (position + (count >> 1) * width) >> 3)
            searching[np.uint64(active)] = query
            active += count > 0
        while active:
            remaining = 0
            for index in range(active):
                at = np.uint64(searching[index])
                position, count, found[at] = _halve(
                    data, positions[at], counts[at], widths[at], keys[at], found[at]
                )
                positions[at], counts[at] = position, count
                prefetch(data, (position + (count >> 1) * widths[at]) >> 3)
                searching[np.uint64(remaining)] = at
                remaining += count > 0
            active = remaining
        for query in range(size):
            symbol = found[query]
            if symbol >= 0:
                symbol &= (1 << (widths[query] - slab_bits if slab_bits else lookup.symbol_bits)) - 1
            elif not slab_bits:
                symbol = _symbol_in_rows(lookup, rows[query], columns[query])
            found[query] = _arc_of(lookup, rows[query], columns[query], symbol)
            prefetch(lookup.head, found[query])
        for query in range(size):
            arc = found[query]
            out[np.uint64(base + query)] = lookup.order[lookup.head[np.uint64(arc)]] if arc >= 0 else NO_MOVE
            status = min(status, arc)
    return 0 if status == NO_MOVE else status
