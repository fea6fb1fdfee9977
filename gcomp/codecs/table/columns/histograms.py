"""Stored histograms: for each, the tokens that occur and roughly how often.

A count is kept as its square root, which is as exact as is worth its bits. A histogram divides 2**precision *points*
among its tokens, and a table gives each point's token in one step.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.columns.golomb import FIRST, GAP, KINDS, ROOT, SIZE, put_number, take_number
from gcomp.errors import corrupt
from gcomp.native.arrays import Int64Buffer, Int64s, UInt8Buffer, UInt8s, UInt32Buffer
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, load_word, store_word, times

MOST_TOKENS = 1 << 16
_LARGEST_ROOT = 1 << 13
_ROOT_SCALE = 0.64  # a count is multiplied by this first, which makes roots coarser and cheaper
# More points cost time to fill and cache to hold, and fewer round rare tokens up at the others' cost.
_POINTS_FOR_EACH_TOKEN_BITS, _PRECISION_FOR_FEW_TOKENS, _MOST_PRECISION = 4, 11, 20
_POINTS_PER_ROW = 8  # at most, in all histograms together
_FILL = 16  # points that are written at a time


class Histograms(NamedTuple):
    # For each: its first entry, its first point, its precision, and the mask of so many bits. Loading four
    # numbers is quicker than taking one apart.
    heads: UInt32Buffer
    # For each token of each: the token, above the precision, its first point, and its share.
    entries: Int64Buffer
    points: UInt8Buffer  # two bytes for each: the entry's place in its histogram


class Packed(NamedTuple):
    data: bytes
    coded_bits: float  # that the rows will take under these histograms


def pack_histograms(pairs: Int64s, counts: Int64s, histograms: int, tokens: int) -> Packed:
    """Each of `pairs` is a histogram's number times `tokens`, plus a token. They ascend."""
    out = np.zeros(14 * len(pairs) + 7 * histograms + 16, np.uint8)
    roots = np.clip(np.sqrt(_ROOT_SCALE * counts) + 0.5, 1, _LARGEST_ROOT).astype(np.int64)
    bits, coded_bits = _write(pairs, counts, roots, histograms, tokens, np.zeros(KINDS, np.int64), out)
    return Packed(out[: (bits + 7) // 8].tobytes(), coded_bits)


def unpack_histograms(
    data: bytes | memoryview, entries: int, histograms: int, tokens: int, rows: int
) -> Histograms:
    # Each of either takes a bit at least.
    if max(histograms, entries) > 8 * len(data) or not histograms or tokens > MOST_TOKENS:
        raise corrupt("a column has more histograms than it stores")
    points = min(_POINTS_PER_ROW * rows, entries << _PRECISION_FOR_FEW_TOKENS) + 2 * _FILL
    stored = Histograms(
        np.empty(4 * histograms, np.uint32), np.empty(entries + 1, np.int64), np.empty(2 * points, np.uint8)
    )
    if not _read(padded(data), 8 * len(data), tokens, stored):
        raise corrupt("a column's histograms are impossible")
    return stored


@helper
def token_of(entry: int) -> int:
    return entry >> 46


@helper
def precision_of(entry: int) -> int:
    return entry >> 41 & 31


@helper
def start_of(entry: int) -> int:
    return entry >> 21 & 0xFFFFF


@helper
def share_of(entry: int) -> int:
    return entry & 0x1FFFFF


@helper
def first_entry(stored: Histograms, histogram: int) -> int:
    return signed(stored.entries[stored.heads[np.uint64(4 * histogram)]])


@helper
def take_token(stored: Histograms, histogram: int, state: int) -> tuple[int, int]:
    """The token that an rANS state holds under a histogram, and the state without it."""
    return take_under(stored, head_of(stored, histogram), state)


@helper
def head_of(stored: Histograms, histogram: int) -> tuple[int, int, int, int]:
    heads, first = stored.heads, np.uint64(4 * histogram)
    return (
        signed(heads[first]),
        signed(heads[first + np.uint64(1)]),
        signed(heads[first + np.uint64(2)]),
        signed(heads[first + np.uint64(3)]),
    )


@helper
def take_under(stored: Histograms, head: tuple[int, int, int, int], state: int) -> tuple[int, int]:
    """As `take_token`, for a loop that keeps one histogram's head at hand."""
    first, first_point, precision, mask = head
    point = state & mask
    place = load_word(stored.points, 2 * (first_point + point)) & 0xFFFF
    entry = stored.entries[np.uint64(first + place)]
    return token_of(entry), times(state >> precision, share_of(entry)) + point - start_of(entry)


@helper
def _set_head(heads: UInt32Buffer, histogram: int, first: int, first_point: int, precision: int) -> None:
    heads[4 * histogram], heads[4 * histogram + 1] = first, first_point
    heads[4 * histogram + 2], heads[4 * histogram + 3] = precision, (1 << precision) - 1


@kernel
def _write(
    pairs: Int64s,
    counts: Int64s,
    roots: Int64s,
    histograms: int,
    tokens: int,
    means: Int64Buffer,
    out: UInt8Buffer,
) -> tuple[int, float]:
    position = stop = 0
    coded_bits = 0.0
    for histogram in range(histograms):
        start, total = stop, 0
        while stop < len(pairs) and pairs[stop] < (histogram + 1) * tokens:
            stop, total = stop + 1, total + roots[stop] * roots[stop]
        position = put_number(out, position, means, SIZE, stop - start)
        for entry in range(start, stop):
            gap = pairs[entry] - pairs[entry - 1] - 1 if entry > start else pairs[entry] - histogram * tokens
            position = put_number(out, position, means, signed(GAP if entry > start else FIRST), gap)
            if stop - start > 1:
                position = put_number(out, position, means, ROOT, roots[entry] - 1)
                coded_bits += counts[entry] * np.log2(total / (roots[entry] * roots[entry]))
    return position, coded_bits


@kernel
def _read(data: UInt8s, end: int, tokens: int, stored: Histograms) -> bool:
    """Entry 0 and point 0 serve every histogram that has no choice to make."""
    heads, entries, points = stored
    entries[0], position, stop, filled = 1, 0, 1, 1
    store_word(points, 0, 0)
    size_mean = first_mean = gap_mean = root_mean = signed(0)
    for histogram in range(len(heads) // 4):
        size, position, size_mean = take_number(data, position, end, size_mean)
        start, stop, token, total = stop, stop + size, -1, 0
        if stop > len(entries):
            return False
        for entry in range(start, stop):
            if entry > start:
                gap, position, gap_mean = take_number(data, position, end, gap_mean)
            else:
                gap, position, first_mean = take_number(data, position, end, first_mean)
            token, root = token + 1 + gap, 0
            if size > 1:
                root, position, root_mean = take_number(data, position, end, root_mean)
            if token >= tokens or root >= _LARGEST_ROOT:
                return False
            total += (root + 1) * (root + 1)
            entries[np.uint64(entry)] = token << 46 | total
        if size < 2:
            _set_head(heads, histogram, start if size else 0, signed(0), signed(0))
            continue
        finest = max(bit_length(size) + _POINTS_FOR_EACH_TOKEN_BITS, _PRECISION_FOR_FEW_TOKENS)
        precision = min(bit_length(total) + 2, finest, _MOST_PRECISION)
        if 2 * (filled + (1 << precision) + _FILL) > len(points):
            return False
        _set_head(heads, histogram, start, filled, precision)
        scale, reached = (((1 << precision) - size) << 40) // total, 0
        for place in range(size):
            listed = entries[np.uint64(start + place)]
            edge = (
                ((listed & (1 << 46) - 1) * scale >> 40) + place + 1 if place < size - 1 else 1 << precision
            )
            entries[np.uint64(start + place)] = (
                listed >> 46 << 46 | precision << 41 | reached << 21 | edge - reached
            )
            word = times(place, 0x0001000100010001)
            while reached < edge:
                for offset in range(0, 2 * _FILL, 8):
                    store_word(points, 2 * (filled + reached) + offset, word)
                reached += _FILL
            reached = edge
        filled += reached
    return position <= end
