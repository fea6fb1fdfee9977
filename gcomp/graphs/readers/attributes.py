"""Weights and coordinates among the attributes of GraphML files, and of networkx's graphs and edge lists."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import bad_weight
from gcomp.graphs.readers.places import Places
from gcomp.graphs.readers.reading import Reading, listed
from gcomp.graphs.readers.rows import as_number
from gcomp.graphs.readers.spellings import is_never_weight, weight_rank
from gcomp.graphs.readers.weighing import HOPS, warn_of_hops, warn_of_rivals

_USUAL_WEIGHTS = ("weight", "length")  # those of networkx and OSMnx
_VALUES_SAMPLED = 20
_AXES = (("x", "y", None), ("lon", "lat", True), ("lng", "lat", True), ("longitude", "latitude", True))
_GEOGRAPHIC = re.compile(r"\b(4326|4269|4258|crs84|longlat|latlong)\b|^wgs ?84$", re.IGNORECASE)


def choose_weights(
    edges: Sequence[Mapping[Any, Any]], where: Callable[[int], str], reading: Reading
) -> NDArray[Any]:
    """`edges` has each edge's attributes, and `where` names an edge for an error."""
    name = None if reading.counts_hops else _weight_name(edges, reading)
    reading.facts["weight"] = HOPS if name is None else str(name)
    if name is None:
        return np.ones(len(edges), np.int64)
    texts = [None if (value := values.get(name)) is None else str(value) for values in edges]
    weights = np.array([as_number(text) for text in texts])
    if not (weights >= 0).all():
        edge = int((weights >= 0).argmin())
        raise bad_weight(where(edge), texts[edge])
    # Doubles would round whole weights past 53 bits.
    is_whole = all(text and text.isdecimal() and len(text) < 19 for text in texts)
    return np.array([int(text or 0) for text in texts], np.int64) if is_whole else weights


def _weight_name(edges: Sequence[Mapping[Any, Any]], reading: Reading) -> Any:
    present = list(dict.fromkeys(key for values in edges for key in values))
    if name := reading.option("weight"):
        if edges and name not in present:
            raise BadInputError(
                f"no edge has the attribute {name!r}; set weight to none, or one of {listed(present)}"
            )
        return name
    numeric = [key for key in present if not is_never_weight(key) and _is_numeric(edges, key)]
    named = sorted(
        (key for key in numeric if weight_rank(key) is not None), key=lambda key: weight_rank(key) or 0
    )
    if usual := next((key for key in _USUAL_WEIGHTS if key in present), None):
        warn_of_rivals(usual, [key for key in named if key != usual], reading)
        return usual
    for key in named:
        if all(as_number(values.get(key)) >= 0 for values in edges):
            if named == [key] and str(key).lower() in _USUAL_WEIGHTS:
                return key
            others = f", and not {listed(other for other in named if other != key)}" * (len(named) > 1)
            reading.warn(
                f"the weight is {listed([key])}{others}; set weight to choose, or to none to count hops"
            )
            return key
    if named:
        reading.warn(
            f"distances count hops, as some edges have no number of zero or more for {listed(named)}; "
            "mend those, or set weight=none"
        )
    elif numeric:
        warn_of_hops(numeric, reading)
    return None


def _is_numeric(edges: Sequence[Mapping[Any, Any]], key: Any) -> bool:
    values = islice((edge[key] for edge in edges if edge.get(key) is not None), _VALUES_SAMPLED)
    return any(not np.isnan(as_number(str(value))) for value in values)


def places_among(nodes: Iterable[Mapping[str, Any]], crs: object = None) -> Places | None:
    """`crs` is the graph's coordinate reference system, as OSMnx records it."""
    nodes = list(nodes)
    declared = None if crs is None else bool(_GEOGRAPHIC.search(str(crs)))
    if any("pos" in values for values in nodes):
        return Places(np.array([_pair(values.get("pos")) for values in nodes]), "pos", declared)
    for x, y, is_geographic in _AXES:
        for axes in ((x, y), (x.capitalize(), y.capitalize())):
            if any(axes[0] in values and axes[1] in values for values in nodes):
                points = np.array([[as_number(values.get(axis)) for axis in axes] for values in nodes])
                return Places(points, " and ".join(axes), is_geographic or declared)
    return None


def _pair(position: Any) -> tuple[float, float]:
    with suppress(KeyError, IndexError, TypeError):
        numbers = re.findall(r"[^\s,()\[\]!]+", position) if isinstance(position, str) else position
        return as_number(numbers[0]), as_number(numbers[1])
    return np.nan, np.nan
