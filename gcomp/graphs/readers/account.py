"""What was read, as `index` prints it and `info` keeps it."""

from dataclasses import replace
from typing import Any

import numpy as np

from gcomp.graphs.graph import Arcs, Graph, without_zones
from gcomp.graphs.readers.reading import Reading

_AS_LISTED = "one way, as listed"
# A graph of fewer nodes may well be a one-way chain on purpose.
_FEWEST_NODES_TO_DOUBT = 20


def with_account(graph: Graph, reading: Reading) -> Graph:
    arcs, facts = without_zones(graph).arcs, reading.facts
    if graph.grid is None and not reading.is_directed:
        facts["direction"] = "both ways, as directed=false"
    direction = facts.setdefault("direction", _AS_LISTED)
    largest = _largest_component(arcs)
    if direction == _AS_LISTED and arcs.nodes >= _FEWEST_NODES_TO_DOUBT and 2 * largest < arcs.nodes:
        matrix = arcs.matrix(np.ones(len(arcs.head)))
        if not matrix.multiply(matrix.T).nnz:
            reading.warn(
                "no edge is listed both ways, and most nodes cannot reach each other; "
                "if the edges are two-way, set directed=false"
            )
    account: dict[str, Any] = {"nodes": arcs.nodes, "arcs": len(arcs.head), **facts}
    if graph.zones:
        account["zones"] = graph.zones
    account["largest_strong_component"] = f"{largest * 1000 // arcs.nodes / 10:g}% of the nodes ({largest:,})"
    if reading.warnings:
        account["assumed"] = reading.warnings
    return replace(graph, account=account)


def _largest_component(arcs: Arcs) -> int:
    from scipy.sparse.csgraph import connected_components

    return int(np.bincount(connected_components(arcs.matrix(), connection="strong")[1]).max())
