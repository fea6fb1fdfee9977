"""Holes: NaN, infinities and fill values, which are marked in a mask and kept out of the prediction."""

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.grids import NO_HOLES
from gcomp.codecs.array.mappings.mapped import Values, sample_of, words_of
from gcomp.coding.general.streams import unpack, zstd_stream
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.native.arrays import (
    InStep,
    UInt8s,
    UInt16Buffer,
    UInt16s,
    UInt32Buffer,
    UInt32s,
    UInt64Buffer,
    UInt64s,
)
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import load_word

_COMMON_SHARE = 40  # among floats that seldom repeat, a value that is one in this many is a fill value
_MOST_COMMON = 2
_FAR_SPANS = 4  # so is an extreme that lies this many times the other values' span from them
_FEWEST_OTHERS = 16  # distinct values, to tell that span
_MASK_STRENGTH = 7
_EIGHT_HOLES = 0x0101010101010101


def find_holes(values: Values) -> NDArray[np.bool_]:
    """A mask of flat values. It is empty if none is a hole, or if all would be."""
    if values.itemsize == 1:
        return NO_HOLES
    is_float, extremes, holes = values.dtype.kind == "f", (values.min(), values.max()), None
    if is_float and not np.isfinite(extremes).all():
        holes = ~np.isfinite(values)
        finite = take(values, holes, False)
        if not len(finite):
            return NO_HOLES
        extremes = (finite.min(), finite.max())
    for fill in _fill_values(np.sort(sample_of(values if holes is None else finite)), extremes):
        found = words_of(values) == words_of(np.array(fill))
        holes = found if holes is None else holes | found
    return NO_HOLES if holes is None or holes.all() else holes


def _fill_values(ordered: Values, extremes: tuple[np.generic, np.generic]) -> list[np.generic]:
    starts = np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1], [True])))
    distinct, counts, fills = ordered[starts[:-1]], starts[1:] - starts[:-1], []
    if len(distinct) < _FEWEST_OTHERS:
        return []
    low, high = (
        distinct[int(distinct[0] == extremes[0])].item(),
        distinct[-1 - int(distinct[-1] == extremes[1])].item(),
    )
    fills = [
        value
        for value in extremes
        if max(low - value.item(), value.item() - high) > _FAR_SPANS * (high - low)
    ]
    if ordered.dtype.kind == "f":
        is_common = counts > max(len(ordered) // _COMMON_SHARE, 3)
        if is_common.sum() <= _MOST_COMMON and 2 * len(distinct) > counts[~is_common].sum():
            fills += list(distinct[is_common])
    return fills


def pack_mask(holes: NDArray[np.bool_], shape: tuple[int, int, int]) -> bytes:
    """Its bits as they are, or those that differ from the plane behind or the row above."""
    bits = np.packbits(holes.reshape(shape), axis=2)
    ways = {0: bits.tobytes()}
    for axis in (0, 1):
        if shape[axis] > 1:
            changes = bits.copy()
            changes.swapaxes(0, axis)[1:] ^= bits.swapaxes(0, axis)[:-1]
            ways[1 + axis] = changes.tobytes()
    way = min(ways, key=lambda way: len(zstd_stream(ways[way], 1)))
    return pack_numbers(way) + pack_string(zstd_stream(ways[way], _MASK_STRENGTH))


def unpack_mask(cursor: Cursor, shape: tuple[int, int, int]) -> NDArray[np.bool_]:
    way, packed = cursor.number(2), (shape[0], shape[1], (shape[2] + 7) // 8)
    data = unpack(cursor.take(cursor.number()), packed[0] * packed[1] * packed[2])
    bits = np.frombuffer(data, np.uint8).reshape(packed)
    if way:
        bits = np.bitwise_xor.accumulate(bits, axis=way - 1)
    return np.unpackbits(bits, axis=2, count=shape[2]).view(np.bool_).reshape(-1)


def take(values: Values, holes: NDArray[np.bool_], are_holes: bool) -> Values:
    """`values[holes == are_holes]`, which numpy is slow at. The values have two bytes or more."""
    taken = np.empty(len(values) + 1, values.dtype)
    return taken[: _take(words_of(values), holes.view(np.uint8), int(are_holes), words_of(taken))]


def merge(others: Values, fills: Values, holes: NDArray[np.bool_]) -> Values:
    """Undo `take`. There is a fill for each hole, and another value for each other place."""
    values = np.empty(len(holes), others.dtype)
    _merge(words_of(others), words_of(fills), holes.view(np.uint8), words_of(values))
    return values


@kernel
def _take(
    words: InStep[UInt16s | UInt32s | UInt64s],
    holes: UInt8s,
    wanted: int,
    taken: InStep[UInt16Buffer | UInt32Buffer | UInt64Buffer],
) -> int:
    """Gives how many were taken. `taken` has room for one more than there are words."""
    count = 0
    for index in range(len(words)):
        taken[np.uint64(count)] = words[index]
        count += signed(holes[index] == wanted)
    return count


@kernel
def _merge(
    others: InStep[UInt16s | UInt32s | UInt64s],
    fills: InStep[UInt16s | UInt32s | UInt64s],
    holes: UInt8s,
    words: InStep[UInt16Buffer | UInt32Buffer | UInt64Buffer],
) -> None:
    filled = 0
    for first in range(0, len(words), 8):
        eight = load_word(holes, first) if first + 8 <= len(words) else -1
        if eight == 0:
            for index in range(8):
                words[np.uint64(first + index)] = others[np.uint64(first + index - filled)]
        elif eight == _EIGHT_HOLES:
            for index in range(8):
                words[np.uint64(first + index)] = fills[np.uint64(filled + index)]
            filled += 8
        else:
            for index in range(first, min(first + 8, len(words))):
                is_hole = holes[np.uint64(index)]
                source, at = (fills, filled) if is_hole else (others, index - filled)
                words[np.uint64(index)] = source[np.uint64(at)]
                filled += is_hole
