"""What kinds of value each key path has in a block, and between what bounds they lie."""

import math
from typing import Any

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Texts
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.layouts.base import Layout, Reading
from gcomp.codecs.table.layouts.json.layout import Json
from gcomp.codecs.table.layouts.json.tokens import (
    BACKSLASH,
    MINUS,
    OPEN_ARRAY,
    QUOTE,
    byte_at,
    is_digit,
    is_opener,
)
from gcomp.codecs.table.query.statistics import NUMBER_BOUNDS, TEXT_BOUNDS, TIME_BOUNDS, Summary, summarise
from gcomp.native.arrays import UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

# A token's kind. Null has none. OTHER is an integer beyond 64 bits, or an array or object that is kept as one
# cell. WIDE goes with INTEGER, where a double may not hold it exactly.
BOOLEAN, INTEGER, FLOAT, STRING, LIST, OBJECT, OTHER, WIDE = (1 << bit for bit in range(8))
# The index keeps the lower seven bits of traits where all blocks have them, so these say what is absent.
_INVERTED = WIDE - 1
_LOWER_N, _LOWER_T, _LOWER_F, _ZERO = b"ntf0"
_EXACT_DIGITS, _MOST_DIGITS = 15, 19
_COMPARED_BYTES = 16
# Strings that start with sixteen of these, as times do, have bounds twice as long. They are in ASCII's order.
_TIME_BYTES, _NIBBLES = b" -./0123456789:T", b"0123456789abcdef"
_SLACK, _TINIEST_SLACK = 1e-12, 1e-300  # how far the bounds of numbers may be off
_LAST_CHARACTER = "\U0010ffff"


def kinds_of(strings: Strings) -> UInt8s:
    kinds = np.empty(strings.size, np.uint8)
    _find_kinds(strings, kinds)
    return kinds


def kinds_in(traits: int) -> int:
    return traits & 255 ^ _INVERTED


def summarise_paths(layout: Layout, batch: Batch, with_bounds: bool) -> dict[bytes, Summary]:
    """`empty` is 0 for each, and `missing` is 0 if every row has a value there that is not null."""
    assert isinstance(layout, Json)
    tokens, summaries = layout.tokens(batch), {}
    wanted = set(layout.field_keys(batch))
    for index, key in enumerate(tokens.keys):
        if key in wanted:
            column = tokens.column(index).as_texts()
            kinds = kinds_of(column.strings)
            found = int(np.bitwise_or.reduce(kinds))
            is_full = kinds.all() and tokens.outline.is_one_a_row(index)
            bounds = _bounds(column, found) if with_bounds and b"[" not in key else ()
            summaries[key] = Summary(found ^ _INVERTED, 0, int(not is_full), *bounds)
    return summaries


def _bounds(column: Texts, kinds: int) -> tuple[int, bytes] | tuple[()]:
    if kinds and not kinds & ~(INTEGER | FLOAT | WIDE):
        summary = summarise(column, Reading())
        return (summary.kind, summary.bounds) if summary.kind == NUMBER_BOUNDS else ()
    least, greatest = _find_extremes(column.strings) if kinds == STRING else (-1, -1)
    if least < 0:
        return ()
    low, high = (
        one[1:-1][:_COMPARED_BYTES] for one in column.strings.take(np.array([least, greatest])).listed()
    )
    if len(low + high) == 2 * _COMPARED_BYTES and not (low + high).translate(None, _TIME_BYTES):
        return TIME_BOUNDS, bytes.fromhex(
            (low + high).translate(bytes.maketrans(_TIME_BYTES, _NIBBLES)).decode()
        )
    return TEXT_BOUNDS, low[:8].ljust(8, b"\0") + high[:8].ljust(8, b"\0")


def bounds_in(summary: Summary, kinds: int) -> tuple[Any, Any]:
    """As values of a column with these kinds; None where they are unknown."""
    if summary.kind == NUMBER_BOUNDS and not kinds & ~(INTEGER | FLOAT | WIDE):
        low, high = summary.numbers
        low, high = low - abs(low) * _SLACK - _TINIEST_SLACK, high + abs(high) * _SLACK + _TINIEST_SLACK
        if math.isfinite(low) and math.isfinite(high):
            whole = max(math.ceil(low), -(2**63)), min(math.floor(high), 2**63 - 1)
            return (low, high) if kinds & FLOAT else whole
    elif summary.kind == TIME_BOUNDS and kinds == STRING:
        text = summary.bounds.hex().encode().translate(bytes.maketrans(_NIBBLES, _TIME_BYTES)).decode()
        return text[:_COMPARED_BYTES], text[_COMPARED_BYTES:] + _LAST_CHARACTER
    elif summary.kind == TEXT_BOUNDS and kinds == STRING:
        first, last = (summary.bounds[start : start + 8].rstrip(b"\0") for start in (0, 8))
        first_text, last_text = (
            one.decode("ascii", "replace").partition("\ufffd")[0] for one in (first, last)
        )
        return first_text, last_text + _LAST_CHARACTER * 2
    return None, None


@helper
def _number_kind(data: UInt8s, start: int, stop: int) -> int:
    is_negative, value = byte_at(data, start) == MINUS, np.uint64(0)
    for position in range(start + is_negative, stop):
        if not is_digit(byte_at(data, position)):
            return FLOAT
        value = value * np.uint64(10) + np.uint64(byte_at(data, position) - _ZERO)
    digits = stop - start - is_negative
    if digits > _MOST_DIGITS or value > np.uint64(2**63 - 1) + np.uint64(is_negative):
        return OTHER
    return INTEGER | WIDE if digits > _EXACT_DIGITS and value > np.uint64(2**53) else INTEGER


@kernel
def _find_kinds(strings: Strings, kinds: UInt8Buffer) -> None:
    for index in range(len(kinds)):
        start, stop = signed(strings.starts[index]), signed(strings.starts[index + 1])
        byte = byte_at(strings.data, start)
        if start == stop or byte == _LOWER_N:
            kinds[index] = 0
        elif byte == QUOTE:
            kinds[index] = STRING
        elif is_opener(byte):
            kinds[index] = OTHER if stop - start > 1 else LIST if byte == OPEN_ARRAY else OBJECT
        elif byte == _LOWER_T or byte == _LOWER_F:
            kinds[index] = BOOLEAN
        else:
            kinds[index] = _number_kind(strings.data, start, stop)


@kernel
def _find_extremes(strings: Strings) -> tuple[int, int]:
    """The least and the greatest string by their first bytes; -1 if an escape among those hides the order."""
    least = greatest = -1
    low = high = (0, 0, 0)
    for index in range(len(strings.starts) - 1):
        start, stop = signed(strings.starts[index]) + 1, signed(strings.starts[index + 1]) - 1
        if byte_at(strings.data, start - 1) == QUOTE:
            first = second = third = 0
            for offset in range(_COMPARED_BYTES):
                byte = byte_at(strings.data, start + offset) if start + offset < stop else 0
                if byte == BACKSLASH:
                    return -1, -1
                first, second = first << 8 | second >> 48, (second & (1 << 48) - 1) << 8 | third >> 48
                third = (third & (1 << 48) - 1) << 8 | byte
            if least < 0 or (first, second, third) < low:
                least, low = index, (first, second, third)
            if greatest < 0 or (first, second, third) > high:
                greatest, high = index, (first, second, third)
    return least, greatest
