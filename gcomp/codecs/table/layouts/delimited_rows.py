"""Marks the fields of delimited text. A cell keeps its exact spelling, quotes included."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.marks import Marks, end_piece, mark_cell
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.layouts.lines import CR, HASH, LF, SPACE, is_blank, line_end, next_line
from gcomp.native.arrays import Int32s, UInt8s
from gcomp.native.decorators import helper, kernel

_QUOTE = ord('"')
_RUNS_AWAY, _UNCLOSED = 0, -1  # in place of a number of fields
_PASSES_OF_PATIENCE = 8  # quotes that never close could make every line read far ahead


class Syntax(NamedTuple):
    delimiter: int
    columns: int  # the usual number of fields
    most_fields: int  # the last takes the rest of a longer row
    # Which column a field is marked as: its number, but at most `list_from`, plus the offset for its row's
    # number of fields, where there is one.
    list_from: int
    offsets: Int32s
    comment_column: int


@helper
def _closing_quote(text: UInt8s, position: int, delimiter: int) -> tuple[int, bool, bool]:
    """Where the quoted field that opens at `position` stops, whether it was closed, and whether it spans lines."""
    spans_lines = closed = False
    position += 1
    while position < len(text):
        byte = text[np.uint64(position)]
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
    return position, closed, spans_lines


@helper
def _mark_row(
    text: UInt8s, position: int, syntax: Syntax, quotes: bool, marks: Marks, cells: int
) -> tuple[int, int, bool]:
    """Gives the number of fields, or _RUNS_AWAY or _UNCLOSED; where it stopped; and whether it spans lines."""
    fields, delimiter, spans_lines = 0, syntax.delimiter, False
    while True:
        start, byte = position, LF
        if quotes and position < len(text) and text[np.uint64(position)] <= _QUOTE:
            while position < len(text) and text[position] == SPACE and delimiter != SPACE:
                position += 1
            if position < len(text) and text[position] == _QUOTE:
                position, closed, spans = _closing_quote(text, position, delimiter)
                spans_lines |= spans
                if not closed:
                    return _UNCLOSED if position == len(text) else _RUNS_AWAY, position, spans_lines
        while position < len(text):
            byte = text[np.uint64(position)]
            if byte == delimiter or (byte <= CR and (byte == LF or byte == CR)):
                break
            position += 1
        if fields + 1 == syntax.most_fields:
            position, byte = line_end(text, position), LF
        mark_cell(marks, cells + fields, start, position, min(fields, syntax.list_from))
        fields += 1
        if position == len(text) or byte != delimiter:
            return fields, position, spans_lines
        position += 1


@kernel
def mark_rows(text: UInt8s, syntax: Syntax, more_follows: bool, marks: Marks) -> int:
    """Gives the number of pieces. If `more_follows`, it stops before a quoted field that may close later.

    `marks` has room for len(text) + 1 cells and as many pieces.
    """
    position = pieces = cells = 0
    patience = _PASSES_OF_PATIENCE * len(text)
    while position < len(text):
        # A row is read with quotes; then without, if they do not fit; then with them again, if that is no better.
        fields = stop = quoted_fields = 0
        for attempt in range(3):
            quotes = attempt != 1 and patience > 0
            fields, stop, spans_lines = _mark_row(text, position, syntax, quotes, marks, cells)
            if fields == syntax.columns or attempt == 2 or (attempt == 1 and quoted_fields <= 0):
                break
            if attempt == 0:
                if fields == _UNCLOSED and more_follows and position > 0:
                    return pieces
                if fields > 0 and not spans_lines:
                    break
                quoted_fields, patience = fields, patience - (stop - position)
        role = STARTS_ROW
        if fields != syntax.columns and text[position] == HASH:
            role, stop = OUTSIDE_ROWS, line_end(text, position)
            cells = mark_cell(marks, cells, position, stop, syntax.comment_column)
        elif fields != syntax.columns and is_blank(text, position, stop):
            role = OUTSIDE_ROWS
        else:
            if fields < len(syntax.offsets):
                for cell in range(cells, cells + fields):
                    marks.columns[cell] += syntax.offsets[fields]
            cells += fields
        position = next_line(text, stop)
        pieces = end_piece(marks, pieces, cells, position, role)
    return pieces
