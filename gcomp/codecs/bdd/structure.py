"""A diagram's shape, apart from any file: what both methods code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.native.arrays import Int32Buffer, Int32GridBuffer, Int32s, Int64Buffer, Int64s, UInt8Buffer
from gcomp.native.decorators import kernel, signed

MAX_NODES = 1 << 26
MAX_LEVELS = 1 << 22
SLOTS = 2  # nodes 0 and 1 are terminals, whether or not they are used


class Structure(NamedTuple):
    """An edge is twice a node's number, plus 1 if it is complemented. Edges lead to higher levels."""

    level: Int32Buffer  # from 0, with none unused; terminals are at `levels`
    edges: Int32GridBuffer  # a row (low, high) for each node; zeros for a terminal
    roots: Int32Buffer  # every node is below one of them
    levels: int


def canonical(given: Structure) -> tuple[Structure, Int32s]:
    """Numbered as the nodes are met, level by level and low edge first; and each new node's old number."""
    nodes = len(given.level)
    first = np.concatenate([[0], np.cumsum(np.bincount(given.level[SLOTS:], minlength=given.levels + 1))])
    number, old = np.full(nodes, -1, np.int32), np.zeros(nodes, np.int32)
    number[:SLOTS] = old[:SLOTS] = range(SLOTS)
    count = _discover(given, first, first.copy(), np.empty(nodes, np.int32), number, old)
    old = old[:count]

    def renumbered(edges: NDArray[np.int32]) -> NDArray[np.int32]:
        result: NDArray[np.int32] = number[edges >> 1] << 1 | edges & 1
        return result

    return Structure(
        given.level[old], renumbered(given.edges[old]), renumbered(given.roots), given.levels
    ), old


def depth_first(structure: Structure, first_side: int, is_preorder: bool = False) -> Int32s:
    """The nodes below the roots, each after its children unless `is_preorder`."""
    order = np.empty(len(structure.level), np.int32)
    stack = np.empty(structure.levels + 2, np.int32)
    return order[: _walk(structure, first_side, is_preorder, np.zeros(len(order), np.uint8), stack, order)]


@kernel
def _discover(
    given: Structure,
    first: Int64s,
    filled: Int64Buffer,
    by_level: Int32Buffer,
    number: Int32Buffer,
    old: Int32Buffer,
) -> int:
    count = SLOTS
    for level in range(-1, given.levels):
        for index in range(2 * (filled[level] - first[level]) if level >= 0 else len(given.roots)):
            edge = (
                given.edges[by_level[first[level] + (index >> 1)], index & 1]
                if level >= 0
                else given.roots[index]
            )
            node = edge >> 1
            if number[node] < 0:
                number[node], old[count] = count, node
                count += 1
                by_level[filled[given.level[node]]] = node
                filled[given.level[node]] += 1
    return count


@kernel
def _walk(
    structure: Structure,
    first_side: int,
    is_preorder: bool,
    visits: UInt8Buffer,
    stack: Int32Buffer,
    order: Int32Buffer,
) -> int:
    count = 0
    for root in structure.roots:
        stack[0] = root >> 1
        depth = 0 if visits[root >> 1] else 1
        while depth:
            node = stack[depth - 1]
            visit = signed(visits[node])
            visits[node] += 1
            is_done = visit == 2 or structure.level[node] == structure.levels
            if (visit == 0) if is_preorder else is_done:
                order[count] = node
                count += 1
            if is_done:
                depth -= 1
            elif not visits[structure.edges[node, visit ^ first_side] >> 1]:
                stack[depth] = structure.edges[node, visit ^ first_side] >> 1
                depth += 1
    return count
