"""Whether coordinates that do not say what they are look like longitudes and latitudes."""

import numpy as np
from numpy.typing import NDArray

MILLIONTHS = 1e6  # of a degree: the unit of the DIMACS road graphs
_FARTHEST_METRES = 2.1e7  # no map projection of the Earth reaches further


def fit_degrees(points: NDArray[np.float64]) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def are_degrees(points: NDArray[np.float64]) -> bool:
    """A drawing lies around its origin, or on whole numbers. A region is small beside its distance from 0, 0."""
    return fit_degrees(points) and bool(
        (points % 1).any() and np.ptp(points, axis=0).max() < 0.5 * np.abs(points).max() > 0.5
    )


def are_millionths(points: NDArray[np.float64]) -> bool:
    return fit_degrees(points / MILLIONTHS) and bool(
        np.abs(points).max() > _FARTHEST_METRES and not (points % 1).any()
    )
