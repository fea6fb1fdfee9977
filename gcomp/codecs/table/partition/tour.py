"""Short tours for the asymmetric travelling salesman problem."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadOptionError

Weights: TypeAlias = NDArray[np.int64]

_LONGEST_MOVED_SEGMENT = 3
_MOST_PASSES = 10
# LKH multiplies weights by 100 and adds them up in 32 bits; it aborts the process on overflow.
_LKH_LARGEST_WEIGHT = 100_000


def shortest_path_through_all(weights: Weights, solver: str) -> list[int]:
    """An order of all cities with a small sum of weights[city, next city]."""
    cities = len(weights)
    # A depot at no distance from anywhere turns the path into a tour.
    closed = np.zeros((cities + 1, cities + 1), np.int64)
    closed[:cities, :cities] = weights - weights.min()
    np.fill_diagonal(closed, 0)
    tour = _lkh(closed) if solver == "lkh" and cities > 1 else or_opt(patched_assignment(closed), closed)
    depot = tour.index(cities)
    return tour[depot + 1 :] + tour[:depot]


def require_lkh() -> None:
    try:
        import elkai  # noqa: F401
    except ImportError:
        raise BadOptionError(
            "tsp=lkh needs the elkai package, which is for non-commercial use only; "
            "install gcomp with the [lkh] extra, or use tsp=patch"
        ) from None


def patched_assignment(weights: Weights) -> list[int]:
    """Karp's heuristic: the cheapest cover by cycles, which are then spliced into the longest."""
    from scipy.optimize import linear_sum_assignment

    costs = weights.astype(np.float64)
    np.fill_diagonal(costs, np.inf)
    successor = linear_sum_assignment(costs)[1]
    main, *others = sorted(_cycles(successor.tolist()), key=len, reverse=True)
    for cycle in others:
        inside, outside = np.array(main), np.array(cycle)
        change = (
            weights[np.ix_(inside, successor[outside])]
            + weights[np.ix_(outside, successor[inside])].T
            - weights[inside, successor[inside]][:, None]
            - weights[outside, successor[outside]]
        )
        row, column = divmod(int(change.argmin()), len(cycle))
        a, b = main[row], cycle[column]
        successor[a], successor[b] = successor[b], successor[a]
        main += cycle
    return _cycles(successor.tolist())[0]


def or_opt(start: list[int], weights: Weights) -> list[int]:
    """Move short segments, unreversed, to wherever they are cheapest, until none gains."""
    tour = np.array(start)
    for _ in range(_MOST_PASSES):
        improved = False
        for length in range(1, min(_LONGEST_MOVED_SEGMENT, len(tour) - 2) + 1):
            for _ in start:
                segment, rest = tour[:length], tour[length:]
                after = np.roll(rest, -1)
                insertion = weights[rest, segment[0]] + weights[segment[-1], after] - weights[rest, after]
                place = int(insertion.argmin())
                # The last gap is the one that the segment came from.
                if insertion[place] < insertion[-1]:
                    tour = np.concatenate([rest[: place + 1], segment, rest[place + 1 :]])
                    improved = True
                else:
                    tour = np.roll(tour, -1)
        if not improved:
            break
    return [int(city) for city in tour]


def _cycles(successor: list[int]) -> list[list[int]]:
    cycles, seen = [], set()
    for city in range(len(successor)):
        cycle = []
        while city not in seen:
            seen.add(city)
            cycle.append(city)
            city = successor[city]
        if cycle:
            cycles.append(cycle)
    return cycles


def _lkh(weights: Weights) -> list[int]:
    import elkai

    scaled = weights * _LKH_LARGEST_WEIGHT // max(int(weights.max()), _LKH_LARGEST_WEIGHT)
    return [int(city) for city in elkai.DistanceMatrix(scaled.tolist()).solve_tsp(runs=1)[:-1]]
