"""Finds the parts of a log's line: its time, the fields of an access log, and its key=value pairs."""

import numpy as np

from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.layouts.lines import CR, LF, SPACE, TAB, line_end
from gcomp.coding.mixing import combine
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s, UInt8s
from gcomp.native.decorators import helper, kernel, signed

# What a byte is, as bits.
DIGIT, HEX_LETTER, OTHER_LETTER, JOINER = 1, 2, 4, 8
LETTER, ALPHANUMERIC = HEX_LETTER | OTHER_LETTER, DIGIT | HEX_LETTER | OTHER_LETTER
KINDS = np.zeros(256, np.uint8)
KINDS[[*range(65, 91), *range(97, 123), *range(128, 256)]] = OTHER_LETTER
KINDS[list(b"0123456789")], KINDS[list(b"abcdefABCDEF")], KINDS[list(b"-_.:/")] = DIGIT, HEX_LETTER, JOINER

ACCESS_NAMES = (
    "host",
    "ident",
    "user",
    "method",
    "path",
    "protocol",
    "status",
    "bytes",
    "referer",
    "user_agent",
)
ACCESS_FIELDS = len(ACCESS_NAMES)
_METHOD, _PROTOCOL, _REFERER = map(ACCESS_NAMES.index, ("method", "protocol", "referer"))
_QUOTE, _BACKSLASH, _EQUALS, _MINUS, _COLON = b'"\\=-:'
_ESCAPE, _COLOUR_BYTES = 0x1B, 16  # some logs colour only their errors, which moves the time along
# In a mask, these stand for any digit, any letter, and a digit or a space. Other bytes stand for themselves.
_ANY_DIGIT, _ANY_LETTER, _PADDED_DIGIT = 1, 2, 3
_TO_MASK = bytes.maketrans(b"YMDhmsfbe", bytes([_ANY_DIGIT] * 7 + [_ANY_LETTER, _PADDED_DIGIT]))


def mask_of(pattern: bytes) -> UInt8s:
    """What each byte of a time in this pattern must be."""
    return np.frombuffer(pattern.translate(_TO_MASK), np.uint8)


@helper
def kind_at(text: UInt8s, position: int) -> int:
    return signed(KINDS[text[np.uint64(position)]])


@helper
def find_time(text: UInt8s, start: int, stop: int, mask: UInt8s, reach: int) -> int:
    """Where the line's first time starts, if that is within `reach` bytes; else -1."""
    reach += _COLOUR_BYTES * (text[start] == _ESCAPE)
    for first in range(start, min(start + reach, stop - len(mask)) + 1 if len(mask) else start):
        place = 0
        while place < len(mask):
            wanted, byte, kind = mask[place], text[first + place], kind_at(text, first + place)
            if wanted == _ANY_DIGIT or wanted == _PADDED_DIGIT:
                if kind != DIGIT and not (wanted == _PADDED_DIGIT and byte == SPACE):
                    break
            elif not kind & LETTER if wanted == _ANY_LETTER else byte != wanted:
                break
            place += 1
        if place == len(mask):
            return first
    return -1


@helper
def _up_to(text: UInt8s, position: int, stop: int, closing: int) -> int:
    """Where the next `closing` byte or quote is that no backslash escapes, or else `stop`."""
    while position < stop and text[np.uint64(position)] != closing and text[np.uint64(position)] != _QUOTE:
        position += 1 + (text[np.uint64(position)] == _BACKSLASH)
    return min(position, stop)


@helper
def find_access(text: UInt8s, position: int, stop: int, spans: Int32Buffer) -> int:
    """Puts the start and stop of each of an access line's fields in `spans`, and gives how many it has."""
    for field in range(ACCESS_FIELDS):
        if field == _METHOD or field >= _REFERER:
            position = _up_to(text, position, stop, _QUOTE) + 1
        if position > stop:
            return field
        end = _up_to(text, position, stop, _QUOTE if field == _PROTOCOL or field >= _REFERER else SPACE)
        spans[2 * field], spans[2 * field + 1] = position, end
        is_closed = end < stop and text[end] == _QUOTE
        # A request may lack its path or protocol, which are then empty.
        position = end if is_closed and _METHOD <= field < _PROTOCOL else end + 1 + (field == _PROTOCOL)
    return ACCESS_FIELDS


@kernel
def trim_rows(rows: Strings, stops: Int32Buffer) -> None:
    """Where each row stops, less the end of its last line."""
    for row in range(len(stops)):
        start, stop = signed(rows.starts[row]), signed(rows.starts[row + 1])
        stop -= stop > start and rows.data[stop - 1] == LF
        stops[row] = stop - (stop > start and rows.data[stop - 1] == CR)


@kernel
def access_fields(rows: Strings, spans: Int32Buffer, starts: Int32Buffer, stops: Int32Buffer) -> None:
    """`starts` and `stops` have every row for each field in turn, and start as zeros. A lone dash is no value."""
    count, text = len(rows.starts) - 1, rows.data[: rows.starts[-1]]
    for row in range(count):
        start = signed(rows.starts[row])
        for field in range(find_access(text, start, line_end(text, start), spans)):
            first, last = spans[2 * field], spans[2 * field + 1]
            if last != first + 1 or text[first] != _MINUS:
                starts[field * count + row], stops[field * count + row] = first, last


@kernel
def digest_names(names: Strings, digests: Int64Buffer) -> None:
    for name in range(len(digests)):
        digests[name] = 0
        for position in range(names.starts[name], names.starts[name + 1]):
            digests[name] = combine(digests[name], signed(names.data[position]))


@kernel
def pair_fields(rows: Strings, digests: Int64s, starts: Int32Buffer, stops: Int32Buffer) -> None:
    """As `access_fields`, for the keys with these digests. Of a key that a line repeats, the first counts."""
    count, text = len(rows.starts) - 1, rows.data[: rows.starts[-1]]
    for row in range(count):
        position, digest = signed(rows.starts[row]), 0
        stop = line_end(text, position)
        while position < stop:
            byte, position = signed(text[np.uint64(position)]), position + 1
            if byte != _EQUALS or not digest:
                digest = combine(digest, byte) if KINDS[byte] and byte != _COLON else 0
                continue
            is_quoted = position < stop and text[position] == _QUOTE
            first = position = position + is_quoted
            if is_quoted:
                position = _up_to(text, position, stop, _QUOTE)
            while not is_quoted and position < stop and text[position] != SPACE and text[position] != TAB:
                position += 1
            for field in range(len(digests)):
                if digests[field] == digest and not stops[field * count + row]:
                    starts[field * count + row], stops[field * count + row] = first, position
            digest = 0
