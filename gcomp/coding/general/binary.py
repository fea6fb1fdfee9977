"""A binary range coder under a logit, for kernels that keep its state in registers.

One model serves both directions: it passes the bit when encoding, and is told the bit when decoding.
"""

from typing import TypeAlias

import numpy as np

from gcomp.native.arrays import UInt8Buffer, UInt16s
from gcomp.native.branches import as_branch
from gcomp.native.decorators import helper, signed
from gcomp.native.intrinsics import choose

# The start of the interval, or in a decoder the distance into it; its width; and the position in the stream.
Coder: TypeAlias = tuple[int, int, int]

WINDOW_BYTES = 7
_WIDEST = 1 << 8 * WINDOW_BYTES
_NARROWEST = 1 << 24
_REACH = 767  # of a logit, in 64ths


def _logistic_table() -> UInt16s:
    rising, power = [], 1 << 64
    for _ in range(_REACH + 1):
        rising.append(min((65536 << 64) // ((1 << 64) + power), 65535))
        power = power * 4228380000 >> 32  # e to the -1/64
    return np.array([65536 - value for value in rising[:0:-1]] + rising, np.uint16)


_CHANCES = _logistic_table()


@helper
def _shift_in(stream: UInt8Buffer, value: int, position: int, count: int) -> int:
    for index in range(position, position + count):
        value = value << 8 | (signed(stream[index]) if index < len(stream) else 0)
    return value


@helper
def _shift_out(stream: UInt8Buffer, value: int, position: int) -> None:
    """Write four bytes, and carry the rest into those before. Bytes that do not fit are dropped."""
    if position + 4 <= len(stream):
        index = position + 3
        while index >= position or value:
            value += signed(stream[index]) if index < position else 0
            stream[index] = value & 0xFF
            value >>= 8
            index -= 1


@helper
def start(stream: UInt8Buffer, is_decoding: bool) -> Coder:
    """The state before the first bit."""
    if is_decoding:
        return _shift_in(stream, 0, 0, WINDOW_BYTES), _WIDEST, WINDOW_BYTES
    return 0, _WIDEST, 0


@helper
def code_bit(
    stream: UInt8Buffer, is_decoding: bool, coder: Coder, logit: int, bit: int
) -> tuple[Coder, int, int]:
    """Gives the next state, the bit, and the bit minus its chance. `logit` and chances are in 65,536ths."""
    low, width, position = coder
    chance = signed(_CHANCES[np.uint64(min(max(logit >> 10, -_REACH), _REACH) + _REACH)])
    bound = (width >> 16) * chance
    if is_decoding:
        # A guess at the bit lets the processor start on the next one, and most guesses are right.
        if as_branch(low < bound):
            bit, width = 1, bound
        else:
            bit, low, width = 0, low - bound, width - bound
    else:
        low += bound & (bit - 1)
        width = choose(bit != 0, bound, width - bound)
    if width < _NARROWEST:
        if is_decoding:
            low = _shift_in(stream, low, position, 4)
        else:
            _shift_out(stream, low >> 24, position)
            low = (low & (_NARROWEST - 1)) << 32
        width <<= 32
        position += 4
    return (low, width, position), bit, (bit << 16) - chance


@helper
def finish(stream: UInt8Buffer, coder: Coder) -> int:
    """Settle the last interval in the fewest bytes, as a decoder reads zeros past the end. Gives the length."""
    low, width, position = coder
    count, step = 1, _WIDEST >> 8
    while step > width:
        count, step = count + 1, step >> 8
    _shift_out(stream, ((low + step - 1) & -step) >> 24, position)
    return position + count
