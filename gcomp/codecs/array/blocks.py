"""Cuts a grid into the blocks that are coded side by side.

A number, `cuts`, says how: its three digits in base 5 are how often the planes, the rows and the columns are halved.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.stencil import Blocks, Grid, interleave, padded_size
from gcomp.codecs.array.vectors import LANES
from gcomp.errors import corrupt

_MOST_HALVINGS = 4
_BASE = _MOST_HALVINGS + 1
# A block's first plane, row and column are predicted badly, so a small grid has few blocks and leaves lanes idle.
_FEWEST_CODES = 2048
_EDGE_PRICES = (1.5, 1.0, 1.5)  # of the codes along a cut, for planes, rows and columns
_PADDING_PRICE = 0.1  # of padding, which costs time but no bits
_LARGEST_PADDED = 1 << 23  # codes


@lru_cache(64)
def extents_of(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """Planes, rows and columns; and the period of the planes, as in a Grid."""
    *outer, rows, width = [1, 1, 1] + [extent for extent in shape if extent > 1]
    planes = math.prod(outer)
    return planes, rows, width, outer[-1] if planes > outer[-1] else 0


def _block(shape: tuple[int, ...], halvings: tuple[int, ...]) -> Grid:
    *whole, period = extents_of(shape)
    planes, rows, width = (-(-extent >> times) for extent, times in zip(whole, halvings, strict=True))
    return Grid(planes + -planes % max(period, 1), rows, width, period, 0, 0)


@lru_cache(64)
def choose_cuts(shape: tuple[int, ...]) -> int:
    *whole, period = extents_of(shape)
    prices = (_EDGE_PRICES[0] * max(period, 1), *_EDGE_PRICES[1:])  # a whole period loses its far planes
    halvings = min(max(math.prod(whole) // _FEWEST_CODES, 1).bit_length() - 1, _MOST_HALVINGS)

    def price(way: tuple[int, ...]) -> float:
        edges = sum(cost * ((1 << times) - 1) / n for cost, times, n in zip(prices, way, whole, strict=True))
        return edges + _PADDING_PRICE * padded_size(_block(shape, way)) / math.prod(whole)

    planes, rows, columns = min(
        (way for way in product(range(_BASE), repeat=3) if sum(way) == halvings), key=price
    )
    return (planes * _BASE + rows) * _BASE + columns


@lru_cache(16)
def cut_grid(shape: tuple[int, ...], cuts: int) -> tuple[Grid, Blocks, NDArray[np.bool_]]:
    """A block's extents, the blocks' places, and which entries of the padded grid lie outside the whole one."""
    planes, rows, width, _ = extents_of(shape)
    way = (cuts // _BASE**2, cuts // _BASE % _BASE, cuts % _BASE)
    if sum(way) > _MOST_HALVINGS:
        raise corrupt(f"a tile has more than {LANES} blocks")
    grid = _block(shape, way)
    if padded_size(grid) > _LARGEST_PADDED:
        raise corrupt("a tile's blocks are too large")
    origins = product(range(0, planes, grid.planes), range(0, rows, grid.rows), range(0, width, grid.width))
    places = [
        (
            (z * rows + y) * width + x,
            min(grid.planes, planes - z),
            min(grid.rows, rows - y),
            min(grid.width, width - x),
        )
        for z, y, x in origins
    ]
    blocks, outside = (
        Blocks(rows * width, width, np.array(places, np.int64)),
        np.ones(padded_size(grid), np.uint8),
    )
    interleave(grid, blocks, np.zeros(planes * rows * width, np.uint8), outside)
    outside.flags.writeable = False
    return grid, blocks, outside.view(np.bool_)
