"""Many first moves at once. Each stage runs over a batch of queries, so that their cache misses overlap."""

import numpy as np

from gcomp.codecs.cpd.geometry import DEFAULTS, bearing_of, place_of_default
from gcomp.codecs.cpd.lookup import (
    NO_MOVE,
    Lookup,
    arc_of,
    arc_of_move,
    first_arc,
    key_of,
    runs_in_row,
    tile_pointer,
)
from gcomp.codecs.cpd.tiles import TILE_HEAD_BYTES, TILE_ROWS, WIDEST_FIELDS
from gcomp.graphs.paging import MALFORMED, is_checked
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, load_bits, load_word, prefetch

BATCH = 64
# A query's fields in the scratch array.
SCRATCH_SIZE = 12 * BATCH
_ROW, _COLUMN, _POSITION, _COUNT, _WIDTH, _KEY, _SYMBOL, _SEARCHING, _MIDDLE, _WORD, _START, _STOP = range(
    0, SCRATCH_SIZE, BATCH
)
_LOW_HALF = 0xFFFFFFFF


@kernel
def first_moves(
    lookup: Lookup, sources: Int64s, targets: Int64s, scratch: Int64Buffer, out: Int32Buffer
) -> int:
    """Gives 0 or an error."""
    status = 0
    for base in range(0, len(out), BATCH):
        size = min(BATCH, len(out) - base)
        for query in range(size):
            row = scratch[_ROW + query] = lookup.rank[np.uint64(sources[np.uint64(base + query)])]
            scratch[_COLUMN + query] = lookup.rank[np.uint64(targets[np.uint64(base + query)])]
            prefetch(lookup.first_out, row)
        if lookup.slab_bits and _find_runs(lookup, size, scratch):
            _search_tiles(lookup, size, scratch)
            _settle_all(lookup, size, scratch)
        elif not lookup.slab_bits and lookup.word_bytes == 4 and not len(lookup.group_of):
            _search_rows(lookup, size, scratch)
        else:
            for query in range(size):
                scratch[_SYMBOL + query] = first_arc(lookup, scratch[_ROW + query], scratch[_COLUMN + query])
        for query in range(size):
            arc = scratch[_SYMBOL + query]
            out[np.uint64(base + query)] = lookup.order[lookup.head[np.uint64(arc)]] if arc >= 0 else NO_MOVE
            status = min(status, arc)
    return 0 if status == NO_MOVE else status


@helper
def _settle(lookup: Lookup, query: int, symbol: int, scratch: Int64Buffer) -> None:
    arc = scratch[_SYMBOL + query] = arc_of(lookup, scratch[_ROW + query], scratch[_COLUMN + query], symbol)
    prefetch(lookup.head, arc)


@kernel
def _search_rows(lookup: Lookup, size: int, scratch: Int64Buffer) -> None:
    """Rows are long and alike in length, so all searches take as many steps as the longest."""
    data, longest = lookup.data, 0
    for query in range(size):
        start, count = runs_in_row(lookup, scratch[_ROW + query])
        scratch[_POSITION + query], scratch[_COUNT + query] = start, max(count, 0)
        scratch[_WIDTH + query], scratch[_KEY + query] = (
            count,
            key_of(scratch[_COLUMN + query], lookup.symbol_bits),
        )
        longest = max(longest, count)
        prefetch(data, start + 4 * (count >> 1))
    while longest > 1:
        for query in range(size):
            half = scratch[_COUNT + query] >> 1
            start = scratch[_POSITION + query]
            is_early = load_word(data, start + 4 * half) & _LOW_HALF <= scratch[_KEY + query]
            scratch[_POSITION + query] = choose(is_early, start + 4 * half, start)
            scratch[_COUNT + query] -= half
        longest -= longest >> 1
    for query in range(size):
        start, count = scratch[_POSITION + query], scratch[_WIDTH + query]
        # Before the first start, the last run goes on round the end.
        start = choose(
            (load_word(data, start) & _LOW_HALF > scratch[_KEY + query]) & (count > 0),
            start + 4 * count - 4,
            start,
        )
        symbol = load_word(data, start) & ((1 << lookup.symbol_bits) - 1)
        _settle(lookup, query, symbol if count > 0 else count if count else MALFORMED, scratch)


@helper
def _find_runs(lookup: Lookup, size: int, scratch: Int64Buffer) -> bool:
    """`runs_in_tile` for all, with loads and sums in separate loops so that the sums are vectorised.

    Gives False at anything unchecked or malformed, which single queries then name.
    """
    data, sections, slab_bits, is_sound = lookup.data, lookup.sections, lookup.slab_bits, True
    for query in range(size):
        slab = np.uint64(scratch[_COLUMN + query] >> slab_bits)
        offset = sections[slab, 0]
        pointer = tile_pointer(lookup, scratch[_ROW + query], scratch[_COLUMN + query])
        ends = load_word(data, pointer)
        start, stop = offset + (ends & _LOW_HALF), offset + (ends >> 32 & _LOW_HALF)
        scratch[_START + query], scratch[_STOP + query], scratch[_WORD + query] = start, stop, pointer
        is_sound &= (start + TILE_HEAD_BYTES <= stop) & (stop <= offset + sections[slab, 1])
        prefetch(data, start)
    for query in range(size if len(lookup.states) else 0):
        pointer = scratch[_WORD + query]
        is_sound = is_sound and is_checked(lookup.states, pointer, pointer + 8)
        is_sound = is_sound and is_checked(lookup.states, scratch[_START + query], scratch[_STOP + query])
    if not is_sound:
        return False
    for query in range(size):
        scratch[_WORD + query] = load_word(data, scratch[_START + query])
    faults = 0
    for query in range(size):
        count_bits, symbol_bits = scratch[_WORD + query] & 31, scratch[_WORD + query] >> 8 & 31
        entry_bits, entries = count_bits + symbol_bits, 8 * (scratch[_START + query] + TILE_HEAD_BYTES)
        words = scratch[_POSITION + query] = entries + count_bits + TILE_ROWS * entry_bits
        scratch[_MIDDLE + query] = entries + (scratch[_ROW + query] & (TILE_ROWS - 1)) * entry_bits
        faults |= (WIDEST_FIELDS - count_bits - entry_bits) | (8 * scratch[_STOP + query] - words)
    if faults < 0:
        return False
    for query in range(size):
        scratch[_KEY + query] = load_word(data, scratch[_MIDDLE + query] >> 3)
    for query in range(size):
        count_bits, symbol_bits = scratch[_WORD + query] & 31, scratch[_WORD + query] >> 8 & 31
        fields, width = scratch[_KEY + query] >> (scratch[_MIDDLE + query] & 7), slab_bits + symbol_bits
        first, last = (
            fields & (1 << count_bits) - 1,
            fields >> count_bits + symbol_bits & (1 << count_bits) - 1,
        )
        words = scratch[_POSITION + query]
        faults |= (last - first) | (8 * scratch[_STOP + query] - words - last * width)
        # The search starts at a word before the first, which stands for the row's first symbol and is never read.
        scratch[_POSITION + query], scratch[_COUNT + query] = words + (first - 1) * width, last - first + 1
        scratch[_SYMBOL + query], scratch[_WIDTH + query] = (
            fields >> count_bits & (1 << symbol_bits) - 1,
            width,
        )
        scratch[_KEY + query] = key_of(scratch[_COLUMN + query] & (1 << slab_bits) - 1, symbol_bits)
    return faults >= 0


@helper
def _search_tiles(lookup: Lookup, size: int, scratch: Int64Buffer) -> None:
    """A row has few runs in most slabs and many in some, so searches drop out as they finish."""
    data, active = lookup.data, 0
    for query in range(size):
        active += scratch[_COUNT + query] > 1
    # While many go on, all take a step: in separate loops, so that all but the loads are vectorised.
    while 4 * active > size:
        for query in range(size):
            scratch[_MIDDLE + query] = (
                scratch[_POSITION + query] + (scratch[_COUNT + query] >> 1) * scratch[_WIDTH + query]
            )
        for query in range(size):
            scratch[_WORD + query] = load_word(data, scratch[_MIDDLE + query] >> 3)
        active = 0
        for query in range(size):
            middle, half = scratch[_MIDDLE + query], scratch[_COUNT + query] >> 1
            word = scratch[_WORD + query] >> (middle & 7) & ((1 << scratch[_WIDTH + query]) - 1)
            is_early = (word <= scratch[_KEY + query]) & (half > 0)
            scratch[_POSITION + query] = choose(is_early, middle, scratch[_POSITION + query])
            scratch[_SYMBOL + query] = choose(is_early, word, scratch[_SYMBOL + query])
            scratch[_COUNT + query] -= half
            active += scratch[_COUNT + query] > 1
    active = 0
    for query in range(size):
        scratch[np.uint64(_SEARCHING + active)] = query
        active += scratch[_COUNT + query] > 1
    while active:
        remaining = 0
        for index in range(active):
            at = scratch[_SEARCHING + index] & (BATCH - 1)
            half, width, position = scratch[_COUNT + at] >> 1, scratch[_WIDTH + at], scratch[_POSITION + at]
            word = load_bits(data, position + half * width, width)
            is_early = word <= scratch[_KEY + at]
            scratch[_POSITION + at] = choose(is_early, position + half * width, position)
            scratch[_SYMBOL + at] = choose(is_early, word, scratch[_SYMBOL + at])
            scratch[_COUNT + at] -= half
            scratch[np.uint64(_SEARCHING + remaining)] = at
            remaining += scratch[_COUNT + at] > 1
        active = remaining


@helper
def _settle_all(lookup: Lookup, size: int, scratch: Int64Buffer) -> None:
    """`arc_of` for all, from their runs' words."""
    for query in range(size):
        symbol_bits = scratch[_WIDTH + query] - lookup.slab_bits
        scratch[_SYMBOL + query] &= (1 << symbol_bits) - 1
    if lookup.defaults:
        for query in range(size):
            scratch[_WORD + query] = lookup.cells[np.uint64(scratch[_ROW + query])]
            scratch[_KEY + query] = lookup.cells[np.uint64(scratch[_COLUMN + query])]
        for query in range(size):
            cell = scratch[_WORD + query]
            bearing = bearing_of(cell, scratch[_KEY + query])
            scratch[_WORD + query] = place_of_default(cell, bearing, scratch[_SYMBOL + query] & 1)
        for query in range(size):
            move = scratch[_SYMBOL + query] - DEFAULTS
            default = signed(lookup.default_moves[np.uint64(scratch[_WORD + query])])
            scratch[_SYMBOL + query] = choose(move < 0, default, move)
    for query in range(size):
        row = scratch[_ROW + query]
        arc = scratch[_SYMBOL + query] = arc_of_move(
            lookup, row, scratch[_COLUMN + query], scratch[_SYMBOL + query]
        )
        prefetch(lookup.head, arc)
