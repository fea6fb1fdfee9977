"""Finds the node nearest to a point, in the plane or on the globe."""

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import Arcs

_EARTH_RADIUS = 6_371_008.8  # metres, the mean
_LARGEST_COORDINATE = 1e150  # whose square is still finite


class Locator:
    """A search tree over some of a graph's nodes."""

    def __init__(
        self, coordinates: NDArray[np.float64], is_geographic: bool, positions: NDArray[np.int64]
    ) -> None:
        from scipy.spatial import KDTree

        self._is_geographic, self._positions = is_geographic, positions
        self._tree = KDTree(self._in_space(coordinates[positions]), balanced_tree=False, compact_nodes=False)

    def find(self, points: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """For rows (x, y), the nearest nodes' positions and how far off they are: on the globe, in metres."""
        gaps, found = self._tree.query(self._in_space(points))
        if self._is_geographic:
            gaps = 2 * _EARTH_RADIUS * np.arcsin(np.minimum(gaps / 2, 1))
        return self._positions[found], gaps

    def _in_space(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """On a sphere, the shorter of two chords spans the shorter arc, also across a pole or the date line."""
        if len(bad := np.flatnonzero(~are_places(points, self._is_geographic))):
            x, y = points[bad[0]].tolist()
            raise BadInputError(explain_bad_place(x, y, self._is_geographic))
        if not self._is_geographic:
            return points
        longitude, latitude = np.radians(points).T
        ring = np.cos(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def are_places(points: NDArray[np.float64], is_geographic: bool) -> NDArray[np.bool_]:
    """Which rows (x, y) are possible. Longitudes may run from 0 to 360."""
    limits = (360, 90) if is_geographic else _LARGEST_COORDINATE
    return np.asarray((np.abs(points) <= limits).all(axis=1))


def explain_bad_place(x: float, y: float, is_geographic: bool) -> str:
    remedy = "give a longitude and then a latitude, in degrees" if is_geographic else "give finite numbers"
    return f"({x}, {y}) is not a possible place; {remedy}"


def largest_component(arcs: Arcs) -> NDArray[np.int64]:
    """The positions of the largest set of nodes that can all reach each other."""
    from scipy.sparse.csgraph import connected_components

    component = connected_components(arcs.matrix(), connection="strong")[1]
    return np.flatnonzero(component == np.bincount(component).argmax())
