"""What a block's cells of one field could be read as, how many are missing, and between what bounds they lie."""

import struct
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.column import Column
from gcomp.codecs.table.batch.distinct import count_codes
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query import traits
from gcomp.codecs.table.query.cleaning import cleaned, explained
from gcomp.codecs.table.query.dates import days_of, read_date
from gcomp.codecs.table.query.traits import bare, is_missing
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.native.arrays import Int64s, UInt8s
from gcomp.native.decorators import helper, kernel, signed

# What the bounds are of. A time's are in seconds since 1970.
NO_BOUNDS, NUMBER_BOUNDS, TIME_BOUNDS, TEXT_BOUNDS = range(4)
_NUMERIC = traits.INTEGER | traits.POINT_DECIMAL | traits.COMMA_DECIMAL
_TEMPORAL = (
    traits.DATE
    | traits.TIMESTAMP
    | traits.ZONED_TIMESTAMP
    | traits.NANO_TIMESTAMP
    | traits.ZONED_NANO_TIMESTAMP
)
_BOUNDS = struct.Struct("<dd")
_PREFIX_BYTES = 7
_MINUS, _ZERO, _POINT, _COMMA, _LOWER_E, _LOWER_I, _QUOTE, _BACKSLASH = b'-0.,ei"\\'


class Summary(NamedTuple):
    traits: int
    empty: int  # cells
    missing: int  # cells that are empty, or a word such as NA
    kind: int = NO_BOUNDS
    # For numbers and times, two doubles that may be a little off. For text, the start of the least and of the
    # greatest, in which 0xFF stands for anything.
    bounds: bytes = b""

    @property
    def numbers(self) -> tuple[float, float]:
        low, high = _BOUNDS.unpack(self.bounds)
        return low, high

    @property
    def texts(self) -> tuple[str, str]:
        low, high = (self.bounds[start : start + 8].rstrip(b"\0").decode("latin-1") for start in (0, 8))
        return low.partition("\xff")[0], high.replace("\xff", "\U0010ffff" * 2)


def summarise(column: Column, reading: Reading) -> Summary:
    column, reading = cleaned(column, reading)
    strings, codes = (plain := explained(column, reading, reading.is_text)).as_texts()
    counts = count_codes(codes, strings.size)
    if not counts.all():
        strings, counts = strings.take(np.flatnonzero(counts)), counts[counts > 0]
    if reading.is_binary:
        return Summary(0, 0, 0)
    found = traits.traits_of(strings, reading.is_quoted)
    kind = NUMBER_BOUNDS if found & _NUMERIC else TIME_BOUNDS if found & _TEMPORAL else TEXT_BOUNDS
    empty, missing, low, high, first, last = _measure(strings, counts, reading.is_quoted, kind)
    # The bounds of cells that were rewritten say nothing about them as text.
    if (empty if kind == TEXT_BOUNDS else missing) == len(codes) or (
        kind == TEXT_BOUNDS and plain is not column
    ):
        return Summary(found, empty, missing)
    bounds = struct.pack(">qq", first, last) if kind == TEXT_BOUNDS else _BOUNDS.pack(low, high)
    return Summary(found, empty, missing, kind, bounds)


def pack_summary(summary: Summary) -> bytes:
    """Without its traits, which the index has for the whole table."""
    return pack_numbers(summary.empty, summary.missing, summary.kind) + summary.bounds


def unpack_summary(cursor: Cursor) -> Summary:
    empty, missing, kind = cursor.number(), cursor.number(), cursor.number(TEXT_BOUNDS)
    return Summary(0, empty, missing, kind, bytes(cursor.take(_BOUNDS.size if kind else 0)))


@helper
def _number(data: UInt8s, start: int, stop: int) -> float:
    """Right to about 15 digits."""
    value, exponent, power, is_fraction = 0.0, 0, 0, False
    for position in range(start, stop):
        byte = signed(data[position])
        if byte | 32 == _LOWER_I:
            value = np.inf
        elif byte | 32 == _LOWER_E:
            for digit in range(position + 1, stop):
                power = 10 * power + signed(data[digit] & 15) if data[digit] >= _ZERO else power
            exponent += -power if data[position + 1] == _MINUS else power
            break
        elif byte == _POINT or byte == _COMMA:
            is_fraction = True
        elif _ZERO <= byte <= _ZERO + 9 and value < 1e30:
            value, exponent = 10 * value + (byte - _ZERO), exponent - is_fraction
    for _ in range(abs(exponent)):
        value = value * 10 if exponent > 0 else value / 10
    return -value if data[start] == _MINUS else value


@helper
def _seconds(data: UInt8s, start: int, stop: int) -> float:
    date = read_date(data, start, stop)
    return 86400.0 * days_of(date, False) + date.seconds


@helper
def _prefix(data: UInt8s, start: int, stop: int) -> tuple[int, int]:
    """Its first bytes as a number, as far as they read as themselves; and the same with 0xFF for the rest."""
    word = 0
    for offset in range(min(stop - start, _PREFIX_BYTES + 1)):
        byte = signed(data[start + offset])
        if offset == _PREFIX_BYTES or byte == _QUOTE or byte == _BACKSLASH or not 0 < byte < 128:
            return word, word | 0xFF << 56 - 8 * offset
        word |= byte << 56 - 8 * offset
    return word, word


@kernel
def _measure(
    strings: Strings, counts: Int64s, is_quoted: bool, kind: int
) -> tuple[int, int, float, float, int, int]:
    """Empty and missing cells, the bounds of numbers or times, and those of text."""
    empty = missing = 0
    low, high, first, last = np.inf, -np.inf, np.uint64(2**63 - 1), np.uint64(0)
    for index in range(len(counts)):
        start, stop = bare(strings, index, is_quoted)
        is_null = is_missing(strings.data, start, stop)
        empty, missing = empty + counts[index] * (start == stop), missing + counts[index] * is_null
        if kind == TEXT_BOUNDS and start < stop:
            least, most = _prefix(strings.data, start, stop)
            first, last = min(first, np.uint64(least)), max(last, np.uint64(most))
        elif kind != TEXT_BOUNDS and not is_null:
            value = (
                _number(strings.data, start, stop)
                if kind == NUMBER_BOUNDS
                else _seconds(strings.data, start, stop)
            )
            low, high = min(low, value), max(high, value)
    return empty, missing, low, high, signed(first), signed(last)
