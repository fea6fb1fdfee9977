"""Marks the fields of delimited text. A cell keeps its exact spelling, quotes included."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.marks import Marks, end_piece, mark_cell
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.layouts.lines import CR, HASH, LF, SPACE, TAB, is_blank, line_end, next_line
from gcomp.native.arrays import Int32s, UInt8s
from gcomp.native.decorators import helper, kernel, signed

_RUNS_AWAY, _UNCLOSED = 0, -1  # in place of a number of fields
_PASSES_OF_PATIENCE = 8  # quotes that never close could make every line read far ahead


class Syntax(NamedTuple):
    """A byte that the text has none of is -1."""

    delimiter: int
    quote: int
    escape: int
    is_spaced: bool
    lines_are_rows: bool
    comment: UInt8s  # what starts every comment, if anything does
    hash_may_be_comment: bool
    columns: int  # the usual number of fields
    most_fields: int  # the last takes the rest of a longer row
    # Which column a field is marked as: its number, but at most `list_from`, plus the offset for its row's
    # number of fields, where there is one.
    list_from: int
    offsets: Int32s
    comment_column: int


@helper
def _is_delimiter(byte: int, syntax: Syntax) -> bool:
    return byte == syntax.delimiter or (byte == TAB and syntax.is_spaced)


@helper
def _is_escaped(text: UInt8s, position: int) -> bool:
    """Whether an escape before `position` applies to it. It does not to a line's end."""
    return position < len(text) and text[position] != LF and text[position] != CR


@helper
def _closing_quote(text: UInt8s, position: int, syntax: Syntax) -> tuple[int, bool, bool]:
    """Where the quoted field that opens at `position` stops, whether it was closed, and whether it spans lines."""
    spans_lines = closed = False
    position += 1
    while position < len(text):
        byte = signed(text[np.uint64(position)])
        position += 1
        if byte == syntax.quote:
            if position < len(text) and text[position] == syntax.quote:
                position += 1
                continue
            while position < len(text) and text[position] == SPACE and syntax.delimiter != SPACE:
                position += 1
            following = signed(text[position]) if position < len(text) else LF
            closed = _is_delimiter(following, syntax) or following == LF or following == CR
            # A quote in mid-field is part of the text, unless it shows that the field has run away.
            if closed or spans_lines:
                break
        elif byte == syntax.escape:
            position += _is_escaped(text, position)
        elif byte == LF or byte == CR:
            spans_lines = True
    return position, closed, spans_lines


@helper
def _field_end(text: UInt8s, position: int, syntax: Syntax) -> int:
    delimiter = syntax.delimiter
    if syntax.escape < 0 and not syntax.is_spaced:
        while position < len(text):
            byte = signed(text[np.uint64(position)])
            if byte == delimiter or (byte <= CR and (byte == LF or byte == CR)):
                break
            position += 1
        return position
    while _is_escaped(text, position) and not _is_delimiter(signed(text[position]), syntax):
        position += 1 + (text[position] == syntax.escape and _is_escaped(text, position + 1))
    return position


@helper
def _mark_row(
    text: UInt8s, position: int, syntax: Syntax, quotes: bool, marks: Marks, cells: int
) -> tuple[int, int, bool]:
    """Gives the number of fields, or _RUNS_AWAY or _UNCLOSED; where it stopped; and whether it spans lines."""
    fields, spans_lines = 0, False
    while True:
        start = position
        if syntax.is_spaced:
            # A cell has the spaces before it, as a number that is padded does.
            while position < len(text) and _is_delimiter(signed(text[position]), syntax):
                position += 1
                start = position if text[position - 1] == TAB else start
            if fields and not _is_escaped(text, position):
                return fields, position, spans_lines
        if quotes and position < len(text) and text[np.uint64(position)] <= max(syntax.quote, SPACE):
            while position < len(text) and text[position] == SPACE and syntax.delimiter != SPACE:
                position += 1
            if position < len(text) and text[position] == syntax.quote:
                position, closed, spans = _closing_quote(text, position, syntax)
                spans_lines |= spans
                if not closed:
                    return _UNCLOSED if position == len(text) else _RUNS_AWAY, position, spans_lines
        is_last = fields + 1 == syntax.most_fields
        position = line_end(text, position) if is_last else _field_end(text, position, syntax)
        mark_cell(marks, cells + fields, start, position, min(fields, syntax.list_from))
        fields += 1
        if position == len(text) or not _is_delimiter(signed(text[np.uint64(position)]), syntax):
            return fields, position, spans_lines
        position += 1


@helper
def _starts_with(text: UInt8s, position: int, prefix: UInt8s) -> bool:
    same = 0
    while same < len(prefix) and position + same < len(text) and text[position + same] == prefix[same]:
        same += 1
    return same == len(prefix) > 0


@helper
def _are_two_rows(text: UInt8s, position: int, syntax: Syntax) -> bool:
    """Whether this line and the next have the usual number of delimiters each."""
    for _ in range(2):
        stop, fields = line_end(text, position), 1
        for place in range(position, stop):
            fields += text[place] == syntax.delimiter
        if fields != syntax.columns:
            return False
        position = next_line(text, stop)
    return True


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
        is_comment = _starts_with(text, position, syntax.comment)
        for attempt in range(0 if is_comment else 3):
            quotes = attempt != 1 and patience > 0
            fields, stop, spans_lines = _mark_row(text, position, syntax, quotes, marks, cells)
            if spans_lines and syntax.lines_are_rows and _are_two_rows(text, position, syntax):
                fields = _RUNS_AWAY
            if fields == syntax.columns or attempt == 2 or (attempt == 1 and quoted_fields <= 0):
                break
            if attempt == 0:
                if fields == _UNCLOSED and more_follows and position > 0:
                    return pieces
                if fields > 0 and not spans_lines:
                    break
                quoted_fields, patience = fields, patience - (stop - position)
        role, is_odd = STARTS_ROW, fields != syntax.columns
        if is_comment or (is_odd and syntax.hash_may_be_comment and text[position] == HASH):
            role, stop = OUTSIDE_ROWS, line_end(text, position)
            cells = mark_cell(marks, cells, position, stop, syntax.comment_column)
        elif is_odd and is_blank(text, position, stop):
            role = OUTSIDE_ROWS
        else:
            if fields < len(syntax.offsets):
                for cell in range(cells, cells + fields):
                    marks.columns[cell] += syntax.offsets[fields]
            cells += fields
        position = next_line(text, stop)
        pieces = end_piece(marks, pieces, cells, position, role)
    return pieces
