"""A tile as holes, a mapping of its other values to codes, and the grid of those codes."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.blocks import extents_of
from gcomp.codecs.array.grids import NO_HOLES, draft_grid, unpack_grid
from gcomp.codecs.array.holes import find_holes, merge, pack_mask, take, unpack_mask
from gcomp.codecs.array.levels import Level
from gcomp.codecs.array.mappings import floats, integers, lattice, palette
from gcomp.codecs.array.mappings.mapped import Mapped, PackList, UnpackList, Values, sample_of
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt

_VALUES_PER_ENTRY = {
    1: 3,
    2: 3,
    4: 2.5,
    8: 1.6,
}  # by size; a longer palette than this allows cannot pay for itself
_SURE_VALUES_PER_ENTRY = 24  # with a palette this short, floats' own bits are not tried
_LONGEST_PALETTE = 1 << 17
_DENSE = 0.85  # a palette that has this share of its range's steps gives much the same codes as they do
_SPARSE = 0.4  # with under this share, a short palette is sure to win


class _Mapping(IntEnum):
    INTEGERS = 0
    FLOATS = 1
    LATTICE = 2
    PALETTE = 3


def pack_predicted(tile: Values, level: Level, pack_list: PackList, may_list: bool) -> bytes | None:
    """Under the mapping that gives the fewest bytes; None if there is none.

    Unless it `may_list`, it has no holes, lattice or palette, all of which need lists of their own.
    """
    values, extents = tile.reshape(-1), extents_of(tile.shape)[:3]
    holes, head = find_holes(values) if may_list else NO_HOLES, pack_numbers(0)
    if len(holes):
        head = pack_numbers(1) + pack_mask(holes, extents) + pack_list(take(values, holes, True))
        values = take(values, holes, False)
    best = None
    for mapping, (codes, side) in _mappings(values, _plane_edges(holes, extents), level, pack_list, may_list):
        if len(holes):
            codes = merge(codes, np.zeros(len(holes) - len(codes), np.int32), holes)
        draft = draft_grid(codes, tile.shape, holes, level.most_samples)
        if best is None or draft.size + len(side) < best[0].size + len(best[2]):
            best = draft, mapping, side
        if not level.tries_alternatives:
            break
    return best and b"".join((head, best[0].pack(), pack_numbers(best[1]), best[2]))


def unpack_predicted(
    cursor: Cursor, dtype: np.dtype[Any], shape: tuple[int, ...], unpack_list: UnpackList
) -> Values:
    """The flat values."""
    extents, holes = extents_of(shape)[:3], NO_HOLES
    if cursor.number(1):
        holes = unpack_mask(cursor, extents)
        if not 0 < (count := np.count_nonzero(holes)) < len(holes) or dtype.itemsize == 1:
            raise corrupt("a tile's mask marks no value, every value, or single bytes")
        fills = unpack_list(dtype, int(count))
    codes = unpack_grid(cursor, shape, holes)
    if len(holes):
        codes = take(codes, holes, False)
    mapping = cursor.number(max(_Mapping))
    if mapping == _Mapping.PALETTE:
        values = palette.restore_palette(cursor, codes, dtype, unpack_list)
    elif (mapping == _Mapping.INTEGERS) == (dtype.kind == "f"):
        raise corrupt("a tile's mapping does not suit its type")
    elif mapping == _Mapping.INTEGERS:
        values = integers.restore_integers(cursor, codes, dtype)
    elif mapping == _Mapping.FLOATS:
        values = floats.restore_floats(cursor, codes, dtype)
    else:
        values = lattice.restore_lattices(cursor, codes, dtype, _plane_edges(holes, extents), unpack_list)
    return merge(values, fills, holes) if len(holes) else values


def _plane_edges(holes: NDArray[np.bool_], extents: tuple[int, int, int]) -> list[int]:
    """Where each plane starts among the values that are no holes, and where the last ends."""
    planes, size = extents[0], extents[1] * extents[2]
    if not len(holes):
        return list(range(0, planes * size + 1, size))
    edges = [0]
    for plane in holes.reshape(planes, size):
        edges.append(edges[-1] + size - int(np.count_nonzero(plane)))
    return edges


def _mappings(
    values: Values, edges: list[int], level: Level, pack_list: PackList, may_list: bool
) -> Iterator[tuple[_Mapping, Mapped]]:
    """Those that may be the best, the likeliest first."""
    found = None
    if may_list and _may_repeat(values):
        found = palette.find_palette(
            values, min(int(len(values) / _VALUES_PER_ENTRY[values.itemsize]), _LONGEST_PALETTE)
        )
    is_short = found is not None and len(found[0]) * _SURE_VALUES_PER_ENTRY < len(values)
    span = float(found[0][-1]) - float(found[0][0]) if found else 0.0
    if values.dtype.kind != "f":
        if found and len(found[0]) < _DENSE * span:
            yield _Mapping.PALETTE, palette.map_palette(*found, pack_list)
            if is_short and len(found[0]) < _SPARSE * span:
                return
        if mapped := integers.map_integers(values):
            yield _Mapping.INTEGERS, mapped
        return
    lattices = lattice.find_lattices(values, edges) if may_list and np.isfinite(values[0]) else None
    if found and is_short:
        yield _Mapping.PALETTE, palette.map_palette(*found, pack_list)
        if lattices is not None and len(found[0]) > _DENSE * span * lattices[0, 2] / lattices[0, 0]:
            return
    if lattices is not None:
        yield _Mapping.LATTICE, lattice.map_lattices(values, edges, lattices, pack_list)
    elif not is_short:
        yield from (
            (_Mapping.FLOATS, mapped) for mapped in floats.map_floats(values, level.tries_alternatives)
        )
    if found and not is_short:
        yield _Mapping.PALETTE, palette.map_palette(*found, pack_list)


def _may_repeat(values: Values) -> bool:
    """With any palette worth having, some values of a sample are the same."""
    ordered = np.sort(sample_of(values, 2048))
    return bool(np.count_nonzero(ordered[1:] == ordered[:-1]) * 2 * len(values) > len(ordered) ** 2)
