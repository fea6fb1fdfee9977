"""Floats as integers that keep their order, with the bits that do not fit stored as they are.

Above a pivot exponent a code grows as the float's own bits do, which is like a logarithm. Below it, a code grows
evenly, as fixed point does. A low pivot suits values that span many magnitudes, and a high one those that cross zero.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.mappings.mapped import Mapped, Values, sample_of, words_of
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import (
    Int32Buffer,
    Int32s,
    UInt8Buffer,
    UInt8s,
    UInt16Buffer,
    UInt16s,
    UInt32Buffer,
    UInt32s,
    UInt64Buffer,
    UInt64s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import append_bits, bit_length, load_bits, plus

_MANTISSA_BITS = {2: 10, 4: 23, 8: 52}
_CODE_BITS = 31
_LOW_PIVOT_SHARE = 8  # of values that cross zero, one in this many lies below the lower pivot that is tried
_SPARE_BYTES = 24  # beyond the stored bits, for one value's loads


class _Form(NamedTuple):
    sign_bit: int
    zeros: int  # low bits that are zero in every value, as after rounding or widening
    mantissa: int  # bits above those
    shift: int  # low bits of the mantissa that no code holds
    pivot: int


def map_floats(values: Values, tries_both: bool) -> Iterator[Mapped]:
    """Under each pivot worth trying."""
    words, sign_bit, mantissa = words_of(values), 8 * values.itemsize - 1, _MANTISSA_BITS[values.itemsize]
    magnitudes = words & words.dtype.type((1 << sign_bit) - 1)
    any_bits = int(np.bitwise_or.reduce(words))
    zeros = min(((any_bits & -any_bits) or 1).bit_length() - 1, mantissa)
    top = max(int(magnitudes.max()) >> mantissa, 1)
    exponents = np.sort(sample_of(magnitudes)) >> words.dtype.type(mantissa)
    low = max(int(exponents[len(exponents) // _LOW_PIVOT_SHARE]), 1)
    has_both_signs = any_bits >> sign_bit and not int(words.min()) >> sign_bit
    if has_both_signs:
        pivots = [top, low] if tries_both and low < top - 2 else [top]
    else:
        # A pivot of 1 stores no bits apart, unless a code is too short for the exponents that it then spans.
        bottom = 1 if values.itemsize < 8 else max(int(magnitudes.min()) >> mantissa, 1)
        pivots = [bottom, top] if tries_both and low < top else [bottom]
    for pivot in pivots:
        shift = max((top - pivot + 1).bit_length() + mantissa - zeros - _CODE_BITS, 0)
        form = _Form(sign_bit, zeros, mantissa - zeros, shift, pivot)
        codes, rest = (
            np.empty(len(words), np.int32),
            np.empty(words.nbytes + len(words) + _SPARE_BYTES, np.uint8),
        )
        rest[0] = 0
        bits = _split(words, form, codes, rest)
        yield Mapped(
            codes, pack_numbers(zeros, shift, pivot) + pack_string(rest[: (bits + 7) // 8].tobytes())
        )


def restore_floats(cursor: Cursor, codes: NDArray[np.int32], dtype: np.dtype[Any]) -> Values:
    sign_bit, mantissa = 8 * dtype.itemsize - 1, _MANTISSA_BITS[dtype.itemsize]
    zeros = cursor.number(mantissa)
    shift, pivot = cursor.number(mantissa - zeros), cursor.number((1 << sign_bit - mantissa) - 1)
    stored, words = cursor.take(cursor.number()), np.empty(len(codes), f"u{dtype.itemsize}")
    rest = np.empty(len(stored) + _SPARE_BYTES, np.uint8)
    rest[: len(stored)] = stored
    form = _Form(sign_bit, zeros, mantissa - zeros, shift, pivot)
    if not pivot or (_join(codes, form, rest, 8 * len(stored), words) + 7) // 8 != len(stored):
        raise corrupt("a tile's floats do not match their stored bits")
    return words.view(dtype)


@helper
def _stored_bits(form: _Form) -> int:
    """Those of a value that is too small for any code but zero."""
    return bit_length(form.pivot) + form.mantissa


@kernel
def _split(words: UInt16s | UInt32s | UInt64s, form: _Form, codes: Int32Buffer, rest: UInt8Buffer) -> int:
    """Gives the number of bits in `rest`, whose first byte starts as zero."""
    position, kept, all_but_sign = 0, form.mantissa - form.shift, ~(-1 << form.sign_bit)
    if form.pivot == 1 and not form.shift:
        for index in range(len(words)):
            word = signed(words[index])
            codes[index] = (word & all_but_sign) >> form.zeros ^ -(word >> form.sign_bit & 1)
        return 0
    for index in range(len(words)):
        word = signed(words[index])
        magnitude = (word & all_but_sign) >> form.zeros
        down = max(form.pivot - max(magnitude >> form.mantissa, 1), 0)
        if down > kept:
            code, width = 0, _stored_bits(form)
            position = append_bits(rest, position, 1, signed(magnitude > 0))
            if magnitude:
                position = append_bits(rest, position, width // 2, magnitude & (1 << width // 2) - 1)
                position = append_bits(rest, position, width - width // 2, magnitude >> width // 2)
        else:
            width = form.shift + down
            code = magnitude - (form.pivot - 1 - down << form.mantissa) >> width
            position = append_bits(rest, position, width, magnitude & (1 << width) - 1)
        codes[index] = code ^ -(word >> form.sign_bit & 1)
    return position


@kernel
def _join(
    codes: Int32s, form: _Form, rest: UInt8s, end: int, words: UInt16Buffer | UInt32Buffer | UInt64Buffer
) -> int:
    """Gives the number of bits read, and stops once that passes `end`."""
    position, kept = 0, form.mantissa - form.shift
    if form.pivot == 1 and not form.shift:
        for index in range(len(codes)):
            sign = signed(codes[index]) >> 63
            words[index] = (codes[index] ^ sign) << form.zeros | (sign & 1) << form.sign_bit
        return 0
    for index in range(len(codes)):
        sign = signed(codes[index]) >> 63
        code = codes[index] ^ sign
        down = min(max(kept + 1 - bit_length(code), 0), form.pivot - 1)
        if down > kept:
            magnitude, width, position = load_bits(rest, position, 1), _stored_bits(form), position + 1
            if magnitude:
                magnitude = load_bits(rest, position, width // 2)
                magnitude |= load_bits(rest, position + width // 2, width - width // 2) << width // 2
                position += width
        else:
            width = form.shift + down
            magnitude = plus(
                code << width | load_bits(rest, position, width), form.pivot - 1 - down << form.mantissa
            )
            position += width
        words[index] = magnitude << form.zeros | (sign & 1) << form.sign_bit
        if position > end:
            return end + 8
    return position
