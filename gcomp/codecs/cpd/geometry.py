"""A grid cell's default moves: those that would be best if there were no walls beyond its neighbours."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import DIRECTIONS, neighbours_of
from gcomp.graphs.lanes import LANES
from gcomp.graphs.names import Cells
from gcomp.native.arrays import Int64s, UInt8s, UInt16Buffer, UInt32s
from gcomp.native.decorators import helper, kernel

DEFAULTS = 2  # of equally good moves, the first in DIRECTIONS, and the last
BEARINGS = 32
_IS_OPEN = np.arange(256)[:, None] >> np.arange(8) & 1  # by set of open directions, and direction


def pack_cells(cells: Cells, order: UInt32s) -> NDArray[np.int64]:
    """For each row: x, y and a bit for each direction that is open, 16 bits apart."""
    directions = np.packbits(neighbours_of(cells) >= 0, axis=1, bitorder="little")[:, 0]
    packed: NDArray[np.int64] = (cells.x | cells.y << 16 | directions.astype(np.int64) << 32)[order]
    return packed


@cache
def default_moves(neighbours: int) -> NDArray[np.uint8]:
    """`default_directions` as the arcs' numbers, flat."""
    arc_number = (np.cumsum(_IS_OPEN, axis=1) - _IS_OPEN).astype(np.uint8)
    return np.take_along_axis(arc_number, default_directions(neighbours).reshape(256, -1), axis=1).ravel()


@cache
def default_directions(neighbours: int) -> NDArray[np.uint8]:
    """The index in DIRECTIONS, by open directions, bearing and which default."""
    diagonal = 7 if neighbours == 8 else 10

    def length(dx: int, dy: int) -> int:
        return 5 * abs(abs(dx) - abs(dy)) + diagonal * min(abs(dx), abs(dy))

    table = np.zeros((256, BEARINGS, DEFAULTS), np.uint8)
    for bearing in range(27):
        sign_x, sign_y, lean_x = bearing // 9 - 1, bearing // 3 % 3 - 1, bearing % 3 - 1
        # A target so far off that no one step changes its bearing.
        x, y = sign_x * (8 + 4 * lean_x), sign_y * 8
        cost = np.where(_IS_OPEN, [length(dx, dy) + length(x - dx, y - dy) for dx, dy in DIRECTIONS], 1000)
        table[:, bearing, 0], table[:, bearing, 1] = cost.argmin(axis=1), 7 - cost[:, ::-1].argmin(axis=1)
    return table


@helper
def bearing_of(cell: int, target: int) -> int:
    dx, dy = (target & 0xFFFF) - (cell & 0xFFFF), (target >> 16 & 0xFFFF) - (cell >> 16 & 0xFFFF)
    lean_x = abs(dx) - abs(dy)
    return 9 * min(max(dx, -1), 1) + 3 * min(max(dy, -1), 1) + min(max(lean_x, -1), 1) + 13


@helper
def place_of_default(cell: int, bearing: int, default: int) -> int:
    return ((cell >> 32) * BEARINGS + bearing) * DEFAULTS + default


@helper
def default_move(table: UInt8s, cell: int, bearing: int, default: int) -> int:
    return int(table[np.uint64(place_of_default(cell, bearing, default))])


@kernel
def mark_defaults(
    cells: Int64s,
    table: UInt8s,
    first_out: UInt32s,
    first: int,
    last: int,
    masks: UInt16Buffer,
) -> None:
    """After the engine's masks, one for each row and default: where it is optimal toward targets first to last."""
    left = top = 0xFFFF
    right = bottom = 0
    for target in range(first, last + 1):
        x, y = cells[target] & 0xFFFF, cells[target] >> 16 & 0xFFFF
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
    base = first_out[len(cells)] + len(cells)
    for row in range(len(cells)):
        cell, arcs = cells[row], first_out[row]
        bearing = bearing_of(cell, left | top << 16)
        # A bearing's region is convex, so the corners of the targets' box speak for them all.
        is_uniform = (
            (bearing == bearing_of(cell, right | bottom << 16))
            & (bearing == bearing_of(cell, left | bottom << 16))
            & (bearing == bearing_of(cell, right | top << 16))
        )
        for default in range(DEFAULTS):
            mask = 0
            if is_uniform and cell >> 32:
                mask = masks[np.uint64(arcs + default_move(table, cell, bearing, default))]
            elif cell >> 32:
                for lane in range(LANES):
                    toward = bearing_of(cell, cells[min(first + lane, last)])
                    mask |= masks[np.uint64(arcs + default_move(table, cell, toward, default))] & 1 << lane
            masks[np.uint64(base + DEFAULTS * row + default)] = mask
