"""Writes the method `tiles`: the matrix cut into slabs of columns, and each slab into tiles of 32 rows.

A path has one target, so it stays within one slab, where neighbouring nodes share cache lines. A run's
start counts from its slab, and each tile's fields are only as wide as that tile needs.
"""

import numpy as np

from gcomp.codecs.cpd.runs import Matrix, Runs, find_runs
from gcomp.errors import LimitExceededError
from gcomp.native.arrays import Int64Buffer, UInt8Buffer
from gcomp.native.decorators import kernel
from gcomp.native.intrinsics import append_bits, bit_length

TILE_BITS = 5
TILE_ROWS = 1 << TILE_BITS
TILE_HEAD_BYTES = 2
WIDEST_FIELDS = 56  # two counts and a symbol, which one load must cover
MOST_SYMBOLS = 1 << 20


def count_tiles(rows: int) -> int:
    return -(-rows // TILE_ROWS)


def choose_slab_bits(nodes: int) -> int:
    """Narrow slabs make short words and many tasks, but each costs some bits for every row."""
    return min(max((nodes - 1).bit_length(), 1), 12 if nodes < 1 << 15 else 13)


def build_slab(matrix: Matrix, slab_bits: int, first: int) -> tuple[bytes, int]:
    """The slab that starts at column `first`, and its number of runs."""
    rows = matrix.engine.arcs.nodes
    if matrix.engine.arcs.degree.max() >= MOST_SYMBOLS:
        raise LimitExceededError(f"tiles takes degrees under {MOST_SYMBOLS:,}; set method=src")
    runs = find_runs(matrix, first, min(first + (1 << slab_bits), rows))
    tiles = count_tiles(rows)
    out = np.zeros(8 * (len(runs.start) + tiles * (TILE_ROWS + 1) + 2), np.uint8)
    starts = np.empty(tiles + 1, np.int64)
    _pack_tiles(runs, slab_bits, starts, out)
    if starts[-1] >= 2**32:
        raise LimitExceededError("a slab of the database passes 4 GiB; index a part of the graph")
    out[: 4 * len(starts)] = starts.astype("<u4").view(np.uint8)
    return out[: starts[-1]].tobytes(), len(runs.start)


@kernel
def _pack_tiles(runs: Runs, slab_bits: int, starts: Int64Buffer, out: UInt8Buffer) -> None:
    first_run = runs.first_run
    rows = len(first_run) - 1
    starts[0] = 4 * len(starts)
    for tile in range(len(starts) - 1):
        first, stop = tile * TILE_ROWS, min((tile + 1) * TILE_ROWS, rows)
        largest = 0
        for run in range(first_run[first], first_run[stop]):
            largest |= runs.symbol[run]
        symbol_bits, count_bits = (
            bit_length(largest),
            bit_length(first_run[stop] - first_run[first] - (stop - first)),
        )
        position = append_bits(out, 8 * starts[tile], 8 * TILE_HEAD_BYTES, count_bits | symbol_bits << 8)
        position += count_bits  # of zeros: the count before the first row
        for row in range(first, first + TILE_ROWS):
            entry = 0
            if row < rows:
                breaks = first_run[row + 1] - first_run[first] - (row + 1 - first)
                entry = breaks << symbol_bits | runs.symbol[first_run[row]]
            position = append_bits(out, position, count_bits + symbol_bits, entry)
        for row in range(first, stop):
            for run in range(first_run[row] + 1, first_run[row + 1]):
                word = (runs.start[run] & ((1 << slab_bits) - 1)) << symbol_bits | runs.symbol[run]
                position = append_bits(out, position, slab_bits + symbol_bits, word)
        starts[tile + 1] = (position + 7) >> 3
