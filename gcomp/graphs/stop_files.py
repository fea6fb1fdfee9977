"""The cells of a file that lists stops: a column of nodes, a table with any delimiter, or GeoJSON points."""

import csv
import json
import logging
import re
import unicodedata
from collections import Counter
from typing import Any, NamedTuple

from gcomp.errors import BadInputError
from gcomp.graphs.readers.text import lines_of, unpacked

_LOG = logging.getLogger("gcomp")
_DELIMITERS = "\t;|,"  # a comma comes last, as beside any of the others it is a decimal mark
_LINES_SAMPLED = 50
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_BEARING = re.compile(r"([\d.,]++)\s*+°?\s*+([NSEW]?)")


class Row(NamedTuple):
    where: str  # such as "line 3"
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def text_lines(data: bytes) -> list[str]:
    """Decoded as a graph's own file is, so that the nodes' names match. A Markdown fence is an empty line."""
    data = unpacked(data)
    try:
        lines = lines_of(data)
    except BadInputError:
        raise BadInputError("this is binary data; save the nodes or coordinates as CSV or GeoJSON") from None
    if b"\0" not in data and data.decode(errors="ignore").encode() != data:
        _LOG.warning(
            "the stops are not in UTF-8, and are read as Windows-1252; if names look wrong, save as UTF-8"
        )
    return ["" if line.startswith("```") else line for line in lines]


def split_table(lines: list[str]) -> list[Row]:
    """The rows that are not empty, with their cells trimmed, and without empty cells at their ends."""
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")):
        return _split(["", *lines[1:]], hint[1])
    sample = [line for line in lines if line.strip()][:_LINES_SAMPLED]
    unquoted = re.sub(r'"[^"]*"', "", "\n".join(sample)).split("\n")
    listed = [line for line in unquoted if not line.startswith("#")] or unquoted

    def lines_alike(delimiter: str) -> int:
        return max(Counter(line.count(delimiter) for line in listed if delimiter in line).values(), default=0)

    best = max(_DELIMITERS, key=lines_alike)
    # A delimiter that only a title has is none.
    is_usual = best in listed[-1] or 2 * sum(best in line for line in listed) > len(listed)
    return _split(lines, best if is_usual else "\t")


def split_at_spaces(rows: list[Row]) -> list[Row]:
    return [Row(row.where, " ".join(row.cells).split()) for row in rows]


def _split(lines: list[str], delimiter: str) -> list[Row]:
    # Only a quote that is never closed would swallow this last line.
    reader = csv.reader((f"{line}\n" for line in [*lines, ""]), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for record in reader:
            if record and reader.line_num > len(lines):
                raise csv.Error("a quote is never closed")
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(f"line {line}", cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadInputError(f"line {line} cannot be read ({error}); is the file whole?") from None
    return rows


def usual_width(rows: list[Row]) -> int:
    """Of widths that are as common, the largest."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def geojson_rows(text: str) -> list[Row]:
    """A header and a row for each feature: x, y and its properties."""
    try:
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        listed = [{"id": feature.get("id"), **(feature.get("properties") or {})} for feature in features]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise BadInputError(
            "this is JSON, but no whole GeoJSON; give a collection of points, or a CSV file"
        ) from None
    names = list(dict.fromkeys(name for properties in listed for name in properties))
    rows = [Row("the header", ["x", "y", *names])]
    for number, (feature, properties) in enumerate(zip(features, listed, strict=True), 1):
        cells = [*_point_of(feature, number), *map(properties.get, names)]
        rows.append(Row(f"feature {number}", ["" if cell is None else str(cell) for cell in cells]))
    return rows


def _point_of(feature: Any, number: int) -> list[Any]:
    match feature.get("geometry", feature):
        case {"type": "Point", "coordinates": [x, y, *_]} | {
            "type": "MultiPoint",
            "coordinates": [[x, y, *_]],
        }:
            return [x, y]
    raise BadInputError(f"feature {number} is not a point; give each line or area as its centre")


def read_coordinate(text: str) -> float | None:
    """With a decimal point or comma, and perhaps a degree sign or one of N, S, E and W. None if it is no number."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        if bearing := _BEARING.fullmatch(text):
            text = "-" * (bearing[2] in ("S", "W")) + bearing[1]
        text = re.sub(r"[\s']", "", text.rstrip("°")) if re.search(r"\d[\s']\d{3}\b|°$", text) else text
        # Of two kinds of mark, the first separates thousands.
        if "," in text and "." in text:
            text = text.replace(min(",.", key=text.index), "")
        text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def may_be_thousands(texts: list[str]) -> bool:
    """Whether these numbers have commas, and every one of those could as well separate thousands."""
    marked = [text for text in texts if "," in text and "." not in text]
    return bool(marked) and all(map(_THOUSANDS.fullmatch, marked))
