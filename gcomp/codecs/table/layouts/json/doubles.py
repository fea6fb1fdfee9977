"""Doubles that are printed in full, though they lie within a few steps of a short decimal.

-65.619720000000029 is stored as -65.619720, and the number of doubles that lie between the two.
"""

import numpy as np

from gcomp.codecs.table.batch.column import Column, Numbers, Texts, as_numbers, texts_of
from gcomp.codecs.table.batch.numerals import EXCEPTION, parse
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.batch.strings import MOST_BYTES, SPARE, Strings, strings_of
from gcomp.codecs.table.layouts.json.tokens import INVALID, MINUS, POINT, byte_at, is_digit
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, copy_bytes

SHORTEST = 0  # in place of a number of digits: as few as tell the double from its neighbours
MOST_DECIMALS, MOST_DIGITS = 12, 17
_MOST_STEPS = 200  # more would be no saving over the digits themselves
_LONGEST = 24
_ZERO = ord("0")
_POWERS = np.array([10**power for power in range(19)], np.int64)
# Outside this range, the digits cannot be found in 64 bits.
_LEAST, _GREATEST = 2.0**-7, 2.0**40


def rounded_spelling(decimals: int) -> Spelling:
    return Spelling(decimals=decimals, least_decimals=decimals)


def measure(strings: Strings, decimals: int, digits: int) -> tuple[Int64s, Int64s]:
    """Each string's short decimal and steps. Both are EXCEPTION unless they give just that string back."""
    rounded, steps = np.empty((2, strings.size), np.int64)
    _measure(strings, decimals, digits, np.empty(_LONGEST, np.uint8), rounded, steps)
    return rounded, steps


def take_apart(column: Texts, decimals: int, digits: int) -> list[Column]:
    """A cell that is no such double stays as it is, and has an empty cell for its steps."""
    rounded, steps = measure(column.strings, decimals, digits)
    misfits = np.flatnonzero(rounded == EXCEPTION)
    rounded = rounded.copy()
    rounded[misfits] += np.arange(len(misfits))
    parts = (
        Numbers(rounded, None, rounded_spelling(decimals), column.strings.take(misfits)),
        Numbers(steps, None, Spelling(), strings_of([b""])),
    )
    return [
        texts_of(spelt.strings.take(spelt.codes)).take(column.codes) for spelt in map(Numbers.as_texts, parts)
    ]


def put_together(rounded: Column, steps: Column, decimals: int, digits: int) -> Texts:
    strings, codes = rounded.as_texts()
    room = int(np.maximum(strings.lengths, _LONGEST).take(codes).sum(dtype=np.int64))
    if room > MOST_BYTES:
        raise corrupt("a block is too long")
    out = Strings(data := np.empty(room + SPARE, np.uint8), starts := np.zeros(len(codes) + 1, np.int32))
    values, counted = parse(strings, rounded_spelling(decimals)), as_numbers(steps, Spelling()).by_cell
    if not _write_all(strings, codes, values, counted, decimals, digits, data, starts):
        raise corrupt("a number is out of range")
    return Texts(out, np.arange(len(codes), dtype=np.int32))


@helper
def _nearest_double(rounded: int, decimals: int) -> tuple[int, int]:
    """Its 53 bits, and how many of them follow the point; INVALID for those if it is out of range."""
    value = abs(float(rounded)) / float(_POWERS[decimals])
    if not _LEAST <= value < _GREATEST:
        return 0, INVALID
    shift = 61 - bit_length(int(value * 256))
    return int(value * float(1 << shift)), shift


@helper
def _write(rounded: int, steps: int, decimals: int, digits: int, out: UInt8Buffer, start: int) -> int:
    """Gives where it ends, or INVALID."""
    bits, shift = _nearest_double(rounded, decimals)
    if shift == INVALID or not -_MOST_STEPS <= steps <= _MOST_STEPS:
        return INVALID
    one, bits = 1 << shift, bits + steps
    value, rest, places = bits >> shift, bits & one - 1, 0
    while value < _POWERS[digits - 1] if digits else 2 * min(rest, one - rest) >= _POWERS[places]:
        value, rest, places = 10 * value + (10 * rest >> shift), 10 * rest & one - 1, places + 1
    value += 2 * rest + (value & 1) > one
    while places and value % 10 == 0:
        value, places = value // 10, places - 1
    count = places + 1
    while count < len(_POWERS) and value >= _POWERS[count]:
        count += 1
    out[start] = MINUS
    stop = position = start + (rounded < 0) + count + (places > 0)
    left = np.uint64(value)
    for place in range(count):
        if place and place == places:
            position -= 1
            out[position] = POINT
        position -= 1
        out[position], left = _ZERO + signed(left % np.uint64(10)), left // np.uint64(10)
    return stop


@helper
def _read(data: UInt8s, start: int, stop: int) -> tuple[int, int]:
    """A number's digits without its sign, and how many follow the point. Lenient, since the result is checked."""
    value, places = 0, INVALID
    for position in range(start, min(stop, start + _LONGEST)):
        byte = byte_at(data, position)
        if is_digit(byte) and value < _POWERS[MOST_DIGITS]:
            value, places = 10 * value + byte - _ZERO, places + (places >= 0)
        elif byte == POINT:
            places = 0
    return value, max(places, 0)


@kernel
def _measure(
    strings: Strings, decimals: int, digits: int, spelt: UInt8Buffer, rounded: Int64Buffer, steps: Int64Buffer
) -> None:
    for index in range(len(rounded)):
        start, stop = signed(strings.starts[index]), signed(strings.starts[index + 1])
        value, places = _read(strings.data, start, stop)
        rounded[index] = steps[index] = EXCEPTION
        extra = places - decimals
        if abs(extra) >= len(_POWERS) or (extra < 0 and value >= _POWERS[len(_POWERS) - 1 + extra]):
            continue
        unit = _POWERS[abs(extra)]
        short = (value + unit // 2) // unit if extra > 0 else value * unit
        shift = max(_nearest_double(short, decimals)[1], 0)
        apart = (value - short * unit) / unit / _POWERS[decimals] * float(1 << shift) if extra > 0 else 0.0
        short = -short if strings.data[start] == MINUS else short
        for offset in (0, 1, -1, 2, -2):
            tried = int(min(max(apart, -1e6), 1e6)) + offset
            fits = _write(short, tried, decimals, digits, spelt, 0) == stop - start
            for place in range(stop - start if fits else 0):
                fits &= spelt[place] == strings.data[start + place]
            if fits:
                rounded[index], steps[index] = short, tried
                break


@kernel
def _write_all(
    strings: Strings,
    codes: Int32s,
    values: Int64s,
    steps: Int64s,
    decimals: int,
    digits: int,
    out: UInt8Buffer,
    starts: Int32Buffer,
) -> bool:
    size = 0
    for cell in range(len(codes)):
        code = codes[cell]
        if steps[cell] >= EXCEPTION:
            length = signed(strings.starts[code + 1] - strings.starts[code])
            copy_bytes(out, size, strings.data, signed(strings.starts[code]), length)
            size += length
        else:
            size = _write(values[code], steps[cell], decimals, digits, out, size)
            if size == INVALID:
                return False
        starts[cell + 1] = size
    return True
