"""Finds the fields of text that is laid out for people, by the blank columns between them."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gcomp.codecs.table.layouts.lines import SPACE
from gcomp.codecs.table.layouts.sniff_header import RULE, VALUE, has_values, is_header
from gcomp.native.arrays import UInt8Grid

_ROWS_TO_JUDGE = 50
_WIDEST_LINE = 4096
_LEFT_ALIGNED_SHARE = 0.9  # of a field's cells, which start in its first column
# Packed fields seldom look like these.
_ONE_VALUE = re.compile(
    rb"\d{4}[-/]\d\d[-/]\d\d(T[\d:.]+Z?)?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?:\d\d(:\d\d(\.\d+)?)?"
    rb"|[-+]?\d{0,9}\.\d+([eE][-+]?\d+)?|"
)
# Fields that touch make long runs of digits, or words with several decimal points.
_PLAIN_WORD = re.compile(
    rb"[-+]?\d{0,13}([.,]\d*)?([eE][-+]?\d+)?%?|\d{1,4}([-/.])\d\d?\3\d{2,4}(T[\d:.]+Z?)?|\d\d?:[\d:.]+"
    rb"|[^\d]{1,64}\d{0,6}"
)


def find_named_fields(text: bytes) -> tuple[int, tuple[int, ...]] | None:
    """The size of the header and the fields' widths, if the first line has a name above each field."""
    first, *rows = text.splitlines(keepends=True)
    names = first.rstrip()
    if len(names.split()) < 2 or any(map(VALUE.fullmatch, names.split())) or not text.isascii():
        return None
    rule = rows.pop(0) if rows and RULE.fullmatch(rows[0].strip()) else b""
    rows = [row.rstrip() for row in rows if row.strip()]
    if not rows or (matrix := _matrix([names, *rows])) is None:
        return None
    edges = _edges(matrix, _named_spans(matrix))
    first_cells, *cells = (
        [line[a:b].strip() for a, b in pairwise(edges)] for line in [names, *rows[:_ROWS_TO_JUDGE]]
    )
    if len(edges) < 3 or not ((rule or has_values(cells)) and is_header(first_cells, cells)):
        return None
    return len(first) + len(rule), tuple(b - a for a, b in pairwise(edges))


def find_word_fields(text: bytes, columns: int) -> tuple[int, ...]:
    """The fields' widths, if each line has one plain word between every two gutters."""
    words, matrix = _plain_words(text)
    if matrix is None or matrix.shape[1] != columns:
        return ()
    spans = _spans((matrix != SPACE).any(axis=0))
    return tuple(b - a for a, b in pairwise(_edges(matrix, spans))) if len(spans) == words > 1 else ()


def words_wander(text: bytes) -> bool:
    """Whether each line has the same number of plain words, but no gutters keep those apart."""
    words, matrix = _plain_words(text)
    return words > 1 and (matrix is None or len(_spans((matrix != SPACE).any(axis=0))) != words)


def _plain_words(text: bytes) -> tuple[int, UInt8Grid | None]:
    """How many each line has, or 0; and the lines."""
    rows = [row for row in text.splitlines() if row.strip()]
    counts = {len(row.split()) for row in rows}
    words = (word for row in rows[:_ROWS_TO_JUDGE] for word in row.split())
    is_regular = len(counts) == 1 and all(map(_PLAIN_WORD.fullmatch, words))
    return (counts.pop(), _matrix(rows)) if is_regular else (0, None)


def whole_values(matrix: UInt8Grid, widths: Sequence[int]) -> tuple[int, ...]:
    """These widths, less any cut through a date, a time or a decimal that stands between gutters."""
    edges, rows = set(accumulate(widths, initial=0)), matrix[:: len(matrix) // _ROWS_TO_JUDGE + 1]
    for start, stop in _spans((rows > SPACE).any(axis=0)):
        if all(_ONE_VALUE.fullmatch(row[start:stop].tobytes().strip()) for row in rows):
            edges -= set(range(start + 1, stop))
    return tuple(b - a for a, b in pairwise(sorted(edges)))


def _matrix(lines: Sequence[bytes]) -> UInt8Grid | None:
    if (width := max(map(len, lines))) > _WIDEST_LINE:
        return None
    return np.frombuffer(b"".join(line.ljust(width) for line in lines), np.uint8).reshape(-1, width)


def _edges(matrix: UInt8Grid, spans: Sequence[tuple[int, int]]) -> list[int]:
    """A gutter goes to the field whose cells may grow into it further down."""
    inner = [
        start if matrix[0, start] != SPACE and _is_left_aligned(matrix[1:, start]) else stop
        for (_, stop), (start, _) in pairwise(spans)
    ]
    return [0, *inner, matrix.shape[1]]


def _is_left_aligned(first_bytes: Any) -> bool:
    return bool(np.count_nonzero(first_bytes != SPACE) > _LEFT_ALIGNED_SHARE * len(first_bytes))


def _spans(is_filled: Any) -> list[tuple[int, int]]:
    return [found.span() for found in re.finditer(b"\1+", is_filled.tobytes())]


def _named_spans(matrix: UInt8Grid) -> list[tuple[int, int]]:
    """A word of a name with no cells below it, or of cells with no name above it, joins its nearer neighbour."""
    filled, has_letters = matrix != SPACE, np.count_nonzero(matrix[1:] >= ord("A"), axis=0)
    spans, place = _spans(filled.any(axis=0)), 0
    while place < len(spans) > 1:
        start, stop = spans[place]
        before = start - spans[place - 1][1] if place else _WIDEST_LINE
        after = spans[place + 1][0] - stop if place + 1 < len(spans) else _WIDEST_LINE
        is_named, has_cells = filled[0, start:stop].any(), filled[1:, start:stop].any()
        if (is_named and (has_cells or min(before, after) > 1)) or (not place and after > 1):
            place += 1
            continue
        # Words do not go on from a number.
        follows_number = (
            place and has_letters[start:stop].any() and not has_letters[slice(*spans[place - 1])].any()
        )
        place -= before < after or (before == after and not follows_number)
        spans[place : place + 2] = [(spans[place][0], spans[place + 1][1])]
    return spans
