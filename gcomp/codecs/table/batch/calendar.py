"""Dates and times to and from text of a fixed pattern, for kernels.

A value counts days from 1970 if the pattern has no time of day, and otherwise the pattern's smallest fractions
of a second.
"""

import re

import numpy as np

from gcomp.codecs.table.batch.spelling import TIME_LETTERS
from gcomp.native.arrays import Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, signed
from gcomp.native.intrinsics import plus, times

_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND, _FRACTION, _MONTH_NAME, _SPACED_DAY = range(len(TIME_LETTERS))
_MONTH_NAMES = np.frombuffer(b"JanFebMarAprMayJunJulAugSepOctNovDec", np.uint8).copy()
_ZERO, _SPACE = b"0 "
_SECONDS_A_DAY = 86400
# The calendar repeats every 400 years. Years here start in March, so that the leap day comes last.
_DAYS_AN_ERA, _DAYS_BEFORE_1970 = 146097, 719468
_SHORT_YEARS_FROM = 1970  # a year of two digits lies in the hundred from this one


def places_in(pattern: bytes) -> list[int]:
    """For each of TIME_LETTERS, where its first run starts and how long it is."""
    runs = (re.search(b"%c+" % letter, pattern) for letter in TIME_LETTERS)
    return [number for run in runs for number in ((run.start(), len(run[0])) if run else (0, 0))]


@helper
def days_since_1970(year: int, month: int, day: int) -> int:
    year -= month <= 2
    day_of_year = (153 * ((month + 9) % 12) + 2) // 5 + day - 1
    return 365 * year + year // 4 - year // 100 + year // 400 + day_of_year - _DAYS_BEFORE_1970


@helper
def _date_of(days: int) -> tuple[int, int, int]:
    era, day_of_era = (days + _DAYS_BEFORE_1970) // _DAYS_AN_ERA, (days + _DAYS_BEFORE_1970) % _DAYS_AN_ERA
    year = (day_of_era - day_of_era // 1460 + day_of_era // 36524 - day_of_era // 146096) // 365
    day_of_year = day_of_era - (365 * year + year // 4 - year // 100)
    from_march = (5 * day_of_year + 2) // 153
    month = (from_march + 2) % 12 + 1
    return 400 * era + year + (month <= 2), month, day_of_year - (153 * from_march + 2) // 5 + 1


@helper
def _put(out: UInt8Buffer, start: int, places: Int64s, field: int, number: int) -> None:
    for position in range(
        start + places[2 * field] + places[2 * field + 1] - 1, start + places[2 * field] - 1, -1
    ):
        out[np.uint64(position)], number = _ZERO + number % 10, number // 10


@helper
def _get(data: UInt8s, start: int, places: Int64s, field: int, absent: int) -> int:
    number = 0 if places[2 * field + 1] else absent
    for position in range(places[2 * field], places[2 * field] + min(places[2 * field + 1], 9)):
        number = 10 * number + signed(data[start + position] & 15)
    return number


@helper
def write_time(value: int, ticks: int, places: Int64s, out: UInt8Buffer, start: int) -> None:
    """Fill in the pattern that stands at `start`. Any value has a spelling."""
    seconds = value // ticks if ticks else 0
    days = seconds // _SECONDS_A_DAY if ticks else value
    year, month, day = _date_of(max(min(days, 1 << 40), -(1 << 40)))
    clock = seconds % _SECONDS_A_DAY
    fields = (year, month, day, clock // 3600, clock // 60 % 60, clock % 60, value % ticks if ticks else 0)
    for field in range(len(fields)):
        _put(out, start, places, field, fields[field])
    for index in range(min(places[2 * _MONTH_NAME + 1], 3)):
        out[start + places[2 * _MONTH_NAME] + index] = _MONTH_NAMES[3 * month - 3 + index]
    if places[2 * _SPACED_DAY + 1]:
        _put(out, start, places, _SPACED_DAY, day)
        if day < 10 and places[2 * _SPACED_DAY + 1] > 1:
            out[start + places[2 * _SPACED_DAY]] = _SPACE


@helper
def read_time(data: UInt8s, start: int, ticks: int, places: Int64s) -> int:
    """A value that the text may spell. The text is as long as the pattern."""
    # 1972 is a leap year, so a pattern with no year can have 29 February.
    has_month = places[2 * _MONTH + 1] or places[2 * _MONTH_NAME + 1]
    year = _get(data, start, places, _YEAR, 1972 if has_month else 1970)
    if places[2 * _YEAR + 1] == 2:
        year = _SHORT_YEARS_FROM + (year - _SHORT_YEARS_FROM) % 100
    month = _get(data, start, places, _MONTH, 1)
    if places[2 * _MONTH_NAME + 1] == 3:
        name = start + places[2 * _MONTH_NAME]
        for index in range(12):
            # The last two letters tell the months apart.
            if (
                data[name + 1] == _MONTH_NAMES[3 * index + 1]
                and data[name + 2] == _MONTH_NAMES[3 * index + 2]
            ):
                month = index + 1
    days = days_since_1970(
        year, month, _get(data, start, places, _DAY, _get(data, start, places, _SPACED_DAY, 1))
    )
    seconds = 3600 * _get(data, start, places, _HOUR, 0) + 60 * _get(data, start, places, _MINUTE, 0)
    seconds += _SECONDS_A_DAY * days + _get(data, start, places, _SECOND, 0)
    return plus(times(seconds, ticks), _get(data, start, places, _FRACTION, 0)) if ticks else days
