"""The predictors and the adaptive coder of small tiles. Each function serves both directions.

A number's bit length goes to the arithmetic coder, and its bits after the leading 1 are stored raw.
"""

from typing import NamedTuple

import numpy as np

from gcomp.coding.mixing import Mixer, code_bit, is_decoding
from gcomp.native.arrays import Int64Buffer, Int64s, UInt8Buffer
from gcomp.native.decorators import helper, signed
from gcomp.native.intrinsics import append_bits, bit_length, load_bits, plus, times

# In quarters, for each predictor: the weights of the codes above, above left, two left, and behind, less that to the
# left; of the slope behind; and of the curvature above.
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [2, 0, 0, 0, 0, 0],
        [3, -2, 0, 0, 0, 0],
        [4, -4, 0, 0, 0, 0],
        [0, 0, -4, 0, 0, 0],
        [4, -4, -2, 0, 0, 2],
        [4, -4, -4, 0, 0, 4],
        [1, 0, 0, 1, 2, 0],
    ]
)
PREDICTORS = len(_WEIGHTS)
_RISING = 4  # the predictor for a palette

# The counters: the position in the raw bits, then for holes, and for lengths by what was expected and the decision.
_POSITION, _HOLES, _LENGTHS = 0, 1, 5
_CLASSES, _DECISIONS = 5, 9
COUNTERS = _LENGTHS + _CLASSES * _DECISIONS
_RATES = 65536 // (np.arange(64) + 2)
_LONGEST = 64


class Streams(NamedTuple):
    mixer: Mixer  # only its arithmetic coder is used
    raw: UInt8Buffer  # with 16 bytes to spare
    counters: (
        Int64Buffer  # zeros at first; a counter has the chance of a 1, less a half, above a count in 6 bits
    )


@helper
def _decide(streams: Streams, counter: int, is_so: bool) -> bool:
    held = streams.counters[np.uint64(counter)]
    chance, count = (held >> 6) + 32768, held & 63
    bit = code_bit(streams.mixer, chance, signed(is_so))
    chance += ((65280 * bit + 128) - chance) * _RATES[np.uint64(count)] >> 16
    streams.counters[np.uint64(counter)] = chance - 32768 << 6 | min(count + 1, 63)
    return bit != 0


@helper
def _raw_bits(streams: Streams, width: int, value: int) -> int:
    """Up to 32 bits. A decoder that has run out reads its last ones again."""
    position = streams.counters[_POSITION]
    streams.counters[_POSITION] += width
    if is_decoding(streams.mixer):
        return load_bits(streams.raw, min(position, 8 * len(streams.raw) - 64), width)
    append_bits(streams.raw, position, width, value & (1 << width) - 1)
    return value & (1 << width) - 1


@helper
def _code_tail(streams: Streams, length: int, folded: int) -> int:
    """Gives the signed number whose folded form has this bit length."""
    width, value = max(length - 1, 0), 0
    if width > 32:
        value = _raw_bits(streams, width - 32, folded >> 32) << 32
    value |= _raw_bits(streams, min(width, 32), folded) | signed(length > 0) << width
    return (value >> 1 & ~(-1 << 63)) ^ -(value & 1)


@helper
def code_number(streams: Streams, number: int) -> int:
    """All raw, with its length in 7 bits."""
    folded = number << 1 ^ number >> 63
    return _code_tail(streams, min(_raw_bits(streams, 7, bit_length(folded)), _LONGEST), folded)


@helper
def _code_length(streams: Streams, expected: int, length: int) -> int:
    """Whether it is above what was expected; then a step at a time, whether it lies further that way."""
    first = _LENGTHS + min(expected, _CLASSES - 1) * _DECISIONS
    is_above = expected < _LONGEST and _decide(streams, first, length > expected)
    found, way, end = (expected + 1, 1, _LONGEST) if is_above else (expected, -1, 0)
    counter = first + (1 if is_above else 5)
    last = counter + 3
    while found != end and _decide(streams, counter, length != found):
        found, counter = found + way, min(counter + 1, last)
    return found


@helper
def _less(one: int, other: int) -> int:
    return signed(plus(one, times(other, -1)))


@helper
def predict(codes: Int64s, index: int, column: int, row: int, rows: int, width: int, predictor: int) -> int:
    """All arithmetic wraps around in 64 bits. A neighbour that is not there adds nothing."""
    plane, weights = rows * width, _WEIGHTS[np.uint64(predictor)]
    if not column:
        back = width if row else plane
        return signed(codes[index - back]) if index >= back else 0
    left, total = codes[np.uint64(index - 1)], 2
    if column > 1:
        total = plus(total, times(weights[2], _less(codes[np.uint64(index - 2)], left)))
    if row:
        above, corner = codes[np.uint64(index - width)], codes[np.uint64(index - width - 1)]
        total = plus(
            total, plus(times(weights[0], _less(above, left)), times(weights[1], _less(corner, left)))
        )
        if column > 1:
            total = plus(total, times(weights[5], _less(codes[np.uint64(index - width - 2)], corner)))
    if weights[3] and index >= plane:
        behind = codes[np.uint64(index - plane)]
        total = plus(total, times(weights[3], _less(behind, left)))
        total = plus(total, times(weights[4], _less(behind, codes[np.uint64(index - plane - 1)])))
    return signed(plus(left, total >> 2))


@helper
def code_grid(
    streams: Streams,
    codes: Int64Buffer,
    lengths: Int64Buffer,
    rows: int,
    width: int,
    predictor: int,
    has_holes: bool,
) -> int:
    """Gives the raw bits so far. `lengths` gets each residual's, and is -1 at holes, which repeat the code before."""
    predictor = _RISING if predictor < 0 else predictor
    column = row = recent = 0  # the last is a running mean of lengths, in eighths
    for index in range(len(codes)):
        above = lengths[np.uint64(index - width)] if row else 0
        is_after_hole = has_holes and index > 0 and lengths[index - 1] < 0
        if has_holes and _decide(
            streams, _HOLES + 2 * signed(above < 0) + signed(is_after_hole), lengths[index] < 0
        ):
            lengths[index], codes[index] = -1, codes[index - 1] if index else 0
        else:
            guess = predict(codes, index, column, row, rows, width, predictor)
            miss = _less(codes[index], guess)
            folded = miss << 1 ^ miss >> 63
            expected = (5 * recent + 24 * above + 24) >> 6 if row and above >= 0 else (recent + 3) >> 3
            length = _code_length(streams, expected, bit_length(folded))
            codes[index], lengths[index] = plus(guess, _code_tail(streams, length, folded)), length
            recent = recent + 8 * length >> 1
        column += 1
        if column == width:
            column, row = 0, row + 1 if row + 1 < rows else 0
    return signed(streams.counters[_POSITION])
