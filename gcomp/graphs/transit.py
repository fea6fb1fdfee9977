"""Distances of very many pairs, by transit nodes on a contraction hierarchy (Arz, Luxen and Sanders, 2013).

The highest nodes are the transit nodes, and a table has the distances between them. Every node lists the few by
which its long paths enter that table, its access nodes. Only a pair that may be near needs a search as well.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import Arcs
from gcomp.graphs.heap import KEY, pop, push
from gcomp.graphs.hierarchy import Hierarchy, Side, side_of
from gcomp.graphs.matrices import fill_matrix
from gcomp.native.arrays import (
    Float64Buffer,
    Float64Grid,
    Float64s,
    Int64Buffer,
    Int64GridBuffer,
    UInt16Buffer,
    UInt32Buffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import prefetch

# The table has this many times the square root of the nodes a side, so its memory follows the graph's size.
_SIDE_PER_ROOT = 4
# On a small graph that leaves long searches, so there it takes one node in so many, up to a side that costs 8 MB.
_NODES_PER_TRANSIT_NODE, _AFFORDABLE_SIDE = 12, 1024
_LARGEST_SIDE = 4096
_MOST_ACCESS_NODES = 64  # on average; with more, the table is no quicker than a search
_ZONES = 64
_NODES_PER_CALL, _PAIRS_PER_CALL = 1 << 14, 1 << 16  # Ctrl-C waits for a kernel
_PAIRS_AHEAD = 4  # whose lists are fetched early


class _Access(NamedTuple):
    """The lists are made from the top down, so node v's is stop[v + 1] up to stop[v]."""

    arcs: Side
    stop: Int64Buffer
    transit: UInt16Buffer
    distance: Float64Buffer
    # A bit for each stretch of the archive's order that a search from the node reaches below the transit nodes.
    zones: Int64Buffer


class Transit(NamedTuple):
    table: Float64Grid
    leaving: _Access
    arriving: _Access


class _Search(NamedTuple):
    distance: Float64Buffer  # infinite between searches
    reached: UInt32Buffer


def build_transit(hierarchy: Hierarchy) -> Transit | None:
    """None for a graph that has too little hierarchy."""
    nodes = len(hierarchy.rank)
    wanted = max(_SIDE_PER_ROOT * math.isqrt(nodes), min(nodes // _NODES_PER_TRANSIT_NODE, _AFFORDABLE_SIDE))
    if (side := max(min(wanted, _LARGEST_SIDE, nodes), hierarchy.core.nodes)) > _LARGEST_SIDE:
        return None
    top = np.arange(nodes - side, nodes, dtype=np.uint32)
    # A node's access nodes lie near each other, so in the archive's order they share the table's cache lines.
    top = top[np.argsort(hierarchy.row[top])]
    fill_matrix(hierarchy, top, top, table := np.empty((side, side)))
    place = np.argsort(top).astype(np.uint32)
    zones = 1 << hierarchy.row.astype(np.int64) * _ZONES // nodes
    leaving = arriving = _find_access(hierarchy.up, place, table.reshape(-1), (side, 1), zones)
    if leaving is not None and hierarchy.down is not hierarchy.up:
        arriving = _find_access(hierarchy.down, place, table.reshape(-1), (1, side), zones)
    return None if leaving is None or arriving is None else Transit(table, leaving, arriving)


def look_up_pairs(transit: Transit, sources: UInt32s, targets: UInt32s, out: NDArray[np.float64]) -> None:
    """The distance from each rank in `sources` to the rank beside it in `targets`."""
    nodes = len(transit.leaving.zones)
    forward, backward = (_Search(np.full(nodes, np.inf), np.empty(nodes, np.uint32)) for _ in range(2))
    heap = np.empty((nodes + 1, 2), np.int64)
    for first in range(0, len(out), _PAIRS_PER_CALL):
        part = slice(first, first + _PAIRS_PER_CALL)
        _answer(transit, sources[part], targets[part], forward, backward, heap, out[part])


def _find_access(
    arcs: Arcs, place: UInt32s, table: Float64s, strides: tuple[int, int], zones: NDArray[np.int64]
) -> _Access | None:
    nodes, side = arcs.nodes, len(place)
    access = _Access(
        side_of(arcs), np.zeros(nodes + 1, np.int64), np.empty(0, np.uint16), np.empty(0), zones.copy()
    )
    best, left = np.full(side, np.inf), nodes
    while left:
        if (used := int(access.stop[left])) + side > len(access.distance):
            room = max(used * 3 // 2, 8 * nodes) + side
            transit, distance = np.empty(room, np.uint16), np.empty(room)
            transit[:used], distance[:used] = access.transit[:used], access.distance[:used]
            access = access._replace(transit=transit, distance=distance)
        left = _list_access(access, place, table, *strides, best, left)
        if access.stop[left] > _MOST_ACCESS_NODES * nodes:
            return None
    return access


@kernel
def _list_access(
    access: _Access,
    place: UInt32s,
    table: Float64s,
    near_stride: int,
    far_stride: int,
    best: Float64Buffer,
    left: int,
) -> int:
    """Go on down from the `left` nodes that have no list yet, while there is room. Gives how many are left.

    `place` has each transit node's place in the table, and `best` is infinite for each.
    """
    arcs, stop, transit, distance = access.arcs, access.stop, access.transit, access.distance
    first_transit = len(access.zones) - len(place)
    for node in range(left - 1, max(left - _NODES_PER_CALL, 0) - 1, -1):
        start = end = stop[node + 1]
        if start + len(place) > len(distance):
            return node + 1
        if node >= first_transit:
            transit[start], distance[start] = place[node - first_transit], 0.0
            stop[node], access.zones[node] = start + 1, 0
            continue
        for arc in range(arcs.first_out[node], arcs.first_out[node + 1]):
            head = signed(arcs.head[arc])
            access.zones[node] |= access.zones[head]
            for entry in range(stop[head + 1], stop[head]):
                other, length = transit[np.uint64(entry)], distance[np.uint64(entry)] + arcs.weight[arc]
                if length < best[other]:
                    if best[other] == np.inf:
                        transit[np.uint64(end)] = other
                        end += 1
                    best[other] = length
        stop[node] = _keep_undominated(access, start, end, table, near_stride, far_stride, best)
    return max(left - _NODES_PER_CALL, 0)


@helper
def _keep_undominated(
    access: _Access,
    start: int,
    end: int,
    table: Float64s,
    near_stride: int,
    far_stride: int,
    best: Float64Buffer,
) -> int:
    """Drop each candidate that is reached as soon by way of a nearer one. Gives the list's new end."""
    transit, distance = access.transit, access.distance
    for entry in range(start, end):
        other, slot = transit[np.uint64(entry)], entry
        length, best[other] = best[other], np.inf
        while slot > start and distance[np.uint64(slot - 1)] > length:
            transit[np.uint64(slot)] = transit[np.uint64(slot - 1)]
            distance[np.uint64(slot)] = distance[np.uint64(slot - 1)]
            slot -= 1
        transit[np.uint64(slot)], distance[np.uint64(slot)] = other, length
    kept = start
    for entry in range(start, end):
        far, length, by_another = transit[np.uint64(entry)], distance[np.uint64(entry)], np.inf
        for near in range(start, kept):
            cell = signed(transit[np.uint64(near)]) * near_stride + signed(far) * far_stride
            by_another = min(by_another, distance[np.uint64(near)] + table[np.uint64(cell)])
        transit[np.uint64(kept)], distance[np.uint64(kept)] = far, length
        kept += length < by_another
    return kept


@kernel
def _answer(
    transit: Transit,
    sources: UInt32s,
    targets: UInt32s,
    forward: _Search,
    backward: _Search,
    heap: Int64GridBuffer,
    out: Float64Buffer,
) -> None:
    leaving, arriving = transit.leaving, transit.arriving
    first_transit, last = len(leaving.zones) - len(transit.table), len(out) - 1
    for pair in range(len(out)):
        _fetch_ahead(leaving, sources, pair, last)
        _fetch_ahead(arriving, targets, pair, last)
        source, target, best = signed(sources[pair]), signed(targets[pair]), np.inf
        for entry in range(leaving.stop[source + 1], leaving.stop[source]):
            row, rest = leaving.transit[np.uint64(entry)], np.inf
            for other in range(arriving.stop[target + 1], arriving.stop[target]):
                across = transit.table[row, arriving.transit[np.uint64(other)]]
                rest = min(rest, across + arriving.distance[np.uint64(other)])
            best = min(best, leaving.distance[np.uint64(entry)] + rest)
        if leaving.zones[source] & arriving.zones[target]:
            ahead = _search(leaving, source, first_transit, arriving.zones[target], forward, heap)
            behind = _search(arriving, target, first_transit, leaving.zones[source], backward, heap)
            for node in forward.reached[:ahead]:
                best = min(best, forward.distance[node] + backward.distance[node])
                forward.distance[node] = np.inf
            for node in backward.reached[:behind]:
                backward.distance[node] = np.inf
        out[pair] = best


@helper
def _fetch_ahead(access: _Access, nodes: UInt32s, pair: int, last: int) -> None:
    later = signed(nodes[min(pair + 2 * _PAIRS_AHEAD, last)])
    prefetch(access.stop, later)
    prefetch(access.zones, later)
    start = access.stop[signed(nodes[min(pair + _PAIRS_AHEAD, last)]) + 1]
    prefetch(access.transit, start)
    prefetch(access.distance, start)
    prefetch(access.distance, start + 8)


@helper
def _search(
    access: _Access, start: int, first_transit: int, zones: int, search: _Search, heap: Int64GridBuffer
) -> int:
    """Go up from `start`, below the transit nodes and toward `zones`. Gives the number of nodes reached."""
    arcs, distance, count = access.arcs, search.distance, 0
    distance[start] = 0.0
    # Arcs lead only upward, so a node's distance is final once all lower nodes are done.
    size = push(heap, 0, start, 0)
    while size:
        node = search.reached[count] = heap[0, KEY]
        size, count = pop(heap, size), count + 1
        for arc in range(arcs.first_out[node], arcs.first_out[node + 1]):
            head, length = arcs.head[arc], distance[node] + arcs.weight[arc]
            if head < first_transit and access.zones[head] & zones and length < distance[head]:
                if distance[head] == np.inf:
                    size = push(heap, size, signed(head), 0)
                distance[head] = length
    return count
