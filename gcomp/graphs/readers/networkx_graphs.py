"""networkx's graphs, and the edge lists with a dictionary on each line that its write_edgelist makes."""

import re
from typing import Any

import numpy as np

from gcomp.graphs.graph import Graph, make_graph
from gcomp.graphs.names import names_of
from gcomp.graphs.readers.attributes import choose_weights, places_among
from gcomp.graphs.readers.ends import read_ends
from gcomp.graphs.readers.places import places_in_file, with_places
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.rows import WHITE_SPACE, split
from gcomp.graphs.readers.tables import COMMENT_MARKS

_FIRST_LINE = re.compile(rb"(?:[ \t]*(?:[#%][^\n]*)?\n)*+[^\n{\"]+?([ \t,;|]) {0,8}\{(?:'[^\n]*)?\}[ \t]*\n")
_DICTIONARY = re.compile(rb"(?m)\{.*")
# A key, and its value: a text, or a number that numpy 2 may have wrapped, as in np.float64(5.0).
_ITEM = re.compile(r"""'([^']*)': (?:(?:np|numpy)\.\w+\()?('[^']*'|"[^"]*"|[^,})]*)""")


def read_networkx(given: Any, reading: Reading) -> Graph:
    edges = list(given.edges(data=True))
    positions = {key: position for position, key in enumerate(given)}
    weights = choose_weights(
        [edge[2] for edge in edges], lambda edge: "the edge from {!r} to {!r}".format(*edges[edge]), reading
    )
    if not given.is_directed():
        reading.facts["direction"] = "both ways, as the graph is undirected"
    tails, heads = ([positions[edge[end]] for edge in edges] for end in (0, 1))
    graph = make_graph(
        names_of(list(given)), tails, heads, weights, reading.is_directed and given.is_directed()
    )
    places = places_in_file(graph.names, reading) or places_among(
        given.nodes.values(), given.graph.get("crs")
    )
    return with_places(graph, places, reading)


def has_dictionaries(data: bytes) -> bool:
    return bool(_FIRST_LINE.match(data[: 1 << 16]))


def read_with_dictionaries(data: bytes, reading: Reading) -> Graph:
    first = _FIRST_LINE.match(data)
    assert first
    # Each dictionary shrinks to one cell, so that its commas and spaces do not count.
    rows = split(_DICTIONARY.sub(b"{", data), first[1].decode().strip() or _blank_in(first[0]), range(3))
    rows = rows.only(~rows.start_with(COMMENT_MARKS))
    is_bad = (rows.widths != 3) | rows[0].is_empty | rows[1].is_empty
    lines = [line for line in data.decode().split("\n") if "{" in line and line.lstrip(" \t")[0] not in "#%"]
    is_bad |= [cell != "{" for cell in rows[2].texts()]
    rows.refuse(is_bad | (len(lines) != len(rows)), "two nodes and a dictionary, as networkx writes them")
    rows.refuse(np.array([not line.rstrip().endswith("}") for line in lines], bool), "a whole dictionary")
    edges = [
        {key: value.strip("'\"") for key, value in _ITEM.findall(line[line.index("{") :])} for line in lines
    ]
    weights = choose_weights(edges, lambda edge: f"line {rows.line_number(edge)}", reading)
    names, tails, heads = read_ends(rows[0], rows[1])
    graph = make_graph(names, tails, heads, weights, reading.is_directed)
    return with_places(graph, places_in_file(names, reading), reading)


def _blank_in(lines: bytes) -> str:
    return "\t" if b"\t{" in lines else WHITE_SPACE
