"""A directed graph as plain arrays. Nodes go by position; `names` says what users call them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, LimitExceededError
from gcomp.graphs.names import Cells, Names, Numbers
from gcomp.native.arrays import UInt32s

MAX_NODES = 1 << 24
MAX_ARCS = 1 << 28
MAX_GRID_SIDE = 1 << 15
MAX_GRID_CELLS = 1 << 26
MAX_COST = 1e290  # of a cell, so that no path's sum overflows

# (dx, dy), in the order of a cell's arcs. With 4 neighbours, only the last four.
DIRECTIONS = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
DIAGONAL = 2**0.5


@dataclass(frozen=True)
class Arcs:
    """Node v's arcs are first_out[v] up to first_out[v + 1]. There are no loops and no parallel arcs."""

    first_out: UInt32s
    head: UInt32s
    weight: NDArray[Any]  # int64 or float64, never negative

    @property
    def nodes(self) -> int:
        return len(self.first_out) - 1

    @property
    def degree(self) -> NDArray[np.int64]:
        return np.diff(self.first_out).astype(np.int64)

    @property
    def tail(self) -> UInt32s:
        return np.repeat(np.arange(self.nodes, dtype=np.uint32), self.degree)

    def reversed(self) -> "Arcs":
        return by_tail(self.nodes, self.head, self.tail, self.weight)

    def renumbered(self, order: UInt32s) -> "Arcs":
        """Node order[i] becomes i. Each node's arcs keep their order."""
        rank, degree = inverse(order), self.degree[order]
        first_out = np.concatenate([[0], np.cumsum(degree)])
        moved = np.arange(len(self.head)) + np.repeat(self.first_out[order] - first_out[:-1], degree)
        return Arcs(first_out.astype(np.uint32), rank[self.head[moved]], self.weight[moved])

    def matrix(self, weight: NDArray[Any] | None = None) -> Any:
        """For scipy.sparse.csgraph, to which an explicit zero is an arc."""
        from scipy.sparse import csr_array

        values = (self.weight if weight is None else weight).astype(np.float64)
        return csr_array(
            (values, self.head.astype(np.int32), self.first_out.astype(np.int32)), (self.nodes,) * 2
        )


@dataclass(frozen=True)
class Graph:
    arcs: Arcs
    names: Names
    coordinates: NDArray[np.float64] | None = None  # a row (x, y) for each node
    is_geographic: bool = False  # x is a longitude and y a latitude, both in degrees
    costs: NDArray[np.float64] | None = None  # of crossing each open cell of a grid, unless all are 1
    zones: int = 0  # see `with_zones`
    account: Mapping[str, Any] = field(default_factory=dict)  # what was read, for `info`

    @property
    def grid(self) -> Cells | None:
        return self.names if isinstance(self.names, Cells) else None


def inverse(order: UInt32s) -> UInt32s:
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(len(order))
    return rank


def make_graph(names: Names, tails: Any, heads: Any, weights: Any, directed: bool) -> Graph:
    """From lists of arcs. Drops loops, arcs of infinite weight, and all but the lightest of parallel arcs."""
    check_size(len(names), len(tails) * (1 if directed else 2))
    tail, head, weight = np.asarray(tails, np.uint32), np.asarray(heads, np.uint32), np.asarray(weights)
    if len(bad := np.flatnonzero(~(weight >= 0))):
        start, end = names.at(np.array([tail[bad[0]], head[bad[0]]]))
        raise bad_weight(f"the arc from {start!r} to {end!r}", weight[bad[0]].item())
    if not (is_open := weight < np.inf).all():
        tail, head, weight = tail[is_open], head[is_open], weight[is_open]
    weight = _as_weights(weight)
    if not (is_kept := tail != head).all():
        tail, head, weight = tail[is_kept], head[is_kept], weight[is_kept]
    if not directed:
        tail, head, weight = np.append(tail, head), np.append(head, tail), np.append(weight, weight)
    ends = tail.astype(np.int64) << 32 | head
    by_ends = np.argsort(ends)
    ends, weight = ends[by_ends], weight[by_ends]
    del by_ends
    if (is_parallel := ends[1:] == ends[:-1]).any():
        firsts = np.flatnonzero(np.append(True, ~is_parallel))
        ends, weight = ends[firsts], np.minimum.reduceat(weight, firsts)
    first_out = np.searchsorted(ends, np.arange(len(names) + 1) << 32)
    return Graph(Arcs(first_out.astype(np.uint32), ends.astype(np.uint32), weight), names)


def make_grid(is_open: NDArray[np.bool_], neighbours: int, costs: NDArray[np.float64] | None = None) -> Graph:
    """With `costs`, one for each open cell, a move weighs its length times the mean of its two cells' costs."""
    check_grid_size(*is_open.shape)
    check_size(int(np.count_nonzero(is_open)), 0)
    cells = Cells(is_open, neighbours)
    around = neighbours_of(cells)
    exists = around >= 0
    first_out = np.concatenate([[0], np.cumsum(exists.sum(axis=1))]).astype(np.uint32)
    lengths = np.array([DIAGONAL] * 4 + [1.0] * 4) if neighbours == 8 else np.ones(8, np.int64)
    arcs = Arcs(first_out, around[exists].astype(np.uint32), np.broadcast_to(lengths, around.shape)[exists])
    if costs is not None:
        if not ((costs >= 0) & (costs <= MAX_COST)).all():
            raise BadInputError(f"a cell's cost is at most {MAX_COST:g}; use inf for a wall")
        arcs = replace(arcs, weight=_as_weights((costs[arcs.tail] + costs[arcs.head]) / 2 * arcs.weight))
    return Graph(arcs, cells, np.column_stack([cells.x, cells.y]).astype(np.float64), costs=costs)


def with_zones(graph: Graph, zones: int) -> Graph:
    """Makes the first `zones` nodes places where a route may start or end, but that it may not pass through.

    Each gets a twin after the last node, which takes over its incoming arcs. An index of the result needs no notion
    of zones: a route to a zone is a route to its twin.
    """
    if not zones:
        return graph
    arcs, ids, places = graph.arcs, np.array(graph.names.keys), graph.coordinates
    check_size(arcs.nodes + zones, 0)
    head = np.where(arcs.head < zones, arcs.head + arcs.nodes, arcs.head)
    names = Numbers(np.append(ids, ids.max() + 1 + np.arange(zones)))
    arcs = make_graph(names, arcs.tail, head, arcs.weight, True).arcs
    places = None if places is None else np.concatenate([places, places[:zones]])
    return replace(graph, arcs=arcs, names=names, coordinates=places, zones=zones)


def without_zones(graph: Graph) -> Graph:
    """The graph as users know it, with each twin merged into its zone."""
    if not graph.zones:
        return graph
    arcs, nodes = graph.arcs, graph.arcs.nodes - graph.zones
    merged = Arcs(arcs.first_out[: nodes + 1], arcs.head % np.uint32(nodes), arcs.weight)
    places = None if graph.coordinates is None else graph.coordinates[:nodes]
    names = Numbers(np.array(graph.names.keys[:nodes]))
    return replace(graph, arcs=merged, names=names, coordinates=places, zones=0)


def neighbours_of(cells: Cells) -> NDArray[np.int32]:
    """For each cell and direction, the position that a move leads to, or -1. No move cuts a corner."""
    padded = np.pad(cells.positions, 1, constant_values=-1)
    stride, flat = padded.shape[1], padded.ravel()
    here = (cells.y + 1) * stride + cells.x + 1
    around = np.full((len(cells), 8), -1, np.int32)
    for index in range(8 - cells.neighbours, 8):
        dx, dy = DIRECTIONS[index]
        is_clear = (flat[here + dx] >= 0) & (flat[here + dy * stride] >= 0)
        around[:, index] = np.where(is_clear, flat[here + dy * stride + dx], -1)
    return around


def check_size(nodes: int, arcs: int) -> None:
    if not nodes:
        raise BadInputError("the graph has no nodes; check that this is the right file")
    if nodes > MAX_NODES or arcs > MAX_ARCS:
        raise LimitExceededError(
            f"a graph has at most {MAX_NODES:,} nodes and {MAX_ARCS:,} arcs; index a part of it"
        )


def check_grid_size(height: int, width: int) -> None:
    if max(height, width) > MAX_GRID_SIDE or height * width > MAX_GRID_CELLS:
        raise LimitExceededError(
            f"a grid has at most {MAX_GRID_SIDE:,} cells a side and {MAX_GRID_CELLS:,} in all; index a part of it"
        )


def bad_weight(where: str, weight: object) -> BadInputError:
    found = "no weight" if weight in (None, "") else f"the weight {weight!r}"
    return BadInputError(f"{where} has {found}; a weight is a number, zero or more, or inf for a closed arc")


def _as_weights(weights: Any) -> NDArray[Any]:
    given = np.asarray(weights)
    real = given.astype(np.float64, copy=False)
    # Whole numbers are kept as such while no path's sum can overflow.
    if real.max(initial=0) < 2**62 and real.sum() < 2**62 and (real == np.floor(real)).all():
        return given.astype(np.int64, copy=False)
    return real + 0.0  # -0.0 becomes 0.0


def by_tail(nodes: int, tail: UInt32s, head: UInt32s, weight: NDArray[Any]) -> Arcs:
    order = np.argsort(tail, kind="stable")
    first_out = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=nodes))])
    return Arcs(first_out.astype(np.uint32), head[order], weight[order])
