"""Edge lists: an edge a row, as CSV or with white space, with or without a header."""

import csv
import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, make_graph
from gcomp.graphs.names import Numbers
from gcomp.graphs.readers import directions, doubts, places
from gcomp.graphs.readers.directions import BACKWARD, BOTH, FORWARD, Ways
from gcomp.graphs.readers.ends import Ends, guessed_ends, named_by_pairs, named_ends, read_ends
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.rows import Rows, split
from gcomp.graphs.readers.spellings import reverse_names
from gcomp.graphs.readers.tables import Table, find_table, require_both
from gcomp.graphs.readers.weighing import HOPS, is_pgrouting, read_weights, weight_column

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)\s*")
_KONECT_WIDTH = 4  # two ends, a weight and a time
_KONECT_COUNTS = ("unweighted", "positive", "multiunweighted", "dynamic")  # whose third column is no length


def read_edge_list(data: bytes, reading: Reading, text_columns: frozenset[str] | None = None) -> Graph:
    """`text_columns` is given for a data frame: its header is certain, and so is which ids are text."""
    known = require_both(reading.option("source"), reading.option("target"))
    is_frame = text_columns is not None
    table = find_table(data, True if is_frame else reading.option("header"), known)
    if not is_frame:
        table = doubts.check_layout(table, reading)
    konect = next(filter(None, map(_KONECT.fullmatch, table.comments)), None)
    where = places.place_columns(table)
    pair = named_ends(table, reading) or (() if where else guessed_ends(table, reading))
    way_columns = directions.direction_columns(table, reading)
    weight = _weight_of(table, {*pair, *way_columns, *(where.columns if where else ())}, konect, reading)
    reverse = (
        None if weight is None or not table.has_header else table.find(*reverse_names(table.names[weight]))
    )
    costs = _signed_costs(table) if reverse is None and reading.option("direction") is None else ()
    # Without a header, a third cell may first appear below the sample.
    late = 2 if not table.has_header and len(table.names) <= 2 and not reading.counts_hops else None
    wanted = [0, *pair, weight, reverse, late, table.find("junction"), *way_columns, *costs]
    wanted += where.columns if where else ()
    rows = split(data, table.delimiter, (column for column in wanted if column is not None), table.start)
    rows = doubts.without_comments(table, rows, pair, weight, reading)
    _check_rows(table, rows, pair, _KONECT_WIDTH if konect else 3, reading)
    if weight is None and late and (rows.widths > late).any() and not konect:
        weight = late

    points = places.end_points(rows, where) if where else None
    if pair:
        are_text = all(table.names[end] in (text_columns or ()) for end in pair) if is_frame else False
        ends = read_ends(rows[pair[0]], rows[pair[1]], are_text)
        if not is_frame:
            doubts.check_stray_ids(rows, ends, reading)
        reading.facts["ends"] = " and ".join(_called(table, end) for end in pair)
    else:
        assert points is not None
        rows.refuse(~np.isfinite(points).all(axis=(1, 2)), "the coordinates of both ends")
        ends = named_by_pairs(points.reshape(-1, 2))
        reading.facts["ends"] = "their coordinates, so that a node is X,Y"
    if konect and konect[1] == "bip":
        ends = _two_sided(ends, reading)
    if not is_frame:
        doubts.check_first_row(table, ends, reading)

    ways = _ways_by_sign(table, rows, costs) or directions.read_ways(table, rows, way_columns, ends, reading)
    graph = _graph_of(table, rows, ends, weight, reverse, ways, reading)
    found = places.places_in_file(graph.names, reading, _node_file(table, reading))
    if found is None and where and points is not None:
        origin = ", ".join(table.names[column] for column in where.columns)
        found = places.Places(places.points_of_nodes(ends, points), origin, where.is_geographic)
    return places.with_places(graph, found, reading)


def write_edge_list(graph: Graph) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["source", "target", "weight"])
    arcs, names = graph.arcs, graph.names
    writer.writerows(zip(names.at(arcs.tail), names.at(arcs.head), arcs.weight.tolist(), strict=True))
    return text.getvalue().encode(errors="backslashreplace")


def _called(table: Table, column: int) -> str:
    return table.names[column] if table.has_header else f"column {column}"


def _weight_of(table: Table, taken: set[int], konect: re.Match[str] | None, reading: Reading) -> int | None:
    if konect and konect[2] in _KONECT_COUNTS and not reading.option("weight"):
        if len(table.names) > 2:
            reading.warn(
                f"distances count hops, as the file says {konect[2]!r}; set weight=2 for its third column"
            )
        return None
    return weight_column(table, taken, reading)


def _check_rows(
    table: Table, rows: Rows, pair: tuple[int, ...], unnamed_width: int, reading: Reading
) -> None:
    if not len(rows):
        raise BadInputError("there is no edge in this file; check that it is the right one")
    is_settled = table.has_header or reading.option("weight")
    width = max(len(table.names), 0 if table.has_header else unnamed_width) if is_settled else unnamed_width
    if not table.has_header and reading.option("source") is not None:
        width = max(width, len(table.names))
    is_bad = rows.widths > width
    for end in pair:
        is_bad |= rows[end].is_empty
    remedy = "" if is_settled else "; or set source, target and weight to the columns' numbers, from 0"
    rows.refuse(is_bad, f"two nodes and a weight, in at most {width} fields{remedy}")


def _signed_costs(table: Table) -> tuple[int, ...]:
    """pgRouting's two costs say which ways are open, whatever the weight is."""
    cost, reverse = table.find("cost"), table.find("reversecost")
    return () if cost is None or reverse is None else (cost, reverse)


def _ways_by_sign(table: Table, rows: Rows, costs: tuple[int, ...]) -> Ways | None:
    if not costs:
        return None
    forward, backward = (
        (cost >= 0) & (cost < np.inf) for cost in (rows[column].numbers() for column in costs)
    )
    bits = (forward * FORWARD + backward * BACKWARD).astype(np.uint8)
    return Ways(bits, " and ".join(table.names[column] for column in costs))


def _two_sided(ends: Ends, reading: Reading) -> Ends:
    """KONECT numbers each side of a bipartite graph from 1."""
    if not isinstance(ends.names, Numbers):
        return ends
    reading.facts["ends"] += "; bipartite, so that a node is 0,ID or 1,ID"
    ids = ends.names.ids[np.column_stack([ends.tails, ends.heads]).ravel()]
    return named_by_pairs(np.column_stack([np.arange(len(ids)) % 2, ids]))


def _graph_of(
    table: Table,
    rows: Rows,
    ends: Ends,
    weight: int | None,
    reverse: int | None,
    ways: Ways | None,
    reading: Reading,
) -> Graph:
    comment = directions.undirected_comment(table, reading)
    if ways is None and reverse is not None:
        ways = Ways(np.where(rows[reverse].is_empty, FORWARD, BOTH).astype(np.uint8), table.names[reverse])
    is_forward, is_backward = (
        (None, np.zeros(len(rows), bool))
        if ways is None
        else (ways.bits & way > 0 for way in (FORWARD, BACKWARD))
    )
    assert is_backward is not None

    def weights_in(column: int | None, is_used: NDArray[np.bool_] | None) -> NDArray[Any]:
        if column is None:
            return np.ones(len(rows), np.int64)
        closes = reverse is not None or (column < len(table.names) and is_pgrouting(table, column))
        return read_weights(rows, column, reading, table.delimiter, is_used, closes)

    out = weights_in(weight, None if reverse is None else is_forward)
    back = out if reverse is None else weights_in(reverse, is_backward)
    if ways is not None:
        ways.bits[out == np.inf] &= BACKWARD
        ways.bits[back == np.inf] &= FORWARD
    used = [_called(table, column) for column in (weight, reverse) if column is not None]
    reading.facts["weight"] = " and ".join(used) or HOPS
    tails, heads = ends.tails, ends.heads
    if ways is not None:
        tails, heads, out = (
            np.concatenate([one[is_forward], other[is_backward]])
            for one, other in ((tails, heads), (heads, tails), (out, back))
        )
        two_way = np.count_nonzero(ways.bits == BOTH)
        reading.facts["direction"] = f"by {ways.column}: {two_way:,} of {len(rows):,} rows go both ways"
        if ways.is_spelt_out:
            reading.facts["direction"] = (
                f"as listed, since each row that {ways.column} calls two-way has its reverse"
            )
        if not reading.is_directed and two_way < len(rows):
            reading.warn(f"directed=false opens every edge both ways; leave it out to heed {ways.column!r}")
    elif comment:
        reading.facts["direction"] = f"both ways, as a comment says: {comment[:60]}"
    return make_graph(ends.names, tails, heads, out, reading.is_directed and not (comment and ways is None))


def _node_file(table: Table, reading: Reading) -> str | None:
    """GMNS keeps node.csv beside link.csv."""
    if table.find("fromnodeid") is None or not table.has_header:
        return None
    return places.file_beside(reading.path, r"link(?!.*link)", "node", "Node", "NODE")
