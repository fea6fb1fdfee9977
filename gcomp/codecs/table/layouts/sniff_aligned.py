"""Finds the width of text whose columns line up: fixed-width lines, aligned FASTA and Stockholm."""

import re
from collections import Counter
from typing import NamedTuple

MOST_LINES, NEARLY_ALL_LINES = 0.6, 0.95  # as shares of all
_LINES_TO_SEEK_GUTTERS = 200


class Width(NamedTuple):
    columns: int
    share: float  # of the rows, with exactly that width
    wrap: int = 0


def is_stockholm(text: bytes) -> bool:
    return text.lstrip().startswith(b"# STOCKHOLM")


def is_fasta(text: bytes) -> bool:
    return re.match(rb"\s*+(?:[#;][^\r\n]*+\s*+)*+>", text) is not None


def stockholm_width(text: bytes) -> Width:
    rows = [line.split() for line in text.splitlines() if not line.startswith(b"#")]
    return _most_common([len(row[1]) for row in rows if len(row) == 2])


def fasta_width(text: bytes) -> Width:
    records = [record.splitlines()[1:] for record in re.split(rb"(?<![^\r\n])>", text)[1:]]
    width = _most_common([sum(map(len, lines)) for lines in records if any(lines)])
    return width._replace(
        wrap=_most_common([len(lines[0]) for lines in records if lines and lines[0]]).columns
    )


def line_width(text: bytes) -> Width:
    """Lines that lost their trailing spaces count as full, if blank gutters show that they line up."""
    lines = [line for line in text.splitlines() if line.strip()]
    width = _most_common([len(line) for line in lines])
    if width.share > NEARLY_ALL_LINES or len(lines) < 8:
        return width
    usual = sorted(map(len, lines))[len(lines) * 98 // 100]
    return Width(usual, 0.9) if _gutters(lines) >= 3 else width


def delimiters_wander(text: bytes, delimiter: int) -> bool:
    """In lines of one length, a mark that changes place belongs to the values: "DOE, JO"."""
    places = Counter(line.find(delimiter) for line in text.splitlines())
    return places.most_common(1)[0][1] < 0.8 * places.total() and b"  " in text


def _gutters(lines: list[bytes]) -> int:
    """How many runs of columns are blank in nearly every line, after columns that are not."""
    lines = lines[:: len(lines) // _LINES_TO_SEEK_GUTTERS + 1]
    reach = min(sorted(map(len, lines))[len(lines) // 2], 1000)
    columns = zip(*(line[:reach].ljust(reach) for line in lines), strict=True)
    blank = bytes(column.count(ord(" ")) > 0.9 * len(lines) for column in columns)
    return blank.count(b"\0\1")


def _most_common(widths: list[int]) -> Width:
    if not widths:
        return Width(1, 0.0)
    columns, count = max(Counter(widths).items(), key=lambda vote: vote[0] * vote[1])
    return Width(columns, count / len(widths))
