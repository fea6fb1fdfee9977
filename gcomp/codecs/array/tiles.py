"""Codes one tile of numbers in whichever way is smallest, and decodes it."""

import math
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache, partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gcomp.codecs.array import plain, small
from gcomp.codecs.array.blocks import extents_of
from gcomp.codecs.array.levels import Level
from gcomp.codecs.array.mappings.mapped import Values, words_of
from gcomp.codecs.array.predicted import pack_predicted, unpack_predicted
from gcomp.coding.general.streams import unpack, zstd_stream
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

_MOST_CHANNELS = 8  # a last axis this short holds channels, such as colours or coordinates
_MOST_PARTS = 64
_DEEPEST = 3  # of tiles inside tiles: a part, its palette, and that palette's corrections
_FEWEST_PREDICTED = 128  # values; fewer cannot pay for a table of symbols
_FEWEST_LISTING = 2048  # a shorter list inside a tile is coded in haste
_FEWEST_IN_PART = 256
_TRIAL_STRIPS, _TRIAL_SHARE, _FEWEST_TRIED = 16, 16, 4096  # pcodec's sample
_STRIDE = 7
_LONGEST_UNSAMPLED, _GAIN_POWER = 1 << 17, 2  # zstd gains more from strength on the whole than on a sample
_TRIAL_OVERHEAD = 256  # bytes that the sample's header and the jumps between its strips may take
_QUICK_STRENGTH = 1
_SHRUNK = 0.97
_UNSHUFFLED_GAIN = (
    1.5  # the most that zstd is expected to do better on whole values than on their bytes in planes
)
_SPARSE, _SPARSE_DOUBT = (
    12,
    2.0,
)  # where quick zstd shrinks a tile so many times, strong zstd may gain this much more


class _Kind(IntEnum):
    BYTES = 0
    SHUFFLED = 1
    CONSTANT = 2
    PCODEC = 3
    DIFFERENCED = 4
    PREDICTED = 5
    PARTS = 6
    SMALL = 7


def pack_tile(tile: Values, level: Level, depth: int = 0) -> bytes:
    """`tile` is not empty."""
    with np.errstate(all="ignore"):  # signalling NaNs are values like any other
        return _pack(np.ascontiguousarray(tile).reshape(_squeezed(tile.shape)), level, depth)


def has_repeats(packed: bytes, size: int) -> bool:
    """Whether a tile of `size` bytes shrank most under zstd, or as the columns of a table, whose cells often repeat."""
    return packed[0] in (_Kind.BYTES, _Kind.SHUFFLED, _Kind.PARTS) and len(packed) < _SHRUNK * size


def pack_bytes(tile: Values, strength: int) -> bytes:
    """The tile under zstd alone."""
    return pack_numbers(_Kind.BYTES) + pack_string(zstd_stream(plain.little_endian(tile), strength))


def unpack_tile(cursor: Cursor, dtype: np.dtype[Any], shape: tuple[int, ...], depth: int = 0) -> Values:
    """The tile, which may be read-only."""
    kind, size, squeezed = cursor.number(max(_Kind)), math.prod(shape), _squeezed(shape)
    if depth > _DEEPEST:
        raise corrupt("tiles are nested too deeply")
    if kind in (_Kind.PREDICTED, _Kind.SMALL):
        values = _unpack_arranged(cursor, kind, dtype, squeezed, depth)
    elif kind == _Kind.PARTS:
        values = _unpack_parts(cursor, dtype, squeezed, depth)
    elif kind == _Kind.CONSTANT:
        values = np.full(
            size, words_of(plain.from_little_endian(cursor.take(dtype.itemsize), dtype))[0]
        ).view(dtype)
    elif kind == _Kind.PCODEC:
        values = plain.unpack_pcodec(cursor.string(), dtype, shape)
    elif kind == _Kind.DIFFERENCED:
        differences = plain.unpack_pcodec(cursor.string(), np.dtype(f"i{dtype.itemsize}"), shape)
        values = differences.reshape(-1, squeezed[-1]).cumsum(axis=0, dtype=differences.dtype).view(dtype)
    else:
        data = unpack(cursor.take(cursor.number()), size * dtype.itemsize)
        values = plain.from_little_endian(plain.unshuffled(data, dtype.itemsize) if kind else data, dtype)
    return values.reshape(shape)


@lru_cache(64)
def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(extent for extent in shape if extent > 1) or (1,)


@lru_cache(64)
def _channel_axes(shape: tuple[int, ...]) -> tuple[int, int]:
    """How many axes at the end hold channels, and before which axis they go, so that rows are long."""
    count = 0
    while count < len(shape) - 1 and shape[-1 - count] <= _MOST_CHANNELS:
        count += 1
    if shape[-1 - count] <= _MOST_CHANNELS or math.prod(shape[len(shape) - count :]) > _MOST_PARTS:
        return 0, 0
    return count, max(len(shape) - count - 2, 0)


def _pack(tile: Values, level: Level, depth: int) -> bytes:
    words = words_of(tile).reshape(-1)
    if words[0] == words[-1] and (words == words[0]).all():
        return pack_numbers(_Kind.CONSTANT) + plain.little_endian(words[:1])
    if tile.nbytes <= level.hasty_bytes or (depth and tile.ndim == 1 and tile.size < _FEWEST_LISTING):
        return min(_small_way(tile), next(_zstd_ways(tile, level, 0)), key=len)
    ways = list(_own_ways(tile, level, depth))
    ways += _zstd_ways(tile, level, min(map(len, ways), default=tile.nbytes))
    best = min(ways, key=len)
    # Where zstd leads, values repeat, and a sample says little about what pcodec makes of that.
    ways += _pcodec_ways(
        tile, level, tile.nbytes if best[0] <= _Kind.SHUFFLED and level.tries_alternatives else len(best)
    )
    return min(ways, key=len)


def _arranged(tile: Values) -> Values:
    """With its channels as planes."""
    count, place = _channel_axes(tile.shape)
    return (
        np.ascontiguousarray(np.moveaxis(tile, range(-count, 0), range(place, place + count)))
        if count
        else tile
    )


def _small_way(tile: Values) -> bytes:
    arranged = _arranged(tile)
    return pack_numbers(_Kind.SMALL) + small.pack_small(arranged.reshape(-1), extents_of(arranged.shape))


def _own_ways(tile: Values, level: Level, depth: int) -> Iterator[bytes]:
    if tile.size <= small.MOST_VALUES:
        yield _small_way(tile)
    if tile.size < _FEWEST_PREDICTED:
        return
    pack_inner = partial(pack_tile, level=level, depth=depth + 1)
    if predicted := pack_predicted(_arranged(tile), level, pack_inner, may_list=depth < _DEEPEST):
        yield pack_numbers(_Kind.PREDICTED) + predicted
    if not depth and level.tries_alternatives and (widths := _part_widths(tile)):
        parts = (pack_inner(tile[..., start:stop]) for start, stop in pairwise(accumulate(widths, initial=0)))
        yield pack_numbers(_Kind.PARTS, len(widths), *widths) + b"".join(parts)


def _part_widths(tile: Values) -> list[int]:
    """How to cut the last axis, if its entries may have nothing in common: a table's columns, or colours and alpha."""
    width = tile.shape[-1]
    if tile.ndim == 1 or width > _MOST_PARTS or tile.size < _FEWEST_IN_PART * width:
        return []
    if tile.itemsize <= 2 and tile.ndim > 2:
        return [width - 1, 1] if width in (2, 4) else []
    return [1] * width if tile.ndim == 2 or width <= _MOST_CHANNELS else []


def _zstd_ways(tile: Values, level: Level, best: int) -> Iterator[bytes]:
    data = plain.little_endian(tile)
    for kind in (_Kind.SHUFFLED, _Kind.BYTES)[tile.itemsize == 1 :]:
        form = plain.shuffled(data, tile.itemsize) if kind == _Kind.SHUFFLED else data
        stream = zstd_stream(form, _QUICK_STRENGTH)
        reach = best * level.doubt * (_SPARSE_DOUBT if len(stream) * _SPARSE < len(data) else 1)
        is_near = len(stream) < reach
        if is_near and (
            level.is_exhaustive or len(stream) * _gain_of_strength(form, level.zstd_strength) < best
        ):
            stream = min(stream, zstd_stream(form, level.zstd_strength), key=len)
        yield pack_numbers(kind) + pack_string(stream)
        if len(stream) > reach * _UNSHUFFLED_GAIN:
            break


def _gain_of_strength(data: bytes, strength: int) -> float:
    """Strong zstd's size over quick zstd's, on a sample; 0 where all the data takes no longer to try."""
    if len(data) < _LONGEST_UNSAMPLED:
        return 0.0
    sample = _strips(np.frombuffer(data, np.uint8), len(data) // _TRIAL_SHARE, _TRIAL_STRIPS // 4).tobytes()
    return (len(zstd_stream(sample, strength)) / len(zstd_stream(sample, _QUICK_STRENGTH))) ** _GAIN_POWER


def _pcodec_ways(tile: Values, level: Level, best: int) -> Iterator[bytes]:
    forms = {_Kind.PCODEC: tile.reshape(-1)}
    # Narrower values fit in a code, whose predictor does better than these differences.
    if tile.itemsize == 8 and tile.ndim > 1:
        forms[_Kind.DIFFERENCED] = plain.row_differences(tile)
    for kind, values in forms.items():
        if len(values) >= 2 * _FEWEST_TRIED:
            sample = _strips(values, max(len(values) // _TRIAL_SHARE, _FEWEST_TRIED), _TRIAL_STRIPS)
            size = len(plain.pack_pcodec(sample, level.pcodec_level)) - _TRIAL_OVERHEAD
            if size * len(values) > best * level.doubt * len(sample):
                continue
        yield pack_numbers(kind) + pack_string(plain.pack_pcodec(values, level.pcodec_level))


def _strips(values: Values, size: int, count: int) -> Values:
    """A sample of runs, one from each of `count` equal parts. Their places differ, since parts may be planes."""
    part, strip = len(values) // count, size // count
    starts = (number * part + (part - strip) * (number * _STRIDE % count) // count for number in range(count))
    return np.concatenate([values[start : start + strip] for start in starts])


def _unpack_arranged(
    cursor: Cursor, kind: int, dtype: np.dtype[Any], shape: tuple[int, ...], depth: int
) -> Values:
    def unpack_list(listed: np.dtype[Any], length: int) -> Values:
        return unpack_tile(cursor, listed, (length,), depth + 1)

    count, place = _channel_axes(shape)
    split = len(shape) - count
    arranged = (*shape[:place], *shape[split:], *shape[place:split])
    if kind == _Kind.SMALL:
        flat = small.unpack_small(cursor, dtype, extents_of(arranged))
    else:
        flat = unpack_predicted(cursor, dtype, arranged, unpack_list)
    if not count:
        return flat
    channels = math.prod(shape[split:])
    planes = flat.reshape(math.prod(shape[:place]), channels, -1)
    # numpy is slow to copy along a short axis, so each channel goes by itself.
    values = np.empty((len(planes), planes.shape[2], channels), dtype)
    for channel in range(channels):
        values[:, :, channel] = planes[:, channel]
    return values


def _unpack_parts(cursor: Cursor, dtype: np.dtype[Any], shape: tuple[int, ...], depth: int) -> Values:
    widths = [cursor.number() for _ in range(cursor.number(_MOST_PARTS))]
    if depth or not all(widths) or sum(widths) != shape[-1]:
        raise corrupt("a tile's parts do not make it up")
    parts = [unpack_tile(cursor, dtype, (*shape[:-1], width), depth + 1) for width in widths]
    return np.concatenate(parts, axis=-1)
