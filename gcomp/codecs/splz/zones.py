"""The queries on whole trees, on a network with zones."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.graph_zones import ZonedReader
from gcomp.coding.arrays import read_only
from gcomp.errors import BadInputError


class ZonedSplzReader(ZonedReader):
    @cached_property
    def incoming(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        arcs = self._graph.arcs.reversed()
        return read_only(arcs.first_out), read_only(arcs.head)

    def last_moves(self, source: Any, out: NDArray[Any] | None = None) -> NDArray[Any]:
        return self._one("last_moves", source, out)

    def predecessors(self, source: Any, out: NDArray[np.int32] | None = None) -> NDArray[np.int32]:
        return self._one("predecessors", source, out)

    def distances(self, source: Any, out: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        return self._one("distances", source, out)

    def batch(self, query: str, sources: Any, *, threads: int | None = None) -> NDArray[Any]:
        starts = self._positions(sources, "sources")
        twinned, each = self._twinned.batch(query, starts, threads=threads), np.arange(len(starts))
        rows: NDArray[Any] = twinned.take(self._arrival, axis=1)
        # A zone's route to itself is empty, and is no round trip to its twin.
        rows[each, starts] = twinned[each, starts]
        return rows

    def _one(self, query: str, source: Any, out: Any) -> NDArray[Any]:
        row: NDArray[Any] = self.batch(query, [self.position(source)], threads=1)[0]
        if out is None:
            return row
        out = np.asarray(out) if isinstance(out, bytearray | memoryview) else out
        if not (
            isinstance(out, np.ndarray)
            and (out.shape, out.dtype) == (row.shape, row.dtype)
            and out.flags.carray
        ):
            raise BadInputError(f"out must be a writable, contiguous array of {self._count} {row.dtype}")
        out[:] = row
        return out
