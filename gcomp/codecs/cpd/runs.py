"""Run-length codes every row of the first-move matrix over a span of columns, never holding the matrix.

A row's symbols are its default moves, if any, then its arcs, then "no route". Each row keeps the symbols
that still fit its open run, and closes the run when none does: the paper's greedy choice, which is optimal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd.geometry import DEFAULTS, mark_defaults
from gcomp.graphs.engine import Engine, Sweeper
from gcomp.graphs.lanes import ALL_LANES, LANES
from gcomp.native.arrays import (
    BoolBuffer,
    Bools,
    Int64Buffer,
    Int64s,
    UInt16Buffer,
    UInt32Buffer,
    UInt32Grid,
    UInt32GridBuffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import trailing_zeros


@dataclass(frozen=True)
class Matrix:
    """All that a task needs. Rows and columns are the engine's nodes."""

    engine: Engine
    cells: NDArray[np.int64] | None = None
    default_moves: NDArray[np.uint8] | None = None


class Runs(NamedTuple):
    """Row r's runs are first_run[r] up to first_run[r + 1]; its first starts with the span."""

    first_run: Int64s
    start: UInt32Buffer
    symbol: UInt32Buffer
    # For each mask of the engine: whether its symbol would do for the row's first run, and for its last.
    fits_first: Bools
    fits_last: Bools


class _Open(NamedTuple):
    first_out: UInt32s
    defaults: int
    fits: BoolBuffer
    fits_first: BoolBuffer
    witness: UInt32Buffer  # the mask of the lowest symbol that fitted at the row's last change
    start: UInt32Buffer


def find_runs(matrix: Matrix, first: int, stop: int) -> Runs:
    arcs = matrix.engine.arcs
    defaults = 0 if matrix.cells is None else DEFAULTS
    sweeper = Sweeper(matrix.engine, spare=defaults * arcs.nodes)
    fits = np.ones(len(sweeper.masks), np.bool_)
    no_route = np.arange(len(arcs.head), len(arcs.head) + arcs.nodes, dtype=np.uint32)
    state = _Open(
        arcs.first_out, defaults, fits, fits.copy(), no_route, np.full(arcs.nodes, first, np.uint32)
    )
    closed = np.empty((4 * arcs.nodes + LANES, 3), np.uint32)
    count = 0
    for column in range(first, stop, LANES):
        last = min(column + LANES, stop) - 1
        masks = sweeper.run(np.arange(column, last + 1, dtype=np.uint32))
        if matrix.cells is not None and matrix.default_moves is not None:
            mark_defaults(matrix.cells, matrix.default_moves, arcs.first_out, column, last, masks)
        row = 0
        while row < arcs.nodes:
            if len(closed) < count + arcs.nodes + LANES:
                closed = np.concatenate([closed, np.empty_like(closed[: len(closed) // 2])])
            row, count = _advance(state, masks, first, column, last, row, closed, count)
    first_run = np.concatenate([[0], np.cumsum(np.bincount(closed[:count, 0], minlength=arcs.nodes) + 1)])
    runs = Runs(
        first_run,
        np.empty(first_run[-1], np.uint32),
        np.empty(first_run[-1], np.uint32),
        state.fits_first,
        fits,
    )
    _sort_by_row(state, first, closed[:count], first_run[:-1].copy(), runs)
    return runs


@helper
def mask_index(first_out: UInt32s, defaults: int, row: int, symbol: int) -> int:
    rows = len(first_out) - 1
    index = first_out[row] + symbol - defaults
    if symbol < defaults:
        index = first_out[rows] + rows + defaults * row + symbol
    elif index == first_out[row + 1]:
        index = first_out[rows] + row
    return int(index)


@helper
def symbols_of(first_out: UInt32s, defaults: int, row: int) -> int:
    return defaults + signed(first_out[row + 1]) - signed(first_out[row]) + 1


@helper
def lowest_fitting(first_out: UInt32s, defaults: int, row: int, fits: Bools) -> int:
    symbol = 0
    while not fits[mask_index(first_out, defaults, row, symbol)]:
        symbol += 1
    return symbol


@kernel
def _advance(
    state: _Open,
    masks: UInt16Buffer,
    span_start: int,
    column: int,
    last: int,
    first_row: int,
    closed: UInt32GridBuffer,
    count: int,
) -> tuple[int, int]:
    """Take in the columns from `column` to `last`. Gives the row at which `closed` got full, and its size."""
    first_out, defaults, fits = state.first_out, state.defaults, state.fits
    rows = len(state.start)
    # Nobody asks the way from a node to itself.
    for row in range(max(column, first_row), last + 1):
        for symbol in range(symbols_of(first_out, defaults, row)):
            lanes = 1 << (row - column) if row < last else ALL_LANES << (row - column)
            masks[mask_index(first_out, defaults, row, symbol)] |= lanes & ALL_LANES
    for row in range(first_row, rows):
        witness = state.witness[np.uint64(row)]
        if masks[witness] == ALL_LANES and fits[witness]:
            continue
        if count + LANES > len(closed):
            return row, count
        symbols = symbols_of(first_out, defaults, row)
        lane, is_new = 0, False
        while True:
            # The run goes on as far as its best symbol does.
            reach = lane
            for symbol in range(symbols):
                index = mask_index(first_out, defaults, row, symbol)
                if is_new or fits[index]:
                    reach = max(reach, lane + trailing_zeros(~(signed(masks[index]) >> lane)))
            for symbol in range(symbols - 1, -1, -1):
                index = mask_index(first_out, defaults, row, symbol)
                goes_far = lane + trailing_zeros(~(signed(masks[index]) >> lane)) >= reach
                fits[index] = (is_new or fits[index]) and goes_far
                if fits[index]:
                    state.witness[row], closed[count, 2] = index, symbol
                if reach == LANES:
                    masks[index] = ALL_LANES
                elif state.start[row] == span_start:
                    state.fits_first[index] = fits[index]
            if reach == LANES:
                break
            closed[count, 0], closed[count, 1] = row, state.start[row]
            count += 1
            state.start[row] = column + reach
            lane, is_new = reach, True
    for index in range(len(fits)):
        fits[index] &= masks[index] == ALL_LANES
    return rows, count


@kernel
def _sort_by_row(state: _Open, span_start: int, closed: UInt32Grid, cursor: Int64Buffer, runs: Runs) -> None:
    """Also closes each row's last run."""
    for run in range(len(closed)):
        row = closed[run, 0]
        runs.start[cursor[row]], runs.symbol[cursor[row]] = closed[run, 1], closed[run, 2]
        cursor[row] += 1
    for row in range(len(cursor)):
        runs.start[cursor[row]] = state.start[row]
        runs.symbol[cursor[row]] = lowest_fitting(state.first_out, state.defaults, row, state.fits)
        if state.start[row] == span_start:
            for symbol in range(symbols_of(state.first_out, state.defaults, row)):
                index = mask_index(state.first_out, state.defaults, row, symbol)
                state.fits_first[index] = state.fits[index]
