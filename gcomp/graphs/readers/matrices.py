"""Adjacency matrices: scipy's sparse ones, and Matrix Market files."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, check_size, make_graph
from gcomp.graphs.names import Numbers
from gcomp.graphs.readers.places import places_in_file, with_places
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.rows import WHITE_SPACE, Rows, split
from gcomp.graphs.readers.weighing import HOPS, read_weights

_BANNER = re.compile(rb"\s*%%?MatrixMarket([^\n]*)", re.IGNORECASE)


def read_sparse(matrix: Any, reading: Reading) -> Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise BadInputError(f"a graph's matrix is square and real, not {matrix.shape} of {matrix.dtype}")
    check_size(matrix.shape[0], 0)
    entries = matrix.tocoo()
    weights = None if reading.counts_hops else entries.data
    return _graph_of(
        np.arange(matrix.shape[0]), entries.row, entries.col, weights, reading.is_directed, reading
    )


def is_matrix_market(data: bytes) -> bool:
    return bool(_BANNER.match(data))


def read_matrix_market(data: bytes, reading: Reading) -> Graph:
    """Nodes are numbered from 1, as in the file."""
    banner = _BANNER.match(data)
    words = banner[1].decode().lower().split() if banner else []
    if len(words) != 4 or words[0] != "matrix" or words[1] not in ("coordinate", "array"):
        raise BadInputError(
            "the first line is not as in '%%MatrixMarket matrix coordinate real general'; correct it"
        )
    _, layout, field, symmetry = words
    has_weights = field != "pattern" and not reading.counts_hops
    if has_weights and (
        field not in ("real", "double", "integer") or symmetry not in ("general", "symmetric")
    ):
        raise BadInputError(
            f"a {field!r}, {symmetry!r} matrix holds no lengths; set weight=none to count hops"
        )
    rows = split(data, WHITE_SPACE, range(3), has_quotes=False)
    rows = rows.only(~rows.start_with(b"%"))
    size, count = _sizes(rows, layout == "array", symmetry == "general")
    rows = rows.only(np.arange(len(rows)) > 0)
    if len(rows) != count:
        raise BadInputError(
            f"the size line promises {count} entries, but {len(rows)} follow; is the file whole?"
        )
    if layout == "array":
        rows.refuse(rows.widths > 1, "one number")
        heads, tails = np.divmod(np.arange(count), size) if symmetry == "general" else np.triu_indices(size)
        is_arc = (rows[0].numbers() != 0) & (tails != heads)
    else:
        expected = f"a row and a column from 1 to {size}" + " and a value" * (field != "pattern")
        tails, heads = (rows.whole_numbers(column, expected) - 1 for column in (0, 1))
        is_outside = (np.minimum(tails, heads) < 0) | (np.maximum(tails, heads) >= size)
        rows.refuse(is_outside | (rows.widths > {"pattern": 2, "complex": 4}.get(field, 3)), expected)
        is_arc = tails != heads
    weights = read_weights(rows.only(is_arc), 0 if layout == "array" else 2, reading) if has_weights else None
    if symmetry != "general":
        reading.facts["direction"] = "both ways, as the matrix is symmetric"
    is_directed = reading.is_directed and symmetry == "general"
    return _graph_of(np.arange(1, size + 1), tails[is_arc], heads[is_arc], weights, is_directed, reading)


def _sizes(rows: Rows, is_dense: bool, is_general: bool) -> tuple[int, int]:
    """The number of nodes, and that of the entries listed."""
    words = rows.line(0).split() if len(rows) else []
    if len(words) != (2 if is_dense else 3) or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words):
        raise BadInputError("the matrix has no line with its size below the comments; is the file whole?")
    height, width, *entries = map(int, words)
    if height != width:
        raise BadInputError(f"a graph's matrix is square, and this one is {height} by {width}")
    check_size(height, sum(entries))
    return height, entries[0] if entries else height * height if is_general else height * (height + 1) // 2


def _graph_of(
    ids: NDArray[Any],
    tails: NDArray[Any],
    heads: NDArray[Any],
    weights: Any,
    is_directed: bool,
    reading: Reading,
) -> Graph:
    reading.facts["weight"] = HOPS if weights is None else "the matrix's entries"
    if weights is not None:
        cells = np.sort((tails.astype(np.int64) << 32 | heads)[tails != heads])
        if (cells[1:] == cells[:-1]).any():
            reading.warn(
                "entries that repeat are parallel arcs, of which the lightest counts; "
                "to add them up as scipy does, call sum_duplicates() on the matrix first"
            )
    graph = make_graph(
        Numbers(ids), tails, heads, np.ones(len(tails)) if weights is None else weights, is_directed
    )
    return with_places(graph, places_in_file(graph.names, reading), reading)
