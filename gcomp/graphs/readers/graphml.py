"""GraphML, as OSMnx, networkx, igraph and Gephi write it."""

import io
from dataclasses import dataclass, field
from xml.etree import ElementTree

import numpy as np

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Graph, make_graph
from gcomp.graphs.names import names_of_text
from gcomp.graphs.readers.attributes import choose_weights, places_among
from gcomp.graphs.readers.places import places_in_file, with_places
from gcomp.graphs.readers.reading import Reading

_LONGEST_VALUE = 64  # a longer one, such as a geometry, is no number


@dataclass
class _Contents:
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    ends: list[tuple[str, str]] = field(default_factory=list)
    edges: list[dict[str, str]] = field(default_factory=list)
    is_two_way: list[bool] = field(default_factory=list)
    crs: str | None = None


def read_graphml(data: bytes, reading: Reading) -> Graph:
    try:
        found = _parse(data)
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        if isinstance(error, BadInputError):
            raise
        raise BadInputError(f"the GraphML is malformed ({error}); is the file whole?") from None

    def edge_at(edge: int) -> str:
        return "the edge from {!r} to {!r}".format(*found.ends[edge])

    positions = {name: position for position, name in enumerate(found.nodes)}
    ends = np.array([positions.get(name, -1) for pair in found.ends for name in pair], np.int64).reshape(
        -1, 2
    )
    for edge, end in np.argwhere(ends < 0)[:1].tolist():
        raise BadInputError(f"{edge_at(edge)} names {found.ends[edge][end]!r}, which is no node; add it")
    weights, is_two_way = choose_weights(found.edges, edge_at, reading), np.array(found.is_two_way, bool)
    if is_two_way.any():
        reading.facts["direction"] = (
            f"as the file says: {is_two_way.sum():,} of {len(ends):,} edges go both ways"
        )
    tails, heads = np.concatenate([ends, ends[is_two_way, ::-1]]).T
    names = names_of_text(list(found.nodes))
    graph = make_graph(names, tails, heads, np.append(weights, weights[is_two_way]), reading.is_directed)
    return with_places(
        graph, places_in_file(names, reading) or places_among(found.nodes.values(), found.crs), reading
    )


def _parse(data: bytes) -> _Contents:
    found, is_undirected = _Contents(), False
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for event, element in ElementTree.iterparse(io.BytesIO(data), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            is_undirected |= tag == "graph" and element.get("edgedefault") == "undirected"
        elif tag == "key":
            names[element.get("id")] = name = element.get("attr.name") or element.get("id", "")
            for child in element:
                for kind, values in defaults.items():
                    if (
                        child.tag.endswith("default")
                        and child.text
                        and element.get("for", "all") in (kind, "all")
                    ):
                        values[name] = child.text
        elif tag == "data" and names.get(element.get("key")) == "crs":
            found.crs = element.text
        elif tag == "hyperedge":
            raise BadInputError("the GraphML has hyperedges, which have no two ends; replace them with edges")
        elif tag in defaults:
            values = defaults[tag] | {
                names.get(child.get("key"), child.get("key", "")): (child.text or "").strip()[:_LONGEST_VALUE]
                for child in element
                if child.get("key")
            }
            if tag == "node":
                found.nodes[element.get("id", "")] = values
            else:
                found.ends.append((element.get("source", ""), element.get("target", "")))
                found.edges.append(values)
                found.is_two_way.append(
                    element.get("directed", str(not is_undirected)).lower() in ("false", "0")
                )
            element.clear()
    return found
