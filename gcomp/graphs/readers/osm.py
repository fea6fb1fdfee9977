"""OpenStreetMap's .osm.pbf and .osm files, through pyosmium. Every node of a usable way is a node of the graph."""

import re
from array import array
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, BadOptionError, require
from gcomp.graphs.graph import Graph, make_graph
from gcomp.graphs.readers.ends import numbered
from gcomp.graphs.readers.osm_profiles import PROFILES, Profile
from gcomp.graphs.readers.places import Places, places_in_file, with_places
from gcomp.graphs.readers.reading import Reading
from gcomp.graphs.readers.spellings import plain
from gcomp.graphs.readers.weighing import HOPS

_EARTH_RADIUS = 6_371_008.8  # metres, the mean
_UNITS_PER_DEGREE = 1e7
_NOWHERE = 2**31 - 1  # libosmium's coordinate for a node that the file lacks
_DECIMALS = 3  # weights of whole millimetres or milliseconds add up exactly
_WEIGHTS = {"length": "length", "distance": "length", "time": "time", "traveltime": "time", "none": "none"}


class _Ways(NamedTuple):
    nodes: NDArray[np.int64]  # a row (id, x, y) for each node of each way
    sizes: NDArray[np.int64]
    speeds: NDArray[np.float64]  # a row (forward, backward) for each way
    barriers: list[int]


def is_pbf(data: bytes) -> bool:
    return data[4:15] == b"\n\tOSMHeader"


def read_osm(data: bytes, reading: Reading) -> Graph:
    name, weight = (
        reading.option("profile") or "car",
        _WEIGHTS.get(plain(reading.option("weight") or "length")),
    )
    if weight is None:
        raise BadOptionError(
            f"the weight of an OpenStreetMap file is length, time or none, not {reading.option('weight')!r}"
        )
    require("osmium", "osm")
    try:
        ways = _read_ways(data, PROFILES[name])
    except Exception as error:  # pyosmium passes on libosmium's errors under many types
        if isinstance(error, MemoryError):
            raise
        raise BadInputError(
            f"the OpenStreetMap data is damaged ({error!s:.100}); is the file whole?"
        ) from None
    way = np.repeat(np.arange(len(ways.sizes)), ways.sizes)
    is_placed = (np.abs(ways.nodes[:, 1:]) <= np.array([180, 90]) * _UNITS_PER_DEGREE).all(axis=1)
    is_usable = is_placed & ~np.isin(ways.nodes[:, 0], ways.barriers)
    first = np.flatnonzero((way[1:] == way[:-1]) & is_usable[1:] & is_usable[:-1])
    if not len(first):
        raise BadInputError(
            f"the file has no road, with its nodes, that is open to the profile {name}; check both"
        )
    if missing := len(np.unique(ways.nodes[~is_placed, 0])):
        reading.facts["left_out"] = f"{missing:,} nodes of roads, which the file does not have"
    segments = ways.nodes[np.column_stack([first, first + 1])]
    names, tails, heads = numbered(segments[:, :, 0].ravel())
    points = np.empty((len(names), 2))
    points[np.column_stack([tails, heads])] = segments[:, :, 1:] / _UNITS_PER_DEGREE
    speeds, metres = (
        ways.speeds[way[first]].T.ravel(),
        np.tile(_great_circle(points[tails], points[heads]), 2),
    )
    is_open = speeds > 0
    lengths = {
        "length": metres[is_open],
        "time": metres[is_open] * 3.6 / speeds[is_open],
        "none": np.ones(is_open.sum()),
    }
    arcs = (
        np.append(tails, heads)[is_open],
        np.append(heads, tails)[is_open],
        lengths[weight].round(_DECIMALS),
    )
    reading.facts["profile"] = name
    reading.facts["weight"] = {"length": "length, in metres", "time": "time, in seconds", "none": HOPS}[
        weight
    ]
    two_way = np.count_nonzero(ways.speeds.all(axis=1))
    reading.facts["direction"] = f"by the tags: {two_way:,} of {len(ways.sizes):,} ways go both ways"
    graph = make_graph(names, *arcs, reading.is_directed)
    return with_places(
        graph, places_in_file(names, reading) or Places(points, "the file's nodes", True), reading
    )


def _read_ways(data: bytes, profile: Profile) -> _Ways:
    import osmium

    def objects(kind: Any, *filters: Any) -> Any:
        processor = osmium.FileProcessor(osmium.io.FileBuffer(data, "pbf" if is_pbf(data) else "osm"), kind)
        for one in filters:
            processor.with_filter(one)
        return processor

    # Nodes get a pass of their own, since Overpass writes them after the ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    barriers = [
        node.id
        for node in objects(osmium.osm.NODE, locations, osmium.filter.KeyFilter("barrier"))
        if profile.is_stopped_by(dict(node.tags))
    ]
    deleted = _deleted_ways(data)
    nodes, sizes, speeds = array("q"), array("q"), array("d")
    for way in objects(osmium.osm.WAY, osmium.filter.KeyFilter("highway", "route"), locations):
        if way.visible and way.id not in deleted and any(both := profile.speeds_on(dict(way.tags))):
            for node in way.nodes:
                location = node.location
                nodes.extend((node.ref, location.x, location.y))
            sizes.append(len(way.nodes))
            speeds.extend(both)
    listed = np.array(nodes, np.int64).reshape(-1, 3)
    # Editors give new nodes negative ids, which libosmium's index does not keep.
    if len(drawn := np.flatnonzero(listed[:, 0] < 0)):
        found = {
            node.id: (node.location.x, node.location.y) for node in objects(osmium.osm.NODE) if node.id < 0
        }
        listed[drawn, 1:] = [found.get(node, (_NOWHERE, _NOWHERE)) for node in listed[drawn, 0].tolist()]
    return _Ways(listed, np.array(sizes, np.int64), np.array(speeds).reshape(-1, 2), barriers)


def _deleted_ways(data: bytes) -> set[int]:
    """JOSM keeps a deleted way in the file, with a mark that libosmium does not read."""
    if is_pbf(data) or b"delete" not in data:
        return set()
    return {int(found) for found in re.findall(rb"""<way id=.(-?\d{1,18}). action=.delete""", data)}


def _great_circle(starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
    (x, y), (other_x, other_y) = np.radians(starts).T, np.radians(ends).T
    haversine = np.sin((other_y - y) / 2) ** 2 + np.cos(y) * np.cos(other_y) * np.sin((other_x - x) / 2) ** 2
    metres: NDArray[np.float64] = 2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return metres
