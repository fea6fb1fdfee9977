"""The neighbours that predict a code, and the padded grid in which kernels find them.

A grid of planes, rows and columns is cut into up to 16 equal blocks, which are coded side by side in the lanes of a
vector. A code is predicted from the three to its left in its block, and from five in each of six source rows. Rows
are padded at both ends, so that no column needs a test.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.array.vectors import FRACTION_BITS, LANES, fill_lanes, move_lanes, shift_down, transpose
from gcomp.native.arrays import Bools, InStep, Int32Buffer, Int32s, Int64Grid, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

LEFT_PAD, RIGHT_PAD = 3, 2
LARGEST_WEIGHT = (1 << 17) - 1

ABOVE, TWO_ABOVE, BEHIND, BEHIND_ABOVE, BEHIND_BELOW, FAR_BEHIND = range(6)
SOURCES, TAPS_IN_ROW = 6, 5
# The order of a row's weights. That of the left neighbour is not stored, since all add up to one.
TWO_LEFT, THREE_LEFT, CENTRE, FIRST_ROW_TAP = range(4)
TAPS = FIRST_ROW_TAP + SOURCES * TAPS_IN_ROW
# Rows that have the same sources are of one class, and share their weights.
CLASSES = 8


class Grid(NamedTuple):
    """The extents of one block, and what all blocks share."""

    planes: int
    rows: int
    width: int
    period: int  # planes in one step along the fourth axis from last; 0 if there is no such axis
    centre: int  # a typical code, which predicts noise better than any neighbour does
    drop: int  # low bits of the neighbours that the predictor ignores, so that its sum fits in 32 bits


class Blocks(NamedTuple):
    """Where the blocks lie in the whole grid. The last along an axis may reach beyond it."""

    plane_step: int
    row_step: int
    places: Int64Grid  # for each block: the index of its first code, and its planes, rows and columns inside


def padded_size(grid: Grid) -> int:
    return grid.planes * grid.rows * (LEFT_PAD + grid.width + RIGHT_PAD) * LANES


@helper
def row_start(grid: Grid, plane: int, row: int) -> int:
    """Where a row's first code is in the padded grid."""
    return ((plane * grid.rows + row) * (LEFT_PAD + grid.width + RIGHT_PAD) + LEFT_PAD) * LANES


@helper
def far_step(grid: Grid) -> int:
    """How many planes back FAR_BEHIND is."""
    return grid.period if grid.period else 2


@helper
def _has_behind(grid: Grid, plane: int) -> bool:
    return (plane % grid.period if grid.period else plane) > 0


@helper
def class_of(grid: Grid, plane: int, row: int) -> int:
    return 4 * signed(plane >= far_step(grid)) + 2 * signed(_has_behind(grid, plane)) + signed(row > 0)


@helper
def source_start(grid: Grid, plane: int, row: int, source: int) -> int:
    """Where a source row starts, or -1 if this row has no such source."""
    if source == ABOVE or source == TWO_ABOVE:
        return row_start(grid, plane, max(row - 1 - source, 0)) if row else -1
    if source == FAR_BEHIND:
        return row_start(grid, plane - far_step(grid), row) if plane >= far_step(grid) else -1
    if not plane or (source != BEHIND and not row):
        return -1
    step = 0 if source == BEHIND else -1 if source == BEHIND_ABOVE else 1
    return row_start(grid, plane - 1, min(row + step, grid.rows - 1))


@helper
def nearest_start(grid: Grid, plane: int, row: int) -> int:
    """The start of the row above, or else of the row behind, or else -1."""
    return source_start(grid, plane, row, ABOVE if row else BEHIND)


@helper
def sum_sources(grid: Grid, padded: Int32s, weights: Int32s, plane: int, row: int, sums: Int32Buffer) -> int:
    """The part of each prediction that needs no code of its own row. Gives the sum of all weights that apply."""
    drop = np.int32(grid.drop & 31)
    constant = signed(weights[CENTRE]) * (grid.centre >> drop) + (1 << FRACTION_BITS - 1)
    for x in range(len(sums)):
        sums[x] = constant
    total = signed(weights[TWO_LEFT] + weights[THREE_LEFT] + weights[CENTRE])
    for source in range(SOURCES):
        taps, start = weights[FIRST_ROW_TAP + source * TAPS_IN_ROW :], source_start(grid, plane, row, source)
        w0, w1, w2, w3, w4 = taps[0], taps[1], taps[2], taps[3], taps[4]
        if start >= 0 and w0 | w1 | w2 | w3 | w4:
            total += signed(w0 + w1 + w2 + w3 + w4)
            codes = padded[start - 2 * LANES :]
            for x in range(len(sums)):
                sums[x] += (
                    w0 * shift_down(codes[x], drop)
                    + w1 * shift_down(codes[x + LANES], drop)
                    + w2 * shift_down(codes[x + 2 * LANES], drop)
                    + w3 * shift_down(codes[x + 3 * LANES], drop)
                    + w4 * shift_down(codes[x + 4 * LANES], drop)
                )
    return total


@helper
def begin_row(grid: Grid, padded: Int32Buffer, plane: int, row: int) -> None:
    """Fill a row's left padding with the first code of the nearest row."""
    start, nearest = row_start(grid, plane, row), nearest_start(grid, plane, row)
    for column in range(1, LEFT_PAD + 1):
        if nearest >= 0:
            move_lanes(padded, start - column * LANES, padded, nearest)
        else:
            for lane in range(LANES):
                padded[start - column * LANES + lane] = grid.centre


@helper
def end_row(grid: Grid, padded: Int32Buffer | UInt8Buffer, start: int) -> None:
    last = start + (grid.width - 1) * LANES
    for column in range(1, RIGHT_PAD + 1):
        move_lanes(padded, last + column * LANES, padded, last)


@helper
def slope_starts(grid: Grid, plane: int, row: int) -> tuple[int, int]:
    """Where the two codes are whose difference is the slope at a row's first hole. With no nearest row, it is 0."""
    nearest, left = nearest_start(grid, plane, row), row_start(grid, plane, row) - LANES
    return (nearest, nearest - LANES) if nearest >= 0 else (left, left)


@kernel
def fill_holes(grid: Grid, padded: Int32Buffer, holes: Bools) -> None:
    """Complete the grid as its decoder will: holes get stand-ins, and rows are padded."""
    for plane in range(grid.planes):
        for row in range(grid.rows):
            begin_row(grid, padded, plane, row)
            start, (nearest, corner) = row_start(grid, plane, row), slope_starts(grid, plane, row)
            for x in range(0, grid.width * LANES, LANES):
                fill_lanes(padded, holes, start + x, nearest + x, corner + x)
            end_row(grid, padded, start)


@helper
def _row_in_whole(blocks: Blocks, lane: int, plane: int, row: int) -> tuple[int, int]:
    """Where a block's row starts in the whole grid, and how many of its columns lie inside."""
    if plane >= blocks.places[lane, 1] or row >= blocks.places[lane, 2]:
        return 0, 0
    return blocks.places[lane, 0] + plane * blocks.plane_step + row * blocks.row_step, blocks.places[lane, 3]


@kernel
def interleave(
    grid: Grid, blocks: Blocks, flat: InStep[Int32s | UInt8s], padded: InStep[Int32Buffer | UInt8Buffer]
) -> None:
    """Deal the whole grid out to the lanes. Other entries of `padded` stay as they are."""
    for plane in range(grid.planes):
        for row in range(grid.rows):
            for lane in range(len(blocks.places)):
                first, count = _row_in_whole(blocks, lane, plane, row)
                source, target = flat[first:], padded[row_start(grid, plane, row) + lane :]
                for x in range(count):
                    target[np.uint64(x * LANES)] = source[x]


@kernel
def gather_blocks(grid: Grid, blocks: Blocks, padded: Int32s, flat: Int32Buffer, square: Int32Buffer) -> None:
    """Undo `interleave`. `square` is scratch, of LANES rows of LANES."""
    for plane in range(grid.planes):
        for row in range(grid.rows):
            for column in range(0, grid.width, LANES):
                # The last square ends with the row, and may overlap the one before.
                left = max(min(column, grid.width - LANES), 0)
                start = row_start(grid, plane, row) + left * LANES
                if grid.width >= LANES:
                    transpose(padded, start, square)
                for lane in range(len(blocks.places)):
                    first, count = _row_in_whole(blocks, lane, plane, row)
                    if count - left >= LANES:
                        move_lanes(flat, first + left, square, lane * LANES)
                    else:
                        for x in range(count - left):
                            flat[np.uint64(first + left + x)] = padded[np.uint64(start + x * LANES + lane)]
