"""Stored histograms: for each, the tokens that occur and roughly how often.

A count is kept as its square root, which is as exact as is worth its bits. A token's *share* is its part of 2**24.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.columns.golomb import FIRST, GAP, ROOT, SIZE, take_number
from gcomp.errors import corrupt
from gcomp.native.arrays import (
    Int32Buffer,
    Int32Grid,
    Int32GridBuffer,
    Int32s,
    Int64Buffer,
    Int64s,
    UInt8s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length

SHARE_BITS = 24
START, SHARE, _TOKEN = range(3)  # of an entry
_GUIDE = 3  # of a head, after its commonest entry: where its slices start, above the bits in each
_LARGEST_ROOT = 1 << 13


class Histograms(NamedTuple):
    """Entry 0 stands for every empty histogram, and has no token."""

    heads: Int64s  # four numbers for each
    entries: Int32Grid
    guide: Int32s  # for each of a histogram's equal slices of 2**24, the entry in which it starts


def unpack_histograms(data: bytes | memoryview, entries: int, histograms: int, tokens: int) -> Histograms:
    # Each of either takes a bit at least.
    if max(histograms, entries) > 8 * len(data):
        raise corrupt("a column has more histograms than it stores")
    result = Histograms(
        np.empty(4 * histograms, np.int64),
        np.empty((entries + 1, 3), np.int32),
        np.empty(8 * entries + 1, np.int32),
    )
    if not _read(padded(data), 8 * len(data), tokens, np.zeros(4, np.int64), *result):
        raise corrupt("a column's histograms are impossible")
    return result


@helper
def find_token(stored: Histograms, histogram: int, point: int) -> tuple[int, int, int]:
    """The token whose share holds `point`, that share, and how far into it the point is."""
    heads, entries, head = stored.heads, stored.entries, 4 * histogram
    offset, share = point - heads[np.uint64(head + START)], heads[np.uint64(head + SHARE)]
    if np.uint64(offset) < np.uint64(share):
        return heads[np.uint64(head + _TOKEN)], share, offset
    slices = heads[np.uint64(head + _GUIDE)]
    entry = np.uint32(stored.guide[np.uint64((slices >> 5) + (point >> (slices & 31)))])
    while point - entries[entry, START] >= entries[entry, SHARE]:
        entry = np.uint32(entry + 1)
    return signed(entries[entry, _TOKEN]), signed(entries[entry, SHARE]), point - entries[entry, START]


@kernel
def _read(
    data: UInt8s,
    end: int,
    tokens: int,
    means: Int64Buffer,
    heads: Int64Buffer,
    entries: Int32GridBuffer,
    guide: Int32Buffer,
) -> bool:
    entries[0, START], entries[0, SHARE], entries[0, _TOKEN], guide[0] = 0, 1 << SHARE_BITS, -1, 0
    position, stop, guided = 0, 1, 1
    for histogram in range(len(heads) // 4):
        size, position, means[SIZE] = take_number(data, position, end, means[SIZE])
        start, stop, token, total = stop, stop + size, -1, 0
        if stop > len(entries) or size > 1 << SHARE_BITS:
            return False
        for entry in range(start, stop):
            kind = signed(GAP if entry > start else FIRST)
            gap, position, means[kind] = take_number(data, position, end, means[kind])
            token, root = token + 1 + gap, 0
            if size > 1:
                root, position, means[ROOT] = take_number(data, position, end, means[ROOT])
            if token >= tokens or root >= _LARGEST_ROOT:
                return False
            entries[entry, SHARE], entries[entry, _TOKEN] = (root + 1) * (root + 1), token
            total += (root + 1) * (root + 1)
        shift = max(SHARE_BITS - bit_length(size) - 2, 0) if size > 1 else SHARE_BITS
        first_slice, commonest, reached = guided if size else 0, start if size else 0, 0
        for entry in range(start, stop):
            share = 1 + entries[entry, SHARE] * ((1 << SHARE_BITS) - size) // total
            share = share if entry < stop - 1 else (1 << SHARE_BITS) - reached
            entries[entry, START], entries[entry, SHARE], reached = reached, share, reached + share
            commonest = entry if share > entries[commonest, SHARE] else commonest
            while guided - first_slice << shift < reached:
                guide[guided] = entry
                guided += 1
        for field in (START, SHARE, _TOKEN):
            heads[4 * histogram + field] = entries[commonest, field]
        heads[4 * histogram + _GUIDE] = first_slice << 5 | shift
    return position <= end
