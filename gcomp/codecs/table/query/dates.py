"""Reads dates and timestamps in the ways that people write them, for kernels."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.calendar import days_since_1970
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import helper, signed

YEAR_FIRST, DAY_FIRST, MONTH_FIRST = 1, 2, 4
_ZERO, _MINUS, _PLUS, _SLASH, _POINT, _COLON, _SPACE, _T, _Z, _A, _P, _M, _COMMA = b"0-+/.: TZAPM,"
_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_MONTH_NAMES = (
    b"january february march april may june july august september october november december".split()
)
_NAME_BYTES, _SEPTEMBER = 10, 9
_MONTHS = np.frombuffer(b"".join(name.ljust(_NAME_BYTES, b"\0") for name in _MONTH_NAMES), np.uint8).copy()


class Date(NamedTuple):
    orders: int  # those in which it is a real date; 0 if it is none
    year: int
    one: int  # the other two numbers, as they are written
    other: int
    seconds: int  # into the day, less the zone's offset
    nanoseconds: int
    fraction_digits: int
    has_time: bool
    has_zone: bool


@helper
def skip_digits(data: UInt8s, position: int, stop: int) -> int:
    while position < stop and _ZERO <= data[position] <= _ZERO + 9:
        position += 1
    return position


@helper
def _take(data: UInt8s, position: int, stop: int, fewest: int, most: int) -> tuple[int, int]:
    """A number of so many digits, and where it ends; or -1."""
    end, number = min(skip_digits(data, position, stop), position + most), 0
    for place in range(position, end):
        number = 10 * number + signed(data[place] & 15)
    return number if end - position >= fewest else -1, end


@helper
def _at(data: UInt8s, position: int, stop: int) -> int:
    return signed(data[position]) if position < stop else 0


@helper
def _is_date(year: int, month: int, day: int) -> bool:
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    return year > 0 and 1 <= month <= 12 and 1 <= day <= _DAYS[month - 1] + (month == 2 and is_leap)


@helper
def _read_zone(data: UInt8s, position: int, stop: int) -> tuple[int, bool]:
    """Its offset in seconds, and whether it is all that is left."""
    position += _at(data, position, stop) == _SPACE
    sign = _at(data, position, stop)
    if sign != _PLUS and sign != _MINUS:
        return 0, sign == _Z and position + 1 == stop
    hours, position = _take(data, position + 1, stop, 2, 2)
    minutes = 0
    if position < stop:
        minutes, position = _take(data, position + (data[position] == _COLON), stop, 2, 2)
    offset = 3600 * hours + 60 * minutes
    return -offset if sign == _MINUS else offset, position == stop and 0 <= hours < 24 and 0 <= minutes < 60


@helper
def _read_time(data: UInt8s, position: int, stop: int) -> tuple[int, int, int, bool]:
    """Seconds, nanoseconds, the fraction's digits or -1 if it is no time, and whether it has a zone."""
    hour, position = _take(data, position, stop, 1, 2)
    is_sound = _at(data, position, stop) == _COLON
    minute, position = _take(data, position + 1, stop, 2, 2)
    second = fraction = digits = offset = 0
    if _at(data, position, stop) == _COLON:
        second, position = _take(data, position + 1, stop, 2, 2)
        if _at(data, position, stop) == _POINT:
            fraction, end = _take(data, position + 1, stop, 1, 9)
            digits, position = end - position - 1, end
    half = _at(data, stop - 2, stop) & ~32
    if 2 <= stop - position <= 3 and (half == _A or half == _P) and data[stop - 1] & ~32 == _M:
        is_sound &= 1 <= hour <= 12 and (stop - position == 2 or data[position] == _SPACE)
        hour, position = hour % 12 + 12 * (half == _P), stop
    has_zone = position < stop
    if has_zone:
        offset, is_zone = _read_zone(data, position, stop)
        is_sound &= is_zone
    is_sound &= 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60 and fraction >= 0
    for _ in range(digits, 9):
        fraction *= 10
    return 3600 * hour + 60 * minute + second - offset, fraction, digits if is_sound else -1, has_zone


@helper
def _take_month(data: UInt8s, position: int, stop: int) -> tuple[int, int]:
    """A month by its English name or the first three letters of that, and where it ends; or 0."""
    for month in range(12):
        name, same = month * _NAME_BYTES, 0
        while _at(data, position + same, stop) | 32 == _MONTHS[name + same]:
            same += 1
        if same == 3 or not _MONTHS[name + same] or (same == 4 and month + 1 == _SEPTEMBER):
            return month + 1, position + same
    return 0, position


@helper
def _past_marks(data: UInt8s, position: int, stop: int) -> int:
    """Such as a hyphen, or a comma and a space."""
    mark = _at(data, position, stop)
    position += mark == _MINUS or mark == _SLASH or mark == _POINT or mark == _COMMA
    return position + (_at(data, position, stop) == _SPACE)


@helper
def _read_named_date(data: UInt8s, start: int, stop: int) -> tuple[int, int, int, int]:
    """The year, month and day of 6 Aug 2022 or August 6, 2022, and where it ends."""
    day, position = _take(data, start, stop, 1, 2)
    month, position = _take_month(data, _past_marks(data, position, stop) if day >= 0 else start, stop)
    if day < 0:
        day, position = _take(data, _past_marks(data, position, stop), stop, 1, 2)
        day = day if _past_marks(data, position, stop) > position else -1
    year, position = _take(data, _past_marks(data, position, stop), stop, 4, 4)
    return year, month, day, position


@helper
def read_date(data: UInt8s, start: int, stop: int) -> Date:
    """The year has four digits, since with two it could be any of the three numbers."""
    first, position = _take(data, start, stop, 1, 4)
    is_year_first, mark = position - start == 4, _at(data, position, stop)
    # With points and no zeros, it is more likely the number of a version.
    fewest = 2 if mark == _POINT and is_year_first else 1
    second, position = _take(data, position + 1, stop, fewest, 2)
    is_marked = (mark == _MINUS or mark == _SLASH or mark == _POINT) and _at(data, position, stop) == mark
    third, position = _take(
        data, position + 1, stop, fewest if is_year_first else 4, 2 if is_year_first else 4
    )
    if not is_marked:
        # A named month leaves no doubt about the order, so it counts as a date with the year first.
        year, one, other, position = _read_named_date(data, start, stop)
        orders, is_marked = YEAR_FIRST * _is_date(year, one, other), True
    elif is_year_first:
        year, one, other, orders = first, second, third, YEAR_FIRST * _is_date(first, second, third)
    else:
        year, one, other = third, first, second
        orders = DAY_FIRST * _is_date(year, other, one) | MONTH_FIRST * _is_date(year, one, other)
    seconds = nanoseconds = digits = 0
    has_time, has_zone = position < stop, False
    if has_time and is_marked and orders:
        is_marked = data[position] == _T or data[position] == _SPACE
        seconds, nanoseconds, digits, has_zone = _read_time(data, position + 1, stop)
    return Date(
        orders if is_marked and digits >= 0 else 0,
        year,
        one,
        other,
        seconds,
        nanoseconds,
        digits,
        has_time,
        has_zone,
    )


@helper
def days_of(date: Date, is_day_first: bool) -> int:
    is_swapped = is_day_first and date.orders != YEAR_FIRST
    return days_since_1970(
        date.year, date.other if is_swapped else date.one, date.one if is_swapped else date.other
    )
