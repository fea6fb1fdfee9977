"""Exponential Golomb codes for the numbers of a histogram, whose order follows the recent numbers of each kind."""

from gcomp.native.arrays import Int64Buffer, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, signed
from gcomp.native.intrinsics import append_bits, bit_length, load_bits, trailing_zeros

SIZE, FIRST, GAP, ROOT, KINDS = range(5)
_LONGEST_NUMBER = 26  # bits


@helper
def _learnt(mean: int, number: int) -> int:
    """A mean is of the recent numbers' bit lengths, in 16ths, as they would be after dropping a bit."""
    return mean + ((16 * bit_length(number >> 1) + 7 - mean) >> 3)


@helper
def put_number(out: UInt8Buffer, position: int, means: Int64Buffer, kind: int, number: int) -> int:
    low = signed(means[kind] >> 4)
    value = number + (1 << low)
    width = bit_length(value) - 1
    means[kind] = _learnt(means[kind], number)
    return append_bits(out, position + width - low, width + 1, (value - (1 << width)) << 1 | 1)


@helper
def take_number(data: UInt8s, position: int, end: int, mean: int) -> tuple[int, int, int]:
    """The number, the next position, and its kind's new mean. Past `end`, the position stays past it."""
    low, word = mean >> 4, load_bits(data, min(position, end), 56)
    zeros = trailing_zeros(word | 1 << _LONGEST_NUMBER)
    width = min(zeros + low, _LONGEST_NUMBER)
    number = (word >> zeros + 1 & ((1 << width) - 1)) + (1 << width) - (1 << low)
    return number, position + zeros + 1 + width, _learnt(mean, number)
