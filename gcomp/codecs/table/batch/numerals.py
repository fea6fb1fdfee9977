"""Numbers to and from their text, under a spelling."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.calendar import places_in, read_time, write_time
from gcomp.codecs.table.batch.floats import powers_of_ten, write_float
from gcomp.codecs.table.batch.spelling import BIG_ENDIAN, CLOCK, FLOAT, HEX, LITTLE_ENDIAN, TIME, Spelling
from gcomp.codecs.table.batch.strings import MOST_BYTES, SPARE, Strings, as_array
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import copy_bytes, plus, times

# A value from here up is no number. It stands for an exception, by its place among those.
EXCEPTION = 2**63 - 2**32
MINUTES_A_DAY = 1440
_MINUS, _ZERO, _SPACE = b"-0 "


class _Form(NamedTuple):
    """A Spelling, as kernels take it."""

    style: int
    width: int
    digits: int
    decimals: int
    least_decimals: int
    point: int
    prefix: UInt8s
    suffix: UInt8s
    ticks: int
    places: Int64s  # of a time's letters; for a float, the powers of ten


def parse(strings: Strings, spelling: Spelling) -> Int64Buffer:
    """Each string's value, or EXCEPTION unless that value is written as just that string."""
    values = np.empty(strings.size, np.int64)
    _parse(strings, _form_of(spelling), np.empty(spelling.longest + 1, np.uint8), values)
    return values


def render(values: Int64s, spelling: Spelling) -> Strings:
    """The text of each value. An exception's is empty."""
    data = np.empty(min(len(values) * spelling.longest, MOST_BYTES) + spelling.longest + SPARE, np.uint8)
    starts = np.empty(len(values) + 1, np.int32)
    size = _render_all(values, _form_of(spelling), data, starts)
    if size > MOST_BYTES:
        raise corrupt("a block is too long")
    return Strings(data[: size + SPARE], starts)


@lru_cache(1024)
def _form_of(spelling: Spelling) -> _Form:
    places = powers_of_ten() if spelling.style == FLOAT else np.array(places_in(spelling.prefix), np.int64)
    ticks = spelling.ticks_a_second if spelling.style == TIME else 0
    return _Form(*spelling[:6], as_array(spelling.prefix), as_array(spelling.suffix), ticks, places)


@helper
def _render_digits(value: int, form: _Form, out: UInt8Buffer, start: int) -> int:
    """From right to left, and then turned round. Gives where it ends."""
    ten, size = np.uint64(10), start
    rest = np.uint64(times(value, -1) if value < 0 else value)
    if form.style == CLOCK:
        rest = np.uint64(value % MINUTES_A_DAY // 60 * 100 + value % 60)
    for index in range(len(form.suffix) - 1, -1, -1):
        out[size] = form.suffix[index]
        size += 1
    point = size
    for place in range(form.decimals, 0, -1):
        digit, rest = signed(rest % ten), rest // ten
        out[np.uint64(size)] = _ZERO + digit
        size += size > point or digit != 0 or place <= form.least_decimals
    out[np.uint64(size)] = form.point
    size += size > point
    whole = size
    while rest or size - whole < form.digits:
        shorter = rest >> np.uint64(4) if form.style == HEX else rest // ten
        digit, rest = signed(rest - shorter * np.uint64(16 if form.style == HEX else 10)), shorter
        out[np.uint64(size)] = _ZERO + digit if digit < 10 else form.point + digit - 10
        size += 1
    out[np.uint64(size)] = _MINUS
    size += value < 0
    for index in range(len(form.prefix) - 1, -1, -1):
        out[size] = form.prefix[index]
        size += 1
    while size - start < form.width:
        out[np.uint64(size)] = _SPACE
        size += 1
    for index in range((size - start) >> 1):
        left, right = np.uint64(start + index), np.uint64(size - 1 - index)
        out[left], out[right] = out[right], out[left]
    return size


@helper
def _render(value: int, form: _Form, out: UInt8Buffer, start: int) -> int:
    """Any value has a spelling. Gives where it ends."""
    if form.style == LITTLE_ENDIAN or form.style == BIG_ENDIAN:
        for index in range(form.width):
            out[start + index] = (
                value >> 8 * (form.width - 1 - index if form.style == BIG_ENDIAN else index) & 0xFF
            )
        return start + form.width
    if form.style == TIME:
        copy_bytes(out, start, form.prefix, 0, len(form.prefix))
        write_time(value, form.ticks, form.places, out, start)
        return start + len(form.prefix)
    if form.style == FLOAT:
        return write_float(value, form.width == 4, form.places, out, start)
    return _render_digits(value, form, out, start)


@kernel
def _render_all(values: Int64s, form: _Form, out: UInt8Buffer, starts: Int32Buffer) -> int:
    size = 0
    for index in range(len(values)):
        starts[index] = size
        if values[index] < EXCEPTION and size <= MOST_BYTES:
            size = _render(values[index], form, out, size)
    starts[len(values)] = size
    return size


@helper
def _read(data: UInt8s, start: int, stop: int, form: _Form) -> int:
    """A value that the string may spell. It is lenient, since `_parse` checks by writing it again."""
    value = 0
    if form.style == FLOAT:  # only a table that came typed has these
        return EXCEPTION
    if form.style == LITTLE_ENDIAN or form.style == BIG_ENDIAN:
        for index in range(min(stop - start, 8)):
            value = value << 8 | signed(data[start + index if form.style == BIG_ENDIAN else stop - 1 - index])
        unused = 64 - 8 * max(form.width, 1)
        return value << unused >> unused
    if form.style == TIME:
        return (
            read_time(data, start, form.ticks, form.places) if stop - start == len(form.prefix) else EXCEPTION
        )
    decimals, sign, base = -1, 1, 16 if form.style == HEX else 10
    while form.width and start < stop and data[start] == _SPACE:
        start += 1
    for position in range(start + len(form.prefix), stop - len(form.suffix)):
        byte = signed(data[np.uint64(position)])
        if _ZERO <= byte <= _ZERO + 9 or (base == 16 and form.point <= byte <= form.point + 5):
            value = plus(times(value, base), byte - _ZERO if byte <= _ZERO + 9 else byte - form.point + 10)
            decimals += decimals >= 0
        elif byte == form.point:
            decimals = 0
        elif byte == _MINUS:
            sign = -1
    for _ in range(max(decimals, 0), form.decimals):
        value = times(value, 10)
    if form.style == CLOCK:
        return value // 100 * 60 + value % 100 if sign > 0 and 0 <= value < 2400 else EXCEPTION
    return signed(times(value, sign))


@kernel
def _parse(strings: Strings, form: _Form, spelt: UInt8Buffer, values: Int64Buffer) -> None:
    data = strings.data
    for index in range(len(values)):
        start, stop = signed(strings.starts[index]), signed(strings.starts[index + 1])
        value = _read(data, start, stop, form) if stop - start < len(spelt) else EXCEPTION
        fits = value < EXCEPTION and _render(value, form, spelt, 0) == stop - start
        for offset in range(stop - start if fits else 0):
            fits &= spelt[offset] == data[np.uint64(start + offset)]
        values[index] = value if fits else EXCEPTION
