"""A short walk through every node, as the greedy heuristic for the travelling salesman finds it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.heap import pop, push
from gcomp.native.arrays import Int64Buffer, Int64Grid, Int64GridBuffer, Int64s
from gcomp.native.decorators import kernel

Wide: TypeAlias = NDArray[np.int64]

_NONE = -1
# Around a hub, every search is long and finds the same end. Paths that stay loose are simply listed in turn.
_MOST_ROUNDS = 24
_SCANS_PER_ROUND = 16


def greedy_tour(first: Wide, other: Wide, length: Wide) -> Wide:
    """The nodes of an undirected graph in order. `length` are whole and above zero.

    Nodes start as paths of their own. Each round finds every loose end's nearest loose end of another path,
    and ties the nearest pairs first.
    """
    nodes = len(first) - 1
    ties = np.full((nodes, 2), _NONE, np.int64)
    far_end = np.arange(nodes)
    tail = np.repeat(np.arange(nodes), np.diff(first))
    start, end, gap = tail, other, length
    distance, seen = np.empty(nodes, np.int64), np.full(nodes, _NONE, np.int64)
    heap = np.empty((len(other) + 2, 2), np.int64)
    for _ in range(_MOST_ROUNDS):
        by_gap = np.argsort(gap, kind="stable")
        _tie(start[by_gap], end[by_gap], ties, far_end)
        start = np.flatnonzero(ties[:, 1] == _NONE)
        end, gap = np.full((2, len(start)), _NONE, np.int64)
        seen.fill(_NONE)
        _find_nearest(first, other, length, ties, far_end, start, end, gap, distance, seen, heap)
        start, end, gap = (array[end != _NONE] for array in (start, end, gap))
    order = np.empty(nodes, np.int64)
    _follow(ties, far_end, order)
    return order


@kernel
def _tie(start: Int64s, end: Int64s, ties: Int64GridBuffer, far_end: Int64Buffer) -> None:
    for pair in range(len(start)):
        a, b = start[pair], end[pair]
        if ties[a, 1] == _NONE and ties[b, 1] == _NONE and far_end[a] != b:
            ties[a, int(ties[a, 0] != _NONE)] = b
            ties[b, int(ties[b, 0] != _NONE)] = a
            beyond_a, beyond_b = far_end[a], far_end[b]
            far_end[beyond_a], far_end[beyond_b] = beyond_b, beyond_a


@kernel
def _find_nearest(
    first: Int64s,
    other: Int64s,
    length: Int64s,
    ties: Int64Grid,
    far_end: Int64s,
    start: Int64s,
    end: Int64Buffer,
    gap: Int64Buffer,
    distance: Int64Buffer,
    seen: Int64Buffer,
    heap: Int64GridBuffer,
) -> None:
    for index, source in enumerate(start):
        seen[source], distance[source] = source, 0
        size = push(heap, 0, 0, source)
        allowance = _SCANS_PER_ROUND * len(other) // len(start)
        while size and allowance > 0:
            reached, node = heap[0, 0], heap[0, 1]
            size = pop(heap, size)
            if ties[node, 1] == _NONE and node != source and node != far_end[source]:
                end[index], gap[index] = node, reached
                break
            links = min(first[node + 1] - first[node], allowance) if reached == distance[node] else 0
            allowance -= links
            for link in range(first[node], first[node] + links):
                ahead = other[link]
                if seen[ahead] != source or reached + length[link] < distance[ahead]:
                    seen[ahead], distance[ahead] = source, reached + length[link]
                    size = push(heap, size, distance[ahead], ahead)


@kernel
def _follow(ties: Int64Grid, far_end: Int64s, order: Int64Buffer) -> None:
    count = 0
    for start in range(len(order)):
        previous, node = _NONE, start if ties[start, 1] == _NONE and start <= far_end[start] else _NONE
        while node != _NONE:
            order[count] = node
            count += 1
            previous, node = node, ties[node, int(ties[node, 0] == previous)]
