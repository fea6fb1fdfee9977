"""Distances by following first moves, for a database that holds no hierarchy.

The paths to one target soon join, so each stops at the first node whose distance is known.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.cpd.lookup import NO_MOVE, Lookup, first_arc
from gcomp.container.pages import RETRY
from gcomp.graphs.paging import MALFORMED
from gcomp.native.arrays import Float64Buffer, Float64s, Int64s, UInt32Buffer
from gcomp.native.decorators import kernel, signed


class Known(NamedTuple):
    """By row. One thread's own, but for `weight`."""

    weight: Float64s  # of each arc
    toward: UInt32Buffer  # 1 more than the column that `distance` is to; 0 for none
    distance: Float64Buffer
    trail: UInt32Buffer  # the arcs that the present path has taken


def nothing_known(nodes: int, weight: Float64s) -> Known:
    return Known(weight, np.zeros(nodes, np.uint32), np.empty(nodes), np.empty(nodes, np.uint32))


@kernel
def measure(lookup: Lookup, known: Known, sources: Int64s, target: int, out: Float64Buffer) -> int:
    """Write the distance from each position in `sources`. Gives the number of moves followed, or an error."""
    column, moves = signed(lookup.rank[target]), 0
    known.toward[column], known.distance[column] = column + 1, 0.0
    for index in range(len(sources)):
        start = row = signed(lookup.rank[sources[index]])
        size = 0
        while known.toward[np.uint64(row)] != column + 1:
            arc = first_arc(lookup, row, column)
            if arc == NO_MOVE and not size:
                known.toward[row], known.distance[row] = column + 1, np.inf
            elif arc < 0 or size == len(known.trail):
                return RETRY if arc == RETRY else MALFORMED
            else:
                known.trail[np.uint64(size)] = arc
                row, size = signed(lookup.head[np.uint64(arc)]), size + 1
        distance, moves = known.distance[row], moves + size + 1
        for step in range(size - 1, -1, -1):
            distance += known.weight[known.trail[np.uint64(step)]]
            row = signed(lookup.head[known.trail[np.uint64(step - 1)]]) if step else start
            known.toward[np.uint64(row)], known.distance[np.uint64(row)] = column + 1, distance
        out[index] = distance
    return moves
