"""Kernels that cut delimited text into cells, and read the cells as numbers or as a dictionary's entries.

The csv module is ten times slower, and pyarrow is optional and cannot split at runs of white space.
"""

import numpy as np

from gcomp.native.arrays import (
    Float64Buffer,
    Int32Buffer,
    Int64Buffer,
    Int64s,
    UInt8Buffer,
    UInt8s,
    UInt32Buffer,
    UInt32GridBuffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel
from gcomp.native.intrinsics import times

WHITE_SPACE = 0  # as a delimiter: any run of spaces and tabs

# What a cell holds, as bits. A cell with none of them is empty.
WHOLE = 1  # a whole number, spelt as Python spells it
POINT, COMMA = 2, 4  # it has this mark
GROUPED = 8  # the mark could separate thousands, as in 1.200
UNREAD = 16  # left to Python: a number of many digits, or no number
OTHER_NUMBER = 32

_TAB, _NEWLINE, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _COMMA, _MINUS, _POINT, _ZERO = b'\t\n "#%+,-.0'
_MOST_DIGITS = 18
# Up to this, digits and powers of ten are exact doubles, so their quotient is rounded correctly.
_EXACT = 2**53
_POWERS = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])
_TAG, _START, _SIZE, _CODE = range(4)  # of a row in the table of entries
_HASH_FACTOR = 0x2545F4914F6CDD1D


@helper
def _skip_blanks(text: UInt8s, at: int, delimiter: int) -> int:
    while at < len(text) and (text[at] == _SPACE or text[at] == _TAB) and text[at] != delimiter:
        at += 1
    return at


@helper
def _ends_cell(byte: int, delimiter: int) -> bool:
    if delimiter == WHITE_SPACE:
        return byte == _SPACE or byte == _TAB or byte == _NEWLINE
    return byte == delimiter or byte == _NEWLINE


@helper
def _closing_quote(text: UInt8s, at: int, is_one_line: bool) -> int:
    """Of the cell that opens at `at`, or where the search gave up."""
    at += 1
    while at < len(text) and not (is_one_line and text[at] == _NEWLINE):
        if text[at] == _QUOTE:
            if at + 1 == len(text) or text[at + 1] != _QUOTE:
                break
            at += 1
        at += 1
    return at


@kernel
def split_rows(
    text: UInt8s,
    at: int,
    delimiter: int,
    has_quotes: bool,
    slots: Int64s,
    starts: UInt32GridBuffer,
    stops: UInt32GridBuffer,
    offsets: UInt32Buffer,
    widths: Int32Buffer,
) -> tuple[int, int]:
    """Cuts rows as RFC 4180 does, until `offsets` is full. Gives their number, and where an unclosed quote is, or -1.

    `text` ends with a newline. Column c's cells go to row slots[c] of the zeroed `starts` and `stops`, unless that
    is negative. A row's width ends at its last cell that is not empty, and rows of no width are left out.
    """
    rows = 0
    while at < len(text) and rows < len(offsets):
        at = _skip_blanks(text, at, delimiter)
        offsets[rows] = at
        # A quote in a comment must not swallow the lines below it.
        may_be_comment = text[at] == _HASH or text[at] == _PERCENT
        column = width = 0
        while True:
            start = at = _skip_blanks(text, at, delimiter)
            stop = -1
            if has_quotes and text[at] == _QUOTE:
                closing = _closing_quote(text, at, may_be_comment)
                if closing == len(text):
                    return rows, at
                if text[closing] == _QUOTE:
                    after = (
                        closing + 1
                        if delimiter == WHITE_SPACE
                        else _skip_blanks(text, closing + 1, delimiter)
                    )
                    if _ends_cell(text[after], delimiter):
                        start, stop, at = at + 1, closing, after
            if stop < 0:
                while not _ends_cell(text[at], delimiter):
                    at += 1
                stop = at
                while stop > start and (text[stop - 1] == _SPACE or text[stop - 1] == _TAB):
                    stop -= 1
            if stop > start:
                width = column + 1
                if column < len(slots) and slots[column] >= 0:
                    starts[slots[column], rows], stops[slots[column], rows] = start, stop
            column += 1
            at += 1
            if text[at - 1] == _NEWLINE:
                break
        widths[rows] = width
        rows += width > 0
    return rows, -1


@kernel
def read_numbers(
    text: UInt8s, starts: UInt32s, stops: UInt32s, kinds: UInt8Buffer, whole: Int64Buffer, real: Float64Buffer
) -> None:
    """A point and a comma both count as the decimal mark. `real` is NaN for a cell that is empty or UNREAD."""
    for row in range(len(starts)):
        start, stop = np.int64(starts[row]), np.int64(stops[row])
        kinds[row], whole[row], real[row] = 0, 0, np.nan
        if start == stop:
            continue
        first = start + (text[start] == _MINUS or text[start] == _PLUS)
        kind = value = digits = 0
        mark = -1
        for at in range(first, stop):
            byte = np.int64(text[at])
            if _ZERO <= byte <= _ZERO + 9:
                digits += 1
                value = value * 10 + int(byte) - _ZERO if digits <= _MOST_DIGITS else value
            elif byte == _POINT or byte == _COMMA:
                kind |= (POINT if byte == _POINT else COMMA) | (UNREAD if mark >= 0 else 0)
                mark = at
            else:
                kind |= UNREAD
        sign = -1 if text[start] == _MINUS else 1
        if kind & UNREAD or not 0 < digits <= _MOST_DIGITS or (mark >= 0 and value > _EXACT):
            kind |= UNREAD
        elif mark >= 0:
            real[row] = sign * value / _POWERS[stop - mark - 1]
            if stop - mark == 4 and 0 < mark - first <= 3 and text[first] != _ZERO:
                kind |= GROUPED
        else:
            whole[row], real[row] = sign * value, sign * value
            is_usual = text[start] != _PLUS and (text[first] != _ZERO or stop - start == 1)
            kind = WHOLE if is_usual else OTHER_NUMBER
        kinds[row] = kind


@kernel
def find_entries(
    text: UInt8s,
    starts: UInt32s,
    stops: UInt32s,
    table: UInt32GridBuffer,
    firsts: UInt32Buffer,
    codes: UInt32Buffer,
) -> int:
    """Numbers the different cells as they come, and gives how many there are, or -1 if `firsts` cannot hold them.

    `firsts` gets the first cell of each. `table` is zeroed, and has a power of two of rows, more than `firsts` has.
    A row is a hash, the cell's start and size, and its code plus one, so that a look-up misses the cache only twice.
    """
    count, mask = 0, len(table) - 1
    for row in range(len(starts)):
        start, size = np.int64(starts[row]), np.int64(stops[row]) - np.int64(starts[row])
        mixed = size
        for at in range(start, start + size):
            mixed = times(mixed ^ (mixed >> 29) ^ text[at], _HASH_FACTOR)
        tag = (mixed >> 32) & 0x7FFFFFFF
        slot = tag & mask
        while table[slot, _CODE]:
            if table[slot, _TAG] == tag and table[slot, _SIZE] == size:
                other, same = np.int64(table[slot, _START]), 0
                while same < size and text[start + same] == text[other + same]:
                    same += 1
                if same == size:
                    break
            slot = (slot + 1) & mask
        if not table[slot, _CODE]:
            if count == len(firsts):
                return -1
            firsts[count] = row
            count += 1
            table[slot, _TAG], table[slot, _START], table[slot, _SIZE], table[slot, _CODE] = (
                tag,
                start,
                size,
                count,
            )
        codes[row] = table[slot, _CODE] - 1
    return count
