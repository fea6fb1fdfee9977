"""Queries on a network with zones, which no route passes through.

The index holds the graph of `with_zones`, in which every route to a zone ends at the zone's twin. These readers ask
that index, and hide the twins. Their methods are documented on the readers that they stand in for.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.graph_reader import GraphReader
from gcomp.container.archive import Archive
from gcomp.graphs.graph import without_zones


class ZonedReader(GraphReader):
    def __init__(self, archive: Archive, twinned: Any) -> None:
        super().__init__(archive, ())
        self._twinned, self._twinned_names, self._zones = twinned, self._names, self._graph.zones
        self._graph = without_zones(self._graph)
        self._names, self._count = self._graph.names, self._graph.arcs.nodes
        self._arrival = np.arange(self._count)  # for each node, where the routes to it end
        self._arrival[: self._zones] += self._count

    def path(self, source: Any, target: Any) -> list[Any] | None:
        nodes = self._twinned.path(*self._ends(source, target))
        return nodes and [*nodes[:-1], self.nodes[self.position(target)]]

    def distance(self, source: Any, target: Any) -> float:
        distance: float = self._twinned.distance(*self._ends(source, target))
        return distance

    def matrix(self, sources: Any, targets: Any = None) -> NDArray[np.float64]:
        starts = self._positions(sources, "sources")
        goals = starts if targets is None else self._positions(targets, "targets")
        distances: NDArray[np.float64] = self._twinned.matrix(starts, self._arrival[goals])
        distances[starts[:, None] == goals] = 0
        return distances

    def pair_distances(self, sources: Any, targets: Any) -> NDArray[np.float64]:
        distances: NDArray[np.float64] = self._twinned.pair_distances(*self._pairs(sources, targets))
        return distances

    def close(self) -> None:
        self._twinned.close()
        super().close()

    def _load_hierarchy(self) -> Any:
        raise NotImplementedError("the twinned reader answers every query that needs one")

    def _ends(self, source: Any, target: Any) -> list[Any]:
        start, goal = self.position(source), self.position(target)
        return self._twinned_names.at(np.array([start, goal if start == goal else self._arrival[goal]]))

    def _pairs(self, sources: Any, targets: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        starts, goals = self._positions(sources, "sources"), self._positions(targets, "targets")
        if len(starts) != len(goals) and 1 not in (len(starts), len(goals)):
            return starts, goals  # for the twinned reader to refuse
        # A zone's route to itself is empty, and is no round trip to its twin.
        return starts, np.where(starts == goals, goals, self._arrival[goals])
