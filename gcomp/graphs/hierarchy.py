"""A contraction hierarchy as distance queries use it: nodes numbered from the bottom up, with real weights.

Every shortest path has a twin of the same length that goes up, then across the core, and then down.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import Arcs, inverse
from gcomp.native.arrays import Float64s, Int64Buffer, UInt32s
from gcomp.native.decorators import helper, kernel

CORE = -1  # the level of a node that was never contracted


class Side(NamedTuple):
    """`Arcs` with real weights, as kernels take them."""

    first_out: UInt32s
    head: UInt32s
    weight: Float64s


def side_of(arcs: Arcs) -> Side:
    return Side(arcs.first_out, arcs.head, arcs.weight)


def are_equal(one: Arcs, other: Arcs) -> bool:
    return all(np.array_equal(getattr(one, field), getattr(other, field)) for field in Side._fields)


@dataclass(frozen=True)
class Hierarchy:
    """Nodes go by rank. Those of the core have the highest, and no arcs in `up` or `down`."""

    rank: UInt32s  # of each position
    row: UInt32s  # of each rank in the archive's order, in which neighbours lie close together
    up: Arcs  # out of each node, to higher ones
    down: Arcs  # into each node, reversed, from higher ones; `up` itself if the graph is symmetric
    core: Arcs  # between the core's nodes, which it numbers from 0

    @property
    def first_of_core(self) -> int:
        return len(self.rank) - self.core.nodes

    @cached_property
    def reversed(self) -> "Hierarchy":
        return Hierarchy(self.rank, self.row, self.down, self.up, self.core.reversed())


def rising_order(level: NDArray[Any]) -> UInt32s:
    """The nodes by level, with the core last."""
    top = int(level.max()) + 1
    narrow = np.where(level == CORE, top, level).astype(np.min_scalar_type(top))  # sorts in linear time
    return np.argsort(narrow, kind="stable").astype(np.uint32)


def split_core(arcs: Arcs, first_of_core: int) -> tuple[Arcs, Arcs]:
    """The arcs of the nodes below the core, and the core's own."""
    cut = arcs.first_out[first_of_core]
    below = Arcs(np.minimum(arcs.first_out, cut), arcs.head[:cut], arcs.weight[:cut])
    head = arcs.head[cut:] - np.uint32(first_of_core)
    return below, Arcs(arcs.first_out[first_of_core:] - cut, head, arcs.weight[cut:])


def rank_hierarchy(number: UInt32s, order: UInt32s, forward: Arcs, backward: Arcs) -> Hierarchy:
    """From a hierarchy in which the node at position p is number[p], and `order` is the archive's.

    `forward` has the arcs that go up and those of the core, and `backward` those that come down, reversed.
    Whatever lies on a cycle or above one is taken for the core, so any arcs at all give a sound hierarchy.
    """
    nodes = len(number)
    waiting = np.bincount(forward.head, minlength=nodes) + np.bincount(backward.head, minlength=nodes)
    level = np.zeros(nodes, np.int64)
    _find_levels(side_of(forward), side_of(backward), waiting, np.empty(nodes, np.int64), level)
    level[waiting > 0] = CORE
    row = rising_order(level[number[order]])
    rising, first_of_core = number[order[row]], nodes - np.count_nonzero(waiting)
    up, core = split_core(forward.renumbered(rising), int(first_of_core))
    down = (
        up if are_equal(forward, backward) else split_core(backward.renumbered(rising), int(first_of_core))[0]
    )
    return Hierarchy(inverse(order[row]), row, up, down, core)


@kernel
def _find_levels(
    forward: Side, backward: Side, waiting: Int64Buffer, queue: Int64Buffer, level: Int64Buffer
) -> None:
    """Kahn's topological sort. `waiting` counts the arcs that lead to each node, and keeps those of cycles."""
    size = done = 0
    for node in range(len(level)):
        if not waiting[node]:
            queue[size] = node
            size += 1
    while done < size:
        size = _lift_heads(forward, queue[done], waiting, queue, size, level)
        size = _lift_heads(backward, queue[done], waiting, queue, size, level)
        done += 1


@helper
def _lift_heads(
    side: Side, node: int, waiting: Int64Buffer, queue: Int64Buffer, size: int, level: Int64Buffer
) -> int:
    for arc in range(side.first_out[node], side.first_out[node + 1]):
        head = side.head[arc]
        level[head] = max(level[head], level[node] + 1)
        waiting[head] -= 1
        if not waiting[head]:
            queue[size] = head
            size += 1
    return size
