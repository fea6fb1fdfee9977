"""Finds how a table is laid out: its delimiter, its comments and titles, its header, and where its rows start."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from gcomp.errors import BadInputError, BadOptionError, LimitExceededError
from gcomp.graphs.readers.rows import WHITE_SPACE, split
from gcomp.graphs.readers.spellings import end_pairs, is_usual_end, plain
from gcomp.options import suggest

COMMENT_MARKS = b"#%"
NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
MISSING = ("", "nan", "none", "null", "na", "n/a", "#n/a", "<na>", "\\n")  # in lower case
_SAMPLE_ROWS = 200
_SNIFFED_BYTES, _SNIFFED_LINES = 1 << 18, 50
_MOST_COLUMNS = 4096
_PREAMBLE = re.compile(rb'(?:[ \t]*(?:[#%]|"?sep=)[^\n]*\n|[ \t,;|]*\n)*+')


class _Row(NamedTuple):
    offset: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    data: bytes
    delimiter: str
    start: int  # of the first row below the header
    names: list[str]  # without a header: 0, 1, 2, ...
    has_header: bool
    sample: list[list[str]]  # the first rows, each as wide as `names` or wider
    comments: list[str]  # above the rows

    def find(self, *wanted: str) -> int | None:
        """The first of these plain names that the header has."""
        names = [plain(name) for name in self.names] if self.has_header else []
        return next((names.index(name) for name in wanted if name in names), None)

    def named(self, name: str) -> int:
        """The column that an option names, or gives the number of."""
        if name in self.names:
            return self.names.index(name)
        if plain(name) and (found := self.find(plain(name), plain(name) + "ab")) is not None:
            return found
        if re.fullmatch(r"[0-9]{1,4}", name) and int(name) < len(self.names):
            return int(name)
        if self.has_header:
            raise BadInputError(f"there is no column {name!r}; {suggest(name, self.names)}")
        raise BadInputError(
            f"the file has no header in which to find {name!r}; add one, or give the column's number, from 0"
        )

    def cells(self, column: int) -> list[str]:
        """Those of the sample that are not empty."""
        return [row[column] for row in self.sample if row[column]]

    def is_numeric(self, column: int) -> bool:
        """Mostly, so that one bad cell is reported, and does not make the column text."""
        cells = self.cells(column)
        return bool(cells) and 2 * sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= len(cells)


def find_table(data: bytes, header: bool | None, known: tuple[str, ...] = ()) -> Table:
    """`header` settles whether there is one. A row that has all the `known` names is the header."""
    preamble = _PREAMBLE.match(data)
    assert preamble
    comments = [line.strip() for line in preamble[0].decode().split("\n") if line.strip()]
    delimiter = _sniff_delimiter(data[preamble.end() : preamble.end() + _SNIFFED_BYTES])
    rows = _first_rows(data, delimiter, preamble.end())
    while len(rows) > 1 and _is_title(rows[0].cells, [row.cells for row in rows[1:]], known, delimiter):
        comments.append(" ".join(rows.pop(0).cells))
    if not rows:
        raise BadInputError("there is no edge or node in this file; check that it is the right one")
    first, below = rows[0].cells, [row.cells for row in rows[1:]]
    names, start = None, rows[0].offset
    if header is not False and (_has_all(first, known) or _is_header(first, below)):
        header = True
    elif header is not False and (names := _header_among(comments, max(map(len, [first, *below])), known)):
        header = False
    if header:
        names, start = rows.pop(0).cells, _next_row(data, delimiter, start)
    width = len(names) if names else max(len(row.cells) for row in rows)
    sample = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    return Table(data, delimiter, start, names or list(map(str, range(width))), bool(names), sample, comments)


def require_both(source: str | None, target: str | None) -> tuple[str, ...]:
    if (source is None) != (target is None):
        raise BadOptionError("source and target name the two columns of ends; set both")
    return () if source is None or target is None else (source, target)


def _sniff_delimiter(head: bytes) -> str:
    bare = re.sub(
        rb'(?m)^[ \t]*[#%].*|(?<![^\s,;|])"[^"]*"', lambda found: b"q" * (found[0][:1] == b'"'), head
    )
    lines = list(islice((line for line in bare.split(b"\n") if line.strip(b" \t,;|")), _SNIFFED_LINES))
    # Numbers alone, with spaces between some: a tab is more white space, and a comma is a decimal mark.
    if all(re.fullmatch(rb"\s*\d+ +\d+\s+\d[\d.,\s]*", line) for line in lines[1:] or lines):
        return WHITE_SPACE
    for delimiter in "\t;|,":
        if 2 * sum(delimiter.encode() in line.strip() for line in lines) > len(lines):
            return delimiter
    return WHITE_SPACE


def _first_rows(data: bytes, delimiter: str, start: int) -> list[_Row]:
    widest = int(split(data, delimiter, (), start, _SAMPLE_ROWS).widths.max(initial=0))
    if widest > _MOST_COLUMNS:
        raise LimitExceededError(f"a table has at most {_MOST_COLUMNS:,} columns, and this has {widest:,}")
    rows = split(data, delimiter, range(widest), start, _SAMPLE_ROWS)
    rows = rows.only(~rows.start_with(COMMENT_MARKS))
    cells = zip(*(rows[column].texts() for column in range(widest)), strict=True)
    return [
        _Row(offset, list(row[:width]))
        for offset, width, row in zip(rows.offsets.tolist(), rows.widths.tolist(), cells, strict=True)
    ]


def _next_row(data: bytes, delimiter: str, start: int) -> int:
    offsets = split(data, delimiter, (), start, 2).offsets
    return int(offsets[1]) if len(offsets) > 1 else len(data)


def _has_all(cells: list[str], known: tuple[str, ...]) -> bool:
    return (
        bool(known) and not any(map(str.isdigit, known)) and set(map(plain, known)) <= set(map(plain, cells))
    )


def _is_title(cells: list[str], below: list[list[str]], known: tuple[str, ...], delimiter: str) -> bool:
    if any(map(NUMBER.fullmatch, cells[:2])) or _has_all(cells, known) or _names_ends(cells, below):
        return False
    usual = Counter(map(len, below)).most_common(1)[0][0]
    if len(cells) == 1 or _has_all(below[0], known) or _names_ends(below[0], below[1:]):
        return True
    # Longer than the rows, and not merely a header whose last columns are empty.
    return (
        len(cells) > usual and not NUMBER.fullmatch(cells[-1]) and (not delimiter or _has_no_number(below[0]))
    )


def _has_no_number(cells: list[str]) -> bool:
    return not any(map(NUMBER.fullmatch, cells))


def _names_ends(cells: list[str], below: list[list[str]]) -> bool:
    """Names such as a and b, or room1 and room2, are nodes if the rows below have their like."""
    if not _has_no_number(cells) or not (pairs := end_pairs(cells)):
        return False
    tail, head = (cells[index] for index in pairs[0])
    others = {row[index] for row in below if row != cells for index in pairs[0] if index < len(row)}
    is_above_numbers = any(map(NUMBER.fullmatch, below[0][: len(cells)] if below else ()))
    if is_usual_end(tail) or is_above_numbers:
        return True
    if tail in others or head in others:
        return False
    if tail[:-1] != head[:-1]:
        return True
    is_like = any(other[:-1] == tail[:-1] and not other.isdigit() for other in others)
    return bool(others) and (not is_like or len(cells) > 2)


def _is_header(first: list[str], below: list[list[str]]) -> bool:
    if first[0] == "" and first[1:] == list(map(str, range(len(first) - 1))):
        return True  # of a data frame whose columns have no names
    if not _has_no_number(first):
        return False
    if _names_ends(first, below):
        return True
    # Ids that come again below belong to an edge, whose weight is at fault.
    if any(cell in row for row in below if row != first for cell in first[:2] if cell):
        return False
    return any(NUMBER.fullmatch(cell) for row in below[:1] for cell in row[: len(first)]) or any(
        plain(cell) in ("geometry", "geom", "wkt") for cell in first
    )


def _header_among(comments: list[str], width: int, known: tuple[str, ...]) -> list[str] | None:
    """The last comment, if it names each column, as in SNAP's files and those of numpy.savetxt."""
    text = comments[-1].lstrip("#% \t") if comments else ""
    for pattern in (r"[,;|\t]", r"[,;|\s]+"):
        names = [name.strip(' "') for name in re.split(pattern, text)]
        if len(names) == width and _has_no_number(names) and (end_pairs(names) or _has_all(names, known)):
            return names
    return None
