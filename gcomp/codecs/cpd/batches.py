"""Many first moves at once. Each stage runs over a batch of queries, so that their cache misses overlap."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd.lookup import (
    NO_MOVE,
    Lookup,
    arc_of,
    first_arc,
    key_of,
    runs_in_row,
    runs_in_tile,
    tile_pointer,
)
from gcomp.coding.intrinsics import choose, load_bits, load_word, prefetch
from gcomp.graphs.paging import MALFORMED
from gcomp.jit import helper, lean

Wide: TypeAlias = NDArray[np.int64]

BATCH = 64
# A query's fields in the scratch array.
_ROW, _COLUMN, _POSITION, _COUNT, _WIDTH, _KEY, _SYMBOL, _SEARCHING, _MIDDLE, _WORD = range(
    0, 10 * BATCH, BATCH
)
SCRATCH_SIZE = 10 * BATCH
_CACHED_BYTES = 1 << 20
_LOW_HALF = 0xFFFFFFFF


@lean
def first_moves(lookup: Lookup, sources: Wide, targets: Wide, scratch: Wide, out: NDArray[np.int32]) -> int:
    """Gives 0 or an error."""
    status = 0
    for base in range(0, len(out), BATCH):
        size = min(BATCH, len(out) - base)
        for query in range(size):
            row = scratch[_ROW + query] = lookup.rank[np.uint64(sources[np.uint64(base + query)])]
            scratch[_COLUMN + query] = lookup.rank[np.uint64(targets[np.uint64(base + query)])]
            prefetch(lookup.first_out, row)
        if lookup.slab_bits:
            _search_tiles(lookup, size, scratch)
        elif lookup.word_bytes == 4 and not len(lookup.group_of):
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
def _settle(lookup: Lookup, query: int, symbol: int, scratch: Wide) -> None:
    arc = scratch[_SYMBOL + query] = arc_of(lookup, scratch[_ROW + query], scratch[_COLUMN + query], symbol)
    prefetch(lookup.head, arc)


@lean
def _search_rows(lookup: Lookup, size: int, scratch: Wide) -> None:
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


@lean
def _search_tiles(lookup: Lookup, size: int, scratch: Wide) -> None:
    """A row has few runs in most slabs and many in some, so searches drop out as they finish."""
    data, slab_bits, active = lookup.data, lookup.slab_bits, 0
    for query in range(size if len(data) > _CACHED_BYTES else 0):
        # Only a hint, so the pointer need not be checked yet.
        tile = (
            load_word(data, tile_pointer(lookup, scratch[_ROW + query], scratch[_COLUMN + query])) & _LOW_HALF
        )
        prefetch(data, lookup.sections[np.uint64(scratch[_COLUMN + query] >> slab_bits), 0] + tile)
    for query in range(size):
        column = scratch[_COLUMN + query]
        position, count, symbol_bits, scratch[_SYMBOL + query] = runs_in_tile(
            lookup, scratch[_ROW + query], column
        )
        width = slab_bits + symbol_bits
        # The search starts at a word before the first, which stands for the row's first symbol and is never read.
        scratch[_POSITION + query], scratch[_COUNT + query] = max(position - width, 0), count + 1
        scratch[_WIDTH + query], scratch[_KEY + query] = width, column
        prefetch(data, (position + (count >> 1) * width) >> 3)
        active += count > 0
    for query in range(size):
        scratch[_KEY + query] = key_of(
            scratch[_KEY + query] & ((1 << slab_bits) - 1), scratch[_WIDTH + query] - slab_bits
        )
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
    for query in range(size):
        word = scratch[_SYMBOL + query]
        _settle(
            lookup,
            query,
            word & ((1 << (scratch[_WIDTH + query] - slab_bits)) - 1) if word >= 0 else word,
            scratch,
        )
