"""A short walk through every node, as the greedy heuristic for the travelling salesman finds it."""

from typing import NamedTuple

import numpy as np

from gcomp.graphs.heap import ITEM, KEY, pop, push
from gcomp.native.arrays import Int64Buffer, Int64GridBuffer, Int64s
from gcomp.native.decorators import kernel

_NONE = -1
# Around a hub, every search is long and finds the same end. Paths that stay loose are simply listed in turn.
_MOST_ROUNDS = 24
_SCANS_PER_ROUND = 16


class Links(NamedTuple):
    """An undirected graph. Node v's neighbours are other[first[v]:first[v + 1]]."""

    first: Int64s
    other: Int64s


class _Paths(NamedTuple):
    ties: Int64GridBuffer  # each node's two neighbours on its path
    far_end: Int64Buffer  # for each end of a path, its other end


class _Pairs(NamedTuple):
    """Loose ends that could be tied."""

    start: Int64s
    end: Int64Buffer
    gap: Int64Buffer


class _Search(NamedTuple):
    distance: Int64Buffer
    seen: Int64Buffer  # the source of the last search that reached each node
    heap: Int64GridBuffer


def greedy_tour(links: Links, length: Int64s) -> Int64s:
    """The nodes in order. Each link's `length` is above zero.

    Nodes start as paths of their own. Each round finds every loose end's nearest loose end of another path,
    and ties the nearest pairs first.
    """
    nodes = len(links.first) - 1
    paths = _Paths(np.full((nodes, 2), _NONE, np.int64), np.arange(nodes))
    pairs = _Pairs(np.repeat(np.arange(nodes), np.diff(links.first)), links.other, length)
    heap = np.empty((len(links.other) + 2, 2), np.int64)
    search = _Search(np.empty(nodes, np.int64), np.empty(nodes, np.int64), heap)
    for _ in range(_MOST_ROUNDS):
        by_gap = np.argsort(pairs.gap, kind="stable")
        _tie(pairs.start[by_gap], pairs.end[by_gap], paths)
        loose = np.flatnonzero(paths.ties[:, 1] == _NONE)
        pairs = _Pairs(loose, np.full_like(loose, _NONE), np.full_like(loose, _NONE))
        search.seen.fill(_NONE)
        _find_nearest(links, length, paths, search, pairs)
        pairs = _Pairs._make(array[pairs.end != _NONE] for array in pairs)
    order = np.empty(nodes, np.int64)
    _follow(paths, order)
    return order


@kernel
def _tie(start: Int64s, end: Int64s, paths: _Paths) -> None:
    ties, far_end = paths
    for pair in range(len(start)):
        a, b = start[pair], end[pair]
        if ties[a, 1] == _NONE and ties[b, 1] == _NONE and far_end[a] != b:
            ties[a, int(ties[a, 0] != _NONE)] = b
            ties[b, int(ties[b, 0] != _NONE)] = a
            beyond_a, beyond_b = far_end[a], far_end[b]
            far_end[beyond_a], far_end[beyond_b] = beyond_b, beyond_a


@kernel
def _find_nearest(links: Links, length: Int64s, paths: _Paths, search: _Search, pairs: _Pairs) -> None:
    first, other = links
    ties, far_end = paths
    distance, seen, heap = search
    for index, source in enumerate(pairs.start):
        seen[source], distance[source] = source, 0
        size = push(heap, 0, 0, source)
        allowance = _SCANS_PER_ROUND * len(other) // len(pairs.start)
        while size and allowance > 0:
            reached, node = heap[0, KEY], heap[0, ITEM]
            size = pop(heap, size)
            if ties[node, 1] == _NONE and node != source and node != far_end[source]:
                pairs.end[index], pairs.gap[index] = node, reached
                break
            scanned = min(first[node + 1] - first[node], allowance) if reached == distance[node] else 0
            allowance -= scanned
            for link in range(first[node], first[node] + scanned):
                ahead = other[link]
                if seen[ahead] != source or reached + length[link] < distance[ahead]:
                    seen[ahead], distance[ahead] = source, reached + length[link]
                    size = push(heap, size, distance[ahead], ahead)


@kernel
def _follow(paths: _Paths, order: Int64Buffer) -> None:
    ties, far_end = paths
    count = 0
    for start in range(len(order)):
        previous, node = _NONE, start if ties[start, 1] == _NONE and start <= far_end[start] else _NONE
        while node != _NONE:
            order[count] = node
            count += 1
            previous, node = node, ties[node, int(ties[node, 0] == previous)]
