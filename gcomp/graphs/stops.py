"""Reads the stops of a distance matrix: finds which columns hold nodes or coordinates, and which their labels."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph
from gcomp.graphs.stop_files import (
    Row,
    geojson_rows,
    may_be_thousands,
    read_coordinate,
    split_at_spaces,
    split_table,
    text_lines,
    usual_width,
)

# Columns' names are matched in lower case, with one space for any punctuation.
_NODE = r"(nearest |osm )?(node|vertex|junction)s? ?(id|no|number)?"
# These hold nodes only where there are no coordinates, since they more often name the stops themselves.
_PERHAPS_NODE = (
    r"(osm ?)?ids?|(source|target|from|to|origin|destination|zone|stop|station|name)s?( ?(node|id))*"
)
_AXES = (
    (r"(\w+ )*(lon|lng|long|longitude)( \w+)*", r"(\w+ )*(lat|latitude)( \w+)*"),
    (r"(\w+ )?x ?(coord|coordinate|m)?|easting", r"(\w+ )?y ?(coord|coordinate|m)?|northing"),
)
_GEOMETRY = r"geometry|(the )?geom|wkt|coord(inate)?s|lat ?(lon|lng|long)|(lon|lng|long) ?lat"
_LABEL = r"(\w+ )*(name|label|title|code|\w*id)"
# Well-known text, or two numbers in one cell. Only the first may have a height.
_POINT = re.compile(
    r"((?:SRID=\d+;)?POINT\s*+Z?\s*+)?[(\[]?\s*+([-+\d.e]++)(?:\s*+,\s*+|\s++)([-+\d.e]++)"
    r"(?(1)(?:\s++[-+\d.e]++)?)\s*+[)\]]?",
    re.IGNORECASE,
)
_MOST_TITLE_ROWS = 20


@dataclass(frozen=True)
class Stops:
    """There are either `positions` or `points`."""

    wheres: list[str]  # such as "line 3"
    labels: list[str]
    source: str  # in words, which columns they were read from
    positions: NDArray[np.int64] | None = None
    points: NDArray[np.float64] | None = None
    has_named_axes: bool = False


class _Columns(NamedTuple):
    place: tuple[int, ...]  # a node, a geometry, or x and y
    labels: list[int]
    source: str
    is_geometry: bool = False


def read_stops(data: bytes, graph: Graph) -> Stops:
    lines = text_lines(data)
    if next((line.strip() for line in lines if line.strip()), "").startswith("{"):
        rows = geojson_rows("\n".join(lines))
        columns = _Columns((0, 1), _label_columns(rows[0], (0, 1)), "its points")
        return _stops_in(rows[1:], columns, graph, True)
    listed = [Row(f"line {number}", [line.strip()]) for number, line in enumerate(lines, 1) if line.strip()]
    # A name may hold any delimiter, or begin as a comment does.
    found = list(
        takewhile(lambda place: place is not None, (position_of(row.cells[0], graph) for row in listed))
    )
    if listed and len(found) == len(listed):
        wheres, names = [row.where for row in listed], [row.cells[0] for row in listed]
        return Stops(wheres, names, "a list", positions=np.array(found, np.int64))
    if listed and all(row.cells[0].endswith((")", "]")) and _POINT.fullmatch(row.cells[0]) for row in listed):
        return _stops_in(listed, _Columns((0,), [], "a list", is_geometry=True), graph, False)
    rows = split_table(lines) if listed else []
    rows = [row for row in rows if not _is_comment(row, graph) or _named_columns(row)]
    if rows and usual_width(rows) == 1 and all(position_of(row.cell(0), graph) is None for row in rows[-2:]):
        spaced = split_at_spaces(rows)
        rows = spaced if _has_coordinates(spaced[-1]) or _named_columns(spaced[0]) else rows
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        named = _named_columns(row)
        # A stop may well be called "station", but no row of data has cells called lon and lat.
        if _is_data(row, graph) and not (named and (len(named.place) == 2 or _matching(row, _NODE))):
            break
        if named:
            body = [
                other
                for other in rows[index + 1 :]
                if other.cells != row.cells and not _is_comment(other, graph)
            ]
            _refuse_longer(body, len(row.cells))
            return _stops_in(body, named, graph, True)
    return _stops_without_names(rows, graph)


def position_of(text: str, graph: Graph) -> int | None:
    """None if `text` spells no node."""
    # A column of floats spells 7 as 7.0, whereas 7.000 may be seven thousand.
    if re.fullmatch(r"-?\d{1,3}\.000", text) and graph.names.parse(text) != text:
        return None
    for spelling in dict.fromkeys((text, re.sub(r"^(-?\d+)\.00?$", r"\1", text))):
        with suppress(BadInputError):
            return graph.names.position(graph.names.parse(spelling))
    return None


def _is_comment(row: Row, graph: Graph) -> bool:
    return bool(re.match(r"#(?!\d)", row.cells[0])) and not _is_data(row, graph)


def _is_data(row: Row, graph: Graph) -> bool:
    return _has_coordinates(row) or any(position_of(cell, graph) is not None for cell in row.cells if cell)


def _has_coordinates(row: Row) -> bool:
    return sum(read_coordinate(cell) is not None for cell in row.cells) >= 2


def _matching(header: Row, pattern: str) -> list[int]:
    names = (
        re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip() for name in header.cells
    )
    return [
        column for column, name in enumerate(names) if len(name) < 40 and re.fullmatch(pattern, name.lower())
    ]


def _label_columns(header: Row, place: tuple[int, ...]) -> list[int]:
    """Those named as labels, or else the first other column that has a name."""
    others = [column for column, name in enumerate(header.cells) if name and column not in place]
    return [column for column in _matching(header, _LABEL) if column in others] or [
        column for column in others[:1] if column < min(place)
    ]


def _named_columns(header: Row) -> _Columns | None:
    """None if the row is no header that says where the stops are."""
    axes = [(_matching(header, x), _matching(header, y)) for x, y in _AXES]
    choices = [
        [_matching(header, _NODE)],
        *([xs, ys] for xs, ys in axes if not set(xs) & set(ys)),
        [geometries := _matching(header, _GEOMETRY)],
        [_matching(header, _PERHAPS_NODE)],
    ]
    for found in filter(all, choices):
        if len(found) == 1 and len(found[0]) > 1:
            found = [[column for column in found[0] if column not in _matching(header, "names?")] or found[0]]
        names = [header.cells[column] for columns in found for column in columns]
        if len(names) > len(found):
            raise BadInputError(
                f"{header.where} has several columns that could hold the stops ({', '.join(names)}); keep only "
                "one column of nodes or one pair of coordinates"
            )
        place = tuple(columns[0] for columns in found)
        source = f"the column{'s' * (len(names) - 1)} {' and '.join(names)}"
        return _Columns(place, _label_columns(header, place), source, place[0] in geometries)
    return None


def _stops_without_names(rows: list[Row], graph: Graph) -> Stops:
    """A heading of one word is passed over, unless it could be a mistyped node."""
    if not rows:
        raise _no_stops()
    width, first, heading = usual_width(rows), rows[0], ""
    is_heading = len(rows) > 1 and len(first.cells) == 1 and not re.search(r"\d", first.cells[0])
    if is_heading and (width > 1 or not isinstance(graph.names.at(np.zeros(1, int))[0], str)):
        rows, heading = rows[1:], f" under the heading {first.cells[0][:40]!r}"
    if (columns := _unnamed_columns(rows, width, graph)) is None:
        raise BadInputError(
            f"{rows[0].where} ({', '.join(rows[0].cells)[:80]}) does not say where the stops are; list one node a "
            "line, or add a header with a column named node, or lon and lat, or x and y"
        )
    _refuse_longer(rows, width)
    return _stops_in(rows, columns._replace(source=columns.source + heading), graph, False)


def _unnamed_columns(rows: list[Row], width: int, graph: Graph) -> _Columns | None:
    """A node or x and y, perhaps with a label. None if the rows are neither, or could be either."""
    if width == 1:
        return _Columns((0,), [], "a list")
    if width > 3:
        return None
    of_nodes = [
        column
        for column in range(width)
        if all(position_of(row.cell(column), graph) is not None for row in rows)
    ]
    if width == 2 and len(of_nodes) == 1 and not _has_coordinates(rows[0]):
        return _Columns((of_nodes[0],), [1 - of_nodes[0]], f"its column {of_nodes[0] + 1}")
    # A first column of reals is more likely the x of x, y and z than a label.
    has_height = width == 3 and re.fullmatch(r"-?\d+[.,]\d+", rows[0].cells[0])
    if len(of_nodes) == width or has_height or not _has_coordinates(rows[0]):
        return None
    return _Columns((width - 2, width - 1), [0] * (width - 2), "its last two columns")


def _refuse_longer(rows: list[Row], width: int) -> None:
    for row in rows:
        if len(row.cells) > width:
            raise BadInputError(
                f"{row.where} has {len(row.cells)} cells where {width} are expected; put quotes around a cell "
                "that holds the delimiter"
            )


def _no_stops() -> BadInputError:
    return BadInputError("the file lists no stops; give a node or a pair of coordinates on each line")


def _stops_in(rows: list[Row], columns: _Columns, graph: Graph, has_header: bool) -> Stops:
    if not rows:
        raise _no_stops()
    places = [[row.cell(column) for column in columns.place] for row in rows]
    if columns.is_geometry:
        places = [
            [point[2], point[3]] if (point := _POINT.fullmatch(text)) else [text, ""] for (text,) in places
        ]
    spelt, wheres = (
        [(";" if "," in "".join(place) else ",").join(place) for place in places],
        [row.where for row in rows],
    )
    labels = _labels_in(rows, columns.labels, spelt)
    # On a grid, whole numbers name a cell, so that a wall is an error and is not moved to open ground.
    if len(places[0]) == 1 or (graph.grid and all(re.fullmatch(r"-?\d+,-?\d+", text) for text in spelt)):
        return Stops(wheres, labels, columns.source, positions=_positions(spelt, wheres, graph))
    points = _points(places, wheres, graph.is_geographic)
    return Stops(
        wheres, labels, columns.source, points=points, has_named_axes=has_header and not columns.is_geometry
    )


def _labels_in(rows: list[Row], columns: list[int], otherwise: list[str]) -> list[str]:
    """From the first of the columns that tells most rows apart."""
    offered = [[row.cell(column) for row in rows] for column in columns]
    best = max(offered, key=lambda labels: len(set(labels) - {""}), default=otherwise)
    return [label or place for label, place in zip(best, otherwise, strict=True)]


def _positions(texts: list[str], wheres: list[str], graph: Graph) -> NDArray[np.int64]:
    positions = [position_of(text, graph) for text in texts]
    if None in positions:
        index, cause = positions.index(None), "it may be a number of thousands, so write it without the point"
        try:
            graph.names.position(graph.names.parse(texts[index]))
        except BadInputError as error:
            raise BadInputError(f"{wheres[index]}: {error}") from None
        raise BadInputError(f"{wheres[index]}: {texts[index]!r} is not clear: {cause}")
    return np.array(positions, np.int64)


def _points(places: list[list[str]], wheres: list[str], is_geographic: bool) -> NDArray[np.float64]:
    texts = [text for place in places for text in place]
    numbers = list(map(read_coordinate, texts))
    if None in numbers:
        index = numbers.index(None)
        found = f"has {texts[index][:60]!r} for" if texts[index] else "lacks"
        raise BadInputError(f"{wheres[index // 2]} {found} a coordinate; give a number, or remove the row")
    if not is_geographic and may_be_thousands(texts):
        index = next(index for index, text in enumerate(texts) if "," in text)
        raise BadInputError(
            f"{wheres[index // 2]}: the comma in {texts[index]!r} may be a decimal mark or separate thousands; "
            "write the coordinates with a decimal point"
        )
    return np.array(numbers, np.float64).reshape(-1, 2)
