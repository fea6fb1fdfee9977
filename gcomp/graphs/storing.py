"""A graph as a section of an archive. codecs/cpd/FORMAT.md specifies it."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.coding.arrays import pack_integers, unpack_integers
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import BadInputError, corrupt
from gcomp.graphs.graph import MAX_ARCS, MAX_GRID_CELLS, MAX_GRID_SIDE, MAX_NODES, Arcs, Graph, make_grid
from gcomp.graphs.names import Names, Numbers, as_key
from gcomp.native.arrays import UInt32s

_GRID, _KEYS, _COORDINATES = 1, 2, 4


def pack_graph(graph: Graph) -> bytes:
    if grid := graph.grid:
        return pack_numbers(_GRID, grid.width, grid.height, grid.neighbours) + pack_integers(
            np.packbits(grid.is_open)
        )
    names, flags, parts = graph.names, 0, [pack_arcs(graph.arcs)]
    if isinstance(names, Numbers):
        parts.append(pack_integers(names.ids))
    else:
        flags |= _KEYS
        text = json.dumps(names.keys, separators=(",", ":")).encode()
        parts += [pack_numbers(len(text)), pack_integers(np.frombuffer(text, np.uint8))]
    if graph.coordinates is not None:
        flags |= _COORDINATES
        parts.append(pack_integers(_bits(graph.coordinates.T.ravel())))
    return b"".join([pack_numbers(flags, len(names)), *parts])


def unpack_graph(section: bytes | memoryview) -> Graph:
    cursor = Cursor(section)
    flags = cursor.number(7)
    try:
        return _unpack_grid(cursor) if flags & _GRID else _unpack_network(cursor, flags)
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


def _unpack_grid(cursor: Cursor) -> Graph:
    width, height, neighbours = cursor.number(MAX_GRID_SIDE), cursor.number(MAX_GRID_SIDE), cursor.number()
    if neighbours not in (4, 8) or width * height > MAX_GRID_CELLS:
        raise ValueError
    packed = unpack_integers(cursor, -(-width * height // 8)).astype(np.uint8)
    return make_grid(np.unpackbits(packed)[: width * height].reshape(height, width).astype(bool), neighbours)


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
    coordinates = None
    if flags & _COORDINATES:
        coordinates = unpack_integers(cursor, 2 * nodes).view(np.float64).reshape(2, nodes).T
    return Graph(arcs, names, coordinates)
