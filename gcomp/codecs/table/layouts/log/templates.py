"""Learns a block's templates, and marks their variables as cells. codecs/table/LOGS.md describes the method."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.marks import Marks, end_piece, mark_cell, new_marks
from gcomp.codecs.table.batch.shapes import CONTINUES_ROW, STARTS_ROW
from gcomp.codecs.table.layouts.lines import SPACE, TAB, line_end, next_line
from gcomp.codecs.table.layouts.log.scanning import (
    ACCESS_FIELDS,
    ALPHANUMERIC,
    DIGIT,
    JOINER,
    LETTER,
    OTHER_LETTER,
    find_access,
    find_time,
    kind_at,
)
from gcomp.coding.mixing import combine, scramble
from gcomp.native.arrays import Int32Buffer, Int32s, UInt8s
from gcomp.native.decorators import helper, kernel, signed

# A template must have one in so many of a block's lines, which bounds their number.
MOST_TEMPLATES = 4096
# Columns in a block. Each costs about a millisecond to plan and code.
MOST_VARIABLES = 500
# In a line. Longer templates seldom repeat.
MOST_LINE_VARIABLES = 64
TIME_COLUMN, REST_COLUMN, FIRST_VARIABLE = range(3)

_SHORTEST_HEX = 8  # shorter runs of such letters and digits are often words with a number
_SHORTEST_ID = 16  # a variable this long shares its column with all that look like it
_NODE_BITS, _KEY_BITS, _KEY_SLOTS = 20, 24, 2048
_NUMBER, _DOTTED, _HEX, _WORD = range(1, 5)
_TIME_KEY, _END_KEY = -1, -2
_POINT, _MINUS, _LOWER_X, _ZERO = b".-x0"


class Rules(NamedTuple):
    mask: UInt8s
    reach: int
    is_access: bool
    keeps_words: bool
    shares_variables: bool
    fewest_lines: int


def mark_log(text: UInt8s, rules: Rules) -> tuple[Marks, int, list[int]]:
    """The marks, the number of pieces, and a digest that names each column of variables in any block."""
    # Each mark takes a byte, except an access line's empty fields and the end of the last line.
    marks = new_marks((3 if rules.is_access else 1) * len(text) + ACCESS_FIELDS, len(text) + 1)
    nodes, counts = np.empty(len(marks.starts), np.int32), np.zeros(1 << _NODE_BITS, np.int32)
    pieces = _find_variables(text, rules, marks, nodes, counts, np.empty(2 * ACCESS_FIELDS, np.int32))
    keys, fewest = np.empty(MOST_VARIABLES, np.int32), max(rules.fewest_lines, -(-pieces // MOST_TEMPLATES))
    kept = new_marks(int(marks.piece_cells[pieces]) + pieces, pieces)
    found = _keep_common(marks, nodes, counts, fewest, np.zeros(_KEY_SLOTS, np.int32), keys, kept)
    return kept, pieces, keys[:found].tolist()


@helper
def _run(text: UInt8s, position: int, stop: int, wanted: int) -> tuple[int, int]:
    """Where the bytes of these kinds end, and which kinds they have."""
    seen = 0
    while position < stop and kind_at(text, position) & wanted:
        seen, position = seen | kind_at(text, position), position + 1
    return position, seen


@helper
def _token(text: UInt8s, start: int, stop: int, keeps_words: bool) -> tuple[int, int]:
    """Where the token that starts with this letter or digit ends, and its type; 0 if it is no variable."""
    end, seen = _run(text, start, stop, ALPHANUMERIC | JOINER * keeps_words)
    if keeps_words:
        while kind_at(text, end - 1) == JOINER:
            end -= 1
        return end, (_WORD if seen & LETTER else _NUMBER) if seen & DIGIT else 0
    if end - start >= _SHORTEST_HEX and not seen & OTHER_LETTER:
        # The groups of a UUID are one id.
        if end - start == 8 and start + 36 <= stop and text[end] == _MINUS and text[start + 23] == _MINUS:
            return start + 36, _HEX
        if seen & LETTER:
            return end, _HEX
    if not seen & DIGIT:
        return end, 0
    if end - start > 2 and text[start] == _ZERO and text[start + 1] == _LOWER_X:
        return end, _HEX
    if kind_at(text, start) != DIGIT:
        return _run(text, start, stop, LETTER)[0], 0
    end, points = _run(text, start, stop, DIGIT)[0], 0
    while end + 1 < stop and text[end] == _POINT and kind_at(text, end + 1) == DIGIT:
        end, points = _run(text, end + 1, stop, DIGIT)[0], points + 1
    return end, _DOTTED if points > 1 else _NUMBER


@helper
def _digest(text: UInt8s, start: int, stop: int, digest: int) -> int:
    for position in range(start, stop):
        digest = combine(digest, signed(text[np.uint64(position)]))
    return digest


@helper
def _visit(nodes: Int32Buffer, counts: Int32Buffer, cell: int, path: int) -> None:
    node = scramble(path) >> 20 & len(counts) - 1
    nodes[np.uint64(cell)] = node
    counts[np.uint64(node)] += 1


@kernel
def _find_variables(
    text: UInt8s, rules: Rules, marks: Marks, nodes: Int32Buffer, counts: Int32Buffer, spans: Int32Buffer
) -> int:
    """Marks all that might be a variable, with its key for a column, and the end of each line.

    A mark's node stands for all the fixed text before it in its line, and `counts` has the lines at each node.
    """
    position = pieces = cells = 0
    while position < len(text):
        stop, first_cell = line_end(text, position), cells
        time = find_time(text, position, stop, rules.mask, rules.reach)
        is_row = time >= 0 if len(rules.mask) else text[position] != SPACE and text[position] != TAB
        fields = find_access(text, position, stop, spans) if rules.is_access and time >= 0 else 0
        path = near = field = 0
        fixed = position
        while position < stop:
            end, key, limit = position, 0, time if position < time else stop
            if position == time:
                end, key = time + len(rules.mask), _TIME_KEY
            elif field < fields and position >= spans[2 * field]:
                end, key, field = max(min(spans[2 * field + 1], limit), position), field + 1, field + 1
            elif not kind_at(text, position) & ALPHANUMERIC or field < fields:
                position += 1
                continue
            elif cells - first_cell >= MOST_LINE_VARIABLES:
                position = limit
                continue
            else:
                end, form = _token(text, position, limit, rules.keeps_words)
                if not form:
                    near, position = -position - 1, end
                    continue
                # A minus is a sign unless it joins two words.
                if form == _NUMBER and position > fixed + 1 and text[position - 1] == _MINUS:
                    position -= not kind_at(text, position - 2) & ALPHANUMERIC
                key = -_WORD - form
            path = combine(_digest(text, fixed, position, path), key)
            if key < -_WORD:
                # `near` is the start of the last word, as a negative number, or a digest of all since that word.
                near = _digest(text, max(-near - 1, fixed), position, 0) if near < 0 else near + 1
                near = scramble(combine(near, key)) >> 20 & (1 << _KEY_BITS) - 1
                if end - position >= _SHORTEST_ID and key != -_WORD - _WORD:
                    key = combine(key, end - position if key == -_WORD - _HEX else 0)
                else:
                    key = near if rules.shares_variables else path
                key = scramble(key) >> 20 & (1 << _KEY_BITS) - 1
            elif key == _TIME_KEY:
                path = near = 1
            _visit(nodes, counts, cells, path)
            cells, position, fixed = mark_cell(marks, cells, position, end, key), end, end
        _visit(nodes, counts, cells, combine(_digest(text, fixed, stop, path), _END_KEY))
        cells, position = mark_cell(marks, cells, stop, stop, _END_KEY), next_line(text, stop)
        pieces = end_piece(
            marks, pieces, cells, position, STARTS_ROW if is_row or not pieces else CONTINUES_ROW
        )
    return pieces


@kernel
def _keep_common(
    marks: Marks,
    nodes: Int32s,
    counts: Int32s,
    fewest: int,
    table: Int32Buffer,
    keys: Int32Buffer,
    kept: Marks,
) -> int:
    """From where a line leaves the common templates, it is one cell of text. Gives the number of `keys`.

    `table` is a hash table of their places plus 1.
    """
    cells = found = 0
    for piece in range(len(kept.roles)):
        position, is_rare = signed(marks.piece_bytes[piece]), False
        for cell in range(marks.piece_cells[piece], marks.piece_cells[piece + 1]):
            key, start, stop = (
                signed(marks.columns[cell]),
                signed(marks.starts[cell]),
                signed(marks.stops[cell]),
            )
            is_rare = is_rare or counts[np.uint32(nodes[cell])] < fewest
            if key < 0:
                if is_rare and start > position:
                    cells = mark_cell(kept, cells, position, start, REST_COLUMN)
                if key == _TIME_KEY:
                    cells, position, is_rare = mark_cell(kept, cells, start, stop, TIME_COLUMN), stop, False
            elif not is_rare:
                slot = key & len(table) - 1
                while table[slot] and keys[table[slot] - 1] != key:
                    slot = slot + 1 & len(table) - 1
                if not table[slot] and found < len(keys):
                    keys[found], table[slot], found = key, found + 1, found + 1
                is_rare = not table[slot]
                if not is_rare:
                    cells, position = (
                        mark_cell(kept, cells, start, stop, FIRST_VARIABLE + table[slot] - 1),
                        stop,
                    )
        end_piece(kept, piece, cells, signed(marks.piece_bytes[piece + 1]), signed(marks.roles[piece]))
    return found
