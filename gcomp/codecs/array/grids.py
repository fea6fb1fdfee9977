"""Codes a grid of 32-bit integers: fits a predictor, and writes the residuals. Checks all that a decoder reads."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array import residuals, stencil, symbols
from gcomp.codecs.array.blocks import choose_cuts, cut_grid
from gcomp.codecs.array.fitting import fit_weights, survey
from gcomp.codecs.array.heads import pack_predictor, read_head
from gcomp.codecs.array.residuals import MOST_BYTES_PER_CODE, Workspace
from gcomp.codecs.array.stencil import CLASSES, TAPS, Blocks, Grid
from gcomp.codecs.array.symbols import CONTEXTS, FIRST_GROUPS, SYMBOLS, TABLES_BYTES
from gcomp.codecs.array.vectors import LANES, MOST_GROUPS, REGISTERS
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

NO_HOLES = np.zeros(0, np.bool_)

# A larger table is more exact, but takes longer to build, and falls out of the processor's cache.
_SMALL_TABLE_BITS, _USUAL_TABLE_BITS, _LARGE_TABLE_BITS = 9, 10, 11
_FEW_CODES, _MANY_CODES = 1 << 12, 1 << 16
_CODES_PER_BYTE = 8  # only codes that take under a bit each gain much from a large table
_ALL_CONTEXTS = np.arange(CONTEXTS)
_CACHE_LINE = 64
_per_thread = threading.local()


class Draft(NamedTuple):
    """A grid whose size is known closely, and whose streams are still to be written."""

    cuts: int
    head: bytes
    lanes: int
    folded: NDArray[np.uint32]
    labels: NDArray[np.uint16]
    counts: NDArray[np.int32]
    ends: NDArray[np.int64]
    size: int

    def pack(self) -> bytes:
        steps = len(self.labels) // LANES
        table_bits = _SMALL_TABLE_BITS if steps * self.lanes <= _FEW_CODES else _USUAL_TABLE_BITS
        if steps * self.lanes > max(_MANY_CODES, _CODES_PER_BYTE * self.size):
            table_bits = _LARGE_TABLE_BITS
        description = np.zeros(TABLES_BYTES, np.uint8)
        symbols.describe_tables(self.counts, self.ends, description)
        _, slots, described_bits = _read_tables(description, table_bits)
        states, moves = np.empty(len(slots) << table_bits, np.int32), np.empty_like(slots)
        symbols.build_encoding(slots, table_bits, states, moves, np.empty(1 << table_bits, np.int32))
        groups = np.searchsorted(self.ends, _ALL_CONTEXTS, "right").astype(np.uint8)
        room = MOST_BYTES_PER_CODE * steps + 16
        stream, ends = (
            _scratch("stream", self.lanes * room, np.uint8),
            range(room - 8, self.lanes * room, room),
        )
        coders = np.array([(8 * end, 0, 1 << table_bits) for end in ends], np.int64)
        residuals.write_residuals(
            self.folded, self.labels, groups, table_bits, moves.reshape(-1), states, stream, coders
        )
        spans = list(zip(coders[:, 0].tolist(), ends, strict=True))
        return b"".join(
            [
                pack_numbers(self.cuts),
                pack_string(self.head + pack_numbers(table_bits, *(8 * end - first for first, end in spans))),
                pack_string(description[: (described_bits + 7) // 8].tobytes()),
                *(stream[first >> 3 : end].data for first, end in spans),
            ]
        )


def draft_grid(
    codes: NDArray[np.int32], shape: tuple[int, ...], holes: NDArray[np.bool_], most_samples: int
) -> Draft:
    """`codes` is flat, and so is `holes`, or else empty. The codes of holes are left out, and decode to anything."""
    cuts = choose_cuts(shape)
    grid, blocks, outside = cut_grid(shape, cuts)
    grid, lanes = Grid(*grid[:4], *survey(codes, holes, np.zeros(34, np.int64))), len(blocks.places)
    space = _workspace(grid, blocks, outside, holes)
    stencil.interleave(grid, blocks, codes, space.padded)
    stencil.fill_holes(grid, space.padded, space.holes)
    weights = fit_weights(grid, lanes, space.padded, space.holes, most_samples)
    size = grid.planes * grid.rows * grid.width * LANES
    folded, labels = np.empty(size, np.uint32), np.empty(size, np.uint16)
    counts, ends = np.zeros((CONTEXTS, SYMBOLS), np.int32), np.empty(FIRST_GROUPS, np.int64)
    residuals.find_residuals(grid, space, lanes, weights, folded, labels, counts)
    groups, bits = symbols.group_contexts(counts, ends, np.empty((2, FIRST_GROUPS), np.int64))
    head = pack_predictor(grid, weights)
    return Draft(cuts, head, lanes, folded, labels, counts, ends[:groups], len(head) + 4 * lanes + bits // 8)


def unpack_grid(cursor: Cursor, shape: tuple[int, ...], holes: NDArray[np.bool_]) -> NDArray[np.int32]:
    """The flat codes."""
    grid, blocks, outside = cut_grid(shape, cursor.number())
    weights, bounds = np.zeros((CLASSES, TAPS), np.int32), np.empty((len(blocks.places), 2), np.int32)
    centre, drop, table_bits, size = read_head(
        np.frombuffer(cursor.take(cursor.number()), np.uint8), weights, bounds
    )
    if not table_bits:
        raise corrupt("a tile's predictor is malformed")
    grid = Grid(*grid[:4], centre, drop)
    description = np.frombuffer(cursor.string().ljust(TABLES_BYTES, b"\0"), np.uint8)
    limits, slots, _ = _read_tables(description, table_bits)
    data = cursor.take(size)
    stream = _scratch("stream", size + MOST_BYTES_PER_CODE * grid.width + 16, np.uint8)
    stream[:size] = data
    tables, space = (
        _scratch("tables", len(slots) << table_bits, np.int32),
        _workspace(grid, blocks, outside, holes),
    )
    symbols.build_decoding(slots, table_bits, tables)
    if not residuals.read_codes(grid, space, weights, limits.reshape(-1), tables, table_bits, stream, bounds):
        raise corrupt("a tile's residuals do not end with their stream")
    codes = np.empty(math.prod(shape), np.int32)
    stencil.gather_blocks(grid, blocks, space.padded, codes, _scratch("square", LANES * LANES, np.int32))
    return codes


def _scratch(name: str, size: int, dtype: type[np.generic]) -> NDArray[Any]:
    """Memory that this thread uses again, since the system takes as long to give fresh pages as we do to fill them.

    It starts a cache line, as each vector in it then does.
    """
    held: NDArray[Any] | None = getattr(_per_thread, name, None)
    if held is None or len(held) < size:
        room = np.empty(size + _CACHE_LINE, dtype)
        held = room[-room.ctypes.data % _CACHE_LINE // room.itemsize :]
        setattr(_per_thread, name, held)
    return held[:size]


def _workspace(grid: Grid, blocks: Blocks, outside: NDArray[np.bool_], holes: NDArray[np.bool_]) -> Workspace:
    size, row = len(outside), grid.width * LANES
    if len(holes):
        inside = _scratch("holes", size, np.uint8)
        inside[:] = outside.view(np.uint8)
        stencil.interleave(grid, blocks, holes.view(np.uint8), inside)
        outside = inside.view(np.bool_)
    return Workspace(
        _scratch("padded", size, np.int32),
        outside,
        _scratch("magnitudes", size, np.uint8),
        _scratch("sums", row, np.int32),
        _scratch("around", row, np.uint16),
        _scratch("registers", REGISTERS, np.int32),
    )


def _read_tables(
    stream: NDArray[np.uint8], table_bits: int
) -> tuple[NDArray[np.uint16], NDArray[np.int32], int]:
    limits, slots = np.empty((MOST_GROUPS, LANES), np.uint16), np.empty((MOST_GROUPS, SYMBOLS), np.int32)
    groups, position = symbols.read_tables(stream, table_bits, limits, slots)
    if not groups:
        raise corrupt("a table of symbols is malformed")
    return limits, slots[:groups], position
