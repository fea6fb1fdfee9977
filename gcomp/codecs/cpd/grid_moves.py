"""A grid's database unpacked for single queries, each of which waits for the one before.

Tiles take seven loads in a row for a move. Here the runs are whole words that one vector compares, they name
directions and not arcs, and a neighbour's position is a sum. That takes about four times the archive's memory.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from gcomp.codecs.cpd.geometry import BEARINGS, DEFAULTS, bearing_of, default_directions
from gcomp.codecs.cpd.lookup import NO_MOVE, Lookup, key_of, runs_in_tile
from gcomp.graphs.graph import DIRECTIONS, neighbours_of
from gcomp.graphs.lanes import LANES, lanes_above
from gcomp.graphs.names import Cells
from gcomp.graphs.paging import MALFORMED
from gcomp.native.arrays import Int32Grid, Int64Buffer, Int64s, UInt8s, UInt32Buffer, UInt32s
from gcomp.native.branches import as_branch
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, load_bits, prefetch, trailing_zeros

_LARGEST_UNPACKED = 128 << 20  # bytes; past that, waiting for memory hides what unpacking saves
# A symbol has 4 bits: the two defaults, then the eight directions, then no route.
_SYMBOL_BITS, _SYMBOL_MASK = 4, 15
_NOWHERE = len(DIRECTIONS)
_DIRECTION_OF_SYMBOL = sum(direction << 4 * (DEFAULTS + direction) for direction in range(_NOWHERE + 1))
# A bit for each direction that goes that way.
_LEFT, _RIGHT, _UP, _DOWN = (
    sum(1 << index for index, step in enumerate(DIRECTIONS) if step[axis] == sign)
    for axis in (0, 1)
    for sign in (-1, 1)
)


class GridMoves(NamedTuple):
    """Cells go by position."""

    cells: Int64s  # x, y, and how far back the cell above is and how far on the one below, 16 bits each
    columns: UInt32s  # each cell's column, above a bit for each direction that is open
    # For each slab and cell: where its later runs begin in `runs`, above its first symbol. One more ends the last.
    heads: UInt32Buffer
    runs: UInt32Buffer  # a run's start within the slab, above its symbol
    defaults: UInt8s  # by open directions and bearing: the two default directions, 4 bits each
    slab_bits: int


class _Map(NamedTuple):
    moves: GridMoves
    positions: Int32Grid  # of each cell, or -1 for a wall
    labels: Int64s  # what a walk writes for each position


def unpack_moves(lookup: Lookup, grid: Cells) -> GridMoves | None:
    """`lookup` is tiled, with all pages checked. None if it is too large, or malformed anywhere."""
    heads = len(lookup.sections) * len(grid)
    most_runs = 8 * int(lookup.sections[:, 1].sum()) // lookup.slab_bits
    if 4 * (heads + most_runs) > _LARGEST_UNPACKED:
        return None
    around, here = neighbours_of(grid), np.arange(len(grid))
    up, down = (
        np.where(other < 0, 0, np.abs(other - here))
        for other in (around[:, DIRECTIONS.index((0, dy))] for dy in (-1, 1))
    )
    is_open = np.packbits(around >= 0, axis=1, bitorder="little")[:, 0]
    defaults = default_directions(grid.neighbours).copy()
    defaults[0] = _NOWHERE
    moves = GridMoves(
        grid.x | grid.y << 16 | up << 32 | down << 48,
        lookup.rank << np.uint32(8) | is_open,
        np.empty(heads + 1, np.uint32),
        np.zeros(most_runs + LANES, np.uint32),
        (defaults[..., 0] | defaults[..., 1] << 4).astype(np.uint8).ravel(),
        lookup.slab_bits,
    )
    return moves if _unpack(lookup, moves) else None


class _Found(threading.local):
    """One thread's room for a path: the addresses of its cells' names, and a view of them as objects.

    The view owns no references, so it is only ever read, and only as far as the last walk wrote.
    """

    def __init__(self, cells: int) -> None:
        addresses = np.zeros(cells, np.int64)
        self.views = addresses, np.ndarray(cells, object, addresses)


class GridWalker:
    """Gives `path` on unpacked moves. Looking up names after the walk would take as long as the walk itself."""

    def __init__(self, moves: GridMoves, grid: Cells) -> None:
        self._names = tuple(grid.keys)  # keeps alive what the addresses point to
        self._map = _Map(moves, grid.positions, np.fromiter(map(id, self._names), np.int64, len(grid)))
        self._found = _Found(len(grid))

    def path(self, source: Any, target: Any) -> list[Any] | None:
        """None if there is no route. Empty if an end is no open cell, or the moves lead astray."""
        addresses, names = self._found.views
        try:
            (x, y), (to_x, to_y) = source, target
            size = _walk(self._map, x, y, to_x, to_y, addresses)
        except (TypeError, ValueError, OverflowError):
            return []
        return None if size < 0 else names[:size].tolist()


@kernel
def _unpack(lookup: Lookup, moves: GridMoves) -> bool:
    used, nodes = 0, len(moves.cells)
    for slab in range(len(lookup.sections)):
        for cell in range(nodes):
            row, is_open = signed(moves.columns[cell]) >> 8, signed(moves.columns[cell]) & 0xFF
            position, count, symbol_bits, first = runs_in_tile(lookup, row, slab << lookup.slab_bits)
            symbol = _by_direction(first, is_open)
            if symbol < 0 or used + count + LANES > len(moves.runs):
                return False
            moves.heads[slab * nodes + cell] = used << _SYMBOL_BITS | symbol
            width = lookup.slab_bits + symbol_bits
            for run in range(count):
                word = load_bits(lookup.data, position + run * width, width)
                symbol = _by_direction(word & ((1 << symbol_bits) - 1), is_open)
                if symbol < 0:
                    return False
                moves.runs[used + run] = word >> symbol_bits << _SYMBOL_BITS | symbol
            used += count
    moves.heads[-1] = used << _SYMBOL_BITS
    return True


@helper
def _by_direction(symbol: int, is_open: int) -> int:
    """A tile's symbol, which counts only the directions that are open, as one that counts them all. Errors stay."""
    if symbol < DEFAULTS:
        return symbol
    choices = is_open | 1 << _NOWHERE
    for _ in range(min(symbol - DEFAULTS, _NOWHERE + 1)):
        choices &= choices - 1
    return DEFAULTS + trailing_zeros(choices) if choices else MALFORMED


@helper
def _head_of(moves: GridMoves, source: int, target: int) -> int:
    return (signed(moves.columns[np.uint64(target)]) >> 8 >> moves.slab_bits) * len(moves.cells) + source


@helper
def _direction(moves: GridMoves, source: int, target: int) -> int:
    column, index = signed(moves.columns[np.uint64(target)]) >> 8, _head_of(moves, source, target)
    head = signed(moves.heads[np.uint64(index)])
    first = head >> _SYMBOL_BITS
    count = (signed(moves.heads[np.uint64(index + 1)]) >> _SYMBOL_BITS) - first
    word = head
    if as_branch(count > 0):
        key, start = key_of(column & ((1 << moves.slab_bits) - 1), _SYMBOL_BITS), first
        while count > LANES:
            half = count >> 1
            start = choose(moves.runs[np.uint64(start + half)] <= key, start + half, start)
            count -= half
        stop = start + trailing_zeros(lanes_above(moves.runs, start, key) | 1 << count)
        word = choose(stop > first, signed(moves.runs[np.uint64(max(stop - 1, 0))]), head)
    is_open = signed(moves.columns[np.uint64(source)]) & 0xFF
    bearing = bearing_of(moves.cells[np.uint64(source)], moves.cells[np.uint64(target)])
    directions = _DIRECTION_OF_SYMBOL | signed(moves.defaults[np.uint64(is_open * BEARINGS + bearing)])
    return directions >> 4 * (word & _SYMBOL_MASK) & 15


@helper
def _neighbour(moves: GridMoves, source: int, direction: int) -> int:
    """No move cuts a corner, so a diagonal one ends beside the cell above or below, and cells go row by row."""
    cell = moves.cells[np.uint64(source)]
    down = (cell >> 48 & 0xFFFF) & -(_DOWN >> direction & 1)
    up = (cell >> 32 & 0xFFFF) & -(_UP >> direction & 1)
    return int(source + (_RIGHT >> direction & 1) - (_LEFT >> direction & 1) + down - up)


@helper
def next_cell(moves: GridMoves, source: int, target: int) -> int:
    """As `lookup.next_position`."""
    start, goal = signed(source), signed(target)
    if not (0 <= start < len(moves.cells) and 0 <= goal < len(moves.cells)):
        return MALFORMED
    direction = _direction(moves, start, goal)
    if as_branch((direction == _NOWHERE) | (start == goal)):
        return NO_MOVE
    cell = _neighbour(moves, start, direction)
    # The caller will probably ask about that cell, and then about the next one straight on.
    beyond = 2 * cell - start
    prefetch(moves.heads, _head_of(moves, beyond, goal))
    prefetch(moves.cells, beyond)
    prefetch(moves.columns, beyond)
    return cell


@kernel
def _walk(grid: _Map, x: int, y: int, to_x: int, to_y: int, out: Int64Buffer) -> int:
    """Write a path's labels. Gives their number, NO_MOVE, or 0 for a fault that the checked queries then name.

    `out` has an entry for each cell.
    """
    moves, positions, labels = grid
    height, width = positions.shape
    if min(x, y, to_x, to_y) < 0 or max(x, to_x) >= width or max(y, to_y) >= height:
        return 0
    cell, target = signed(positions[y, x]), signed(positions[to_y, to_x])
    if min(cell, target) < 0:
        return 0
    out[0], size = labels[cell], 1
    while cell != target:
        direction = _direction(moves, cell, target)
        if direction == _NOWHERE:
            return NO_MOVE if size == 1 else 0
        # Most steps go straight on. In a loop of their own, the processor takes the next before it knows so.
        while True:
            if size == len(out):
                return 0
            cell = _neighbour(moves, cell, direction)
            out[np.uint64(size)] = labels[np.uint64(cell)]
            size += 1
            if cell == target or as_branch(_direction(moves, cell, target) != direction):
                break
    return size
