"""Where the nodes are: from the edges' own columns, or from a file of nodes."""

import os
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, BadOptionError, GcompError, about
from gcomp.graphs.degrees import MILLIONTHS, are_degrees, are_millionths, fit_degrees
from gcomp.graphs.graph import Graph
from gcomp.graphs.names import Names, Numbers
from gcomp.graphs.readers.ends import Ends, whole_ids
from gcomp.graphs.readers.reading import Reading, listed
from gcomp.graphs.readers.rows import WHITE_SPACE, Rows, as_number, split
from gcomp.graphs.readers.tables import COMMENT_MARKS, Table, find_table
from gcomp.graphs.readers.text import as_utf8

# Plain names of x and y, and whether they say that the unit is degrees.
_AXES = (
    ("x", "y", None),
    ("xcoord", "ycoord", None),
    ("lon", "lat", True),
    ("lng", "lat", True),
    ("long", "lat", True),
    ("longitude", "latitude", True),
    ("easting", "northing", False),
)
_SIDES = (("1", "2"), ("from", "to"), ("source", "target"), ("start", "end"), ("u", "v"), ("a", "b"))
_NODE_IDS = ("nodeid", "node", "osmid", "id", "name")
_LINE = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?LINESTRING[ ZM]*\([ (]*([^ ,()]+) +([^ ,()]+)", re.IGNORECASE)


class Places(NamedTuple):
    points: NDArray[np.float64]  # a row (x, y) each
    origin: str  # for the account
    is_geographic: bool | None = None  # None if nothing says


class PlaceColumns(NamedTuple):
    columns: tuple[int, ...]  # x and y of the tail and of the head, or one column of well-known text
    is_geographic: bool | None = None


def with_places(graph: Graph, places: Places | None, reading: Reading) -> Graph:
    """Decides whether the points are longitudes and latitudes, unless the option `geographic` has."""
    if places is None:
        return graph
    points, wish = places.points, reading.option("geographic")
    if len(lacking := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        node = graph.names.at(lacking[:1])[0]
        reading.warn(f"no coordinates are kept, as the node {node!r} has none in {places.origin}")
        return graph
    if wish and not fit_degrees(points):
        if not fit_degrees(points / MILLIONTHS) or (points % 1).any():
            raise BadOptionError(
                "geographic is true, but the coordinates are too large to be degrees; leave it out"
            )
        points = points / MILLIONTHS
    is_guess = wish is None and places.is_geographic is None
    is_geographic = are_degrees(points) if is_guess else places.is_geographic if wish is None else wish
    is_geographic = bool(is_geographic and fit_degrees(points))
    kind = "longitude and latitude" if is_geographic else "x and y in a plane"
    doubt = f" (a guess; else set geographic={str(not is_geographic).lower()})" * (
        is_guess and fit_degrees(points)
    )
    reading.facts["coordinates"] = f"{kind}{doubt}, from {places.origin}"
    return replace(graph, coordinates=points, is_geographic=is_geographic)


def place_columns(table: Table) -> PlaceColumns | None:
    for x, y, is_geographic in _AXES:
        for sides in _SIDES:
            found = [table.find(axis + side, side + axis) for side in sides for axis in (x, y)]
            if None not in found:
                return PlaceColumns(tuple(column or 0 for column in found), is_geographic)
    column = table.find("geometry", "geom", "wkt", "thegeom")
    return (
        PlaceColumns((column,)) if column is not None and any(map(_LINE.match, table.cells(column))) else None
    )


def end_points(rows: Rows, where: PlaceColumns) -> NDArray[np.float64]:
    """For each row, its first point and its last: shape (rows, 2, 2), with NaN where there is none."""
    if len(where.columns) > 1:
        points = np.column_stack([rows[column].numbers() for column in where.columns])
        return points.astype(np.float64).reshape(-1, 2, 2)
    points = np.full((len(rows), 4), np.nan)
    for row, text in enumerate(rows[where.columns[0]].texts()):
        last = text.rpartition(",")[2].strip("() ").split()[:2]
        if (first := _LINE.match(text)) and len(last) == 2:
            points[row] = [as_number(number) for number in (*first.groups(), *last)]
    return points.reshape(-1, 2, 2)


def points_of_nodes(ends: Ends, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """A line may be drawn from head to tail, so each node goes to the point that most of its lines share."""
    is_known = np.isfinite(points).all(axis=(1, 2))
    nodes = np.column_stack([ends.tails, ends.heads])[is_known].astype(np.int64)
    spots, spot = np.unique(np.ascontiguousarray(points[is_known]).view(np.complex128), return_inverse=True)
    spot = spot.reshape(-1, 2)
    as_listed, turned = nodes * len(spots) + spot, nodes * len(spots) + spot[:, ::-1]
    pairs, votes = np.unique([as_listed, turned], return_counts=True)
    for_listed, for_turned = (votes[np.searchsorted(pairs, way)].sum(axis=1) for way in (as_listed, turned))
    chosen = spots[np.where((for_turned > for_listed)[:, None], spot[:, ::-1], spot)]
    found = np.full((len(ends.names), 2), np.nan)
    found[nodes] = np.stack([chosen.real, chosen.imag], axis=-1)
    return found


def file_beside(path: str | None, pattern: str, *replacements: str) -> str | None:
    """The file whose name is that of `path` with `pattern` replaced, packed or not."""
    folder, name = os.path.split(re.sub(r"\.(gz|bz2|xz)$", "", path or ""))
    names = [re.sub(pattern, replacement, name, flags=re.IGNORECASE) for replacement in replacements]
    paths = (
        os.path.join(folder, other + end)
        for other in names
        if other != name
        for end in ("", ".gz", ".bz2", ".xz")
    )
    return next(filter(os.path.isfile, paths), None)


def places_in_file(names: Names, reading: Reading, beside: str | None = None) -> Places | None:
    """From the file that the option `coordinates` names, or else from `beside`, whose faults only warn."""
    if not (path := reading.option("coordinates") or beside):
        return None
    try:
        with about(path), open(path, "rb") as file:
            return _read_nodes(as_utf8(file.read()), names, os.path.basename(path))
    except GcompError as error:
        if reading.option("coordinates"):
            raise
        reading.warn(f"the nodes' file is not used: {os.path.basename(path)}: {error.args[0]}")
        return None


def _read_nodes(data: bytes, names: Names, origin: str) -> Places:
    is_dimacs = re.search(rb"(?im)^[ \t]*v[ \t]+\S+[ \t]+[-+\d.]", data[: 1 << 16])
    rows, (name, x, y), is_geographic = _dimacs_nodes(data) if is_dimacs else _listed_nodes(data)
    given = np.column_stack([rows[x].numbers(), rows[y].numbers()]).astype(np.float64)
    positions = _positions_of(rows[name].texts(), names)
    if is_dimacs:
        rows.refuse(~np.isfinite(given).all(axis=1), "'v NODE X Y'")
        rows.refuse(positions < 0, "a node of the graph")
    points = np.full((len(names), 2), np.nan)
    points[positions[positions >= 0]] = given[positions >= 0]
    if len(lacking := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        raise BadInputError(
            f"the node {names.at(lacking[:1])[0]!r} has no coordinates; add or correct its line"
        )
    if is_dimacs and are_millionths(points):
        return Places(points / MILLIONTHS, origin, None if are_degrees(points / MILLIONTHS) else True)
    return Places(points, origin, is_geographic)


def _dimacs_nodes(data: bytes) -> tuple[Rows, tuple[int, int, int], bool | None]:
    rows = split(data, WHITE_SPACE, range(4), has_quotes=False)
    rows = rows.only(~rows.start_with(b"cCpP#"))
    rows.refuse(~rows.start_with(b"vV") | (rows.widths != 4), "'v NODE X Y'")
    return rows, (1, 2, 3), None


def _listed_nodes(data: bytes) -> tuple[Rows, tuple[int, int, int], bool | None]:
    # TNTP ends each line with a semicolon.
    table = find_table(re.sub(rb"[ \t]*;[ \t]*\n", b"\n", data), None)
    found = (
        [(table.find(x), table.find(y), kind) for x, y, kind in _AXES] if table.has_header else [(1, 2, None)]
    )
    for x, y, is_geographic in found:
        if x is not None and y is not None:
            name = table.find(*_NODE_IDS) or 0
            rows = split(table.data, table.delimiter, (name, x, y), table.start)
            return rows.only(~rows.start_with(COMMENT_MARKS)), (name, x, y), is_geographic
    raise BadInputError(
        f"a table of nodes needs columns such as node_id, x and y, but has {listed(table.names)}"
    )


def _positions_of(ids: list[str], names: Names) -> NDArray[np.int64]:
    """-1 for an id that is no node."""
    positions = {str(key): position for position, key in enumerate(names.keys)}
    found = np.array([positions.get(text, -1) for text in ids], np.int64)
    for row in np.flatnonzero(found < 0).tolist() if isinstance(names, Numbers) else ():
        if (number := whole_ids([ids[row]])) is not None:
            found[row] = positions.get(str(number[0]), -1)
    return found
