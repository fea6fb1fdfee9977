"""What the path codecs' readers share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codec import Reader
from gcomp.codecs.graph_codec import GRAPH
from gcomp.container.archive import Archive
from gcomp.container.pages import RETRY, Pages
from gcomp.errors import BadInputError, corrupt
from gcomp.graphs.graph import Graph
from gcomp.graphs.paging import MALFORMED
from gcomp.graphs.storing import unpack_graph


class GraphReader(Reader):
    _lookup: Any  # the named tuple that the kernels take, with the `data` and `states` of the pages

    def __init__(self, archive: Archive, paged_kinds: tuple[int, ...]) -> None:
        super().__init__(archive)
        self._graph = unpack_graph(archive.read(archive.only(GRAPH)))
        self._names = self._graph.names
        self._count = self._graph.arcs.nodes
        self._pages = Pages(archive, paged_kinds)

    @cached_property
    def nodes(self) -> list[Any]:
        """Every node's name. Arrays, in and out, go by position in this list."""
        return list(self._names.keys)

    def position(self, node: Any) -> int:
        """Where `node` stands in `nodes`."""
        return self._names.position(node)

    def close(self) -> None:
        super().close()
        # The map goes with its last view.
        for name in ("_pages", "_lookup"):
            vars(self).pop(name, None)

    def __getattr__(self, name: str) -> Any:
        if name in ("_pages", "_lookup"):
            self._require_open()
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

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


def graph_of(reader: GraphReader) -> Graph:
    """The reader's graph, for the command. It is no method, because a reader's methods are public for good."""
    return reader._graph
