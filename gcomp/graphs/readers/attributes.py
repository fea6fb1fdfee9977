"""Weights and coordinates among the attributes of GraphML files and networkx graphs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from gcomp.errors import BadInputError
from gcomp.graphs.readers.text import parse_weight

WEIGHT_NAMES = ("weight", "length")


def choose_weights(
    edges: Sequence[tuple[Any, Any, Mapping[str, Any]]], name: str | None
) -> list[int | float]:
    """Where no edge has a weight, each weighs 1."""
    present = {key for _, _, values in edges for key in values}
    if name and edges and name not in present:
        raise BadInputError(f"no edge has the attribute {name!r}; set weight to one that they have")
    name = name or next((known for known in WEIGHT_NAMES if known in present), None)
    if name is None:
        return [1] * len(edges)
    return [
        parse_weight(
            None if values.get(name) is None else str(values[name]), f"the edge from {start!r} to {end!r}"
        )
        for start, end, values in edges
    ]


def coordinates_in(nodes: Iterable[Mapping[str, Any]]) -> list[tuple[float, float]] | None:
    """Only if every node has them."""
    with suppress(KeyError, IndexError, TypeError, ValueError):
        pairs = (
            values["pos"]
            if "pos" in values
            else (values["x"], values["y"])
            if "x" in values
            else (values["lon"], values["lat"])
            for values in nodes
        )
        return [(float(pair[0]), float(pair[1])) for pair in pairs]
    return None
