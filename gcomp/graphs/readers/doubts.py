"""Lines of an edge list that may be no edges: comments, counts, headers, missing ends, or the rows of a matrix."""

from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.names import Numbers
from gcomp.graphs.readers.ends import Ends
from gcomp.graphs.readers.reading import Reading, listed
from gcomp.graphs.readers.rows import Rows, as_number, split
from gcomp.graphs.readers.tables import COMMENT_MARKS, MISSING, NUMBER, Table

_MOST_STRAYS = 4  # more texts than this among numbers are a way of naming


def check_layout(table: Table, reading: Reading) -> Table:
    """Refuses a matrix, and skips a line of counts that is shorter than the rows."""
    if reading.option("source") is not None or reading.option("header") is False:
        return table
    if _is_matrix(table):
        raise BadInputError(
            "this looks like a matrix of distances, and matrices in text are not read; save it as Matrix Market or as "
            "an edge list, or if these are edges, set source=0 and target=1"
        )
    if table.has_header or len(table.names) != 3 or len(table.sample) < 2:
        return table
    nodes, edges, third = table.sample[0]
    if third or not (nodes.isdecimal() and edges.isdecimal()) or not all(row[2] for row in table.sample[1:]):
        return table
    rows = split(table.data, table.delimiter, (), table.start)
    if str(np.count_nonzero(~rows.start_with(COMMENT_MARKS)) - 1) != edges or len(table.sample) < 3:
        return table
    reading.warn(f"line {rows.line_number(0)} is taken as the numbers of nodes and edges, and skipped")
    return replace(table, start=int(rows.offsets[1]), sample=table.sample[1:])


def _is_matrix(table: Table) -> bool:
    if table.has_header:
        labels = [row[0] for row in table.sample]
        if len(labels) < 2 or labels != table.names[1 : len(labels) + 1]:
            return False
        # pandas numbers the rows and the columns of any frame that has no names.
        diagonal = (row[column] for column, row in enumerate(table.sample, 1))
        return not labels[0].isdigit() or not any(as_number(cell or 0) for cell in diagonal)
    size = len(table.names)
    if size < 3 or len(table.sample) != size:
        return False
    matrix = np.array([[as_number(cell) for cell in row] for row in table.sample])
    # Three edges with weights are square too, so three rows must also be symmetric.
    return not matrix.diagonal().any() and (size > 3 or np.array_equal(matrix, matrix.T))


def without_comments(
    table: Table, rows: Rows, pair: tuple[int, ...], weight: int | None, reading: Reading
) -> Rows:
    """Also without the header, where joined files repeat it. A row such as `#2 Dock,B,1` is no comment."""
    is_skipped = rows.start_with(COMMENT_MARKS)
    # Where the first column has numbers, a mark before one comments out its row.
    if is_skipped.any() and pair and not table.is_numeric(0):
        is_skipped &= ~_are_edges(table, rows, is_skipped, pair, weight, reading)
    if table.has_header and pair:
        is_skipped[_repeated_headers(table, rows, pair[0])] = True
    return rows.only(~is_skipped)


def _repeated_headers(table: Table, rows: Rows, tail: int) -> NDArray[np.intp]:
    name, cells = table.names[tail], rows[tail]
    alike: NDArray[np.intp] = np.flatnonzero(cells.stops - cells.starts == len(name.encode()))
    # In a graph with a node of that name, such a row may be an edge.
    if not name or NUMBER.fullmatch(name) or any(name in row and row != table.names for row in table.sample):
        return np.empty(0, np.intp)
    alike = alike[np.frombuffer(rows.data, np.uint8)[cells.starts[alike]] == name.encode()[0]]
    for index, column in rows.columns.items():
        alike = alike[np.array([text == table.names[index] for text in column.texts(alike)], bool)]
    return np.asarray(alike, np.intp)


def _are_edges(
    table: Table,
    rows: Rows,
    is_marked: NDArray[np.bool_],
    pair: tuple[int, ...],
    weight: int | None,
    reading: Reading,
) -> NDArray[np.bool_]:
    is_edge: NDArray[np.bool_] = (
        is_marked & (rows.widths <= len(table.names)) & ~rows[pair[0]].is_empty & ~rows[pair[1]].is_empty
    )
    if weight is not None:
        is_edge[is_edge] = rows.only(is_edge)[weight].numbers() >= 0
    if not is_edge.any():
        return is_edge
    plain_rows = rows.only(~is_marked)
    nodes = {node for end in pair for node in plain_rows[end].entries()[0]}
    # A marked row whose first cell is a node elsewhere is an edge beyond doubt.
    known = nodes.union(*(rows[end].texts(is_edge) for end in pair if end))
    doubtful = []
    for row, first in zip(np.flatnonzero(is_edge).tolist(), rows[0].texts(is_edge), strict=True):
        if first not in known:
            is_edge[row] = bool(table.delimiter and first[1:2].strip() and first[1:] not in nodes)
            doubtful.append(row)
    if doubtful:
        row = doubtful[0]
        taken, remedy = ("an edge", "delete it") if is_edge[row] else ("a comment", "quote its first cell")
        reading.warn(
            f"line {rows.line_number(row)}, {rows.line(row)[:60]!r}, is taken as {taken}; if it is not, {remedy}"
        )
    return is_edge


def check_stray_ids(rows: Rows, ends: Ends, reading: Reading) -> None:
    """Among numbered nodes, NA is a missing end, and other text is probably a slip."""
    if isinstance(ends.names, Numbers):
        return
    is_text = (not NUMBER.fullmatch(str(key)) or not str(key).isascii() for key in ends.names.keys)
    strays = list(islice((position for position, text in enumerate(is_text) if text), _MOST_STRAYS + 1))
    if not 0 < len(strays) <= min(_MOST_STRAYS, len(ends.names) // 3):
        return
    missing = [position for position in strays if str(ends.names.keys[position]).lower() in MISSING]
    rows.refuse(np.isin(ends.tails, missing) | np.isin(ends.heads, missing), "two nodes, but one is missing")
    row = int(((ends.tails == strays[0]) | (ends.heads == strays[0])).argmax())
    reading.warn(
        f"line {rows.line_number(row)} has the node {listed([ends.names.keys[strays[0]]])} among numbered ones, "
        "so all nodes are named by text; correct it if it is a slip"
    )


def check_first_row(table: Table, ends: Ends, reading: Reading) -> None:
    """Warn of a first row that is read as an edge, but could well be a header or a line of counts."""
    if table.has_header or reading.option("header") is not None or len(ends.tails) < 2:
        return
    first = table.sample[0]
    is_alone = [
        not ((ends.tails[1:] == end).any() or (ends.heads[1:] == end).any())
        for end in (ends.tails[0], ends.heads[0])
    ]
    if first == ["0", "1", "2"] and table.delimiter and is_alone[0]:
        might_be = "the header that pandas writes"
    elif first[1] == str(len(ends.tails) - 1) and as_number(first[0]) >= len(ends.names) - 1 > 1:
        might_be = "the numbers of nodes and edges"
    elif all(is_alone) and not any(map(NUMBER.fullmatch, first)):
        might_be = "a header"
    else:
        return
    reading.warn(
        f"the first row, {' '.join(first)[:60]!r}, is read as an edge, but might be {might_be}; "
        "set header=true to skip it, or header=false to keep it"
    )
