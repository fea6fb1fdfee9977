"""A directed graph as plain arrays. Nodes go by position; `names` says what users call them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, LimitExceededError
from gcomp.graphs.names import Cells, Names
from gcomp.native.arrays import UInt32s

MAX_NODES = 1 << 24
MAX_ARCS = 1 << 28
MAX_GRID_SIDE = 1 << 15
MAX_GRID_CELLS = 1 << 26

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

    @property
    def grid(self) -> Cells | None:
        return self.names if isinstance(self.names, Cells) else None


def inverse(order: UInt32s) -> UInt32s:
    rank = np.empty(len(order), np.uint32)
    rank[order] = np.arange(len(order))
    return rank


def make_graph(
    names: Names, tails: Any, heads: Any, weights: Any, directed: bool, coordinates: Any = None
) -> Graph:
    """From lists of arcs. Drops loops, and all but the lightest of parallel arcs."""
    check_size(len(names), len(tails) * (1 if directed else 2))
    tail, head, weight = np.asarray(tails, np.uint32), np.asarray(heads, np.uint32), _as_weights(weights)
    if len(bad := np.flatnonzero(~(np.isfinite(weight) & (weight >= 0)))):
        start, end = names.at(np.array([tail[bad[0]], head[bad[0]]]))
        raise bad_weight(f"the arc from {start!r} to {end!r}", weight[bad[0]].item())
    if not directed:
        tail, head, weight = np.append(tail, head), np.append(head, tail), np.append(weight, weight)
    by_ends = np.lexsort((weight, head, tail))
    tail, head, weight = tail[by_ends], head[by_ends], weight[by_ends]
    kept = tail != head
    kept[1:] &= (tail[1:] != tail[:-1]) | (head[1:] != head[:-1])
    places = None if coordinates is None else np.asarray(coordinates, np.float64)
    places = places if places is not None and np.isfinite(places).all() else None
    return Graph(by_tail(len(names), tail[kept], head[kept], weight[kept]), names, places)


def make_grid(is_open: NDArray[np.bool_], neighbours: int) -> Graph:
    check_grid_size(*is_open.shape)
    check_size(int(np.count_nonzero(is_open)), 0)
    cells = Cells(is_open, neighbours)
    around = neighbours_of(cells)
    exists = around >= 0
    first_out = np.concatenate([[0], np.cumsum(exists.sum(axis=1))]).astype(np.uint32)
    lengths = np.array([DIAGONAL] * 4 + [1.0] * 4) if neighbours == 8 else np.ones(8, np.int64)
    arcs = Arcs(first_out, around[exists].astype(np.uint32), np.broadcast_to(lengths, around.shape)[exists])
    return Graph(arcs, cells, np.column_stack([cells.x, cells.y]).astype(np.float64))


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
    return BadInputError(f"{where} has {found}; a weight is a finite number, zero or more")


def _as_weights(weights: Any) -> NDArray[Any]:
    given = np.asarray(weights)
    real = given.astype(np.float64)
    # Whole numbers are kept as such while no path's sum can overflow.
    if np.isfinite(real).all() and (real == np.floor(real)).all() and np.abs(real).sum() < 2**62:
        return given.astype(np.int64)
    return real + 0.0  # -0.0 becomes 0.0


def by_tail(nodes: int, tail: UInt32s, head: UInt32s, weight: NDArray[Any]) -> Arcs:
    order = np.argsort(tail, kind="stable")
    first_out = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=nodes))])
    return Arcs(first_out.astype(np.uint32), head[order], weight[order])
