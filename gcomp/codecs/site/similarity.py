"""Chains of similar pages, in time that is linear in their size."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gcomp.coding.mixing import MULTIPLIER
from gcomp.native.arrays import UInt8s, UInt32Buffer
from gcomp.native.decorators import kernel
from gcomp.native.intrinsics import plus, times

_SHINGLE_BYTES = 16
_MOST_SAMPLES = 2048  # of a page
_ALL_SAMPLES = 3_000_000
_WINDOW = 4  # a shingle ties each page that has it to so many of the next
_COMMON = 64  # a shingle in more pages than this is the dictionary's business
_CANDIDATES = 8


def sketch(data: bytes, pages: int) -> NDArray[np.uint32]:
    """The least hashes of a page's shingles, which are the same wherever its text turns up."""
    hashes = np.empty(len(data), np.uint32)
    count = _sample_shingles(np.frombuffer(data, np.uint8), hashes)
    return np.unique(hashes[:count])[: min(max(_ALL_SAMPLES // pages, 8), _MOST_SAMPLES)].copy()


@kernel
def _sample_shingles(data: UInt8s, hashes: UInt32Buffer) -> int:
    rolling = count = 0
    for byte in data:
        rolling = plus(rolling << (64 // _SHINGLE_BYTES), times(byte + 1, MULTIPLIER))
        digest = times(rolling ^ rolling >> 31, MULTIPLIER) >> 24
        hashes[count] = digest >> 8 & 0xFFFFFFFF
        count += digest & 15 == 0
    return count


def chains(sketches: Sequence[NDArray[np.uint32]], sizes: Sequence[int], limit: int) -> list[list[int]]:
    """Groups of pages of at most `limit` bytes, unless one is longer. The most alike are joined first."""
    groups = [[page] for page in range(len(sizes))]
    group_of, weight = list(range(len(sizes))), list(sizes)
    for one, other in _similar_pairs(sketches, np.array(sizes)):
        a, b = group_of[one], group_of[other]
        if a != b and weight[a] + weight[b] <= limit:
            a, b = (a, b) if len(groups[a]) >= len(groups[b]) else (b, a)
            for page in groups[b]:
                group_of[page] = a
            groups[a] += groups[b]
            groups[b], weight[a] = [], weight[a] + weight[b]
    # What is left over is packed with its neighbours by name.
    packed: list[list[int]] = []
    rooms: list[int] = []
    for group in sorted(filter(None, groups), key=min):
        size = weight[group_of[group[0]]]
        fits = next(
            (index for index in range(max(len(rooms) - 16, 0), len(rooms)) if rooms[index] >= size),
            len(rooms),
        )
        if fits == len(rooms):
            packed.append([])
            rooms.append(limit)
        packed[fits] += sorted(group)
        rooms[fits] -= size
    return packed


def _similar_pairs(sketches: Sequence[NDArray[np.uint32]], sizes: NDArray[np.int64]) -> list[list[int]]:
    from scipy.sparse import coo_array

    count = len(sketches)
    if count < 2:
        return []
    hashes = np.concatenate(sketches)
    order = np.argsort(hashes, kind="stable")
    hashes, pages = (
        hashes[order],
        np.repeat(np.arange(count, dtype=np.int32), list(map(len, sketches)))[order],
    )
    frequency = np.unique(hashes, return_counts=True)[1]
    frequency = np.repeat(frequency, frequency)
    shared = coo_array((count, count), dtype=np.int64).tocsr()
    for step in range(1, _WINDOW + 1):
        tied = np.flatnonzero((hashes[step:] == hashes[:-step]) & (frequency[step:] <= _COMMON))
        shared += coo_array(
            (4096 // np.minimum(frequency[tied] - 1, 2 * _WINDOW), (pages[tied], pages[tied + step])),
            shared.shape,
        )
    pairs = shared.tocoo()
    # What two pages share, for the room that they take.
    gain = pairs.data * 1024 // np.sqrt(sizes[pairs.row] + sizes[pairs.col] + 1).astype(np.int64)
    best = np.lexsort((pairs.col, pairs.row, -gain))[: _CANDIDATES * count]
    listed: list[list[int]] = np.column_stack([pairs.row[best], pairs.col[best]]).tolist()
    return listed
