"""Numbers, dates and times that remember how they are written."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from gcomp.codecs.table.columns.recipe import (
    BIG_ENDIAN,
    CLOCK,
    DECIMAL,
    HEX,
    LITTLE_ENDIAN,
    LONGEST_SPELLING,
    TEMPLATE,
    Spelling,
)
from gcomp.codecs.table.columns.strings import SPARE, Strings, Wide
from gcomp.codecs.table.layouts.lines import SPACE, Bytes
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

# A value from here up is no number: it stands for an exception, by its place among those.
EXCEPTION = 1 << 61
MINUTES_A_DAY = 1440

_STYLE, _WIDTH, _DIGITS, _DECIMALS, _LEAST_DECIMALS, _POINT, _PREFIX, _SUFFIX, _TEXT = range(9)
_MINUS, _ZERO = b"-0"
_LETTERS, _RANGES, _LEAST = tuple(b"smhDMY"), (60, 60, 24, 31, 12, 10000), (0, 0, 0, 1, 1, 0)
_MOST_DIGITS = 17
_ROOM = 2 * LONGEST_SPELLING + 48

_NUMBER = re.compile(rb"( *)([^-\d.,]{0,20}?)-?(\d*)(?:([.,])(\d+))?([^\d]{0,40})", re.DOTALL)
_TIME = rb"(?:[T ](\d\d):(\d\d)(?::(\d\d))?)?"
_TEMPLATES = (
    ("YMDhms", re.compile(rb"\D{0,3}(\d{4})[-/.](\d\d)[-/.](\d\d)" + _TIME + rb"[^YMDhms]{0,12}")),
    ("DMYhms", re.compile(rb"\D{0,3}([0-3]\d)[-/.](0\d|1[012])[-/.](\d{4})" + _TIME + rb"[^YMDhms]{0,12}")),
    ("MDYhms", re.compile(rb"\D{0,3}(0\d|1[012])[-/.]([0-3]\d)[-/.](\d{4})" + _TIME + rb"[^YMDhms]{0,12}")),
    ("hms", re.compile(rb"\D{0,3}(\d\d):(\d\d)(?::(\d\d))?[^YMDhms\d]{0,6}")),
)


def guess_spelling(strings: Strings, is_fixed: bool) -> tuple[Spelling, Wide] | None:
    """The spelling that fits most of a column's distinct strings, and their values."""
    examples = strings.take(np.arange(0, strings.size, strings.size // 24 + 1)).listed(24)
    best = None
    for spelling in dict.fromkeys(filter(None, (_decimal(examples, is_fixed), *_others(examples)))):
        values = parse(strings, spelling)
        misfits = np.count_nonzero(values >= EXCEPTION)
        if misfits <= 0.3 * strings.size and (best is None or misfits < best[0]):
            best = misfits, spelling, values
    if best is None:
        return None
    _, spelling, values = best
    numbers = values[values < EXCEPTION]
    is_whole = spelling.style == DECIMAL and not spelling.decimals and len(numbers) > 100
    if is_whole and numbers.min() >= 0 and 1000 < numbers.max() <= 2400 and (numbers % 100 < 60).all():
        return spelling._replace(style=CLOCK), parse(strings, spelling._replace(style=CLOCK))
    return spelling, values


def _decimal(examples: list[bytes], is_fixed: bool) -> Spelling | None:
    found = [parts for parts in map(_NUMBER.fullmatch, examples) if parts and (parts[3] or parts[5])]
    if 2 * len(found) < len(examples) or not found:
        return None
    prefix, suffix = Counter((parts[2], parts[6]) for parts in found).most_common(1)[0][0]
    lengths, indents = {len(parts[0]) for parts in found}, {parts[1] for parts in found}
    is_padded = (is_fixed or len(indents) > 1) and len(lengths) == 1
    decimals = sorted(len(parts[5] or b"") for parts in found)
    # Floating point leaves a few long tails, which are better off as exceptions.
    most = max(count for count in decimals if count <= max(decimals[len(decimals) * 3 // 4], 12))
    keeps_zeros = [len(parts[5]) for parts in found if parts[5] and parts[5].endswith(b"0")]
    wholes = [len(parts[3]) for parts in found if not parts[3] or parts[3].startswith(b"0")]
    spelling = Spelling(
        DECIMAL,
        lengths.pop() if is_padded else 0,
        Counter(wholes).most_common(1)[0][0] if wholes else 1,
        most,
        min(max(keeps_zeros, default=min(decimals[0], 1)), most) if decimals[0] < most else most,
        ord(next((parts[4] for parts in found if parts[4]), b".")),
        prefix if is_padded else found[0][1] + prefix,
        suffix,
    )
    return (
        spelling
        if max(spelling.width, len(spelling.prefix) + len(suffix)) <= LONGEST_SPELLING
        and max(most, spelling.digits) <= _MOST_DIGITS
        else None
    )


def _others(examples: list[bytes]) -> list[Spelling]:
    spellings = []
    for example in examples[:: len(examples) // 2 + 1] + examples[-1:]:
        for letters, pattern in _TEMPLATES if len(example) >= 5 else ():
            if found := pattern.fullmatch(example):
                template = bytearray(example)
                for group, letter in enumerate(letters.encode(), 1):
                    if found[group]:
                        template[found.start(group) : found.end(group)] = [letter] * len(found[group])
                spellings.append(Spelling(TEMPLATE, prefix=bytes(template)))
    joined = b"".join(examples)
    for ten, digits in ((ord("A"), rb"[\dA-F]*[A-F][\dA-F]*"), (ord("a"), rb"[\da-f]*[a-f][\da-f]*")):
        if max(map(len, examples), default=99) <= 14 and re.fullmatch(digits, joined):
            spellings.append(Spelling(HEX, digits=max(min(map(len, examples)), 1), point=ten))
    return spellings


def parse(strings: Strings, spelling: Spelling) -> Wide:
    """Each string's value, or EXCEPTION unless that value is written as just that string."""
    values = np.empty(strings.size, np.int64)
    _parse(strings.data, strings.starts, _as_array(spelling), np.empty(_ROOM, np.uint8), values)
    return values


def render(values: Wide, spelling: Spelling, exceptions: Strings) -> Strings:
    """The strings of `values`, followed by `exceptions`."""
    room = max(spelling.width, len(spelling.prefix) + len(spelling.suffix) + 40)
    data = np.empty(len(values) * room + len(exceptions.data) + _ROOM, np.uint8)
    starts = np.empty(len(values) + len(exceptions.starts), np.int32)
    size = _render_all(values, _as_array(spelling), data, starts)
    data[size : size + len(exceptions.data)] = exceptions.data
    starts[len(values) :] = exceptions.starts + np.int32(size)
    return Strings(data[: starts[-1] + SPARE], starts)


@lru_cache(1024)
def _as_array(spelling: Spelling) -> Wide:
    *numbers, prefix, suffix = spelling
    return np.array([*numbers, len(prefix), len(suffix), *prefix, *suffix], np.int64)


@kernel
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


@helper
def _read(data: Bytes, start: int, stop: int, form: Wide) -> int:
    """A value that the string may spell. It is lenient, since `_parse` checks by writing it again."""
    style, value = form[_STYLE], 0
    if style >= LITTLE_ENDIAN:
        for index in range(min(stop - start, 4)):
            value = value << 8 | signed(data[start + index if style == BIG_ENDIAN else stop - 1 - index])
        return signed(value - (value >> max(8 * form[_WIDTH] - 1, 0) << 8 * form[_WIDTH]))
    if style == TEMPLATE:
        for field in range(len(_LETTERS) - 1, -1, -1):
            number, is_present = 0, False
            for index in range(min(form[_PREFIX], stop - start)):
                if form[_TEXT + index] == _LETTERS[field]:
                    number, is_present = (10 * number + signed(data[start + index] & 15)) % 100_000, True
            value = value * _RANGES[field] + (number - _LEAST[field] if is_present else 0)
        return value
    digits, decimals, sign = 0, -1, 1
    for position in range(start, stop - form[_SUFFIX]):
        byte = signed(data[position])
        if _ZERO <= byte <= _ZERO + 9 or (style == HEX and form[_POINT] <= byte <= form[_POINT] + 5):
            value = value * (16 if style == HEX else 10) + (
                byte - _ZERO if byte <= _ZERO + 9 else byte - form[_POINT] + 10
            )
            digits, decimals = digits + (value > 0), decimals + (decimals >= 0)
        elif byte == form[_POINT]:
            decimals = 0
        elif byte == _MINUS:
            sign = -1
    for _ in range(max(decimals, 0), form[_DECIMALS]):
        value, digits = 10 * value, digits + (value > 0)
    if digits > (14 if style == HEX else _MOST_DIGITS) or (style == CLOCK and (sign < 0 or value >= 2400)):
        return EXCEPTION
    return value // 100 * 60 + value % 100 if style == CLOCK else sign * value


@kernel
def _parse(data: UInt8s, starts: Int32s, form: Int64s, spelt: UInt8Buffer, values: Int64Buffer) -> None:
    for index in range(len(values)):
        start, stop = signed(starts[index]), signed(starts[index + 1])
        value = _read(data, start, stop, form) if stop - start < _ROOM else EXCEPTION
        fits = value != EXCEPTION and _render(value, form, spelt, 0) == stop - start
        fits = fits and (form[_STYLE] != CLOCK or value < MINUTES_A_DAY)
        for offset in range(stop - start if fits else 0):
            fits &= spelt[offset] == data[start + offset]
        values[index] = value if fits else EXCEPTION
