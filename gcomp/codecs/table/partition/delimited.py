"""Kernels for delimited text. A cell keeps its exact spelling, quotes included, and is closed by a NUL."""

import numpy as np

from gcomp.codecs.table.layouts.lines import CR, HASH, LF, SPACE, is_blank, line_end
from gcomp.codecs.table.partition.line_kinds import (
    CONTINUES_ROW,
    HAS_ASIDE,
    HAS_CELLS,
    MALFORMED,
    STARTS_ROW,
    ending_at,
    put_aside,
    put_ending,
    set_aside,
)
from gcomp.native.arrays import Int32Buffer, Int32s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel

_QUOTE = ord('"')
_NOT_A_ROW = 0
_UNCLOSED = -1


@helper
def _closing_quote(text: UInt8s, position: int, delimiter: int) -> tuple[int, bool]:
    """Where the quoted field that opens at `position` stops, and whether it was closed properly."""
    spans_lines = closed = False
    position += 1
    while position < len(text):
        byte = text[position]
        position += 1
        if byte == _QUOTE:
            if position < len(text) and text[position] == _QUOTE:
                position += 1
                continue
            while position < len(text) and text[position] == SPACE and delimiter != SPACE:
                position += 1
            following = text[position] if position < len(text) else LF
            closed = following == delimiter or following == LF or following == CR
            # A quote in mid-field is part of the text, unless it shows that the field has run away.
            if closed or spans_lines:
                break
        elif byte == LF or byte == CR:
            spans_lines = True
        elif byte == 0:
            break
    return position, closed


@helper
def _scan_row(
    text: UInt8s, position: int, delimiter: int, quotes: bool, bounds: Int32s, base: int, columns: int
) -> tuple[int, int]:
    """Note where the fields start. Gives their number, or _NOT_A_ROW or _UNCLOSED, and where it stopped."""
    fields = 0
    while True:
        if fields < columns:
            bounds[base + fields] = position
        fields += 1
        byte = LF
        if quotes:
            while position < len(text) and text[position] == SPACE and delimiter != SPACE:
                position += 1
            if position < len(text) and text[position] == _QUOTE:
                position, closed = _closing_quote(text, position, delimiter)
                if not closed:
                    fields = _UNCLOSED if position == len(text) else _NOT_A_ROW
                    break
        while position < len(text):
            byte = text[np.uint64(position)]
            if byte == delimiter or (byte <= CR and (byte == LF or byte == CR or byte == 0)):
                break
            position += 1
        if position == len(text) or byte != delimiter:
            if byte == 0:
                fields = _NOT_A_ROW
            break
        position += 1
    bounds[base + columns] = position + 1
    return fields, position


@kernel
def split_delimited(
    text: UInt8s,
    delimiter: int,
    columns: int,
    more_follows: bool,
    kinds: UInt8Buffer,
    aside: UInt8Buffer,
    bounds: Int32Buffer,
) -> tuple[int, int, int, int]:
    """Sort lines into regular rows and odd ones. Gives the bytes read, lines, aside bytes and regular rows.

    Cell c of regular row r runs from bounds[r * (columns + 1) + c] to one before the next entry.
    If `more_follows`, stops before a quoted field that may close later. `kinds` and `aside` hold
    len(text) + 1 entries, and `bounds` (len(text) // columns + 2) rows.
    """
    position = lines = aside_size = rows = odd_until = 0
    # Quotes that never close could make every line read far ahead.
    patience = 8 * len(text)
    while position < len(text):
        base = rows * (columns + 1)
        quotes = patience > 0
        quoted_until = position
        while True:
            fields, stop = _scan_row(text, position, delimiter, quotes, bounds, base, columns)
            if fields == columns or not quotes:
                break
            if fields == _UNCLOSED and more_follows and position > 0:
                return position, lines, aside_size, rows
            patience -= stop - position
            if fields > 0:
                quoted_until = stop
                break
            quotes = False
        if fields == columns:
            kind = HAS_CELLS | STARTS_ROW
            rows += 1
            odd_until = 0
        else:
            stop = line_end(text, position)
            kind = HAS_ASIDE
            if position < odd_until:
                kind |= CONTINUES_ROW
            elif not is_blank(text, position, stop) and text[position] != HASH:
                kind |= STARTS_ROW
                odd_until = quoted_until
            aside_size = set_aside(text, position, stop, aside, aside_size)
        ending, position = ending_at(text, stop)
        kinds[lines] = kind | ending
        lines += 1
    return position, lines, aside_size, rows


@kernel
def project_fields(text: UInt8s, bounds: Int32s, columns: int, chosen: Int32s, out: UInt8Buffer) -> int:
    """The `chosen` columns, row by row. `out` holds len(text) + 1 bytes. Gives the size."""
    size = np.uint64(0)
    one = np.uint64(1)
    for base in range(0, len(bounds), columns + 1):
        for column in chosen:
            cell = np.uint64(base + column)
            position = np.uint64(bounds[cell])
            stop = np.uint64(bounds[cell + one] - 1)
            while position < stop:
                out[size] = text[position]
                size += one
                position += one
            out[size] = 0
            size += one
    return int(size)


@kernel
def join_delimited(
    kinds: UInt8s,
    aside: UInt8s,
    streams: UInt8s,
    stream_starts: Int32Buffer,
    class_starts: Int32s,
    order: Int32s,
    chosen: Int32s,
    delimiter: int,
    scratch: Int32Buffer,
    out: UInt8Buffer,
    line_starts: Int32Buffer,
) -> int:
    """Rebuild the lines with the `chosen` columns. Gives the size, or MALFORMED.

    Class k has the columns order[class_starts[k]:class_starts[k + 1]], and its cells begin at
    stream_starts[k], which is advanced. `chosen` are distinct columns of these classes. `streams` ends
    with a spare NUL; `scratch` has an entry for each column; `out` holds both inputs and two bytes a line.
    """
    size = taken = 0
    last = len(streams) - 1
    for line in range(len(kinds)):
        kind = kinds[line]
        line_starts[line] = size
        if kind & HAS_ASIDE:
            taken, size = put_aside(aside, taken, out, size)
            if taken > len(aside):
                return MALFORMED
        if kind & HAS_CELLS:
            for index in range(len(class_starts) - 1):
                position = stream_starts[index] + 0
                for member in range(class_starts[index], class_starts[index + 1]):
                    scratch[np.uint64(order[np.uint64(member)])] = position
                    while streams[np.uint64(position)] != 0:
                        position += 1
                    position += 1
                    if position > last:
                        return MALFORMED
                stream_starts[index] = position
            for column in chosen:
                position = scratch[np.uint64(column)] + 0
                while streams[np.uint64(position)] != 0:
                    out[np.uint64(size)] = streams[np.uint64(position)]
                    size += 1
                    position += 1
                out[np.uint64(size)] = delimiter
                size += 1
            size -= 1
        size = put_ending(kind, out, size)
    line_starts[len(kinds)] = size
    return size
