"""Reads any graph that users bring. Files are told apart by their content."""

import re
from collections.abc import Mapping
from typing import Any

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph
from gcomp.graphs.readers import dimacs, frames, grids, matrices, moving_ai, networkx_graphs, osm, tntp
from gcomp.graphs.readers.account import with_account
from gcomp.graphs.readers.edge_list import read_edge_list, write_edge_list
from gcomp.graphs.readers.graphml import read_graphml
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.text import as_utf8, lines_of, unpacked

_HEAD_BYTES = 1 << 16
_MAP = re.compile(
    rb"(?:[^\n]*\n){0,3}?[ \t]*(type[ \t]+\w+|height[ \t]+\d+|width[ \t]+\d+)[ \t]*\n", re.IGNORECASE
)
_XML = re.compile(rb"\s*<(?:[?!]|(?:graph|osm|gexf|html|svg|kml|gpx|net)\w*[\s>:/]|[\w:]+\s+[\w:]+=)")
_XML_ROOT = re.compile(rb"(?:<!--.*?-->|<[?!][^>]*>|[^<])*+<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
# Formats that would otherwise pass for a strange edge list.
_NOT_READ = {
    "JSON": rb'\s*(\{\s*"|\[\s*[\[{])',
    "GML": rb"\s*(Creator [^\n]*\s*)?(Version [^\n]*\s*)?graph\s*\[",
    "Pajek": rb"(?i)\s*(%[^\n]*\s*)*+\*(vertices|network)\b",
    "Graphviz": rb"\s*(/\*[^\n]*\s*)?(strict +)?(di)?graph\b[^\n,;]*\{\s*\n",
}


def read_graph(data: bytes, path: str | None, options: Mapping[str, Any]) -> Graph:
    """`path` serves to find the files that go with this one."""
    reading = Reading(options, path)
    return with_account(_read_file(unpacked(data), reading), reading)


def convert_graph(given: Any, options: Mapping[str, Any]) -> tuple[Graph, bytes]:
    """A graph in memory, with the file that stands for it in the archive."""
    reading = Reading(options)
    if frames.is_frame(given):
        reading.begin("a data frame", "graphs", "edge lists")
        file, text_columns = frames.frame_as_csv(given)
        graph = read_edge_list(as_utf8(file), reading, text_columns)
    elif hasattr(given, "is_multigraph"):
        reading.begin("a networkx graph", "graphs")
        file = write_edge_list(graph := networkx_graphs.read_networkx(given, reading))
    elif hasattr(given, "tocoo"):
        reading.begin("a sparse matrix", "graphs")
        file = write_edge_list(graph := matrices.read_sparse(given, reading))
    else:
        array = grids.as_array(given)
        reading.begin("a grid", "grids", *(() if array.dtype == bool else ("cost grids",)))
        graph = grids.read_array(array, reading)
        file = moving_ai.write_map(array) if array.dtype == bool else grids.write_npy(array)
    return with_account(graph, reading), file


def _read_file(data: bytes, reading: Reading) -> Graph:
    if osm.is_pbf(data):
        reading.begin("an OpenStreetMap file", "graphs", "OpenStreetMap files")
        return osm.read_osm(data, reading)
    if data.startswith(grids.NPY_MAGIC):
        reading.begin("a grid", "grids", "cost grids")
        return grids.read_npy(data, reading)
    if grids.is_image(data):
        reading.begin("an image", "grids", "images")
        return grids.read_image(data, reading)
    text = as_utf8(data)
    head = text[:_HEAD_BYTES]
    if _XML.match(head):
        return _read_xml(data, text, reading)
    if _MAP.match(head):
        reading.begin("a grid map", "grids")
        return grids.grid_of(moving_ai.read_map(lines_of(text)), reading)
    for name, is_one, read in (
        ("a TNTP network", tntp.is_tntp(head), tntp.read_tntp),
        ("a Matrix Market file", matrices.is_matrix_market(head), matrices.read_matrix_market),
        (
            "a networkx edge list",
            networkx_graphs.has_dictionaries(head),
            networkx_graphs.read_with_dictionaries,
        ),
        ("a DIMACS graph", dimacs.is_dimacs(text), dimacs.read_dimacs),
    ):
        if is_one:
            reading.begin(name, "graphs")
            return read(text, reading)
    for name, start in _NOT_READ.items():
        if re.match(start, head):
            raise BadInputError(
                f"this is {name}, which is not read; save the graph as GraphML or as an edge list"
            )
    reading.begin("an edge list", "graphs", "edge lists")
    return read_edge_list(text, reading)


def _read_xml(data: bytes, text: bytes, reading: Reading) -> Graph:
    root = found[1].decode() if (found := _XML_ROOT.match(text[:_HEAD_BYTES])) else ""
    declaration = re.match(rb"\s*<\?xml[^>]*>", text)
    # The parser heeds a declared code page. Any other file has become UTF-8, whatever it declares.
    has_code_page = (
        declaration and re.search(rb"(?i)encoding=.(?!utf)", declaration[0]) and data.lstrip()[:2] == b"<?"
    )
    xml = data.lstrip() if has_code_page else text[declaration.end() if declaration else 0 :]
    if root == "osm":
        reading.begin("an OpenStreetMap file", "graphs", "OpenStreetMap files")
        return osm.read_osm(xml, reading)
    if root not in ("graphml", "graph"):
        raise BadInputError(
            f"this XML is not GraphML or OpenStreetMap, as its root is {root[:40]!r}; save the graph as GraphML"
        )
    reading.begin("GraphML", "graphs")
    return read_graphml(xml, reading)
