"""Finds what stands above and below the rows of delimited text: titles, names, units, totals and notes."""

import re
from collections.abc import Mapping, Sequence
from enum import IntFlag
from itertools import accumulate, takewhile
from typing import Any, NamedTuple, TypeAlias

from gcomp.codecs.table.layouts.header import SPACE, Dialect

Cells: TypeAlias = Sequence[bytes]

VALUE = re.compile(rb"[-+$]?[.,]?\d[-+\d.,:/ TZeE%]*")
MISSING = {b"", b"NA", b"N/A", b"n/a", b"NaN", b"nan", b"null", b"NULL", b"?", b"-", b".", b"#N/A"}

_ROWS_TO_JUDGE = 50
_VALUE_SHARE = 0.8  # of a column's cells, from which it is one of numbers or dates
_MOST_FOOTER_LINES = 12
_MOST_DIVIDED_TITLES = 10  # lines with delimiters; more of them may be rows of another kind
_FEWEST_ROWS_UNDER_UNITS = 3
_DATE = re.compile(rb"\d{1,4}([-/.])\d\d?\1\d{2,4}.*|\d{4}-\d\d")
_UNIT = re.compile(rb"[\[(].*[\])]")
RULE = re.compile(rb"[-=_ +:]{2,}")
_TOTAL = re.compile(
    rb"(?i)(grand |overall )?(totals?|totale|totaal|totaux|totalt|sum|summe|summa|suma|"
    rb"gesamt(summe|ergebnis)?|average|mean)( general)? ?:?"
)
_NOTE = re.compile(
    rb"(?i)\(?\d+ (rows?|records?)\b.*|(sources?|notes?|quelle|copyright|generated|exported|end of)\b.* .*|\x1a"
)
_NO_KEY = re.compile(rb" |^[^\w\x80-\xff]+$")  # several words, or none


class Doubt(IntFlag):
    """What detection could not be sure of."""

    WORDS_AS_HEADER = 1
    FEWER_NAMES = 2
    ROW_NAMES = 4
    UNITS = 8
    GROUPS_READ = 16
    GROUPS_UNREAD = 32
    LONG_TITLE = 64


class Lead(NamedTuple):
    size: int  # of what precedes the first row
    names_at: int = 0  # where the names start in it
    name_rows: int = 0
    has_row_names: bool = False  # the first field has no name, as R writes it
    doubts: Doubt = Doubt(0)


class _Line(NamedTuple):
    start: int
    stop: int
    text: bytes
    cells: Cells


def find_lead(
    text: bytes, dialect: Dialect, columns: int, comment: bytes, options: Mapping[str, Any]
) -> Lead:
    lines, first = _lines(text, dialect, columns, comment, options["skip_rows"] is None)
    if first is None:
        return Lead(len(text) if comment and all(line.text.startswith(comment) for line in lines) else 0)
    body = [
        line
        for line in lines[first:]
        if line.text.strip() and not (comment and line.text.startswith(comment))
    ] or lines[first:]
    rows = [line.cells for line in body[1:]]
    if options["skip_rows"] is None and not (has_values(rows) and is_header(body[0].cells, rows)):
        # The rows may start earlier, with other numbers of fields.
        while first and _is_like(lines[first - 1], rows, columns):
            first -= 1
            body.insert(0, lines[first])
    rows = [line.cells for line in body[1:]]
    above = lines[first - 1] if first and options["skip_rows"] is None else None
    if (
        above
        and dialect.delimiter == SPACE
        and above.text.startswith(b"# ")
        and len(above.cells) == columns + 1
    ):
        # numpy writes its header as a comment.
        above = _Line(above.start + 2, above.stop, above.text[2:], above.cells[1:])
    wanted = options["header"] if options["header_rows"] is None else options["header_rows"] > 0
    if wanted is False or (wanted is None and options["names"] and not has_values(rows)):
        return Lead(body[0].start)
    is_first_header = is_header(body[0].cells, rows)
    if above and _names_rows(above, body[0].cells, rows, is_first_header):
        body.insert(0, above)
    elif not (wanted or is_first_header):
        return Lead(body[0].start)
    return _with_header(body, dialect, columns, wanted is None, options["header_rows"])


def may_hide_rows(above: bytes, dialect: Dialect, comment: bytes) -> bool:
    """Whether what stands above the table has many lines that are divided as rows are."""
    lines = (row for row in dialect.rows(above) if not row.startswith(comment or b"#"))
    return sum(sum(map(bool, dialect.cells(line))) > 1 for line in lines) > _MOST_DIVIDED_TITLES


def _lines(
    text: bytes, dialect: Dialect, columns: int, comment: bytes, has_titles: bool
) -> tuple[list[_Line], int | None]:
    """Up to some way past the first that has the usual number of fields, and that one's place."""
    rows, lines, first = dialect.rows(text), [], None
    for start, row in zip(accumulate(map(len, rows), initial=0), rows, strict=False):
        lines.append(line := _Line(start, start + len(row), row, dialect.cells(row)))
        is_row = row.strip() and not (comment and row.startswith(comment))
        if (
            first is None
            and is_row
            and (not has_titles or (len(line.cells) == columns and not _is_title(line)))
        ):
            first = len(lines) - 1
        if first is not None and len(lines) > first + _ROWS_TO_JUDGE:
            break
    return lines, first


def _is_title(line: _Line) -> bool:
    """Spreadsheets pad a title with delimiters to the table's width."""
    first = line.cells[0]
    is_comment = line.text.startswith(b"#") and first != b"#" and not re.fullmatch(rb"#[\dA-Fa-f]+", first)
    return is_comment or (len(line.cells) > 1 and not any(line.cells[1:]) and not VALUE.fullmatch(first))


def _below(rows: Sequence[Cells], field: int) -> list[bytes]:
    return [row[field] for row in rows if field < len(row) and row[field] not in MISSING]


def _is_values(cells: Sequence[bytes]) -> bool:
    return sum(bool(VALUE.fullmatch(cell)) for cell in cells) > _VALUE_SHARE * len(cells)


def has_values(rows: Sequence[Cells]) -> bool:
    return any(_is_values(_below(rows, field)) for field in range(max(map(len, rows), default=0)))


def _is_like(line: _Line, rows: Sequence[Cells], columns: int) -> bool:
    """Whether a line above the first regular one is a row too."""
    if not line.text.strip() or _is_title(line) or len(line.cells) == columns:
        return False
    judged = [
        bool(VALUE.fullmatch(cell))
        for field, cell in enumerate(line.cells)
        if cell not in MISSING and _is_values(_below(rows, field))
    ]
    if judged:
        return all(judged) and (len(line.cells) > 1 or bool(VALUE.fullmatch(line.cells[0])))
    return any(cell and cell in _below(rows, field) for field, cell in enumerate(line.cells))


def _names_rows(above: _Line, first: Cells, rows: Sequence[Cells], is_first_header: bool) -> bool:
    """Whether the line above the first row has the names: in a comment, or more or fewer of them than fields."""
    names, is_typed = above.cells, has_values(rows)
    if len(names) < 2 or not all(names[1:-1]) or (is_first_header and is_typed):
        return False
    if above.text.startswith(b"#"):
        return len(names) == len(first) and all(names) and not is_first_header
    if not is_typed:
        # Names are seldom more than a few short of the fields, and a title has no quotes.
        is_quoted = above.text.startswith(b'"') and len(names) == len(first) - 1
        return not _is_title(above) and (
            not is_first_header or is_quoted or len(names) > len(first) or not first[-1]
        )
    return (
        not _is_title(above)
        and not any(map(VALUE.fullmatch, names[1:]))
        and is_header(names, [first, *rows], True)
    )


def is_header(first: Cells, rows: Sequence[Cells], may_be_words: bool = False) -> bool:
    """Names stand above numbers without being such numbers, and do not turn up again in their columns."""
    if not rows and (len(first) == 1 or all(map(VALUE.fullmatch, first))):
        return False
    unlike = alike = repeats = 0
    for field, name in enumerate(first):
        if name in MISSING or not (below := _below(rows, field)):
            continue
        if not _is_values(below):
            repeats += name in below
        elif VALUE.fullmatch(name) and (not _DATE.fullmatch(name) or any(map(_DATE.fullmatch, below))):
            alike += 1
        else:
            unlike += 1
    if unlike or alike:
        return unlike > alike or (not repeats and (_names_years(first) or _counts_fields(first, rows)))
    has_unnamed_index = not first[0] and len(first) > 1 and len(_below(rows, 0)) == len(rows)
    if has_values(rows) and not (may_be_words or has_unnamed_index):
        return False
    named = first[:-1] if len(first) > 1 and not any(_below([first, *rows], len(first) - 1)) else first
    return not repeats and all(named[1:]) and len(set(named)) == len(named)


def _names_years(first: Cells) -> bool:
    years = [int(name) for name in first if re.fullmatch(rb"(19|20)\d\d", name)]
    return (
        len(years) > (2 if VALUE.fullmatch(first[0]) else 1)
        and years == sorted(set(years))
        and not VALUE.fullmatch(first[0])
    )


def _counts_fields(first: Cells, rows: Sequence[Cells]) -> bool:
    """As pandas names columns that have no names: 0, 1, 2, after an unnamed index or above numbers with a point."""
    names = first[1:] if not first[0] else first
    is_counted = len(names) > 1 and list(names) == [b"%d" % number for number in range(len(names))]
    return is_counted and (not first[0] or all(b"." in cell for cell in _below(rows, len(first) - 1)))


def _with_header(
    body: list[_Line], dialect: Dialect, columns: int, is_guess: bool, header_rows: int | None
) -> Lead:
    names, rows = body[0], [line.cells for line in body[1:]]
    doubts = Doubt.WORDS_AS_HEADER if is_guess and rows and not has_values(rows) else Doubt(0)
    taken, name_rows = 1, 1
    if header_rows or (
        header_rows is None and len(rows) > _FEWEST_ROWS_UNDER_UNITS and _is_second_header(rows[0], rows[1:])
    ):
        has_third = len(rows) > _FEWEST_ROWS_UNDER_UNITS + 1 and _is_second_header(rows[1], rows[2:])
        taken = min(header_rows or 2 + has_third, len(body))
        # Names that are all there and all differ need nothing from the row of units below them.
        is_complete = all(names.cells[1:]) and len(set(names.cells)) == len(names.cells) >= columns
        name_rows = 1 if is_complete or (rows and _is_rule(rows[0])) else taken
        doubts |= Doubt.UNITS if header_rows is None and not _is_rule(rows[0]) else 0
    rows = rows[taken - 1 :]
    has_row_names = _lacks_row_names(names, body[taken:], dialect)
    if name_rows == 1 and any(any(row[len(names.cells) :]) for row in rows):
        doubts |= Doubt.ROW_NAMES if has_row_names else Doubt.FEWER_NAMES
    return Lead(body[taken - 1].stop, names.start, name_rows, has_row_names, doubts)


def _is_rule(cells: Cells) -> bool:
    return any(cells) and all(RULE.fullmatch(cell) for cell in cells if cell)


def _is_second_header(second: Cells, rows: Sequence[Cells]) -> bool:
    """Units or more names, which have words wherever the rows have numbers."""
    typed = [field for field in range(len(second)) if _is_values(_below(rows, field))]
    words = [second[field] for field in typed if second[field] not in MISSING]
    if _is_rule(second):
        return True
    # A dash is the unit of a pure number, unless the rows have one for a missing value.
    if typed and set(second) == {b"", b"-"} and not any(b"-" in row for row in rows):
        return True
    if (
        not words
        or any(map(VALUE.fullmatch, words))
        or any(second[field] in _below(rows, field) for field in range(len(second)))
    ):
        return False
    others = [cell for field, cell in enumerate(second) if field not in typed]
    return len(set(words)) > 1 or bool(_UNIT.fullmatch(words[0])) or (bool(others) and not any(others))


def _lacks_row_names(names: _Line, body: Sequence[_Line], dialect: Dialect) -> bool:
    """R gives the rows' names no name. It quotes both, or the names are a series such as S1, S2 above numbers."""
    rows = [line.cells for line in body]
    if not rows or any(len(row) != len(names.cells) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    if len({row[0] for row in rows}) < len(rows):
        return False
    if all(line.text.startswith(bytes([dialect.quote])) for line in (names, *body)):
        return not all(
            field.startswith(bytes([dialect.quote])) for field in dialect.split(body[0].text)[1:]
        ) or _counts_rows(rows)
    is_series = len(names.cells) > 1 and len({re.sub(rb"\d+", b"0", name) for name in names.cells[:2]}) == 1
    return is_series and not _is_values(_below(rows, 0)) and _is_values(_below(rows, 1))


def _counts_rows(rows: Sequence[Cells]) -> bool:
    return all(row[0] == b"%d" % number for number, row in enumerate(rows, 1))


def find_footer(text: bytes, dialect: Dialect, columns: int, given: int | None) -> int:
    """The size of the totals and notes that end `text`, or of its last `given` lines that are not blank."""
    rows = dialect.rows(text)
    filled = [place for place, row in enumerate(rows) if row.strip()]
    if given is not None:
        return sum(map(len, rows[filled[-min(given, len(filled))] :])) if given and filled else 0
    first = len(rows)
    # Spreadsheets end with rows of nothing but delimiters.
    blank = list(takewhile(lambda place: not any(dialect.cells(rows[place])), reversed(filled)))
    above = filled[: len(filled) - len(blank)]
    if (
        blank
        and columns > 1
        and above
        and all(any(dialect.cells(rows[place])) for place in above[-_ROWS_TO_JUDGE:])
    ):
        first, filled = blank[-1], above
    recent = filled[-_ROWS_TO_JUDGE - _MOST_FOOTER_LINES :]
    cells = [dialect.cells(rows[place]) for place in recent]
    for count in range(len(recent) - 1, max(len(recent) - _MOST_FOOTER_LINES, 1) - 1, -1):
        own, before = cells[count], cells[: max(len(recent) - _MOST_FOOTER_LINES, count // 2, 1)]
        label = next((field for field, cell in enumerate(own) if cell), None)
        is_lone = columns > 1 and label == 0 and not any(own[1:]) and not VALUE.fullmatch(own[0])
        is_apart = recent[count] > recent[count - 1] + 1 or not any(cells[count - 1])
        if label is None and columns > 1:
            continue
        is_total = (
            label is not None
            and _TOTAL.fullmatch(own[label])
            and own[label] not in _below(cells[:count], label)
            and has_values(before)
        )
        is_note = (
            label == 0
            and _NOTE.fullmatch(own[0])
            and (columns == 1 or not any(own[2:]))
            and own[0] not in _below(before, 0)
        )
        is_odd = (
            is_lone
            and all(sum(map(bool, row)) > 1 for row in before)
            and (is_apart or _NO_KEY.search(own[0]))
        )
        if is_total or is_odd or (is_note and (is_lone or _is_values(_below(before, 0)))):
            first = recent[count]
        elif not is_lone:
            break
    return sum(map(len, rows[first:]))
