"""GraphML, as OSMnx and networkx write it."""

import io
from typing import Any
from xml.etree import ElementTree

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, make_graph
from gcomp.graphs.names import names_of_text
from gcomp.graphs.readers.attributes import WEIGHT_NAMES, choose_weights, coordinates_in


def read_graphml(data: bytes, directed: bool, weight_name: str | None) -> Graph:
    key_names: dict[str | None, str] = {}
    defaults: dict[str, Any] = {}
    nodes: dict[str, dict[str, Any]] = {}
    edges: list[tuple[str, str, dict[str, Any]]] = []
    both_ways = []
    undirected = not directed
    wanted = {"x", "y", "lon", "lat", weight_name, *WEIGHT_NAMES}
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(data.lstrip()), ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if event == "start":
                undirected |= tag == "graph" and element.get("edgedefault") == "undirected"
            elif tag == "key":
                key_names[element.get("id")] = name = element.get("attr.name") or element.get("id", "")
                for child in element if element.get("for") == "edge" else ():
                    if child.tag.endswith("default"):
                        defaults[name] = child.text
            elif tag in ("node", "edge"):
                values = {key_names.get(child.get("key"), ""): child.text for child in element}
                values = {name: value for name, value in values.items() if name in wanted}
                if tag == "node":
                    nodes[element.get("id", "")] = values
                else:
                    edges.append((element.get("source", ""), element.get("target", ""), defaults | values))
                    both_ways.append(
                        not directed or element.get("directed", str(not undirected)).lower() == "false"
                    )
                element.clear()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise BadInputError(f"the GraphML is malformed ({error}); is the file whole?") from None
    positions = {name: position for position, name in enumerate(nodes)}
    tails, heads, weights = [], [], []
    for (start, end, _), weight, is_two_way in zip(
        edges, choose_weights(edges, weight_name), both_ways, strict=True
    ):
        for name in (start, end):
            if name not in positions:
                raise BadInputError(
                    f"the edge from {start!r} to {end!r} names {name!r}, which is no node; add it"
                )
        for tail, head in [(start, end), (end, start)][: 1 + is_two_way]:
            tails.append(positions[tail])
            heads.append(positions[head])
            weights.append(weight)
    return make_graph(names_of_text(list(nodes)), tails, heads, weights, True, coordinates_in(nodes.values()))
