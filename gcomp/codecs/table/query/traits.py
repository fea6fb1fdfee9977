"""What a column's cells could be read as. A column has the traits that all its cells have."""

import numpy as np

from gcomp.codecs.table.batch.floats import is_exact_as_a_double, powers_of_ten
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.layouts.lines import SPACE
from gcomp.codecs.table.query.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, read_date, skip_digits
from gcomp.native.arrays import Int64s, UInt8s
from gcomp.native.decorators import helper, kernel, signed

INTEGER = 1
# A double holds it, down to its last digit.
POINT_DECIMAL, COMMA_DECIMAL = 2, 4
DATE = 8  # with the year first
TIMESTAMP, ZONED_TIMESTAMP = 16, 32  # in microseconds
BOOLEAN = 64
# It has no exponent, so a decimal type holds it.
POINT_DIGITS, COMMA_DIGITS = 1 << 8, 1 << 9
NANO_TIMESTAMP, ZONED_NANO_TIMESTAMP = 1 << 10, 1 << 11
DAY_FIRST_DATE, MONTH_FIRST_DATE = 1 << 12, 1 << 13  # with the year last, and perhaps a time
ALL = (1 << 14) - 1 - 128
# For these two, one cell is enough: a comma that cannot be a thousands separator, and a time after a date.
SHOWS_COMMA, SHOWS_TIME = 128, 1 << 14
# Above those: the most digits before a decimal mark, and the most after one, in 6 bits each.
_WHOLE, _SCALE, _MOST_COUNTED = 16, 22, 63
_FORMAT_1 = 127  # the traits that it knew

MISSING = (b"", b"NA", b"N/A", b"n/a", b"NaN", b"nan", b"null", b"NULL", b"#N/A")
_INFINITIES = (b"inf", b"-inf", b"Inf", b"-Inf")
_TRUTHS = (b"true", b"True", b"TRUE", b"false", b"False", b"FALSE")
_WORDS = np.array([int.from_bytes(word, "little") for word in (*MISSING, *_INFINITIES, *_TRUTHS)])
_MISSING_WORDS, _NUMERIC_WORDS = len(MISSING), len(MISSING) + len(_INFINITIES)
_QUOTE, _MINUS, _PLUS, _ZERO, _POINT, _COMMA, _LOWER_E = b'"-+0.,e'
# A double holds any number of up to 15 digits. Up to 18, it depends on the number.
_SAFE_DIGITS, _MOST_CHECKED_DIGITS = 15, 18
_LEAST_MAGNITUDE, _GREATEST_MAGNITUDE = -323, 308  # powers of ten
_NANOSECOND_YEARS = (1678, 2261)
_NEEDS_POWERS = -1
_NO_POWERS = np.zeros(0, np.int64)


def traits_of(strings: Strings, is_quoted: bool) -> int:
    # The table takes a millisecond to make, and few columns have numbers long enough to need it.
    found = _traits(strings, is_quoted, _NO_POWERS)
    return _traits(strings, is_quoted, powers_of_ten()) if found == _NEEDS_POWERS else found


def merged(one: int, other: int) -> int:
    (whole, scale), (other_whole, other_scale) = digits_in(one), digits_in(other)
    flags = one & other & ALL | (one | other) & (SHOWS_COMMA | SHOWS_TIME)
    return flags | max(whole, other_whole) << _WHOLE | max(scale, other_scale) << _SCALE


def digits_in(traits: int) -> tuple[int, int]:
    """The most that a cell has before its decimal mark, and after it."""
    return traits >> _WHOLE & _MOST_COUNTED, traits >> _SCALE & _MOST_COUNTED


def has_no_values(traits: int) -> bool:
    return traits & _FORMAT_1 == _FORMAT_1


@kernel
def _traits(strings: Strings, is_quoted: bool, powers: Int64s) -> int:
    shared, shown, whole, scale, data = ALL, 0, 0, 0, strings.data
    for index in range(len(strings.starts) - 1):
        start, stop = bare(strings, index, is_quoted)
        own = (
            _of_word(data, start, stop)
            or _of_number(data, start, stop, powers)
            or _of_time(data, start, stop)
        )
        if own == _NEEDS_POWERS:
            return own
        shared, shown = shared & own, shown | own & (SHOWS_COMMA | SHOWS_TIME)
        whole, scale = max(whole, own >> _WHOLE & _MOST_COUNTED), max(scale, own >> _SCALE & _MOST_COUNTED)
        if not shared:
            return 0
    return shared | shown | whole << _WHOLE | scale << _SCALE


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
def _significant(data: UInt8s, first: int, stop: int) -> tuple[int, int, int]:
    """The digits as a number, less the zeros at either end; how many those are; and the zeros at the end."""
    value = count = zeros = 0
    for position in range(first, stop):
        digit = signed(data[position]) - _ZERO
        if digit == 0:
            zeros += count > 0
        elif digit > 0:
            count += zeros + 1
            for _ in range(zeros + 1 if count <= _MOST_CHECKED_DIGITS else 0):
                value *= 10
            value, zeros = value + digit, 0
    return value, count, zeros


@helper
def _fits_64_bits(data: UInt8s, first: int, digits: int, is_negative: bool) -> bool:
    value = np.uint64(0)
    for position in range(first, first + min(digits, 19)):
        value = value * np.uint64(10) + np.uint64(data[position] & 15)
    return bool(digits <= 19 and value <= np.uint64(2**63 - 1) + np.uint64(is_negative))


@helper
def _of_number(data: UInt8s, start: int, stop: int, powers: Int64s) -> int:
    first = start + (data[start] == _MINUS or data[start] == _PLUS)
    position = skip_digits(data, first, stop)
    whole, decimals, doubles, exact = (
        position - first,
        0,
        POINT_DECIMAL | COMMA_DECIMAL,
        POINT_DIGITS | COMMA_DIGITS,
    )
    # 007 is a name, and so is a telephone number.
    if (whole > 1 and data[first] == _ZERO) or (position == stop and (not whole or data[start] == _PLUS)):
        return 0
    traits = INTEGER if position == stop and _fits_64_bits(data, first, whole, first > start) else 0
    if position < stop and (data[position] == _POINT or data[position] == _COMMA):
        is_point = data[position] == _POINT
        doubles, exact = (POINT_DECIMAL, POINT_DIGITS) if is_point else (COMMA_DECIMAL, COMMA_DIGITS)
        decimals = skip_digits(data, position + 1, stop) - position - 1
        position += 1 + decimals
        traits = SHOWS_COMMA if not is_point and (decimals != 3 or whole > 3 or data[first] == _ZERO) else 0
    if not whole + decimals:
        return 0
    value, count, zeros = _significant(data, first, position)
    if position == stop:
        if whole + decimals <= _SAFE_DIGITS:
            traits |= doubles
        elif count <= _MOST_CHECKED_DIGITS and whole + decimals < _GREATEST_MAGNITUDE - _MOST_CHECKED_DIGITS:
            if count > _SAFE_DIGITS and not len(powers):
                return _NEEDS_POWERS
            traits |= (
                doubles
                if count <= _SAFE_DIGITS or is_exact_as_a_double(value, zeros - decimals, powers)
                else 0
            )
        return traits | exact | min(whole, _MOST_COUNTED) << _WHOLE | min(decimals, _MOST_COUNTED) << _SCALE
    if position + 1 == stop or data[position] | 32 != _LOWER_E:
        return 0
    digits = position + 1 + (data[position + 1] == _MINUS or data[position + 1] == _PLUS)
    if not (digits < stop <= digits + 3 and skip_digits(data, digits, stop) == stop):
        return 0
    power = 0
    for place in range(digits, stop):
        power = 10 * power + signed(data[place] & 15)
    magnitude = (-power if data[position + 1] == _MINUS else power) + count - 1 + zeros - decimals
    # The largest double is 1.797e308.
    while count > 4 and magnitude == _GREATEST_MAGNITUDE:
        value, count = value // 10 if count <= _MOST_CHECKED_DIGITS else value, count - 1
    is_finite = magnitude < _GREATEST_MAGNITUDE or (
        magnitude == _GREATEST_MAGNITUDE and value * 10 ** (4 - count) <= 1797
    )
    return traits | doubles if not count or (is_finite and magnitude >= _LEAST_MAGNITUDE - 1) else 0


@helper
def _of_time(data: UInt8s, start: int, stop: int) -> int:
    date = read_date(data, start, stop)
    if not date.orders:
        return 0
    is_coarse = date.fraction_digits <= 6
    if date.orders != YEAR_FIRST:
        traits = DAY_FIRST_DATE * (date.orders & DAY_FIRST != 0) | MONTH_FIRST_DATE * (
            date.orders & MONTH_FIRST != 0
        )
        return traits | SHOWS_TIME * date.has_time if is_coarse and not date.has_zone else 0
    is_near = _NANOSECOND_YEARS[0] <= date.year <= _NANOSECOND_YEARS[1]
    if date.has_zone:
        return ZONED_TIMESTAMP * is_coarse | ZONED_NANO_TIMESTAMP * is_near
    return DATE * (not date.has_time) | TIMESTAMP * is_coarse | NANO_TIMESTAMP * is_near
