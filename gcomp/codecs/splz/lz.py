"""Writes the paper's method, `lz`: each tree compressed against its region's root's, or a nearer source's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.splz.matching import NO_MOVE_SYMBOL, Dictionary
from gcomp.codecs.splz.patches import Trees
from gcomp.errors import LimitExceededError
from gcomp.graphs.engine import Sweeper
from gcomp.graphs.graph import Arcs
from gcomp.graphs.lanes import LANES
from gcomp.native.arrays import Int32GridBuffer, UInt16s, UInt32s
from gcomp.native.decorators import kernel, signed


def move_type(arcs: Arcs) -> np.dtype[Any]:
    """The narrowest that holds every last move, and above them its largest value for none."""
    return np.min_scalar_type(int(arcs.degree.max()))


def build_region(trees: Trees, steps: int, first: int, stop: int) -> tuple[bytes, int]:
    """The region of the sources from `first`, its root, up to `stop`; and its dictionary's size."""
    sweeper = Sweeper(trees.engine)
    root = next(symbol_trees(trees, sweeper, [first]))
    references = _choose_references(trees, root, steps, first, stop)
    dependents = defaultdict(list)
    for index, reference in enumerate(references[1:], 1):
        dependents[reference].append(index)
    # A dictionary's tree is found again before those that need it, so that few trees are ever held.
    sources = [first + index for reference, indices in dependents.items() for index in (reference, *indices)]
    found = symbol_trees(trees, sweeper, sources)
    codes = [b""] * (stop - first)
    for indices in dependents.values():
        dictionary = Dictionary(next(found))
        for index in indices:
            codes[index] = dictionary.compress(next(found))
    moves = np.where(root == NO_MOVE_SYMBOL, -1, root - (root > NO_MOVE_SYMBOL))
    stored = moves.astype(move_type(trees.engine.arcs).newbyteorder("<")).tobytes()
    starts = np.cumsum([0, *map(len, codes)])
    if starts[-1] >= 2**32:
        raise LimitExceededError("a region's trees pass 4 GiB; set c higher")
    return b"".join([np.append(starts, references).astype("<u4").tobytes(), stored, *codes]), len(stored)


def symbol_trees(trees: Trees, sweeper: Sweeper, sources: Sequence[int]) -> Iterator[NDArray[np.int32]]:
    """In the input's order of nodes. Each is valid only until 16 more have been taken."""
    symbols = np.empty((LANES, len(trees.order)), np.int32)
    for start in range(0, len(sources), LANES):
        batch = np.array(sources[start : start + LANES], np.uint32)
        _lowest_moves(trees.engine.arcs.first_out, trees.order, sweeper.run(batch), symbols)
        symbols[np.arange(len(batch)), trees.order[batch]] = 0  # as the paper defines a source's own entry
        yield from symbols[: len(batch)]


def _choose_references(trees: Trees, root: NDArray[np.int32], steps: int, first: int, stop: int) -> list[int]:
    """For each source, the nearest one in the region that is at least `steps` above it in the root's tree."""
    arcs = trees.engine.arcs
    references = [0] * (stop - first)
    for source in range(first + 1, stop if steps else 0):
        node, climbed = source, 0
        while node != first and (symbol := int(root[trees.order[node]])) != NO_MOVE_SYMBOL:
            node = int(arcs.head[int(arcs.first_out[node]) + symbol - (symbol > NO_MOVE_SYMBOL)])
            climbed += 1
            if climbed >= steps and first <= node < stop:
                references[source - first] = node - first
                break
    return references


@kernel
def _lowest_moves(first_out: UInt32s, order: UInt32s, masks: UInt16s, symbols: Int32GridBuffer) -> None:
    for node in range(len(order)):
        position, first = order[node], signed(first_out[node])
        for lane in range(LANES):
            symbols[lane, position] = NO_MOVE_SYMBOL
        left = (1 << LANES) - 1
        for move in range(first_out[node + 1] - first):
            lanes = masks[first + move] & left
            left ^= lanes
            for lane in range(LANES if lanes else 0):
                if lanes >> lane & 1:
                    symbols[lane, position] = move + (move >= NO_MOVE_SYMBOL)
