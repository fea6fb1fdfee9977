"""Tells cheaply whether the general coder may beat a band's tiles. It takes many times as long as they do.

Quick zstd sees all of the band, and so its repeats. A sample shows how much LZMA and block sorting gain on that.
"""

import math

import numpy as np
import zstandard

from gcomp.codecs.array.levels import Level
from gcomp.coding.general.streams import LzmaModel, lzma_stream, sorted_stream, zstd_stream

_QUICK = zstandard.ZstdCompressionParameters(compression_level=1, window_log=24, enable_ldm=True)
_ALWAYS_TRIED = 8 << 10  # bytes
_CLEAR_WIN = 0.3  # tiles that take this share of quick zstd's size are safe without a sample
_SAMPLE_SHARE, _SAMPLE_PIECES, _SHORTEST_PIECE = 128, 4, 1 << 10
_REPEATING_SHARE = 0.1
_MATCH_BYTES = 2.5  # about what LZMA pays to repeat one number from far away
_GOLDEN, _HASHED_SHARE = 0x9E3779B97F4A7C15, 64
_FILL_COUNT = 64  # a number that occurs more often is a fill value, which tiles code well
_LZMA_DEPTH, _SHORTEST_REPEAT = 4, 64
# A coder gains more on the whole than on a sample, so its gain there is raised to a power. For block sorting, the
# power grows as the data gets more repetitive. These cover real grids and images with a little to spare.
_LZMA_POWER, _SORTING_POWER, _SORTING_GROWTH = 1.4, 1.4, 0.8


def may_general_win(data: bytes, width: int, tiled_size: int, repeating_size: int, level: Level) -> bool:
    """`width` is a number's, in bytes. Of the tiles' size, `repeating_size` is of those that show repeats."""
    if len(data) <= _ALWAYS_TRIED or repeating_size > _REPEATING_SHARE * tiled_size:
        return True
    doubted = tiled_size * level.general_doubt
    quick = len(zstandard.ZstdCompressor(compression_params=_QUICK).compress(data))
    if not _CLEAR_WIN * quick < doubted < quick:
        return doubted >= quick
    count = len(data) // width
    if doubted > _MATCH_BYTES * count:
        share = _repeated_share(data, width)
        if doubted > quick * (1 - share) + _MATCH_BYTES * count * share:
            return True
    return doubted > quick * _gain_on_sample(data, quick)


def _repeated_share(data: bytes, width: int) -> float:
    """Of numbers, that have occurred before, as in a symmetric matrix. Quick zstd misses such short repeats."""
    words = np.frombuffer(data, f"u{width}")
    hashes = words * words.dtype.type(_GOLDEN >> 64 - 8 * width | 1)
    chosen = words[hashes < (1 << 8 * width) // _HASHED_SHARE]
    counts = np.unique(chosen, return_counts=True)[1]
    counts = counts[counts <= _FILL_COUNT]
    return 1 - len(counts) / int(counts.sum()) if len(counts) else 0.0


def _gain_on_sample(data: bytes, quick: int) -> float:
    """The least share of quick zstd's size that the general coder is likely to take."""
    part, piece = (
        len(data) // _SAMPLE_PIECES,
        max(len(data) // _SAMPLE_SHARE // _SAMPLE_PIECES, _SHORTEST_PIECE),
    )
    starts = ((number * part + (part - piece) // 2) & -16 for number in range(_SAMPLE_PIECES))
    sample = b"".join(data[start : start + (piece & -16)] for start in starts)
    baseline = len(zstd_stream(sample, 1))
    if baseline * len(data) * 4 < quick * len(sample):  # the sample fell on blanks, and tells nothing
        return 0.0
    sorting = len(sorted_stream(sample, (_SHORTEST_REPEAT,))) / baseline
    lzma = len(lzma_stream(sample, LzmaModel(), _LZMA_DEPTH)) / baseline
    sorting_power = _SORTING_POWER + _SORTING_GROWTH * (1 - quick / len(data))
    return min(math.pow(sorting, sorting_power), math.pow(lzma, _LZMA_POWER))
