"""Codes a small tile in one call, since the steps of the usual way take longer than its values do.

It has the same ideas in simple forms: decimals, a palette or a common step, one fill value, one of a few fixed
predictors, and an adaptive coder in place of stored tables.
"""

from typing import Any, NamedTuple

import numpy as np

from gcomp.codecs.array.mappings.mapped import Values, words_of
from gcomp.codecs.array.plain import from_little_endian, little_endian
from gcomp.codecs.array.small_model import COUNTERS, PREDICTORS, Streams, code_grid, code_number, predict
from gcomp.coding import mixing
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Float32s, Float64s, Int64Buffer, Int64s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, plus, times

MOST_VALUES = 1 << 13

_VALUES_PER_ENTRY, _FREE_ENTRIES = 3, 8  # what a palette needs to pay for itself
_FILL_SHARE = 48  # the commonest float is a fill value if it is one in this many
_TRIAL_STEP = 7  # predictors are compared on one value in this many
_GOLDEN = 0x61C8864680B583EB
_MOST_DECISIONS = 80  # for a value
_SPARE_BYTES = 64  # beyond the raw bits, for the loads of a few numbers
_BLANK = mixing.new_mixer(0, 0, 1)  # only its arithmetic coder is used
_MOST_DECIMALS = 9
_ODD = 1 << 44  # among decimals, stands for the one value that is none, such as NaN
_LARGEST_DECIMAL = {4: 2.0**21, 8: 2.0**43}  # by size; beyond these, any float is a decimal


class _Tile(NamedTuple):
    rows: int
    width: int
    sign_bit: int  # of a float; 0 for an integer


def pack_small(values: Values, extents: tuple[int, ...]) -> bytes:
    """`values` is flat, and has at most MOST_VALUES."""
    count, mixer = len(values), mixing.start_encoding(_BLANK, _MOST_DECISIONS * len(values))
    streams = Streams(mixer, np.zeros(11 * count + _SPARE_BYTES, np.uint8), np.zeros(COUNTERS, np.int64))
    is_float, head = values.dtype.kind == "f", pack_numbers(0)
    keys = (values.view(f"i{values.itemsize}") if is_float else values).astype(np.int64)
    if is_float and values.itemsize > 2:
        scaled = np.empty(count, np.int64)
        places, odd = _find_decimals(values, keys, _LARGEST_DECIMAL[values.itemsize], scaled)
        if places >= 0:
            head = pack_numbers(1 + 2 * places + (odd >= 0)) + (
                little_endian(values[odd : odd + 1]) if odd >= 0 else b""
            )
            keys, is_float = scaled, False
    tile = _Tile(extents[1], extents[2], is_float * (8 * values.itemsize - 1))
    bits = _encode(
        streams, tile, keys, np.zeros(2 << count.bit_length(), np.int64), np.zeros(4 * count, np.int64)
    )
    return (
        head
        + pack_string(mixing.finish_encoding(mixer))
        + pack_string(streams.raw[: (bits + 7) // 8].tobytes())
    )


def unpack_small(cursor: Cursor, dtype: np.dtype[Any], extents: tuple[int, ...]) -> Values:
    count, is_float = extents[0] * extents[1] * extents[2], dtype.kind == "f"
    if count > MOST_VALUES:
        raise corrupt("a small tile is too large")
    decimals = cursor.number(2 * _MOST_DECIMALS + 2 if is_float and dtype.itemsize > 2 else 0)
    odd = cursor.take(dtype.itemsize) if decimals and decimals % 2 == 0 else None
    mixer, raw = mixing.start_decoding(_BLANK, cursor.take(cursor.number())), cursor.string()
    padded = np.frombuffer(bytearray(raw + bytes(_SPARE_BYTES)), np.uint8)
    keys, streams = np.zeros(count, np.int64), Streams(mixer, padded, np.zeros(COUNTERS, np.int64))
    tile = _Tile(extents[1], extents[2], 8 * dtype.itemsize - 1 if is_float and not decimals else 0)
    if (_decode(streams, tile, keys, np.zeros(2 * count, np.int64)) + 7) // 8 != len(raw):
        raise corrupt("a small tile does not match its stream")
    if not decimals:
        return keys.astype(f"i{dtype.itemsize}", copy=False).view(dtype)
    values: Values = (keys / 10 ** ((decimals - 1) // 2)).astype(dtype, copy=False)
    if odd:
        words_of(values)[keys == _ODD] = words_of(from_little_endian(odd, dtype))[0]
    return values


@kernel
def _find_decimals(
    values: Float32s | Float64s, words: Int64s, largest: float, scaled: Int64Buffer
) -> tuple[int, int]:
    """The fewest decimal places that all values but one have, or -1; and where that odd value occurs, or -1."""
    power = 1.0
    for places in range(_MOST_DECIMALS + 1):
        odd, index = -1, 0
        while index < len(values):
            number = np.rint(values[index] * power)
            is_negative_zero = number == 0 and words[index] < 0
            if (
                abs(number) < largest
                and values.dtype.type(number / power) == values[index]
                and not is_negative_zero
            ):
                scaled[index] = number
            elif odd < 0 or words[index] == words[odd]:
                odd, scaled[index] = index, _ODD
            else:
                break
            index += 1
        if index == len(values):
            return places, odd
        power *= 10
    return -1, -1


@helper
def _order_floats(keys: Int64Buffer, sign_bit: int) -> None:
    """Turn floats' bits into integers in the same order, or back."""
    for index in range(len(keys) if sign_bit else 0):
        keys[index] ^= keys[index] >> 63 & ~(-1 << sign_bit)


@helper
def _slot_of(slots: Int64Buffer, distinct: Int64Buffer, key: int) -> int:
    """Where the key's number, counted from 1, is or belongs."""
    slot = signed(times(key ^ key >> 32, _GOLDEN)) >> 40 & len(slots) - 1
    while slots[slot] and distinct[slots[slot] - 1] != key:
        slot = slot + 1 & len(slots) - 1
    return slot


@helper
def _sort(keys: Int64Buffer) -> None:
    for gap in (701, 301, 132, 57, 23, 10, 4, 1):
        for index in range(gap, len(keys)):
            key, place = keys[index], index
            while place >= gap and keys[place - gap] > key:
                keys[place], place = keys[place - gap], place - gap
            keys[place] = key


@helper
def _common_step(distinct: Int64s, base: int, fill: int) -> int:
    """That of all differences from `base`, leaving out the key at the index `fill`."""
    step = 0
    for index in range(len(distinct)):
        other = plus(distinct[index], times(base, -1)) if index != fill else 0
        if step == 1 or other >> 62 != other >> 63:
            return 1
        other = abs(other)
        while other:
            step, other = other, step % other
    return max(step, 1)


@helper
def _choose_predictor(tile: _Tile, codes: Int64s, lengths: Int64s) -> int:
    best, least = 0, 1 << 62
    for predictor in range(PREDICTORS):
        bits, column, row = 0, 0, 0
        for index in range(0, len(codes), _TRIAL_STEP):
            if lengths[index] >= 0:
                guess = predict(codes, index, column, row, tile.rows, tile.width, predictor)
                miss = plus(codes[index], times(guess, -1))
                bits += bit_length(miss << 1 ^ miss >> 63)
            column += _TRIAL_STEP
            while column >= tile.width:
                column, row = column - tile.width, row + 1 if row + 1 < tile.rows else 0
        if bits < least:
            best, least = predictor, bits
    return best


@kernel
def _encode(
    streams: Streams, tile: _Tile, keys: Int64Buffer, slots: Int64Buffer, scratch: Int64Buffer
) -> int:
    """Gives the number of raw bits. `slots` and `scratch` are zeros: over two and exactly four for each key."""
    count = len(keys)
    distinct, uses = scratch[:count], scratch[count : 2 * count]
    numbers, lengths = scratch[2 * count : 3 * count], scratch[3 * count :]
    _order_floats(keys, tile.sign_bit)
    size, common, low, high = 0, 0, keys[0], keys[0]
    for index in range(count):
        slot = _slot_of(slots, distinct, keys[index])
        if not slots[slot]:
            distinct[size], size = keys[index], size + 1
            slots[slot], low, high = size, min(low, keys[index]), max(high, keys[index])
        number = numbers[index] = slots[slot] - 1
        uses[number] += 1
        common = number if uses[number] > uses[common] else common
    is_few = _VALUES_PER_ENTRY * (size - _FREE_ENTRIES) <= count - uses[common]
    is_common = tile.sign_bit > 0 and uses[common] * _FILL_SHARE > count + _FILL_SHARE
    if high == _ODD and not tile.sign_bit:
        common, is_common, is_few = slots[_slot_of(slots, distinct, _ODD)] - 1, size > 1, False
    has_fill = is_common and not is_few
    base = distinct[size - 1 if has_fill and common == 0 else 0]
    step = _common_step(distinct[:size], base, common if has_fill else -1)
    if is_few and 0.7 * (np.float64(high) - np.float64(low)) / step > size:
        palette = uses[:size]
        for index in range(size):
            palette[index] = distinct[index]
        _sort(palette)
        code_number(streams, 1)
        code_number(streams, size)
        code_grid(streams, palette, lengths[:size], 1, size, -1, False)
        for rank in range(size):
            lengths[slots[_slot_of(slots, distinct, palette[rank])] - 1] = rank
        for index in range(count):
            keys[index] = lengths[numbers[index]]
    else:
        code_number(streams, 2 * has_fill)
        code_number(streams, base)
        code_number(streams, step)
        if has_fill:
            code_number(streams, distinct[common])
        for index in range(size):
            uses[index] = plus(distinct[index], times(base, -1)) // step
        for index in range(count):
            is_hole = has_fill and numbers[index] == common
            lengths[index] = -signed(is_hole)
            keys[index] = (keys[index - 1] if index else 0) if is_hole else uses[numbers[index]]
    predictor = code_number(streams, _choose_predictor(tile, keys, lengths))
    return code_grid(streams, keys, lengths, tile.rows, tile.width, predictor, has_fill)


@kernel
def _decode(streams: Streams, tile: _Tile, keys: Int64Buffer, scratch: Int64Buffer) -> int:
    """Gives the number of raw bits read, or -8 if the tile is unsound. `scratch` has two for each key."""
    palette, lengths = scratch[: len(keys)], scratch[len(keys) :]
    form, size, base, step, fill = code_number(streams, 0), 0, 0, 0, 0
    if form == 1:
        size = code_number(streams, 0)
        if not 0 < size <= len(keys):
            return -8
        code_grid(streams, palette[:size], lengths, 1, size, -1, False)
    else:
        base = code_number(streams, 0)
        step = code_number(streams, 0)
        fill = code_number(streams, 0) if form == 2 else 0
    predictor = code_number(streams, 0)
    if not (0 <= form <= 2 and 0 <= predictor < PREDICTORS):
        return -8
    bits = code_grid(streams, keys, lengths, tile.rows, tile.width, predictor, form == 2)
    for index in range(len(keys)):
        if form != 1:
            keys[index] = fill if lengths[index] < 0 else plus(times(keys[index], step), base)
        elif 0 <= keys[index] < size:
            keys[index] = palette[keys[index]]
        else:
            return -8
    _order_floats(keys, tile.sign_bit)
    return bits
