"""Whole-number weights for the engine, with the same shortest paths and no cycle of length zero."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import DIAGONAL, Arcs
from gcomp.graphs.units import DIAGONAL_STEPS, STRAIGHT_STEPS, Units

_LONGEST = 2**60
_MOST_DECIMALS = 9
_FEWEST_STEPS = 2**21  # in the lightest real weight: each is then within 2.4e-7 of its value


class WholeWeights(NamedTuple):
    weight: NDArray[np.int64]
    longest: int  # no distance is larger
    units: Units


def whole_weights(arcs: Arcs) -> WholeWeights | None:
    """None if the weights span too many orders of magnitude for 64 bits."""
    # Arcs on a cycle of zeros weigh 1, and all else so much more that the sum of those ones decides only ties.
    on_cycle, spread = _zero_cycles(arcs)
    with np.errstate(over="ignore", invalid="ignore"):
        longest = max(_longest_distance(arcs), float(arcs.weight.max(initial=0)), 1e-300)
        scaled = _scaled(arcs.weight, _LONGEST / spread / longest)
    if scaled is None:
        return None
    weight, scale = scaled
    bound = int(longest * (scale or STRAIGHT_STEPS) * 1.000001) + arcs.nodes + 1
    return WholeWeights(weight * spread + on_cycle, bound * spread, Units(scale, spread))


def _scaled(weight: NDArray[np.number], most: float) -> tuple[NDArray[np.int64], float] | None:
    if weight.dtype.kind == "i" and most >= 1:
        return weight.astype(np.int64), 1
    if np.isin(weight, (1.0, DIAGONAL)).all() and most >= STRAIGHT_STEPS:
        return np.where(weight == 1, STRAIGHT_STEPS, DIAGONAL_STEPS), 0
    for decimals in range(1, _MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if scale <= most and np.array_equal(np.round(weight * scale) / scale, weight):
            return np.round(weight * scale).astype(np.int64), scale
    if not (np.isfinite(most) and weight[weight > 0].min() * most >= _FEWEST_STEPS):
        return None
    return np.round(weight * most).astype(np.int64), most


def _zero_cycles(arcs: Arcs) -> tuple[NDArray[np.bool_], int]:
    """Which arcs lie on a cycle of zeros, and a number above how many of them a path can use."""
    from scipy.sparse import csgraph

    is_zero = arcs.weight == 0
    zeros = arcs.matrix(is_zero)
    zeros.eliminate_zeros()
    count, component = csgraph.connected_components(zeros, connection="strong")
    return is_zero & (component[arcs.tail] == component[arcs.head]), arcs.nodes - count + 1


def _longest_distance(arcs: Arcs) -> float:
    """A bound: a path crosses each strong component once, no worse than by way of one fixed node."""
    from scipy.sparse import csgraph

    count, component = csgraph.connected_components(arcs.matrix(), connection="strong")
    tail_part = component[arcs.tail]
    is_inside = tail_part == component[arcs.head]
    inside = arcs.matrix(np.where(is_inside, arcs.weight, np.inf))
    hubs = np.unique(component, return_index=True)[1]
    pieces = [
        (tail_part[~is_inside], arcs.weight[~is_inside]),
        *((component, csgraph.dijkstra(way, indices=hubs, min_only=True)) for way in (inside, inside.T)),
    ]
    total = 0.0
    for parts, lengths in pieces:
        largest = np.zeros(count)
        np.maximum.at(largest, parts, lengths)
        total += float(largest.sum())
    return total
