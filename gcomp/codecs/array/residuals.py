"""The kernels that turn a grid of codes into streams of residuals, and back. grids.py checks what they are given."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.array import vectors
from gcomp.codecs.array.stencil import (
    BEHIND,
    LEFT_PAD,
    RIGHT_PAD,
    THREE_LEFT,
    TWO_ABOVE,
    TWO_LEFT,
    Grid,
    begin_row,
    class_of,
    end_row,
    nearest_start,
    row_start,
    slope_starts,
    source_start,
    sum_sources,
)
from gcomp.codecs.array.symbols import CONTEXTS, EXTRA_BITS, MAGNITUDES, SYMBOLS, symbol_of
from gcomp.codecs.array.vectors import (
    CONTEXT_SHIFT,
    FRACTION_BITS,
    LANES,
    decode_lanes,
    move_lanes,
    shift_down,
)
from gcomp.native.arrays import (
    Bools,
    Int32Buffer,
    Int32Grid,
    Int32GridBuffer,
    Int32s,
    Int64GridBuffer,
    UInt8Buffer,
    UInt8s,
    UInt16Buffer,
    UInt16s,
    UInt32Buffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, load_bits, store_word

MOST_BYTES_PER_CODE = 6  # 11 bits of state, and 30 extra bits
_CONTEXT_ROUNDING = 12
_SYMBOL_BITS = 7  # a label is a context above a symbol
_HOLE = (CONTEXTS + 1 << _SYMBOL_BITS) - 1


class Workspace(NamedTuple):
    padded: Int32Buffer  # the codes
    holes: Bools  # laid out in the same way; what lies outside the whole grid is a hole too
    magnitudes: UInt8Buffer  # of the residuals, likewise
    sums: Int32Buffer  # for each code of the current row, what other rows add to its prediction
    around: UInt16Buffer  # and what they add to its context
    registers: Int32Buffer  # see vectors.py


@helper
def _sum_magnitudes(grid: Grid, space: Workspace, plane: int, row: int) -> int:
    """Fill in `around`, and start each lane's running sum. Gives the eighths of that sum that each step keeps."""
    nearest, around = nearest_start(grid, plane, row), space.around
    if nearest < 0:
        for x in range(len(around)):
            around[x] = _CONTEXT_ROUNDING
    else:
        second = source_start(grid, plane, row, BEHIND if plane else TWO_ABOVE)
        near, far = space.magnitudes[nearest - 2 * LANES :], space.magnitudes[second - LANES :]
        for x in range(len(around)):
            around[x] = (
                signed(near[x] + near[x + 4 * LANES])
                + 2 * signed(near[x + LANES] + near[x + 3 * LANES] + far[x] + far[x + 2 * LANES])
                + 3 * signed(near[x + 2 * LANES] + far[x + LANES])
                + _CONTEXT_ROUNDING
            )
    for lane in range(LANES):
        space.registers[vectors.RECENT + lane] = around[lane] - _CONTEXT_ROUNDING
    return 7 if nearest < 0 else 6


@helper
def _pad_magnitudes(grid: Grid, magnitudes: UInt8Buffer, start: int) -> None:
    for column in range(1, RIGHT_PAD + 1):
        move_lanes(magnitudes, start - column * LANES, magnitudes, start)
    end_row(grid, magnitudes, start)


@helper
def _fold_row(grid: Grid, space: Workspace, taps: Int32s, plane: int, row: int, folded: UInt32Buffer) -> None:
    all_weights = np.int32(sum_sources(grid, space.padded, taps, plane, row, space.sums))
    codes, sums = space.padded[row_start(grid, plane, row) - LEFT_PAD * LANES :], space.sums
    drop, down = np.int32(grid.drop & 31), np.int32(max(FRACTION_BITS - grid.drop, 0) & 31)
    up, w2, w3 = max(grid.drop - FRACTION_BITS, 0) & 31, taps[TWO_LEFT], taps[THREE_LEFT]
    for x in range(len(sums)):
        coarse = shift_down(codes[x + 2 * LANES], drop)
        total = np.int32(
            sums[x]
            + w3 * shift_down(codes[x], drop)
            + w2 * shift_down(codes[x + LANES], drop)
            - all_weights * coarse
        )
        prediction = (coarse << drop) + (shift_down(total, down) << up)
        # Which way the prediction was rounded tells which way a small residual is likely to go.
        flip = -(total >> FRACTION_BITS - 1 & 1)
        residual = np.int32(((codes[x + 3 * LANES] - prediction) ^ flip) - flip)
        folded[x] = (residual << 1) ^ shift_down(residual, 31)


@kernel
def find_residuals(
    grid: Grid,
    space: Workspace,
    lanes: int,
    weights: Int32Grid,
    folded: UInt32Buffer,
    labels: UInt16Buffer,
    counts: Int32GridBuffer,
) -> None:
    """Give each code its folded residual, and a label of its context and symbol. These are not padded.

    `space.padded` is complete. `counts` starts as zeros, and counts each context's symbols.
    """
    around, recents = space.around, space.registers[vectors.RECENT :]
    for plane in range(grid.planes):
        for row in range(grid.rows):
            start, first = row_start(grid, plane, row), (plane * grid.rows + row) * len(around)
            values, row_labels = folded[first:], labels[first:]
            _fold_row(grid, space, weights[class_of(grid, plane, row)], plane, row, values)
            keep = _sum_magnitudes(grid, space, plane, row)
            magnitudes, holes = space.magnitudes[start:], space.holes[start:]
            for lane in range(lanes):
                recent = signed(recents[lane])
                for column in range(grid.width):
                    x = np.uint64(column * LANES + lane)
                    if holes[x]:
                        magnitudes[x], row_labels[x] = recent >> keep - 2, _HOLE
                    else:
                        symbol = np.uint64(symbol_of(signed(values[x])))
                        context = np.uint64(signed(around[x]) + recent >> CONTEXT_SHIFT)
                        row_labels[x] = context << np.uint64(_SYMBOL_BITS) | symbol
                        counts[context, symbol] += 1
                        magnitudes[x], recent = (
                            MAGNITUDES[symbol],
                            (recent * keep >> 3) + 4 * MAGNITUDES[symbol],
                        )
            _pad_magnitudes(grid, space.magnitudes, start)


@kernel
def write_residuals(
    folded: UInt32s,
    labels: UInt16s,
    groups: UInt8s,
    table_bits: int,
    steps: Int32s,
    states: Int32s,
    stream: UInt8Buffer,
    coders: Int64GridBuffer,
) -> None:
    """Write each lane backwards, as tANS must.

    `coders` has a row for each lane: its bit position, which starts at the end of its room, a zero, and its state.
    """
    size = 1 << table_bits
    for step in range(len(labels) - LANES, -1, -LANES):
        for lane in range(len(coders)):
            label = signed(labels[np.uint64(step + lane)])
            if label != _HOLE:
                symbol = label & (1 << _SYMBOL_BITS) - 1
                group = signed(groups[np.uint64(label >> _SYMBOL_BITS)])
                entry, state = signed(steps[np.uint64(group * SYMBOLS + symbol)]), coders[lane, 2]
                count, extra = entry & 0xFFF, EXTRA_BITS[np.uint64(symbol)]
                bits = table_bits + 1 - bit_length(count)
                bits -= signed(state < count << bits)
                tail = signed(folded[np.uint64(step + lane)]) & (1 << extra) - 1
                _prepend(stream, coders, lane, bits + extra, tail << bits | state & (1 << bits) - 1)
                coders[lane, 2] = size + states[np.uint64((entry >> 12) - count + (state >> bits))]
    for lane in range(len(coders)):
        _prepend(stream, coders, lane, table_bits, coders[lane, 2] - size)


@helper
def _prepend(stream: UInt8Buffer, coders: Int64GridBuffer, lane: int, width: int, value: int) -> None:
    position, word = coders[lane, 0] - width, coders[lane, 1] << width | value
    coders[lane, 0], coders[lane, 1] = position, word
    store_word(stream, position >> 3, word << (position & 7))


@kernel
def read_codes(
    grid: Grid,
    space: Workspace,
    weights: Int32Grid,
    limits: UInt16s,
    tables: Int32s,
    table_bits: int,
    stream: UInt8s,
    bounds: Int32Grid,
) -> bool:
    """Decode into `space.padded`. False unless each lane's residuals end just where its stream does.

    `bounds` has each stream's first bit and the one past its last. Beyond them all, `stream` has
    MOST_BYTES_PER_CODE for each column, and 16 more.
    """
    padded, holes, magnitudes, sums, around, registers = space
    for lane in range(LANES):
        is_used = lane < len(bounds)
        registers[vectors.STATE + lane] = load_bits(stream, bounds[lane, 0], table_bits) if is_used else 0
        registers[vectors.POSITION + lane] = bounds[lane, 0] + table_bits if is_used else 0
    _spread(registers, vectors.TABLE_BITS, table_bits)
    _spread(registers, vectors.DROP, grid.drop)
    _spread(registers, vectors.DOWN, max(FRACTION_BITS - grid.drop, 0))
    _spread(registers, vectors.UP, max(grid.drop - FRACTION_BITS, 0))
    for plane in range(grid.planes):
        for row in range(grid.rows):
            start, taps = row_start(grid, plane, row), weights[class_of(grid, plane, row)]
            _spread(registers, vectors.ALL_WEIGHTS, sum_sources(grid, padded, taps, plane, row, sums))
            _spread(registers, vectors.TWO_LEFT_WEIGHT, taps[TWO_LEFT])
            _spread(registers, vectors.THREE_LEFT_WEIGHT, taps[THREE_LEFT])
            _spread(registers, vectors.KEEP, _sum_magnitudes(grid, space, plane, row))
            begin_row(grid, padded, plane, row)
            nearest, corner = slope_starts(grid, plane, row)
            for x in range(0, len(sums), LANES):
                decode_lanes(
                    registers, limits, tables, stream, around, sums, x,
                    padded, magnitudes, holes, start + x, nearest + x, corner + x,
                )  # fmt: skip
            end_row(grid, padded, start)
            _pad_magnitudes(grid, magnitudes, start)
            for lane in range(len(bounds)):
                if registers[vectors.POSITION + lane] > bounds[lane, 1]:
                    return False
    for lane in range(len(bounds)):
        if registers[vectors.POSITION + lane] != bounds[lane, 1] or registers[vectors.STATE + lane]:
            return False
    return True


@helper
def _spread(registers: Int32Buffer, register: int, value: int) -> None:
    for lane in range(LANES):
        registers[register + lane] = value
