"""Rewrites numbers such as 1.234,5 or 1 234.5 without the marks between their thousands, and with a point."""

import numpy as np

from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.query.dates import skip_digits
from gcomp.codecs.table.query.traits import bare
from gcomp.native.arrays import Int32Buffer, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

_MINUS, _PLUS, _POINT, _COMMA, _SPACE, _APOSTROPHE, _LOWER_E, _SPOILER = b"-+., 'e?"
_GROUP_DIGITS = 3


def plain_numbers(strings: Strings, is_quoted: bool, mark: str) -> Strings:
    """A number with the other decimal mark gains a question mark, so that it reads as no number."""
    data, starts = np.empty(len(strings.data) + strings.size, np.uint8), np.empty_like(strings.starts)
    return Strings(data, starts) if _rewrite(strings, is_quoted, ord(mark), data, starts) else strings


@helper
def _group_mark_bytes(data: UInt8s, position: int, stop: int, other: int) -> int:
    """It may also be a no-break space, a narrow one or a curly apostrophe. Gives 0 if there is none."""
    if stop - position <= _GROUP_DIGITS:
        return 0
    first, second, third = data[position], data[position + 1], data[position + 2]
    if first == other or first == _SPACE or first == _APOSTROPHE or first == 0xA0:
        return 1
    if first == 0xC2 and second == 0xA0:
        return 2
    return 3 if first == 0xE2 and second == 0x80 and (third == 0xAF or third == 0x99) else 0


@helper
def _fraction_end(data: UInt8s, position: int, stop: int, mark: int) -> int:
    """Past a decimal mark with its digits, and an exponent, where those follow."""
    if position < stop and data[position] == mark:
        position = skip_digits(data, position + 1, stop)
    if position + 1 < stop and data[position] | 32 == _LOWER_E:
        digits = position + 1 + (data[position + 1] == _MINUS or data[position + 1] == _PLUS)
        end = skip_digits(data, digits, stop)
        return end if end > digits else position
    return position


@kernel
def _rewrite(strings: Strings, is_quoted: bool, mark: int, out: UInt8Buffer, starts: Int32Buffer) -> bool:
    """`out` has one more byte for each string than they have. Gives whether any string has changed."""
    data, other, size, has_changed = strings.data, _POINT + _COMMA - mark, 0, False
    for index in range(len(starts) - 1):
        starts[index] = size
        start, stop = bare(strings, index, is_quoted)
        first = start + (start < stop and (data[start] == _MINUS or data[start] == _PLUS))
        whole = position = skip_digits(data, first, stop)
        while 0 < whole - first <= _GROUP_DIGITS:
            group = position + _group_mark_bytes(data, position, stop, other)
            if group == position or skip_digits(data, group, stop) != group + _GROUP_DIGITS:
                break
            position = group + _GROUP_DIGITS
        has_digits = whole > first or skip_digits(data, first + 1, stop) > first + 1
        is_number = has_digits and whole < stop and _fraction_end(data, position, stop, mark) == stop
        is_foreign = has_digits and whole < stop and _fraction_end(data, whole, stop, other) == stop
        if not (is_number or is_foreign):
            start, stop = signed(strings.starts[index]), signed(strings.starts[index + 1])
        for place in range(start, stop):
            byte = signed(data[place])
            if not (is_number and whole <= place < position and skip_digits(data, place, place + 1) == place):
                out[size] = _POINT if is_number and byte == mark else byte
                size += 1
        if is_foreign and not is_number:
            out[size] = _SPOILER
            size += 1
        has_changed |= is_number or is_foreign
    starts[len(starts) - 1] = size
    return has_changed
