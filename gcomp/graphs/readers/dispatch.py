"""Reads any graph that users bring. Files are told apart by their content."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gcomp.errors import BadInputError, BadOptionError, about
from gcomp.graphs.graph import Graph, make_graph, make_grid
from gcomp.graphs.names import Numbers, names_of
from gcomp.graphs.readers import dimacs, edge_list, moving_ai
from gcomp.graphs.readers.attributes import choose_weights, coordinates_in
from gcomp.graphs.readers.graphml import read_graphml
from gcomp.graphs.readers.text import lines_of, unpacked


def read_graph(data: bytes, path: str | None, options: Mapping[str, Any]) -> Graph:
    data = unpacked(data)
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*<\0?(\?|!|g\0?r\0?a\0?p\0?h)", data):
        return _with_options(read_graphml(data, options["directed"], options["weight"]), options)
    lines = lines_of(data)
    if any(
        re.fullmatch(r"\s*(type\s+\w+|height\s+\d+|width\s+\d+)\s*", line, re.IGNORECASE)
        for line in lines[:4]
    ):
        return _with_options(make_grid(moving_ai.read_map(lines), int(options["neighbours"] or 8)), options)
    if not _is_dimacs(lines):
        return _with_options(edge_list.read_edge_list(lines, options["directed"], options["weight"]), options)
    return _with_options(dimacs.read_dimacs(lines, options["directed"]), options, _coordinates_beside(path))


def convert_graph(given: Any, options: Mapping[str, Any]) -> tuple[Graph, bytes]:
    """A graph in memory, with the file that stands for it in the archive."""
    if hasattr(given, "is_multigraph"):
        edges = list(given.edges(data=True))
        positions = {key: position for position, key in enumerate(given)}
        graph = make_graph(
            names_of(list(given)),
            [positions[edge[0]] for edge in edges],
            [positions[edge[1]] for edge in edges],
            choose_weights(edges, options["weight"]),
            options["directed"] and given.is_directed(),
            coordinates_in(given.nodes.values()),
        )
    elif hasattr(given, "tocoo"):
        graph = _from_matrix(given, options["directed"])
    else:
        grid = _as_grid(given)
        return _with_options(make_grid(grid, int(options["neighbours"] or 8)), options), moving_ai.write_map(
            grid
        )
    return _with_options(graph, options), edge_list.write_edge_list(graph)


def _from_matrix(matrix: Any, directed: bool) -> Graph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise BadInputError(f"a graph's matrix is square and real, not {matrix.shape} of {matrix.dtype}")
    entries = matrix.tocoo()
    return make_graph(Numbers(np.arange(matrix.shape[0])), entries.row, entries.col, entries.data, directed)


def _as_grid(given: Any) -> Any:
    try:
        grid = np.asarray(given)
    except ValueError:
        grid = np.empty(0)
    if grid.ndim != 2 or grid.dtype != bool:
        raise BadInputError(
            f"cannot index this {type(given).__name__}; give a path, a networkx graph, a scipy sparse matrix, "
            "or a two-dimensional array of bool that is true where cells are open"
        )
    return grid


def _is_dimacs(lines: list[str]) -> bool:
    """An edge list whose first node is called a or c has a field fewer than an arc line."""
    for line in lines:
        words = line.lower().split()
        if words and words[0][0] not in "c#":
            return (words[0] == "p" and len(words) == 4) or (
                words[0] == "a" and any(len(other.split()) == 4 and other[0] in "aA" for other in lines)
            )
    return False


def _coordinates_beside(path: str | None) -> str | None:
    stem = re.sub(r"\.gr(\.gz)?$", "", path or "")
    candidates = [f"{stem}.co", f"{stem}.co.gz"] if path and stem != path else []
    return next(filter(os.path.isfile, candidates), None)


def _with_options(graph: Graph, options: Mapping[str, Any], beside: str | None = None) -> Graph:
    if graph.grid is None and options["neighbours"]:
        raise BadOptionError("neighbours applies to grids, and this is a graph; leave it out")
    if graph.grid is not None and (options["coordinates"] or options["weight"]):
        raise BadOptionError("coordinates and weight apply to graphs, and this is a grid; leave them out")
    if path := options["coordinates"] or beside:
        with about(path), open(path, "rb") as file:
            return replace(graph, coordinates=dimacs.read_coordinates(lines_of(file.read()), graph.names))
    return graph
