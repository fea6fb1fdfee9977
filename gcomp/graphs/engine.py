"""Finds every node's optimal moves toward 16 targets at once, by PHAST (Delling and others, 2011).

An upward search from each target, then one sweep down the hierarchy with a vector lane for each, gives all
distances. An arc (u, v) is an optimal move where its weight + d(v) = d(u).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gcomp.graphs.contraction import Contraction, contract
from gcomp.graphs.graph import Arcs, by_tail, inverse
from gcomp.graphs.heap import ITEM, KEY, pop, push
from gcomp.graphs.hierarchy import CORE
from gcomp.graphs.lanes import LANES, empty_rows, lanes_equal_to, relax, tight_lanes
from gcomp.graphs.units import Units
from gcomp.graphs.weights import whole_weights
from gcomp.native.arrays import (
    InStep,
    Int32GridBuffer,
    Int32s,
    Int64Buffer,
    Int64GridBuffer,
    Int64s,
    UInt16Buffer,
    UInt32s,
)
from gcomp.native.decorators import kernel, signed

_BLOCK_NODES = 4096  # whose distances stay in the cache


class _ArcList(NamedTuple):
    tail: UInt32s
    head: UInt32s
    weight: InStep[Int32s | Int64s]


class _Sweep(NamedTuple):
    """Nodes are numbered by their row of distances."""

    row_of: UInt32s
    first_down: UInt32s
    down: _ArcList  # the searches from the targets follow these
    up: _ArcList  # in an order where each head's distance is final
    arcs: _ArcList
    infinity: int


@dataclass(frozen=True)
class Engine:
    """Read-only, and can be pickled. Following optimal moves always ends at the target."""

    arcs: Arcs
    sweep: _Sweep | None
    units: Units | None = None

    def hierarchy(self) -> Iterator[Arcs]:
        """The sweep's arcs down and up, between rows."""
        assert self.sweep is not None
        for tail, head, weight in (self.sweep.down, self.sweep.up):
            yield by_tail(self.arcs.nodes, tail, head, weight.astype(np.int64))

    @property
    def task_memory(self) -> int:
        return 200 * self.arcs.nodes + 24 * len(self.arcs.head)


def contract_graph(arcs: Arcs) -> Contraction | None:
    """The contraction that `build_engine` would make. None if the weights cannot be made whole."""
    whole = whole_weights(arcs)
    return None if whole is None else contract(replace(arcs, weight=whole.weight))


def build_engine(arcs: Arcs) -> tuple[Engine, Contraction | None]:
    """Also gives the contraction that it sweeps. Fastest if neighbours have neighbouring numbers."""
    whole = whole_weights(arcs)
    if whole is None:
        return Engine(arcs, None), None
    kind, infinity = (np.int32, 2**30 - 1) if whole.longest < 2**30 - 1 else (np.int64, 2**62 - 1)
    scaled = replace(arcs, weight=whole.weight)
    hierarchy = contract(scaled)
    order = _sweep_order(hierarchy)
    row_of = inverse(order)

    def listed(some: Arcs, rows: UInt32s | None = None) -> _ArcList:
        tail, head = (some.tail, some.head) if rows is None else (rows[some.tail], rows[some.head])
        return _ArcList(tail, head, np.minimum(some.weight, infinity).astype(kind))

    down, up = hierarchy.downward.renumbered(order), hierarchy.upward.renumbered(order)
    sweep = _Sweep(row_of, down.first_out, listed(down), listed(up), listed(scaled, row_of), infinity)
    return Engine(arcs, sweep, whole.units), hierarchy


class Sweeper:
    """One thread's room to run an engine in.

    A mask has a bit for each target. `masks` tells for each arc whether it is optimal, then for each node whether it
    has no route, and then has `spare` more entries for the caller.
    """

    def __init__(self, engine: Engine, spare: int = 0) -> None:
        arcs = engine.arcs
        self._engine = engine
        self.masks: UInt16Buffer = np.zeros(len(arcs.head) + arcs.nodes + spare, np.uint16)
        if engine.sweep is not None:
            self._distances = empty_rows(arcs.nodes, engine.sweep.up.weight.dtype)
            self._heap = np.empty((len(engine.sweep.down.head) + 2, 2), np.int64)

    def run(self, targets: UInt32s) -> UInt16Buffer:
        """Lanes beyond the last target repeat it."""
        padded = targets[np.minimum(np.arange(LANES), len(targets) - 1)]
        if self._engine.sweep is None:
            self._run_dijkstra(padded)
        else:
            self._distances.fill(self._engine.sweep.infinity)
            _sweep(self._engine.sweep, padded, self._distances, self._heap, self.masks)
        return self.masks

    def _run_dijkstra(self, targets: UInt32s) -> None:
        """Weights that only floating point can hold get one tree for each target, with no ties."""
        from scipy.sparse.csgraph import dijkstra

        arcs = self._engine.arcs
        distances, following = dijkstra(arcs.matrix().T, indices=targets, return_predecessors=True)
        flags = np.hstack([following[:, arcs.tail] == arcs.head, np.isinf(distances)])
        self.masks[: flags.shape[1]] = (1 << np.arange(LANES)) @ flags


@kernel
def _sweep(
    sweep: _Sweep,
    targets: UInt32s,
    distances: InStep[Int32GridBuffer | Int64GridBuffer],
    heap: Int64GridBuffer,
    masks: UInt16Buffer,
) -> None:
    down, up, arcs = sweep.down, sweep.up, sweep.arcs
    for lane in range(LANES):
        distances[sweep.row_of[targets[lane]], lane] = 0
        size = push(heap, 0, 0, signed(sweep.row_of[targets[lane]]))
        while size:
            reached, node = heap[0, KEY], heap[0, ITEM]
            size = pop(heap, size)
            if reached == distances[node, lane]:
                for arc in range(sweep.first_down[node], sweep.first_down[node + 1]):
                    length = reached + down.weight[arc]
                    if length < distances[down.head[arc], lane]:
                        distances[down.head[arc], lane] = length
                        size = push(heap, size, length, signed(down.head[arc]))
    # Flat loops over arcs: a loop for each node would mispredict its length.
    for arc in range(len(up.head)):
        relax(distances, up.tail[arc], up.head[arc], up.weight[arc])
    for arc in range(len(arcs.head)):
        masks[arc] = tight_lanes(distances, arcs.tail[arc], arcs.head[arc], arcs.weight[arc], sweep.infinity)
    for node in range(len(sweep.row_of)):
        masks[len(arcs.head) + node] = lanes_equal_to(distances, sweep.row_of[node], sweep.infinity)


def _sweep_order(hierarchy: Contraction) -> UInt32s:
    """From the top down, but a neighbourhood at a time, where PHAST would cross the graph for each level."""
    level = np.where(hierarchy.level == CORE, hierarchy.level.max() + 1, hierarchy.level)
    block = np.arange(len(level)) // _BLOCK_NODES
    upward = hierarchy.upward
    _pull_ahead(np.argsort(level, kind="stable"), upward.first_out, upward.head, block)
    return np.lexsort((-level, block)).astype(np.uint32)


@kernel
def _pull_ahead(rising: Int64s, first_out: UInt32s, head: UInt32s, block: Int64Buffer) -> None:
    """Move each node into the first block that needs its distance."""
    for node in rising:
        for arc in range(first_out[node], first_out[node + 1]):
            block[head[arc]] = min(block[head[arc]], block[node])
