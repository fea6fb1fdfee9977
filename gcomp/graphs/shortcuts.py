"""A contraction hierarchy in about a byte a node: each node's level, and which paths through it became shortcuts.

Finding the shortcuts takes a search for each. Knowing them, the contraction is replayed some fifty times as fast,
and with the graph's own weights. codecs/cpd/FORMAT.md specifies the bytes.
"""

from typing import NamedTuple

import numpy as np

from gcomp.coding.arrays import pack_integers, unpack_integers
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.graphs.contraction import Contraction, is_symmetric
from gcomp.graphs.graph import MAX_ARCS, Arcs, inverse
from gcomp.graphs.heap import ITEM, KEY, pop, push
from gcomp.graphs.hierarchy import CORE, Hierarchy, Side, rising_order, side_of, split_core
from gcomp.native.arrays import (
    BoolBuffer,
    Float64Buffer,
    Int32Buffer,
    Int64GridBuffer,
    Int64s,
    UInt8Buffer,
    UInt8s,
    UInt32Buffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed

_NONE = -1
# Real graphs have under 10. The limit keeps a small forged section from taking much memory.
_MOST_SHORTCUTS_PER_ARC = 64
_MOST_BYTES_PER_NODE = 512  # a node with more paths through it is left in the core


class _Lists(NamedTuple):
    """Node v's arcs out are list v, and its arcs in are list v + inward. Each list is sorted by head."""

    first: Int64s
    head: UInt32s
    weight: Int64s
    inward: int  # 0 if symmetric


class _Pending(NamedTuple):
    """Arcs that wait for their lower end's turn, in linked lists that are numbered as `_Lists` are."""

    newest: Int32Buffer  # of each list
    older: Int32Buffer
    head: UInt32Buffer
    weight: Float64Buffer
    inward: int
    first_of_core: int


class _Growing(NamedTuple):
    first_out: UInt32Buffer
    head: UInt32Buffer
    weight: Float64Buffer


def pack_shortcuts(arcs: Arcs, contraction: Contraction | None) -> bytes:
    """`contraction` is of `arcs`, though perhaps with other weights. With None, all nodes are the core."""
    symmetric = is_symmetric(arcs)
    level, bits = np.full(arcs.nodes, CORE), np.zeros(0, np.uint8)
    if contraction is not None:
        rising = rising_order(contraction.level)
        sides = [contraction.downward] if symmetric else [contraction.upward, contraction.downward]
        # Reversing twice sorts each list.
        sides = [side.renumbered(rising).reversed().reversed() for side in sides]
        lists = _Lists(
            np.cumsum(np.concatenate([[0], *(side.degree for side in sides)])),
            np.concatenate([side.head for side in sides]),
            np.concatenate([side.weight for side in sides]),
            0 if symmetric else arcs.nodes,
        )
        contracted = int(np.count_nonzero(contraction.level != CORE))
        marks = np.zeros(int((sides[0].degree * sides[-1].degree)[:contracted].sum()), np.uint8)
        count = _mark_shortcuts(lists, contracted, np.zeros(len(lists.head), np.bool_), marks)
        if np.count_nonzero(marks) <= _most_shortcuts(arcs):
            level, bits = contraction.level, np.packbits(marks[:count], bitorder="little")
    return pack_numbers(symmetric, len(bits)) + pack_integers(level) + pack_integers(bits.view(np.int8))


def unpack_shortcuts(section: bytes | memoryview, arcs: Arcs, order: UInt32s) -> Hierarchy:
    """`arcs` are numbered by row, and `order` has the position of each row."""
    cursor, nodes = Cursor(section), arcs.nodes
    symmetric, size = cursor.number(1), cursor.number(_MOST_BYTES_PER_NODE * nodes)
    level, bits = unpack_integers(cursor, nodes), unpack_integers(cursor, size).astype(np.uint8)
    shortcuts = int(np.count_nonzero(np.unpackbits(bits)))
    if level.min() < CORE or level.max() >= nodes or shortcuts > _most_shortcuts(arcs):
        raise corrupt("the hierarchy has an impossible level or number of shortcuts")
    row, first_of_core = rising_order(level), int(np.count_nonzero(level != CORE))
    # A symmetric graph's shortcut within the core is listed at both ends. Room that stays unused takes no memory.
    room, inward = len(arcs.head) + 2 * shortcuts, 0 if symmetric else nodes
    pending = _Pending(
        np.full(nodes + inward, _NONE, np.int32),
        np.empty(room, np.int32),
        np.empty(room, np.uint32),
        np.empty(room),
        inward,
        first_of_core,
    )
    sides = [
        _Growing(np.zeros(nodes + 1, np.uint32), np.empty(room, np.uint32), np.empty(room))
        for _ in range(1 if symmetric else 2)
    ]
    graph = side_of(Arcs(arcs.first_out, arcs.head, arcs.weight.astype(np.float64)))
    heap = np.empty((room + 1, 2), np.int64)
    if not _replay(graph, inverse(row), bits, pending, heap, sides[0], sides[-1]):
        raise corrupt("the hierarchy does not fit its graph")
    made = [Arcs(first, head[: first[-1]], weight[: first[-1]]) for first, head, weight in sides]
    up, core = split_core(made[0], first_of_core)
    return Hierarchy(inverse(order[row]), row, up, up if symmetric else made[1], core)


def _most_shortcuts(arcs: Arcs) -> int:
    return min(_MOST_SHORTCUTS_PER_ARC * len(arcs.head), MAX_ARCS)


@kernel
def _mark_shortcuts(lists: _Lists, contracted: int, is_made: BoolBuffer, marks: UInt8Buffer) -> int:
    """Mark, of all paths of two arcs through a node, the first that gives each shortcut. Gives their number."""
    first, count = lists.first, 0
    for node in range(contracted):
        for arriving in range(first[node + lists.inward], first[node + lists.inward + 1]):
            for leaving in range(first[node] if lists.inward else arriving + 1, first[node + 1]):
                tail, head = signed(lists.head[arriving]), signed(lists.head[leaving])
                if tail == head:
                    continue
                if tail < min(head, contracted):
                    arc = _find_arc(lists, tail, head)
                else:
                    arc = _find_arc(lists, head + lists.inward, tail)
                length = lists.weight[arriving] + lists.weight[leaving]
                if arc != _NONE and lists.weight[arc] == length and not is_made[arc]:
                    is_made[arc], marks[count] = True, 1
                count += 1
    return count


@helper
def _find_arc(lists: _Lists, owner: int, other: int) -> int:
    low, high = lists.first[owner], lists.first[owner + 1]
    while low < high:
        middle = (low + high) >> 1
        if lists.head[middle] == other:
            return int(middle)
        low, high = (middle + 1, high) if lists.head[middle] < other else (low, middle)
    return _NONE


@kernel
def _replay(
    graph: Side,
    rank: UInt32s,
    bits: UInt8s,
    pending: _Pending,
    heap: Int64GridBuffer,
    up: _Growing,
    down: _Growing,
) -> bool:
    """Gives whether there were just enough bits. If the graph is symmetric, `down` is `up`."""
    used = count = 0
    for node in range(len(rank)):
        for arc in range(graph.first_out[node], graph.first_out[node + 1]):
            tail, head = signed(rank[node]), signed(rank[graph.head[arc]])
            used = _add_arc(pending, used, tail, head, graph.weight[arc])
    for node in range(len(rank)):
        _settle_list(pending, node, node, heap, up)
        if pending.inward:
            _settle_list(pending, node + pending.inward, node, heap, down)
        if node >= pending.first_of_core:
            continue
        first, stop = signed(up.first_out[node]), signed(up.first_out[node + 1])
        for arriving in range(signed(down.first_out[node]), signed(down.first_out[node + 1])):
            for leaving in range(first if pending.inward else arriving + 1, stop):
                tail, head = signed(down.head[arriving]), signed(up.head[leaving])
                if tail == head:
                    continue
                if count >> 3 == len(bits):
                    return False
                if bits[count >> 3] >> (count & 7) & 1:
                    length = down.weight[arriving] + up.weight[leaving]
                    used = _add_arc(pending, used, tail, head, length)
                    if not pending.inward:
                        used = _add_arc(pending, used, head, tail, length)
                count += 1
    return (count + 7) >> 3 == len(bits)


@helper
def _add_arc(pending: _Pending, used: int, tail: int, head: int, weight: float) -> int:
    """Gives how many entries are now used."""
    if tail > head and head < pending.first_of_core:
        if not pending.inward:
            return used
        tail, head = head + pending.inward, tail
    pending.older[used], pending.head[used], pending.weight[used] = pending.newest[tail], head, weight
    pending.newest[tail] = used
    return used + 1


@helper
def _settle_list(pending: _Pending, owner: int, node: int, heap: Int64GridBuffer, side: _Growing) -> None:
    """Append the list to `side`, sorted by head, with only the lightest of parallel arcs."""
    entry, size = signed(pending.newest[owner]), 0
    while entry != _NONE:
        size = push(heap, size, signed(pending.head[entry]), entry)
        entry = signed(pending.older[entry])
    stop, previous = signed(side.first_out[node]), _NONE
    while size:
        head, weight = heap[0, KEY], pending.weight[heap[0, ITEM]]
        size = pop(heap, size)
        if head == previous:
            side.weight[stop - 1] = min(side.weight[stop - 1], weight)
        else:
            side.head[stop], side.weight[stop] = head, weight
            stop, previous = stop + 1, head
    side.first_out[node + 1] = stop
