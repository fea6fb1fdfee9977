"""What the path codecs' readers share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codec import Reader
from gcomp.codecs.graph_codec import GRAPH
from gcomp.coding.arrays import read_only
from gcomp.container.archive import Archive
from gcomp.container.pages import RETRY, Pages
from gcomp.errors import BadInputError, LimitExceededError, corrupt
from gcomp.graphs.graph import Graph
from gcomp.graphs.nearest import Locator, largest_component
from gcomp.graphs.paging import MALFORMED
from gcomp.graphs.storing import unpack_graph

if TYPE_CHECKING:
    from gcomp.graphs.hierarchy import Hierarchy
    from gcomp.graphs.transit import Transit

# Making the table of transit nodes costs about as much as answering one pair without it for this many nodes.
_NODES_PER_SEARCHED_PAIR = 16
_REPEATS = 20  # of each pair in `exercise_distances`, so that no reader prefers to follow their paths


class GraphReader(Reader, ABC):
    """In the methods' examples, `index` is what `gcomp.open` gives for an index of a graph with the nodes 1 to 900."""

    _lookup: Any  # the named tuple that the kernels take, with the `data` and `states` of the pages

    def __init__(self, archive: Archive, paged_kinds: tuple[int, ...]) -> None:
        super().__init__(archive)
        self._graph = unpack_graph(archive.read(archive.only(GRAPH)))
        self._names = self._graph.names
        self._count = self._graph.arcs.nodes
        self._pages = Pages(archive, paged_kinds)
        self._pairs_asked = 0
        self._locators: dict[bool, Locator] = {}

    @cached_property
    def nodes(self) -> list[Any]:
        """Every node's name. Arrays, in and out, go by position in this list.

        Example:
            >>> names = [index.nodes[position] for position in (0, 5)]
        """
        return list(self._names.keys)

    def position(self, node: Any) -> int:
        """Where a node stands in `nodes`.

        Args:
            node: Its name: an id, a key, or on a grid (x, y). An unknown one raises BadInputError.

        Example:
            >>> assert index.nodes[index.position(500)] == 500
        """
        return self._names.position(node)

    @property
    def coordinates(self) -> NDArray[np.float64] | None:
        """A read-only row (x, y) for each position, or None if the graph came without coordinates.

        On the globe, x is the longitude and y the latitude.

        Example:
            >>> x, y = index.coordinates[index.position(500)]
        """
        return None if self._graph.coordinates is None else read_only(self._graph.coordinates)

    def nearest(self, x: Any, y: Any, *, connected: bool = False) -> Any:
        """The node nearest to a point. For longitude and latitude it measures on the globe, and otherwise in the plane.

        Args:
            x: A number, or an array of them. On the globe, the longitude in degrees.
            y: Likewise. On the globe, the latitude.
            connected: Choose only from the largest set of nodes that can all reach each other, so that no point
                lands on an island of the network.

        Returns:
            For two numbers, the node's name, as `path` takes it. For arrays, positions, as `matrix` takes them.

        Example:
            >>> route = index.path(index.nearest(3.2, 4.1), index.nearest(20.5, 17.0))
            >>> stops = index.nearest([3.2, 20.5], [4.1, 17.0])
        """
        try:
            xs, ys = np.broadcast_arrays(np.asarray(x, np.float64), np.asarray(y, np.float64))
        except (TypeError, ValueError, OverflowError):
            raise BadInputError("x and y are two numbers, or two arrays of as many numbers") from None
        positions = locator_of(self, connected).find(np.column_stack([xs.ravel(), ys.ravel()]))[0]
        return positions.reshape(xs.shape) if xs.ndim else self._names.at(positions)[0]

    def matrix(self, sources: Any, targets: Any = None) -> NDArray[np.float64]:
        """The distance from every source to every target.

        Args:
            sources: Positions in `nodes`, in any order and with any repeats.
            targets: Likewise. By default, the sources.

        Returns:
            A row for each source and a column for each target, with inf where there is no route.

        Example:
            >>> depots = [index.position(node) for node in (1, 250)]
            >>> to_nearest_depot = index.matrix(range(len(index.nodes)), depots).min(axis=1)
        """
        from gcomp.graphs.matrices import fill_matrix

        self._require_open()
        starts = self._positions(sources, "sources")
        goals = starts if targets is None else self._positions(targets, "targets")
        try:
            out = np.empty((len(starts), len(goals)))
        except MemoryError:
            raise LimitExceededError(
                f"a matrix of {len(starts):,} by {len(goals):,} does not fit in memory; ask for it in blocks of rows"
            ) from None
        if out.size and not self._fill_without_hierarchy(starts, goals, out):
            hierarchy = self._hierarchy
            fill_matrix(hierarchy, hierarchy.rank[starts], hierarchy.rank[goals], out)
        return out

    def pair_distances(self, sources: Any, targets: Any) -> NDArray[np.float64]:
        """The distance from each source to the target beside it.

        Args:
            sources: Positions in `nodes`, or a single one for all pairs.
            targets: As many positions, or a single one.

        Returns:
            A distance for each pair, with inf where there is no route.

        Example:
            >>> there, back = index.pair_distances([0, 499], [499, 0])
        """
        from gcomp.graphs.matrices import fill_pairs
        from gcomp.graphs.transit import look_up_pairs

        self._require_open()
        starts, goals = self._positions(sources, "sources"), self._positions(targets, "targets")
        if 1 in (len(starts), len(goals)):
            return self.matrix(starts, goals).ravel()
        starts, goals = self._paired(starts, goals)
        out = np.empty(len(starts))
        if not out.size or self._fill_without_hierarchy(starts, goals, out):
            return out
        hierarchy = self._hierarchy
        self._pairs_asked += len(out)
        if self._pairs_asked * _NODES_PER_SEARCHED_PAIR > self._count and self._transit is not None:
            look_up_pairs(self._transit, hierarchy.rank[starts], hierarchy.rank[goals], out)
        else:
            fill_pairs(hierarchy, hierarchy.rank[starts], hierarchy.rank[goals], out)
        return out

    def close(self) -> None:
        """Release the archive, as leaving a `with` block does. Later queries raise BadInputError.

        Example:
            >>> index.close()
        """
        super().close()
        self._release()

    def _release(self) -> None:
        # The map goes with its last view.
        for name in ("_pages", "_lookup", "_hierarchy", "_transit"):
            vars(self).pop(name, None)

    def __getattr__(self, name: str) -> Any:
        if name in ("_pages", "_lookup"):
            self._require_open()
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @abstractmethod
    def _load_hierarchy(self) -> "Hierarchy": ...

    @cached_property
    def _hierarchy(self) -> "Hierarchy":
        return self._load_hierarchy()

    @cached_property
    def _transit(self) -> "Transit | None":
        from gcomp.graphs.transit import build_transit

        return build_transit(self._hierarchy)

    def _fill_without_hierarchy(
        self, starts: NDArray[np.int64], goals: NDArray[np.int64], out: NDArray[np.float64]
    ) -> bool:
        """Gives whether it did, which is only where that costs less. `out` is a matrix, or else is for pairs."""
        return False

    def _run(self, kernel: Callable[..., int], *arguments: object) -> int:
        """Call a kernel on `_lookup` until every page that it reads has been checked."""
        while (result := kernel(self._lookup, *arguments)) == RETRY:
            self._pages.check_wanted()
            self._lookup = self._lookup._replace(states=self._pages.states_to_heed)
        if result == MALFORMED:
            raise corrupt("its moves do not fit its graph")
        return result

    def _positions(self, given: Any, what: str) -> NDArray[np.int64]:
        try:
            positions = np.asarray(given)
        except ValueError:
            positions = np.empty((1, 1))
        if positions.ndim > 1 or (positions.size and positions.dtype.kind not in "iu"):
            raise BadInputError(
                f"{what} is a flat array of whole numbers, each a position in the reader's nodes"
            )
        positions = np.ascontiguousarray(positions, np.int64)
        if positions.size and positions.view(np.uint64).max() >= self._count:
            raise BadInputError(
                f"{what} must be positions in the reader's nodes, from 0 to {self._count - 1}"
            )
        return positions

    @staticmethod
    def _paired(starts: NDArray[np.int64], goals: NDArray[np.int64]) -> list[NDArray[np.int64]]:
        """As many of each, with a single one repeated."""
        if len(starts) == len(goals):
            return [starts, goals]
        if 1 not in (len(starts), len(goals)):
            raise BadInputError(
                f"there are {len(starts)} sources and {len(goals)} targets; give as many of each"
            )
        return [np.array(spread) for spread in np.broadcast_arrays(starts, goals)]


def graph_of(reader: GraphReader) -> Graph:
    """The reader's graph, for the command. It is no method, because a reader's methods are public for good."""
    return reader._graph


def locator_of(reader: GraphReader, connected: bool) -> Locator:
    """What `nearest` searches, for the command, which also tells how far off the nodes are."""
    graph, connected = reader._graph, bool(connected)
    if graph.coordinates is None:
        raise BadInputError(
            "this graph has no coordinates; name its nodes, or index it again with --set coordinates=FILE"
        )
    if connected not in reader._locators:
        positions = largest_component(graph.arcs) if connected else np.arange(graph.arcs.nodes)
        reader._locators[connected] = Locator(graph.coordinates, graph.is_geographic, positions)
    return reader._locators[connected]


def exercise_distances(reader: GraphReader) -> None:
    """Ask the queries that both codecs share, by each of their ways."""
    everywhere = np.arange(len(reader.nodes))
    reader.pair_distances(everywhere[:2], everywhere[-2:])
    reader.matrix(everywhere, everywhere[:2])
    reader.matrix(everywhere[-2:], everywhere)
    reader.pair_distances(everywhere.repeat(_REPEATS), everywhere[::-1].repeat(_REPEATS))
    if reader.coordinates is not None:
        reader.nearest(1, 2, connected=True)
