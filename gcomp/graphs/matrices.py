"""Distances from many sources to many targets, by RPHAST (Delling, Goldberg and Werneck, 2011).

Only the nodes above the sources and the targets matter. One pass over their arcs, up and then down, serves 16
sources, each in its own lane of a vector.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import Arcs
from gcomp.graphs.heap import ITEM, KEY, pop, push
from gcomp.graphs.hierarchy import Hierarchy, Side, side_of
from gcomp.graphs.lanes import LANES, empty_rows, relax
from gcomp.native.arrays import (
    BoolBuffer,
    Float64Buffer,
    Float64GridBuffer,
    Float64s,
    Int64Grid,
    Int64GridBuffer,
    UInt32Buffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed

# Pairs are answered a block at a time, by the matrix of the block's sources and targets.
_SOURCES_PER_BLOCK, _PAIRS_PER_BLOCK = 128, 8192


class _Steps(NamedTuple):
    """Each step lowers the distances in one row to those of another plus a weight."""

    lowered: UInt32s
    known: UInt32s
    weight: Float64s


class _Pass(NamedTuple):
    """The nodes that matter have a row of distances each, by rank, so that the core's rows are the last."""

    up: _Steps
    core: Side
    down: _Steps
    targets: UInt32s


def fill_matrix(hierarchy: Hierarchy, sources: UInt32s, targets: UInt32s, out: NDArray[np.float64]) -> None:
    """`sources` and `targets` are ranks, and `out` has a row for each source."""
    strides = len(targets), 1
    # A pass serves 16 sources and all targets, so the fewer of the two play the sources.
    if len(sources) > len(targets):
        hierarchy, sources, targets, strides = hierarchy.reversed, targets, sources, strides[::-1]
    is_rising, is_falling = _above(hierarchy.up, sources), _above(hierarchy.down, targets)
    has_row = is_rising | is_falling
    has_row[hierarchy.first_of_core :] = True
    nodes = np.flatnonzero(has_row)
    row_of = np.empty(len(has_row), np.uint32)
    row_of[nodes] = np.arange(len(nodes))
    tail, head, weight = _arcs_of(hierarchy.up, np.flatnonzero(is_rising), row_of)
    down = _Steps(*_arcs_of(hierarchy.down, np.flatnonzero(is_falling)[::-1], row_of))
    plan = _Pass(_Steps(head, tail, weight), side_of(hierarchy.core), down, row_of[targets])
    distances, starts, cells = empty_rows(len(nodes), np.float64), row_of[sources], out.reshape(-1)
    heap = np.empty((hierarchy.core.nodes + len(hierarchy.core.head) + 1, 2), np.int64)
    for first in range(0, len(sources), LANES):
        distances.fill(np.inf)
        lanes, part = starts[first : first + LANES], cells[first * strides[0] :]
        _run_pass(plan, lanes, distances, distances.view(np.int64), heap, part, *strides)


def fill_pairs(hierarchy: Hierarchy, sources: UInt32s, targets: UInt32s, out: NDArray[np.float64]) -> None:
    """The distance from each rank in `sources` to the rank beside it in `targets`."""
    by_source = np.argsort(hierarchy.row[sources], kind="stable")
    first = 0
    while first < len(out):
        block = by_source[first : first + _PAIRS_PER_BLOCK]
        block = block[np.cumsum(np.diff(sources[block], prepend=-1) != 0) <= _SOURCES_PER_BLOCK]
        starts, rows = np.unique(sources[block], return_inverse=True)
        goals, columns = np.unique(targets[block], return_inverse=True)
        fill_matrix(hierarchy, starts, goals, matrix := np.empty((len(starts), len(goals))))
        out[block] = matrix[rows, columns]
        first += len(block)


def _above(arcs: Arcs, nodes: UInt32s) -> NDArray[np.bool_]:
    """Which nodes the arcs lead to from `nodes`, these included."""
    is_reached = np.zeros(arcs.nodes, np.bool_)
    _reach(side_of(arcs), nodes, np.empty(arcs.nodes, np.uint32), is_reached)
    return is_reached


def _arcs_of(arcs: Arcs, nodes: NDArray[np.int64], row_of: UInt32s) -> tuple[UInt32s, UInt32s, Float64s]:
    """The tails, heads and weights of the arcs out of `nodes`, in that order, with rows for nodes."""
    start = arcs.first_out[nodes].astype(np.int64)
    degree = arcs.first_out[nodes + 1] - start
    chosen = np.repeat(start - np.cumsum(degree) + degree, degree)
    chosen += np.arange(len(chosen))
    return np.repeat(row_of[nodes], degree), row_of.take(arcs.head.take(chosen)), arcs.weight.take(chosen)


@kernel
def _reach(side: Side, starts: UInt32s, stack: UInt32Buffer, is_reached: BoolBuffer) -> None:
    size = 0
    for node in starts:
        if not is_reached[node]:
            is_reached[node], stack[size] = True, node
            size += 1
    while size:
        size -= 1
        node = stack[size]
        for arc in range(side.first_out[node], side.first_out[node + 1]):
            if not is_reached[side.head[arc]]:
                is_reached[side.head[arc]], stack[size] = True, side.head[arc]
                size += 1


@kernel
def _run_pass(
    plan: _Pass,
    sources: UInt32s,
    distances: Float64GridBuffer,
    keys: Int64Grid,
    heap: Int64GridBuffer,
    out: Float64Buffer,
    source_stride: int,
    target_stride: int,
) -> None:
    """`distances` start at infinity. `keys` is a view of them: the bits of numbers from zero up sort as they do."""
    for lane in range(len(sources)):
        distances[sources[lane], lane] = 0.0
    _take_steps(plan.up, distances)
    for lane in range(len(sources)):
        _cross_core(plan.core, lane, distances, keys, heap)
    _take_steps(plan.down, distances)
    for target in range(len(plan.targets)):
        for lane in range(len(sources)):
            cell = np.uint64(lane * source_stride + target * target_stride)
            out[cell] = distances[plan.targets[target], lane]


@helper
def _take_steps(steps: _Steps, distances: Float64GridBuffer) -> None:
    for step in range(len(steps.weight)):
        relax(distances, steps.lowered[step], steps.known[step], steps.weight[step])


@helper
def _cross_core(
    core: Side, lane: int, distances: Float64GridBuffer, keys: Int64Grid, heap: Int64GridBuffer
) -> None:
    """Dijkstra's algorithm, from every node of the core that the way up has reached."""
    base, size = len(distances) - (len(core.first_out) - 1), 0
    for row in range(base, len(distances)):
        if distances[row, lane] < np.inf:
            size = push(heap, size, keys[row, lane], row)
    while size:
        key, row = heap[0, KEY], heap[0, ITEM]
        size = pop(heap, size)
        if key == keys[row, lane]:
            for arc in range(core.first_out[row - base], core.first_out[row - base + 1]):
                head, length = base + signed(core.head[arc]), distances[row, lane] + core.weight[arc]
                if length < distances[head, lane]:
                    distances[head, lane] = length
                    size = push(heap, size, keys[head, lane], head)
