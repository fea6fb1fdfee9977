"""Contraction hierarchies (Geisberger, Sanders, Schultes and Delling, 2008).

Nodes are taken out one by one, and shortcuts keep the distances between those that remain. It stops at a
core that is too dense to be worth it, which for a graph with no hierarchy may be most of the graph.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import Arcs
from gcomp.graphs.heap import ITEM, KEY, pop, push
from gcomp.graphs.hierarchy import CORE, are_equal
from gcomp.native.arrays import BoolBuffer, Int64Buffer, Int64Grid, Int64GridBuffer, Int64s
from gcomp.native.decorators import helper, kernel

_FAR = 2**62
_MOST_PAIRS = 2500  # of arcs in and out, at a node that is still contracted
_NODES_PER_CALL = 2000
_SETTLED_TO_ESTIMATE, _SETTLED_TO_CONTRACT = 12, 200
_SEARCH_ROOM = 1 << 14
_START, _SIZE, _ROOM = range(3)  # of a list
_HEAD, _WEIGHT = range(2)  # of an arc in the pool


class Contraction(NamedTuple):
    level: Int64s  # above that of every node contracted next to it before; CORE if never contracted
    upward: Arcs  # out of each node, to those that outlasted it
    downward: Arcs  # into each node, reversed, from those that outlasted it; in the core, all of them


class _Work(NamedTuple):
    """Node v's arcs out are list v, and its arcs in are list v + inward: the same list if symmetric."""

    lists: Int64GridBuffer  # rows (start, size, room) in the pool
    inward: int
    level: Int64Buffer
    distance: Int64Buffer
    touched: Int64Buffer
    search: Int64GridBuffer
    shortcuts: Int64GridBuffer  # rows (tail, head, weight)


def contract(arcs: Arcs) -> Contraction:
    """`arcs` have whole weights."""
    nodes, backward = arcs.nodes, arcs.reversed()
    forward = backward.reversed()
    symmetric = are_equal(forward, backward)
    sides = [forward] if symmetric else [forward, backward]
    size = np.concatenate([side.degree for side in sides])
    pool = np.concatenate([np.column_stack([side.head.astype(np.int64), side.weight]) for side in sides])
    work = _Work(
        np.column_stack([np.cumsum(size) - size, size, size]),
        0 if symmetric else nodes,
        np.zeros(nodes, np.int64),
        np.full(nodes, _FAR, np.int64),
        np.empty(_SEARCH_ROOM, np.int64),
        np.empty((_SEARCH_ROOM, 2), np.int64),
        np.empty((_MOST_PAIRS, 3), np.int64),
    )
    # All begin at the front of the queue, and find their true place when they first come up.
    queue = np.column_stack([np.full(nodes, -_FAR), np.arange(nodes)])
    is_contracted = np.zeros(nodes, np.bool_)
    waiting, used = nodes, len(pool)
    while waiting:
        # Room for every list to double, at the worst.
        spare = 2 * int(work.lists[:, _SIZE].sum()) + 16 * _MOST_PAIRS
        if len(pool) < used + 2 * spare:
            pool = np.concatenate([pool[:used], np.empty((3 * spare, 2), np.int64)])
        waiting, used = _contract_some(work, pool, used, len(pool) - spare, queue, waiting, is_contracted)
    upward = _gather(work.lists[:nodes], pool, is_contracted)
    downward = _gather(work.lists[work.inward :][:nodes], pool, np.ones(nodes, np.bool_))
    return Contraction(np.where(is_contracted, work.level, CORE), upward, downward)


def is_symmetric(arcs: Arcs) -> bool:
    """Whether every arc has a twin of the same weight that goes the other way."""
    backward = arcs.reversed()
    return are_equal(backward.reversed(), backward)


def _gather(lists: Int64Grid, pool: Int64Grid, is_kept: NDArray[np.bool_]) -> Arcs:
    size = lists[:, _SIZE] * is_kept
    first = np.concatenate([[0], np.cumsum(size)])
    entries = pool[np.arange(first[-1]) + np.repeat(lists[:, _START] - first[:-1], size)]
    return Arcs(first.astype(np.uint32), entries[:, _HEAD].astype(np.uint32), entries[:, _WEIGHT].copy())


@kernel
def _contract_some(
    work: _Work,
    pool: Int64GridBuffer,
    used: int,
    full: int,
    queue: Int64GridBuffer,
    waiting: int,
    is_contracted: BoolBuffer,
) -> tuple[int, int]:
    """A short stint, so that Ctrl-C is heard. Gives how many nodes wait, and how much of the pool is used."""
    lists = work.lists
    for _ in range(_NODES_PER_CALL):
        if not waiting or used > full:
            break
        known, node = queue[0, KEY], queue[0, ITEM]
        waiting = pop(queue, waiting)
        out_degree, in_degree = lists[node, _SIZE], lists[node + work.inward, _SIZE]
        if out_degree * in_degree > _MOST_PAIRS:
            # A hub gets one more chance, once its neighbours are gone.
            if known < _FAR:
                waiting = push(queue, waiting, _FAR, node)
            continue
        added = _find_shortcuts(work, pool, node, _SETTLED_TO_ESTIMATE)
        removed = out_degree + (in_degree if work.inward else 0)
        priority = 256 * added // max(removed, 1) + 48 * work.level[node] + 4 * removed
        if waiting and priority > max(known, queue[0, KEY]):
            waiting = push(queue, waiting, priority, node)
            continue
        if added:
            added = _find_shortcuts(work, pool, node, _SETTLED_TO_CONTRACT)
        is_contracted[node] = True
        for side in range(2 if work.inward else 1):
            own = node + side * work.inward
            for entry in range(lists[own, _START], lists[own, _START] + lists[own, _SIZE]):
                neighbour = pool[entry, _HEAD]
                work.level[neighbour] = max(work.level[neighbour], work.level[node] + 1)
                _unlink(lists, pool, neighbour + (1 - side) * work.inward, node)
        for index in range(added):
            tail, head, weight = work.shortcuts[index, 0], work.shortcuts[index, 1], work.shortcuts[index, 2]
            used = _link(lists, pool, used, tail, head, weight)
            used = _link(lists, pool, used, head + work.inward, tail, weight)
    return waiting, used


@helper
def _find_shortcuts(work: _Work, pool: Int64Grid, node: int, most_settled: int) -> int:
    """List the paths through `node` for which a short search finds no other as short."""
    lists, distance = work.lists, work.distance
    first_in, first_out = lists[node + work.inward, _START], lists[node, _START]
    last_out = first_out + lists[node, _SIZE]
    count = 0
    for arriving in range(first_in, first_in + lists[node + work.inward, _SIZE]):
        tail, before = pool[arriving, _HEAD], pool[arriving, _WEIGHT]
        # Where arcs come in pairs, one search serves both ways.
        first = first_out if work.inward else arriving + 1
        touched = _seek_witnesses(work, pool, tail, node, before, first, last_out, most_settled)
        for leaving in range(first, last_out):
            head, length = pool[leaving, _HEAD], before + pool[leaving, _WEIGHT]
            if distance[head] > length and length < _FAR >> 1:
                work.shortcuts[count, 0], work.shortcuts[count, 1], work.shortcuts[count, 2] = (
                    tail,
                    head,
                    length,
                )
                count += 1
        for index in range(touched):
            distance[work.touched[index]] = _FAR
    return count


@helper
def _seek_witnesses(
    work: _Work,
    pool: Int64Grid,
    source: int,
    avoided: int,
    before: int,
    first: int,
    last: int,
    most_settled: int,
) -> int:
    """Dijkstra until each of the pool's arcs first to last is matched or out of reach. Gives the nodes touched."""
    lists, distance, heap = work.lists, work.distance, work.search
    distance[source] = 0
    work.touched[0] = source
    touched = 1
    size = push(heap, 0, 0, source)
    while size and most_settled:
        reached, node = heap[0, KEY], heap[0, ITEM]
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        limit = -1
        for leaving in range(first, last):
            length = before + pool[leaving, _WEIGHT]
            if distance[np.uint64(pool[leaving, _HEAD])] > length:
                limit = max(limit, length)
        if reached > limit:
            break
        most_settled -= 1
        for entry in range(lists[node, _START], lists[node, _START] + min(lists[node, _SIZE], _MOST_PAIRS)):
            head, length = pool[np.uint64(entry), _HEAD], reached + pool[np.uint64(entry), _WEIGHT]
            if (
                length <= limit
                and length < distance[np.uint64(head)]
                and head != avoided
                and touched < _SEARCH_ROOM
            ):
                distance[head] = length
                work.touched[touched] = head
                touched += 1
                size = push(heap, size, length, head)
    return touched


@helper
def _unlink(lists: Int64GridBuffer, pool: Int64GridBuffer, owner: int, other: int) -> None:
    lists[owner, _SIZE] -= 1
    entry = lists[owner, _START]
    last = entry + lists[owner, _SIZE]
    while pool[entry, _HEAD] != other:
        entry += 1
    pool[entry, _HEAD], pool[entry, _WEIGHT] = pool[last, _HEAD], pool[last, _WEIGHT]


@helper
def _link(
    lists: Int64GridBuffer, pool: Int64GridBuffer, used: int, owner: int, other: int, weight: int
) -> int:
    """Add an arc or lighten it. A full list moves to the end of the pool, whose new extent is given."""
    start, size = lists[owner, _START], lists[owner, _SIZE]
    for entry in range(start, start + size):
        if pool[entry, _HEAD] == other:
            pool[entry, _WEIGHT] = min(pool[entry, _WEIGHT], weight)
            return used
    if size == lists[owner, _ROOM]:
        for index in range(size):
            pool[used + index, _HEAD], pool[used + index, _WEIGHT] = (
                pool[start + index, _HEAD],
                pool[start + index, _WEIGHT],
            )
        start = lists[owner, _START] = used
        lists[owner, _ROOM] = 2 * size + 2
        used += 2 * size + 2
    pool[start + size, _HEAD], pool[start + size, _WEIGHT] = other, weight
    lists[owner, _SIZE] = size + 1
    return used
