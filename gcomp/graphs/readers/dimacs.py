"""The .gr files of the ninth DIMACS challenge."""

import re

import numpy as np

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, check_size, make_graph
from gcomp.graphs.names import Numbers
from gcomp.graphs.readers.places import file_beside, places_in_file, with_places
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.rows import WHITE_SPACE, Rows, split
from gcomp.graphs.readers.weighing import HOPS, read_weights

_EXPECTED = "'a FROM TO WEIGHT', a comment, or one 'p sp NODES ARCS'"
_FIRST_LINE = re.compile(rb"(?:[ \t]*(?:[cC#][^\n]*)?\n)*+([^\n]*)")
_ARC_LINE = re.compile(rb"(?m)^[aA][ \t]+\S+[ \t]+\S+[ \t]+\S+[ \t]*$")


def is_dimacs(data: bytes) -> bool:
    """An edge list whose first node is called a or c has a field fewer than an arc line."""
    first = _FIRST_LINE.match(data)
    words = first[1].lower().split() if first else []
    if words[:1] == [b"p"]:
        return len(words) == 4
    return (
        words[:1] == [b"a"]
        and bool(_ARC_LINE.search(data))
        and b"".join(words[1:2]).isdigit()
        and b"{" not in b"".join(words)
    )


def read_dimacs(data: bytes, reading: Reading) -> Graph:
    rows = split(data, WHITE_SPACE, range(4), has_quotes=False)
    is_problem = rows.start_with(b"pP")
    nodes, arcs = _promised(rows.only(is_problem))
    rows = rows.only(~is_problem & ~rows.start_with(b"cC#"))
    rows.refuse(~rows.start_with(b"aA") | (rows[0].stops - rows[0].starts > 1) | (rows.widths > 4), _EXPECTED)
    ids = np.column_stack([rows.whole_numbers(1, _EXPECTED), rows.whole_numbers(2, _EXPECTED)])
    weights = np.ones(len(rows), np.int64) if reading.counts_hops else read_weights(rows, 3, reading)
    reading.facts["weight"] = HOPS if reading.counts_hops else "the arcs' own"
    # With a p line, a node 0 shows ids from 0, unless the last id from 1 is in use too.
    first = 0 if (ids == 0).any() and not (nodes and (ids == nodes).any()) else 1
    if nodes is None:
        nodes = int(ids.max(initial=0)) + 1 - first
    check_size(max(nodes, 0), len(rows))
    for row, end in np.argwhere((ids < first) | (ids >= first + nodes))[:1].tolist():
        raise BadInputError(
            f"line {rows.line_number(row)} names the node {ids[row, end]}, "
            f"but ids run from {first} to {first + nodes - 1}; correct it or the p line"
        )
    # Some writers count an edge that is listed once as two arcs.
    if arcs is not None and len(rows) < arcs != 2 * len(rows):
        raise BadInputError(f"the p line promises {arcs} arcs, but {len(rows)} follow; is the file whole?")
    del rows
    ids -= first
    graph = make_graph(
        Numbers(np.arange(first, first + nodes)), ids[:, 0], ids[:, 1], weights, reading.is_directed
    )
    beside = file_beside(reading.path, r"\.gr$", ".co")
    return with_places(graph, places_in_file(graph.names, reading, beside), reading)


def _promised(problems: Rows) -> tuple[int | None, int | None]:
    """The numbers of nodes and arcs in the p line."""
    if not len(problems):
        return None, None
    counts = re.fullmatch(r"[pP]\s+(?:\S+\s+)?([0-9]{1,30})\s+([0-9]{1,30})\s*", problems.line(0))
    problems.refuse(np.arange(len(problems)) >= (1 if counts else 0), _EXPECTED)
    assert counts
    return int(counts[1]), int(counts[2])
