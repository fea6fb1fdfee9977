"""The paper's searches for a partition of a sequence of columns into classes of neighbours.

They work on units, which are tuples of columns that stay together: single columns to begin with.
"""

from collections.abc import Callable, Sequence
from itertools import chain, pairwise
from typing import TypeAlias

Unit: TypeAlias = tuple[int, ...]
Cost: TypeAlias = Callable[[Unit], int]


def joined(units: Sequence[Unit]) -> Unit:
    return tuple(chain.from_iterable(units))


def greedy(units: Sequence[Unit], cost: Cost, widest: int) -> list[Unit]:
    """GREEDY: a class grows while the next unit is cheaper in it than alone, up to `widest` columns."""
    classes = [units[0]]
    for unit in units[1:]:
        grown = classes[-1] + unit
        if len(grown) <= widest and cost(grown) < cost(classes[-1]) + cost(unit):
            classes[-1] = grown
        else:
            classes.append(unit)
    return classes


def greedy_by_pairs(units: Sequence[Unit], cost: Cost) -> list[Unit]:
    """GREEDYT: neighbours share a class if the two alone are cheaper together."""
    classes = [[units[0]]]
    for left, right in pairwise(units):
        if cost(left + right) < cost(left) + cost(right):
            classes[-1].append(right)
        else:
            classes.append([right])
    return [joined(members) for members in classes]


def intervals(units: Sequence[Unit], longest: int) -> list[Unit]:
    """Every class that `optimal` weighs."""
    return [
        joined(units[start:stop])
        for stop in range(1, len(units) + 1)
        for start in range(max(stop - longest, 0), stop)
    ]


def optimal(units: Sequence[Unit], cost: Cost, longest: int) -> list[Unit]:
    """The cheapest partition into classes of at most `longest` units, by the paper's equation 1."""
    best = [(0, 0)]  # for each prefix: its cost, and where its last class starts
    for stop in range(1, len(units) + 1):
        starts = range(max(stop - longest, 0), stop)
        best.append(min((best[start][0] + cost(joined(units[start:stop])), start) for start in starts))
    classes = []
    stop = len(units)
    while stop:
        start = best[stop][1]
        classes.append(joined(units[start:stop]))
        stop = start
    return classes[::-1]
