"""What a column's cells could be read as. A column has the traits that all its cells have."""

import numpy as np

from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.layouts.lines import SPACE
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import helper, kernel, signed

INTEGER = 1
POINT_DECIMAL = 2
COMMA_DECIMAL = 4
DATE = 8
TIMESTAMP = 16  # with no zone
ZONED_TIMESTAMP = 32
BOOLEAN = 64
# Some cell has a comma that cannot be a thousands separator. Unlike the others, one cell is enough.
SHOWS_COMMA = 128
ALL = 127

MISSING = (b"", b"NA", b"N/A", b"n/a", b"NaN", b"nan", b"null", b"NULL", b"#N/A")
_INFINITIES = (b"inf", b"-inf", b"Inf", b"-Inf")
_WORDS = np.array(
    [
        int.from_bytes(word, "little")
        for word in (*MISSING, *_INFINITIES, b"true", b"True", b"TRUE", b"false", b"False", b"FALSE")
    ]
)
_MISSING_WORDS, _NUMERIC_WORDS = len(MISSING), len(MISSING) + len(_INFINITIES)
_QUOTE, _MINUS, _PLUS, _ZERO, _POINT, _COMMA, _COLON, _LOWER_E, _UPPER_T, _UPPER_Z, _SLASH = b'"-+0.,:eTZ/'
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def traits_of(strings: Strings, is_quoted: bool) -> int:
    return _traits(strings, is_quoted)


def merged(one: int, other: int) -> int:
    return one & other & ALL | (one | other) & SHOWS_COMMA


@kernel
def _traits(strings: Strings, is_quoted: bool) -> int:
    shared, shown, data = ALL, 0, strings.data
    for index in range(len(strings.starts) - 1):
        start, stop = bare(strings, index, is_quoted)
        own = _of_word(data, start, stop) or _of_number(data, start, stop) or _of_time(data, start, stop)
        shared, shown = shared & own, shown | own & SHOWS_COMMA
        if not shared:
            break
    return shared | shown


@helper
def bare(strings: Strings, index: int, is_quoted: bool) -> tuple[int, int]:
    """Where a string starts and stops, less its spaces and quotes."""
    data = strings.data
    start, stop = _trimmed(data, signed(strings.starts[index]), signed(strings.starts[index + 1]))
    if is_quoted and stop - start > 1 and data[start] == _QUOTE and data[stop - 1] == _QUOTE:
        start, stop = _trimmed(data, start + 1, stop - 1)
    return start, stop


@helper
def is_missing(data: UInt8s, start: int, stop: int) -> bool:
    return _of_word(data, start, stop) == ALL


@helper
def _trimmed(data: UInt8s, start: int, stop: int) -> tuple[int, int]:
    while start < stop and data[start] == SPACE:
        start += 1
    while start < stop and data[stop - 1] == SPACE:
        stop -= 1
    return start, stop


@helper
def _of_word(data: UInt8s, start: int, stop: int) -> int:
    word = 0
    for position in range(min(stop, start + 7) - 1, start - 1, -1):
        word = word << 8 | signed(data[position]) | (data[position] == 0) << 62
    for index in range(len(_WORDS)):
        if word == _WORDS[index]:
            own = POINT_DECIMAL | COMMA_DECIMAL if index < _NUMERIC_WORDS else BOOLEAN
            return ALL if index < _MISSING_WORDS else own
    return 0


@helper
def _digits(data: UInt8s, position: int, stop: int) -> int:
    """Where the run of digits ends."""
    while position < stop and _ZERO <= data[position] <= _ZERO + 9:
        position += 1
    return position


@helper
def _is_too_large(data: UInt8s, first: int, digits: int, is_negative: bool) -> bool:
    if digits != 19:
        return digits > 19
    value = np.uint64(0)
    for position in range(first, first + digits):
        value = value * np.uint64(10) + np.uint64(data[position] & 15)
    return bool(value > np.uint64(2**63 - 1) + np.uint64(is_negative))


@helper
def _of_number(data: UInt8s, start: int, stop: int) -> int:
    first = start + (data[start] == _MINUS)
    position = _digits(data, first, stop)
    whole, decimals, traits = position - first, 0, POINT_DECIMAL | COMMA_DECIMAL
    # 007 is a name, and so is a number that 64 bits cannot hold.
    if _is_too_large(data, first, whole, first > start) or (whole > 1 and data[first] == _ZERO):
        return 0
    if position == stop:
        return INTEGER | (traits if whole <= 15 else 0) if whole else 0
    if data[position] == _POINT or data[position] == _COMMA:
        traits = POINT_DECIMAL if data[position] == _POINT else COMMA_DECIMAL
        decimals = _digits(data, position + 1, stop) - position - 1
        position += 1 + decimals
        if traits == COMMA_DECIMAL and (decimals != 3 or whole > 3 or data[first] == _ZERO):
            traits |= SHOWS_COMMA
    if position + 1 < stop and data[position] | 32 == _LOWER_E:
        exponent = position + 1 + (data[position + 1] == _MINUS or data[position + 1] == _PLUS)
        position = stop if exponent < stop <= exponent + 3 and _digits(data, exponent, stop) == stop else 0
    return traits if position == stop and whole + decimals else 0


@helper
def _two(data: UInt8s, position: int, after: int) -> int:
    """Two digits that follow the byte `after`; or else a number too large for any field."""
    is_sound = data[position - 1] == after and _digits(data, position, position + 2) == position + 2
    return 10 * signed(data[position] & 15) + signed(data[position + 1] & 15) if is_sound else 99


@helper
def _of_time(data: UInt8s, start: int, stop: int) -> int:
    """The year first only: any other order of day and month is a guess."""
    if stop - start < 10 or _digits(data, start, stop) != start + 4:
        return 0
    year = 0
    for position in range(start, start + 4):
        year = 10 * year + signed(data[position] & 15)
    mark = _SLASH if data[start + 4] == _SLASH else _MINUS
    month, day = _two(data, start + 5, mark), _two(data, start + 8, mark)
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if not (year and 1 <= month <= 12 and 1 <= day <= _DAYS[month - 1] + (month == 2 and is_leap)):
        return 0
    if stop - start == 10:
        return DATE | TIMESTAMP
    position = start + 16
    if (
        position > stop
        or min(_two(data, start + 11, _UPPER_T), _two(data, start + 11, SPACE)) > 23
        or _two(data, start + 14, _COLON) > 59
    ):
        return 0
    if position + 3 <= stop and _two(data, position + 1, _COLON) < 60:
        position += 3
        if (
            position + 1 < stop
            and data[position] == _POINT
            and position + 1 < _digits(data, position + 1, stop) <= position + 7
        ):
            position = _digits(data, position + 1, stop)
    if position == stop:
        return TIMESTAMP
    has_offset = (
        position + 6 == stop and min(_two(data, position + 1, _PLUS), _two(data, position + 1, _MINUS)) < 24
    )
    is_zoned = (has_offset and _two(data, position + 4, _COLON) < 60) or (
        position + 1 == stop and data[position] == _UPPER_Z
    )
    return ZONED_TIMESTAMP if is_zoned else 0
