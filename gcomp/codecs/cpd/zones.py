"""A path database's own queries, on a network with zones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd.lookup import Lookup, next_position
from gcomp.codecs.graph_zones import ZonedReader
from gcomp.native.decorators import helper


class _ZonedLookup(NamedTuple):
    twinned: Lookup
    nodes: int
    zones: int


class ZonedCpdReader(ZonedReader):
    def first_move(self, source: Any, target: Any) -> Any:
        position = self.first_moves(self.position(source), self.position(target))[0]
        return None if position < 0 else self.nodes[position]

    def row(self, source: Any) -> NDArray[np.int32]:
        return self.first_moves(self.position(source), np.arange(self._count))

    def first_moves(self, sources: Any, targets: Any) -> NDArray[np.int32]:
        moves: NDArray[np.int32] = self._twinned.first_moves(*self._pairs(sources, targets))
        moves[moves >= self._count] -= self._count
        return moves

    def numba_first_move(self) -> tuple[Callable[[Any, int, int], int], Any]:
        from gcomp.native.inlining import inlined

        lookup = self._twinned.numba_first_move()[1]
        return inlined(_next_position), _ZonedLookup(lookup, self._count, self._zones)


@helper
def _next_position(lookup: _ZonedLookup, source: int, target: int) -> int:
    if source >= lookup.nodes or target >= lookup.nodes:
        source = target = -1  # a twin is no more a node than this is
    elif 0 <= target < lookup.zones and source != target:
        target += lookup.nodes
    move = next_position(lookup.twinned, source, target)
    return move - lookup.nodes if move >= lookup.nodes else move
