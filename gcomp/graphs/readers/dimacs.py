"""The .gr and .co files of the ninth DIMACS challenge."""

from array import array

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, check_size, make_graph
from gcomp.graphs.names import Names, Numbers
from gcomp.graphs.readers.text import bad_line, parse_weight


def read_dimacs(lines: list[str], directed: bool) -> Graph:
    ends, arc_lines = array("q"), array("q")
    weights = []
    nodes = arcs = None
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or words[0][0] in "cC#":
            continue
        try:
            if words[0] in ("a", "A") and 3 <= len(words) <= 4:
                ends.extend((int(words[1]), int(words[2])))
            elif words[0] in ("p", "P") and nodes is None:
                nodes, arcs = map(int, words[-2:])
                continue
            else:
                raise ValueError
        except (ValueError, OverflowError):
            raise bad_line(number, line, "'a FROM TO WEIGHT', a comment, or one 'p sp NODES ARCS'") from None
        weights.append(parse_weight(words[3] if len(words) > 3 else None, number))
        arc_lines.append(number)
    ids = np.array(ends, np.int64)
    # With a p line, a node 0 shows ids from 0, unless the last id from 1 is in use too.
    first = 0 if (ids == 0).any() and not (nodes and (ids == nodes).any()) else 1
    if nodes is None:
        nodes = int(ids.max(initial=0)) + 1 - first
    check_size(max(nodes, 0), len(weights))
    if len(outside := np.flatnonzero((ids < first) | (ids >= first + nodes))):
        raise BadInputError(
            f"line {arc_lines[outside[0] // 2]} names the node {ids[outside[0]]}, "
            f"but ids run from {first} to {first + nodes - 1}; correct it or the p line"
        )
    # Some writers count an edge that is listed once as two arcs.
    if arcs is not None and len(weights) < arcs != 2 * len(weights):
        raise BadInputError(f"the p line promises {arcs} arcs, but {len(weights)} follow; is the file whole?")
    names = Numbers(np.arange(first, first + nodes))
    return make_graph(names, ids[::2] - first, ids[1::2] - first, weights, directed)


def read_coordinates(lines: list[str], names: Names) -> NDArray[np.float64]:
    coordinates = np.full((len(names), 2), np.nan)
    for number, line in enumerate(lines, 1):
        words = line.split()
        if not words or words[0][0] in "cCpP#":
            continue
        try:
            mark, name, x, y = words
            place = float(x), float(y)
        except ValueError:
            mark = ""
        if mark not in ("v", "V"):
            raise bad_line(number, line, "'v NODE X Y'")
        try:
            coordinates[names.position(names.parse(name))] = place
        except BadInputError as error:
            raise BadInputError(f"line {number}: {error}") from None
    if len(lacking := np.flatnonzero(~np.isfinite(coordinates).all(axis=1))):
        raise BadInputError(f"the node {names.at(lacking[:1])[0]!r} has no coordinates; add a line for it")
    return coordinates
