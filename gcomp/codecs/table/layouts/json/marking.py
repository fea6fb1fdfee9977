"""Parses JSON, and marks each value as a cell of its path's column.

A scalar's cell is its whole token, and an array's or object's is its opening bracket. Each element of a long array
and each entry of a map starts a piece, so that their number makes no new shapes.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.distinct import count_codes, is_same
from gcomp.codecs.table.batch.marks import Marks, Part, batch_of, end_piece, mark_cell, new_marks
from gcomp.codecs.table.batch.shapes import CONTINUES_ROW, OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE, padded
from gcomp.codecs.table.layouts.json.paths import (
    ELEMENT,
    FAULTY,
    MAP_KEY,
    MAP_VALUE,
    MEMBER,
    MOST_DEPTH,
    MOST_PATHS,
    MOST_POSITIONS,
    OUTSIDE,
    OUTSIDE_KEY,
    OVERSIZE,
    RECORD,
    RECORD_KEY,
    Paths,
    find_maps,
    keys_of,
    new_paths,
    path_below,
)
from gcomp.codecs.table.layouts.json.records import Outside, Oversize
from gcomp.codecs.table.layouts.json.tokens import (
    ARRAY,
    CLOSE_ARRAY,
    COLON,
    COMMA,
    INVALID,
    LINES,
    NEWLINE,
    OBJECT,
    OPEN_ARRAY,
    POINT,
    QUOTE,
    VALUES,
    byte_at,
    is_closer,
    is_opener,
    line_stop,
    record_end,
    scalar_end,
    skip_space,
    string_end,
)
from gcomp.native.arrays import Int64Buffer, Int64s, UInt8s
from gcomp.native.decorators import helper, kernel, signed

_MOST_COORDINATES = 4  # an array of up to so many decimals is taken for a point, wherever it stands
_TO_CLOSER = CLOSE_ARRAY - OPEN_ARRAY
_LIST = -1


class _Open(NamedTuple):
    """The arrays and objects that the parser is in."""

    paths: Int64Buffer
    closers: Int64Buffer
    # In an array, the next position or _LIST. In an object, where Paths.guesses has the next member.
    nexts: Int64Buffer


class Marked:
    """A text that starts at a record; or, if it is `Outside`, anywhere else between two tokens."""

    def __init__(self, text: bytes, framing: int, maps: tuple[int, ...]) -> None:
        self._text, self._data, self._paths = text, padded(text), new_paths(maps)
        self._marks = new_marks(len(text) + 2, len(text) + 2)
        stack = _Open(*np.empty((3, MOST_DEPTH), np.int64))
        first = OVERSIZE if isinstance(text, Oversize) else OUTSIDE if isinstance(text, Outside) else RECORD
        self._pieces = _mark_text(self._data, framing, first, self._paths, stack, self._marks)

    def batch(self) -> Batch:
        columns = [[Part(key)] for key in keys_of(self._paths, self._text)]
        return batch_of(self._data, self._marks, self._pieces, columns)

    def cell_counts(self) -> Int64s:
        """Of each path."""
        marked = self._marks.columns[: self._marks.piece_cells[self._pieces]]
        return count_codes(marked, int(self._paths.size[0]))

    def new_maps(self) -> list[int]:
        return find_maps(self._paths, self.cell_counts())


@helper
def _is_tuple(text: UInt8s, position: int, is_in_array: bool) -> bool:
    """Whether an array is short and flat, and its positions are likely to mean different things."""
    commas, has_point, has_quote = 0, False, False
    while byte_at(text, position) != CLOSE_ARRAY:
        byte = byte_at(text, position)
        commas += byte == COMMA
        if not byte or is_opener(byte) or commas >= (MOST_POSITIONS if is_in_array else _MOST_COORDINATES):
            return False
        has_point, has_quote, position = has_point or byte == POINT, has_quote or byte == QUOTE, position + 1
    return is_in_array or (has_point and not has_quote)


@helper
def _member(text: UInt8s, position: int, paths: Paths, parent: int, guess: int) -> tuple[int, int]:
    """The path of the key at `position`, or 0 if it has none; and where the key ends."""
    path = signed(paths.guesses[guess])
    size = signed(paths.key_sizes[path])
    is_inside = path != 0 and position + size <= len(text) - SPARE
    if is_inside and is_same(text, signed(paths.key_starts[path]), position, size):
        return path, position + size
    stop = string_end(text, position)
    if stop == INVALID:
        return 0, INVALID
    path = path_below(paths, parent, MEMBER, text, position, stop - position)
    paths.guesses[guess] = path
    return path, stop


@helper
def _mark_value(
    text: UInt8s,
    position: int,
    path: int,
    is_line: bool,
    paths: Paths,
    stack: _Open,
    marks: Marks,
    cells: int,
    pieces: int,
) -> tuple[bool, int, int, int]:
    """Whether it is valid; where it or its valid part ends; and the new numbers of cells and pieces."""
    depth, role = 0, CONTINUES_ROW if path == RECORD else OUTSIDE_ROWS
    while True:
        byte = byte_at(text, position)
        is_first = is_opener(byte) and depth < MOST_DEPTH and (not depth or paths.size[0] < MOST_PATHS)
        if is_first:
            stop, stack.paths[depth], stack.closers[depth] = position + 1, path, byte + _TO_CLOSER
            stack.nexts[depth] = 2 * path + 1
            if byte == OPEN_ARRAY:
                is_in_array = not depth or stack.closers[depth - 1] == CLOSE_ARRAY
                is_tuple = paths.size[0] < MOST_PATHS and _is_tuple(text, stop, is_in_array)
                stack.nexts[depth] = 0 if is_tuple else _LIST
            depth += 1
        elif is_opener(byte):
            stop = record_end(text, position, len(text) - SPARE, LINES if is_line else VALUES)
            stop = stop + 1 if stop != INVALID and is_closer(byte_at(text, stop)) else INVALID
        else:
            stop = scalar_end(text, position)
        if stop == INVALID:
            return False, position, cells, pieces
        cells, position = mark_cell(marks, cells, position, stop, path), stop

        while depth:
            position = skip_space(text, position, is_line)
            if byte_at(text, position) != stack.closers[depth - 1]:
                break
            position, depth, is_first = position + 1, depth - 1, False
        if not depth:
            return True, position, cells, pieces
        if not is_first:
            if byte_at(text, position) != COMMA:
                return False, position, cells, pieces
            position = skip_space(text, position + 1, is_line)

        parent, following = stack.paths[depth - 1], stack.nexts[depth - 1]
        if stack.closers[depth - 1] == CLOSE_ARRAY:
            step = following if 0 <= following < MOST_POSITIONS else ELEMENT
            if step == ELEMENT:
                pieces = end_piece(marks, pieces, cells, position, role)
            else:
                stack.nexts[depth - 1] += 1
            path = path_below(paths, parent, step, text, 0, 0)
            continue
        path, stop = _member(text, position, paths, parent, following)
        if stop == INVALID:
            return False, position, cells, pieces
        if path:
            stack.nexts[depth - 1] = 2 * path
        else:
            pieces = end_piece(marks, pieces, cells, position, role)
            cells = mark_cell(marks, cells, position, stop, path_below(paths, parent, MAP_KEY, text, 0, 0))
            path = path_below(paths, parent, MAP_VALUE, text, 0, 0)
        position = skip_space(text, stop, is_line)
        if byte_at(text, position) != COLON:
            return False, position, cells, pieces
        position = skip_space(text, position + 1, is_line)


@helper
def _mark_key(text: UInt8s, position: int, column: int, marks: Marks, cells: int) -> tuple[int, int]:
    """If a key and a colon stand at `position`, marks the key. Gives where the value starts, and the cells."""
    stop = string_end(text, position)
    colon = position if stop == INVALID else skip_space(text, stop, False)
    if stop == INVALID or byte_at(text, colon) != COLON:
        return position, cells
    return skip_space(text, colon + 1, False), mark_cell(marks, cells, position, stop, column)


@helper
def _past_separator(text: UInt8s, position: int, size: int, framing: int) -> int:
    """Where the record whose value ends at `position` does; INVALID if something else follows the value."""
    after = skip_space(text, position, framing < ARRAY)
    byte = byte_at(text, after)
    if byte == (NEWLINE if framing < ARRAY else COMMA):
        return after + 1
    if after == size:
        return size
    return position if framing == VALUES or (framing != LINES and is_closer(byte)) else INVALID


@helper
def _faulty_end(text: UInt8s, position: int, size: int, framing: int) -> int:
    stop = line_stop(text, position, size) if framing == LINES else record_end(text, position, size, framing)
    if stop == INVALID or stop == size:
        return size
    return stop + (framing < ARRAY or byte_at(text, stop) == COMMA)


@kernel
def _mark_text(text: UInt8s, framing: int, first: int, paths: Paths, stack: _Open, marks: Marks) -> int:
    """`first` is the root that the text starts in. Gives the number of pieces."""
    size, position, cells, pieces, is_outside = len(text) - SPARE, 0, 0, 0, first != RECORD
    if first == OVERSIZE:
        cells = mark_cell(marks, cells, 0, 0, OVERSIZE)
    while position < size:
        start = skip_space(text, position, framing == LINES)
        byte = byte_at(text, start)
        is_outside = is_outside or (framing >= ARRAY and is_closer(byte))
        if start == size or byte == NEWLINE or (is_outside and (byte == COMMA or is_closer(byte))):
            position = min(start + 1, size)
            pieces = end_piece(marks, pieces, cells, position, OUTSIDE_ROWS)
            continue
        first_cell, first_piece, value = cells, pieces, start
        if is_outside or framing == OBJECT:
            value, cells = _mark_key(text, start, OUTSIDE_KEY if is_outside else RECORD_KEY, marks, cells)
        is_valid, stop, cells, pieces = _mark_value(
            text,
            value,
            OUTSIDE if is_outside else RECORD,
            framing == LINES,
            paths,
            stack,
            marks,
            cells,
            pieces,
        )
        if is_outside:
            position = stop + (byte_at(text, stop) == COMMA)
            if not is_valid and position == stop and stop < size:
                position = line_stop(text, stop + 1, size)
                cells = mark_cell(marks, cells, stop, position, OUTSIDE)
            pieces = end_piece(marks, pieces, cells, position, OUTSIDE_ROWS)
            continue
        is_valid = is_valid and (framing != OBJECT or value > start)
        position = _past_separator(text, stop, size, framing) if is_valid else INVALID
        if position == INVALID:
            position = _faulty_end(text, start, size, framing)
            cells = mark_cell(marks, first_cell, start, position, FAULTY)
            pieces = end_piece(marks, first_piece, cells, position, OUTSIDE_ROWS)
        else:
            pieces = end_piece(marks, pieces, cells, position, CONTINUES_ROW)
            marks.roles[first_piece] = STARTS_ROW
    return pieces
