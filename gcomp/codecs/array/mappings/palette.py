"""Values as their ranks among the few that occur. This undoes any change of units, however it was rounded."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.mappings.mapped import Mapped, PackList, UnpackList, Values, words_of
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.native.arrays import (
    InStep,
    Int32Buffer,
    Int32s,
    Int64Buffer,
    UInt8Buffer,
    UInt8s,
    UInt16Buffer,
    UInt16s,
    UInt32Buffer,
    UInt32s,
    UInt64Buffer,
    UInt64s,
)
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import times

_GOLDEN = 0x61C8864680B583EB
_PROBES_PER_VALUE = 8  # on average; values that collide more often are given up on


def find_palette(values: Values, most: int) -> tuple[Values, NDArray[np.int32]] | None:
    """The distinct values in order, and each value's rank. None if there are more than `most`."""
    most = min(most, 1 << 8 * values.itemsize)
    seen, ranks = np.empty(most, np.int64), np.empty(len(values), np.int32)
    count = _number(words_of(values), np.zeros(2 << most.bit_length(), np.int32), seen, ranks)
    if not count:
        return None
    distinct = seen[:count].astype(f"u{values.itemsize}").view(values.dtype)
    order = np.argsort(distinct, kind="stable")
    rank_of = np.empty(count, np.uint32)
    rank_of[order] = np.arange(count, dtype=np.uint32)
    _look_up(ranks, rank_of, ranks.view(np.uint32))
    return distinct[order], ranks


def map_palette(palette: Values, ranks: NDArray[np.int32], pack_list: PackList) -> Mapped:
    return Mapped(ranks, pack_numbers(len(palette)) + pack_list(palette))


def restore_palette(
    cursor: Cursor, codes: NDArray[np.int32], dtype: np.dtype[Any], unpack_list: UnpackList
) -> Values:
    count = cursor.number(len(codes))
    if int(codes.view(np.uint32).max()) >= count:
        raise corrupt("a value lies outside its tile's palette")
    values = np.empty(len(codes), dtype)
    _look_up(codes, words_of(unpack_list(dtype, count)), words_of(values))
    return values


@kernel
def _number(
    words: UInt8s | UInt16s | UInt32s | UInt64s, slots: Int32Buffer, seen: Int64Buffer, ids: Int32Buffer
) -> int:
    """Number the words as they first occur. Gives how many differ, or 0 if `seen` cannot hold them.

    `slots` starts as zeros, and its length is a power of two that is larger than that of `seen`.
    """
    count, mask, probes = 0, len(slots) - 1, _PROBES_PER_VALUE * len(words)
    for index in range(len(words)):
        word = signed(words[index])
        slot = np.uint64(times(word ^ word >> 32, _GOLDEN) >> 40 & mask)
        while slots[slot] and seen[np.uint64(slots[slot] - 1)] != word:
            slot, probes = np.uint64(signed(slot) + 1 & mask), probes - 1
        if not slots[slot]:
            if count == len(seen):
                return 0
            seen[count], count = word, count + 1
            slots[slot] = count
        if probes < 0:
            return 0
        ids[index] = slots[slot] - 1
    return count


@kernel
def _look_up(
    codes: Int32s,
    table: InStep[UInt8s | UInt16s | UInt32s | UInt64s],
    words: InStep[UInt8Buffer | UInt16Buffer | UInt32Buffer | UInt64Buffer],
) -> None:
    """Every code is an index into `table`."""
    for index in range(len(codes)):
        words[index] = table[np.uint32(codes[index])]
