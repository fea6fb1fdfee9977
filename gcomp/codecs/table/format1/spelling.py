"""Writes numbers, dates and times as their column spells them."""

from functools import lru_cache

import numpy as np

from gcomp.codecs.table.batch.strings import SPARE, Strings
from gcomp.codecs.table.format1.recipe import (
    BIG_ENDIAN,
    CLOCK,
    HEX,
    LITTLE_ENDIAN,
    LONGEST_SPELLING,
    TEMPLATE,
    Spelling,
)
from gcomp.codecs.table.layouts.lines import SPACE
from gcomp.native.arrays import Int32Buffer, Int64s, UInt8Buffer
from gcomp.native.decorators import helper, kernel, signed

# A value from here up is no number: it stands for an exception, by its place among those.
EXCEPTION = 1 << 61
MINUTES_A_DAY = 1440

_STYLE, _WIDTH, _DIGITS, _DECIMALS, _LEAST_DECIMALS, _POINT, _PREFIX, _SUFFIX, _TEXT = range(9)
_MINUS, _ZERO = b"-0"
_LETTERS, _RANGES, _LEAST = tuple(b"smhDMY"), (60, 60, 24, 31, 12, 10000), (0, 0, 0, 1, 1, 0)
_ROOM = 2 * LONGEST_SPELLING + 48


def render(values: Int64s, spelling: Spelling, exceptions: Strings) -> Strings:
    """The strings of `values`, followed by `exceptions`."""
    room = max(spelling.width, len(spelling.prefix) + len(spelling.suffix) + 40)
    data = np.empty(len(values) * room + len(exceptions.data) + _ROOM, np.uint8)
    starts = np.empty(len(values) + len(exceptions.starts), np.int32)
    size = _render_all(values, _as_array(spelling), data, starts)
    data[size : size + len(exceptions.data)] = exceptions.data
    starts[len(values) :] = exceptions.starts + np.int32(size)
    return Strings(data[: starts[-1] + SPARE], starts)


@lru_cache(1024)
def _as_array(spelling: Spelling) -> Int64s:
    *numbers, prefix, suffix = spelling
    return np.array([*numbers, len(prefix), len(suffix), *prefix, *suffix], np.int64)


@helper
def _render(value: int, form: Int64s, out: UInt8Buffer, start: int) -> int:
    """Any value has a spelling. Gives where it ends."""
    style, width, size = form[_STYLE], form[_WIDTH], start
    if style >= LITTLE_ENDIAN:
        for index in range(width):
            out[start + index] = value >> 8 * (width - 1 - index if style == BIG_ENDIAN else index) & 0xFF
        return int(start + width)
    rest = value & (EXCEPTION - 1) if value >= 0 else -value & (EXCEPTION - 1)
    if style == TEMPLATE:
        for index in range(form[_PREFIX]):
            out[start + index] = form[_TEXT + index]
        for field in range(len(_LETTERS)):
            number, rest = rest % _RANGES[field] + _LEAST[field], rest // _RANGES[field]
            for index in range(form[_PREFIX] - 1, -1, -1):
                if form[_TEXT + index] == _LETTERS[field]:
                    out[start + index], number = _ZERO + number % 10, number // 10
        return int(start + form[_PREFIX])
    # From right to left, and then turned round.
    for index in range(form[_SUFFIX] - 1, -1, -1):
        out[size] = form[_TEXT + form[_PREFIX] + index]
        size += 1
    rest = rest // 60 % 10**9 * 100 + rest % 60 if style == CLOCK else rest
    point = size
    for place in range(form[_DECIMALS], 0, -1):
        out[size] = _ZERO + np.uint64(rest) % np.uint64(10)
        size += size > point or out[size] != _ZERO or place <= form[_LEAST_DECIMALS]
        rest = signed(np.uint64(rest) // np.uint64(10))
    if size > point:
        out[size] = form[_POINT]
        size += 1
    whole = size
    while rest or size - whole < form[_DIGITS]:
        shorter = rest >> 4 if style == HEX else signed(np.uint64(rest) // np.uint64(10))
        digit, rest = rest - shorter * (16 if style == HEX else 10), shorter
        out[size] = _ZERO + digit if digit < 10 else form[_POINT] + digit - 10
        size += 1
    out[size] = _MINUS
    size += value < 0
    for index in range(form[_PREFIX] - 1, -1, -1):
        out[size] = form[_TEXT + index]
        size += 1
    while size - start < width:
        out[size] = SPACE
        size += 1
    for index in range((size - start) // 2):
        out[start + index], out[size - 1 - index] = out[size - 1 - index], out[start + index]
    return size


@kernel
def _render_all(values: Int64s, form: Int64s, out: UInt8Buffer, starts: Int32Buffer) -> int:
    size = 0
    for index in range(len(values)):
        starts[index] = size
        size = _render(values[index], form, out, size)
    return size
