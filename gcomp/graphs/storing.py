"""A graph as a section of an archive. codecs/cpd/FORMAT.md and GRAPH.md specify it."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.coding.arrays import pack_integers, unpack_integers
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import BadInputError, corrupt
from gcomp.graphs.degrees import MILLIONTHS, are_degrees, are_millionths, fit_degrees
from gcomp.graphs.graph import MAX_ARCS, MAX_GRID_CELLS, MAX_GRID_SIDE, MAX_NODES, Arcs, Graph, make_grid
from gcomp.graphs.names import Names, Numbers, as_key
from gcomp.native.arrays import UInt32s

_GRID, _KEYS, _FORMAT_1_COORDINATES, _COORDINATES, _GEOGRAPHIC, _COSTS, _ZONES = 1, 2, 4, 8, 16, 32, 64
_MOST_DECIMALS = 9


def pack_graph(graph: Graph) -> bytes:
    if grid := graph.grid:
        costs = b"" if graph.costs is None else _pack_reals(graph.costs)
        shape = pack_numbers(_GRID | _COSTS * bool(costs), grid.width, grid.height, grid.neighbours)
        return shape + pack_integers(np.packbits(grid.is_open)) + costs
    names, flags, parts = graph.names, 0, [pack_arcs(graph.arcs)]
    if isinstance(names, Numbers):
        parts.append(pack_integers(names.ids))
    else:
        flags |= _KEYS
        text = json.dumps(names.keys, separators=(",", ":")).encode()
        parts += [pack_numbers(len(text)), pack_integers(np.frombuffer(text, np.uint8))]
    if graph.coordinates is not None:
        flags |= _COORDINATES | _GEOGRAPHIC * graph.is_geographic
        parts.append(_pack_reals(graph.coordinates.T.ravel()))
    if graph.zones:
        flags |= _ZONES
        parts.append(pack_numbers(graph.zones))
    return b"".join([pack_numbers(flags, len(names)), *parts])


def unpack_graph(section: bytes | memoryview) -> Graph:
    cursor = Cursor(section)
    flags = cursor.number(2 * _ZONES - 1)
    try:
        return _unpack_grid(cursor, flags) if flags & _GRID else _unpack_network(cursor, flags)
    except (BadInputError, ValueError, RecursionError) as error:
        raise corrupt("the graph is malformed") from error


def pack_arcs(arcs: Arcs) -> bytes:
    parts: tuple[NDArray[Any], ...] = (
        arcs.degree,
        arcs.head - arcs.tail.astype(np.int64),
        _bits(arcs.weight),
    )
    return pack_numbers(arcs.weight.dtype.kind == "f") + b"".join(map(pack_integers, parts))


def unpack_arcs(cursor: Cursor, nodes: int) -> Arcs:
    kind = np.float64 if cursor.number(1) else np.int64
    degree = unpack_integers(cursor, nodes)
    if not nodes or degree.min() < 0 or degree.max() >= nodes or (count := int(degree.sum())) > MAX_ARCS:
        raise corrupt("a node has an impossible number of arcs")
    head = unpack_integers(cursor, count) + np.repeat(np.arange(nodes), degree)
    bits = unpack_integers(cursor, count)
    if not ((head >= 0) & (head < nodes) & (bits >= 0) & np.isfinite(bits.view(kind))).all():
        raise corrupt("an arc has an impossible head or weight")
    return Arcs(
        np.concatenate([[0], np.cumsum(degree)]).astype(np.uint32), head.astype(np.uint32), bits.view(kind)
    )


def unpack_order(cursor: Cursor, nodes: int) -> UInt32s:
    order = unpack_integers(cursor, nodes)
    if order.min() < 0 or order.max() >= nodes or np.bincount(order).max() > 1:
        raise corrupt("the order of the nodes is no permutation")
    return order.astype(np.uint32)


def _bits(values: NDArray[Any]) -> NDArray[np.int64]:
    return np.ascontiguousarray(values).view(np.int64)


def _pack_reals(values: NDArray[np.float64]) -> bytes:
    """Exactly: as decimals where they are short, which take half the bytes, and otherwise as their bits."""
    for decimals in range(_MOST_DECIMALS + 1) if np.abs(values).max() < 2**53 else ():
        scaled = np.round(values * 10**decimals)
        if np.abs(scaled).max() < 2**53 and np.array_equal(scaled / 10**decimals, values):
            return pack_numbers(decimals + 1) + pack_integers(scaled)
    return pack_numbers(0) + pack_integers(_bits(values))


def _unpack_reals(cursor: Cursor, count: int) -> NDArray[np.float64]:
    form, integers = cursor.number(_MOST_DECIMALS + 1), unpack_integers(cursor, count)
    values: NDArray[np.float64] = integers / 10 ** (form - 1) if form else integers.view(np.float64)
    return values


def _unpack_grid(cursor: Cursor, flags: int) -> Graph:
    width, height, neighbours = cursor.number(MAX_GRID_SIDE), cursor.number(MAX_GRID_SIDE), cursor.number()
    if neighbours not in (4, 8) or width * height > MAX_GRID_CELLS:
        raise ValueError
    packed = unpack_integers(cursor, -(-width * height // 8)).astype(np.uint8)
    is_open = np.unpackbits(packed)[: width * height].reshape(height, width).astype(bool)
    return make_grid(
        is_open, neighbours, _unpack_reals(cursor, int(is_open.sum())) if flags & _COSTS else None
    )


def _unpack_network(cursor: Cursor, flags: int) -> Graph:
    nodes = cursor.number(MAX_NODES)
    arcs = unpack_arcs(cursor, nodes)
    if flags & _KEYS:
        keys = json.loads(unpack_integers(cursor, cursor.number()).astype(np.uint8).tobytes())
        if not isinstance(keys, list) or len(keys) != nodes:
            raise ValueError
        names = Names(list(map(as_key, keys)))
    else:
        names = Numbers(unpack_integers(cursor, nodes))
    coordinates, is_geographic = _unpack_coordinates(cursor, flags, nodes)
    zones = cursor.number(nodes // 2) if flags & _ZONES else 0
    # No arc enters a zone or leaves its twin.
    if zones and (flags & _KEYS or (arcs.head < zones).any() or arcs.degree[-zones:].any()):
        raise ValueError
    return Graph(arcs, names, coordinates, is_geographic, zones=zones)


def _unpack_coordinates(cursor: Cursor, flags: int, nodes: int) -> tuple[NDArray[np.float64] | None, bool]:
    if flags & _COORDINATES:
        values = _unpack_reals(cursor, 2 * nodes)
    elif flags & _FORMAT_1_COORDINATES:
        values = unpack_integers(cursor, 2 * nodes).view(np.float64)
    else:
        return None, False
    points = values.reshape(2, nodes).T
    if not np.isfinite(points).all() or (flags & _GEOGRAPHIC and not fit_degrees(points)):
        raise ValueError
    if flags & _COORDINATES:
        return points, bool(flags & _GEOGRAPHIC)
    # Format 1 does not say what they are.
    return (points / MILLIONTHS, True) if are_millionths(points) else (points, are_degrees(points))
