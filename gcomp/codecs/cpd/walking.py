"""Follows first moves from a source to a target."""

import numpy as np

from gcomp.codecs.cpd.lookup import NO_MOVE, Lookup, arc_of, first_arc, symbol_in_tile, tile_pointer
from gcomp.codecs.cpd.tiles import TILE_BITS, TILE_ROWS, count_tiles
from gcomp.container.pages import RETRY
from gcomp.graphs.graph import Arcs
from gcomp.graphs.paging import MALFORMED
from gcomp.native.arrays import Int64Buffer, UInt32Grid
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import load_word, prefetch

_TILES_BESIDE = 6
_CACHED_BYTES = 4 << 20


def tiles_beside(arcs: Arcs, archive_size: int) -> UInt32Grid:
    """For each tile, those that most of its arcs lead to. None where the archive fits the cache anyway."""
    if archive_size < _CACHED_BYTES:
        return np.empty((0, _TILES_BESIDE), np.uint32)
    start, end = (nodes.astype(np.int64) >> TILE_BITS for nodes in (arcs.tail, arcs.head))
    pairs, counts = np.unique((start << 32 | end)[start != end], return_counts=True)
    start, end = np.divmod(pairs[np.lexsort((-counts, pairs >> 32))], 1 << 32)
    rank = np.arange(len(start)) - np.searchsorted(start, start)
    beside = (
        np.arange(count_tiles(arcs.nodes), dtype=np.uint32).repeat(_TILES_BESIDE).reshape(-1, _TILES_BESIDE)
    )
    is_kept = rank < _TILES_BESIDE
    beside[start[is_kept], rank[is_kept]] = end[is_kept]
    return beside


@kernel
def walk(
    lookup: Lookup, beside: UInt32Grid, source: int, target: int, as_arcs: bool, out: Int64Buffer
) -> int:
    """Write a path's positions, or its arcs from out[1] on. Gives its number of nodes, or NO_MOVE.

    `out` has an entry for each node.
    """
    row, column = signed(lookup.rank[source]), signed(lookup.rank[target])
    out[0] = source
    # Twice, so that each copy is compiled for its own method.
    if lookup.slab_bits:
        return _follow(lookup, beside, True, row, column, as_arcs, out)
    return _follow(lookup, beside, False, row, column, as_arcs, out)


@helper
def _follow(
    lookup: Lookup, beside: UInt32Grid, is_tiled: bool, row: int, column: int, as_arcs: bool, out: Int64Buffer
) -> int:
    size, tile = 1, -1
    while row != column:
        if is_tiled:
            prefetch(lookup.head, signed(lookup.first_out[np.uint64(row)]))
            if len(beside) and row >> TILE_BITS != tile:
                tile = row >> TILE_BITS
                _fetch_ahead(lookup, beside, tile, column)
            arc = arc_of(lookup, row, column, symbol_in_tile(lookup, row, column))
        else:
            arc = first_arc(lookup, row, column)
        if arc < 0 or size == len(out):
            return arc if arc == RETRY or (arc == NO_MOVE and size == 1) else MALFORMED
        row = signed(lookup.head[np.uint64(arc)])
        out[np.uint64(size)] = arc if as_arcs else lookup.order[np.uint64(row)]
        size += 1
    return size


@helper
def _fetch_ahead(lookup: Lookup, beside: UInt32Grid, tile: int, column: int) -> None:
    """Each step waits for the last, so ask early for the tiles that the path may enter next."""
    slab = lookup.sections[np.uint64(column >> lookup.slab_bits), 0]
    for index in range(_TILES_BESIDE):
        other = signed(beside[np.uint64(tile), index])
        # Only a hint, so the pointer need not be checked yet.
        prefetch(
            lookup.data,
            slab + (load_word(lookup.data, tile_pointer(lookup, other * TILE_ROWS, column)) & 0xFFFFFFFF),
        )
        prefetch(beside, other * _TILES_BESIDE)
        prefetch(lookup.first_out, other * TILE_ROWS + 8)
        prefetch(lookup.first_out, other * TILE_ROWS + 24)
