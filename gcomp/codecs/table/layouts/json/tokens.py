"""Finds where JSON's tokens and records end. Every text here is padded with zeros, which end any token."""

import numpy as np

from gcomp.native.arrays import Int32Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import load_word, plus, trailing_zeros

# What the records are: lines, values one after another, the elements of an array, or the members of an object.
FRAMINGS = ("lines", "values", "array", "object")
LINES, VALUES, ARRAY, OBJECT = range(len(FRAMINGS))

QUOTE, BACKSLASH, COMMA, COLON, POINT, MINUS, NEWLINE = b'"\\,:.-\n'
OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT = b"[]{}"
INVALID = -1
_SPACE, _PLUS, _ZERO, _LOWER_A, _LOWER_E, _LOWER_U = b" +0aeu"
_SPACES = tuple(b" \n\t\r")
_ESCAPES = tuple(b'"\\/bfnrt')
# Python's json also reads NaN and Infinity.
_WORDS = tuple((int.from_bytes(word, "little"), len(word)) for word in (b"null", b"true", b"false", b"NaN"))
_INFINITY = int.from_bytes(b"Infinity", "little")
_ONES = 0x0101010101010101
_HIGH_BITS = 0x8080808080808080 - (1 << 64)


@helper
def byte_at(text: UInt8s, position: int) -> int:
    return signed(text[np.uint64(position)])


@helper
def is_opener(byte: int) -> bool:
    return byte | 32 == OPEN_OBJECT


@helper
def is_closer(byte: int) -> bool:
    return byte | 32 == CLOSE_OBJECT


@helper
def is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@helper
def skip_space(text: UInt8s, position: int, stops_at_newline: bool) -> int:
    while True:
        byte = byte_at(text, position)
        if byte > _SPACE or byte not in _SPACES or (byte == NEWLINE and stops_at_newline):
            return position
        position += 1


@helper
def _next_special(text: UInt8s, position: int) -> int:
    """The next quote, backslash or control character. It looks at eight bytes at a time."""
    while True:
        word = load_word(text, position)
        quotes, slashes = plus(word ^ QUOTE * _ONES, -_ONES), plus(word ^ BACKSLASH * _ONES, -_ONES)
        found = (quotes | slashes | plus(word, -_SPACE * _ONES)) & ~word & _HIGH_BITS
        if found:
            return signed(position + (trailing_zeros(found) >> 3))
        position += 8


@helper
def string_end(text: UInt8s, position: int) -> int:
    """After the string that starts at `position`, or INVALID."""
    if byte_at(text, position) != QUOTE:
        return INVALID
    while True:
        position = _next_special(text, position + 1)
        if byte_at(text, position) != BACKSLASH:
            return position + 1 if byte_at(text, position) == QUOTE else INVALID
        position += 1
        if byte_at(text, position) == _LOWER_U:
            for digit in range(position + 1, position + 5):
                if not (is_digit(byte_at(text, digit)) or 0 <= (byte_at(text, digit) | 32) - _LOWER_A < 6):
                    return INVALID
        elif byte_at(text, position) not in _ESCAPES:
            return INVALID


@helper
def _digits_end(text: UInt8s, start: int) -> int:
    position = start
    while is_digit(byte_at(text, position)):
        position += 1
    return position if position > start else INVALID


@helper
def scalar_end(text: UInt8s, start: int) -> int:
    """After the string, number or word at `start`, or INVALID."""
    if byte_at(text, start) == QUOTE:
        return string_end(text, start)
    position = start + (byte_at(text, start) == MINUS)
    if not is_digit(byte_at(text, position)):
        for word, size in _WORDS:
            if load_word(text, start) & (1 << 8 * size) - 1 == word:
                return start + size
        return position + 8 if load_word(text, position) == _INFINITY else INVALID
    position = position + 1 if byte_at(text, position) == _ZERO else _digits_end(text, position)
    if byte_at(text, position) == POINT:
        position = _digits_end(text, position + 1)
    if position != INVALID and byte_at(text, position) | 32 == _LOWER_E:
        sign = byte_at(text, position + 1)
        position = _digits_end(text, position + 1 + (sign == _PLUS or sign == MINUS))
    return position


@helper
def line_stop(text: UInt8s, position: int, size: int) -> int:
    while position < size and byte_at(text, position) != NEWLINE:
        position += 1
    return position


@helper
def _closing_quote(text: UInt8s, position: int, size: int) -> int:
    """Of a string that need not be valid. One that is never closed ends with its line."""
    while True:
        position = _next_special(text, position + 1)
        byte = byte_at(text, position)
        if position >= size or byte == QUOTE or byte == NEWLINE:
            return position
        position += byte == BACKSLASH


@helper
def record_end(text: UInt8s, position: int, size: int, framing: int) -> int:
    """By brackets and quotes alone, so that a faulty record ends too. INVALID if the text ends first.

    In an array or an object, that is at the next comma or at the closing bracket. Among VALUES it is at the
    value's own closing bracket, or at the end of a line that has opened none. Among LINES it is at that bracket
    or at the end of any line.
    """
    depth = 0
    while position < size:
        byte = byte_at(text, position)
        if byte == QUOTE:
            position = _closing_quote(text, position, size)
            if framing == LINES and byte_at(text, position) == NEWLINE:
                return position
        elif is_opener(byte):
            depth += 1
        elif is_closer(byte):
            depth -= 1
            if depth < (framing < ARRAY):
                return position
        elif byte == (NEWLINE if framing < ARRAY else COMMA) and (not depth or framing == LINES):
            return position
        position += 1
    return INVALID


@kernel
def find_records(text: UInt8s, position: int, size: int, framing: int, ends: Int32Buffer) -> tuple[int, bool]:
    """Lists where records end, after any comma. Gives how many, and whether the last is at a closing bracket."""
    for count in range(len(ends)):
        position = record_end(text, position, size, framing)
        if position == INVALID:
            return count, False
        if framing != VALUES and byte_at(text, position) != COMMA:
            ends[count] = position
            return count + 1, True
        ends[count] = position = position + 1
    return len(ends), False


@kernel
def after_last_comma(text: UInt8s, size: int) -> int:
    """Of those outside strings; 0 if there is none."""
    position = found = 0
    while position < size:
        if byte_at(text, position) == QUOTE:
            position = _closing_quote(text, position, size)
        elif byte_at(text, position) == COMMA:
            found = position + 1
        position += 1
    return found
