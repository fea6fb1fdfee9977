"""Writes the method `patches`: a region's first tree is its dictionary, and each other a patch on an earlier one.

Where a node has several optimal last moves it keeps the earlier tree's, so that ties cost nothing.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import LimitExceededError
from gcomp.graphs.engine import Engine, Sweeper
from gcomp.graphs.graph import Arcs
from gcomp.graphs.lanes import ALL_LANES, LANES
from gcomp.native.arrays import Int64Buffer, UInt16s, UInt32Buffer, UInt32s, UInt64s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import trailing_zeros

# A change is one number, which sorts by tree and then by node.
_CODE_FIELD, _NODE_FIELD = 25, 24


@dataclass(frozen=True)
class Trees:
    """All that a task needs. The engine runs on the reversed graph, renumbered by `order`."""

    engine: Engine
    order: UInt32s


class WordShape(NamedTuple):
    """A patch's word is the gap from the node before, above a code: 0 for no move, else the move plus 1."""

    word_bytes: int
    code_bits: int  # the code of all ones changes no node, and its gap counts in whole ranges of the field


def word_shape(arcs: Arcs) -> WordShape:
    code_bits = (int(arcs.degree.max()) + 1).bit_length()
    return WordShape(2 if code_bits <= 4 else 4 if code_bits <= 20 else 8, code_bits)


@helper
def reference_of(index: int, chain_bits: int) -> int:
    """The tree that a patch applies to: the one before within a chain, else as in a Fenwick tree."""
    return index - 1 if index & ((1 << chain_bits) - 1) else index & (index - 1)


def build_region(trees: Trees, chain_bits: int, first: int, stop: int) -> tuple[bytes, int]:
    """The region of the sources from `first` up to `stop`, and its dictionary's size."""
    arcs = trees.engine.arcs
    sweeper = Sweeper(trees.engine)
    # Trees that later ones refer to, as indices of masks. A batch's tree is at the bit count of its number.
    stack = np.empty(((stop - first) // LANES).bit_length() + 1, object)
    stack[0] = np.arange(len(arcs.head), len(arcs.head) + arcs.nodes, dtype=np.uint32)
    changes = np.empty(2 * arcs.nodes + LANES, np.int64)
    keys = []
    for batch, source in enumerate(range(first, stop, LANES)):
        count, depth = min(LANES, stop - source), batch.bit_count()
        masks = sweeper.run(np.arange(source, source + count, dtype=np.uint32))
        tree = stack[depth] = stack[max(depth - 1, 0)].copy()
        node = 0
        while node < arcs.nodes:
            batch_of = _Batch(arcs.first_out, trees.order, source, count, batch * LANES, chain_bits)
            node, size = _find_changes(batch_of, masks, tree, np.empty(LANES, np.int64), node, changes)
            keys.append(changes[:size].copy())
    codes = np.empty(arcs.nodes, np.int64)
    codes[trees.order] = np.where(
        stack[0] < len(arcs.head), stack[0].astype(np.int64) - arcs.first_out[:-1] + 1, 0
    )
    bits, dictionary, misfits = _pack_dictionary(codes)
    entries = np.concatenate([misfits << _CODE_FIELD | codes[misfits], *keys]).view(np.uint64)
    entries.sort()
    shape = word_shape(arcs)
    words, starts = np.empty(2 * len(entries), np.int64), np.zeros(stop - first + 1, np.int64)
    size = _pack_patches(entries, shape, words, starts)
    if size * shape.word_bytes + len(dictionary) >= 2**32:
        raise LimitExceededError(
            "a region's trees pass 4 GiB; use a lower level, or index a part of the graph"
        )
    parts = [np.cumsum(starts).astype("<u4"), dictionary, words[:size].astype(f"<u{shape.word_bytes}")]
    return bytes([bits]) + b"".join(part.tobytes() for part in parts), len(dictionary)


class _Batch(NamedTuple):
    first_out: UInt32s
    order: UInt32s
    first_source: int
    sources: int
    first_index: int  # within the region
    chain_bits: int


@kernel
def _find_changes(
    batch: _Batch,
    masks: UInt16s,
    tree: UInt32Buffer,
    chosen: Int64Buffer,
    first_node: int,
    changes: Int64Buffer,
) -> tuple[int, int]:
    """Turn `tree` into the first source's. Gives the node at which `changes` got full, and their number."""
    arcs = signed(batch.first_out[len(tree)])
    size = 0
    for node in range(first_node, len(tree)):
        if masks[tree[np.uint64(node)]] == ALL_LANES:
            continue
        if size + LANES > len(changes):
            return node, size
        first = signed(batch.first_out[node])
        for lane in range(batch.sources):
            index = chosen[reference_of(lane, batch.chain_bits)] if lane else signed(tree[node])
            # A source's own entry is never read.
            if not masks[index] >> lane & 1 and node != batch.first_source + lane:
                index, longest = arcs + node, 0
                for arc in range(first, batch.first_out[node + 1]):
                    streak = trailing_zeros(~(signed(masks[arc]) >> lane))
                    if streak > longest:
                        index, longest = arc, streak
                if batch.first_index + lane:
                    place = (batch.first_index + lane) << _NODE_FIELD | batch.order[node]
                    changes[size] = place << _CODE_FIELD | (index - first + 1 if longest else 0)
                    size += 1
            chosen[lane] = index
        tree[node] = chosen[0]
    return len(tree), size


def _pack_dictionary(codes: NDArray[np.int64]) -> tuple[int, NDArray[np.uint8], NDArray[Any]]:
    """Two bits a node for moves, or four for codes; and the nodes that those cannot hold.

    A byte's fields go to nodes a whole dictionary's length apart, so that unpacking is vectorised.
    """
    misfits = {2: np.flatnonzero((codes < 1) | (codes > 4)), 4: np.flatnonzero(codes > 15)}
    bits = min(misfits, key=lambda bits: len(codes) * bits + 16 * 8 * len(misfits[bits]))
    planes = 8 // bits
    values = np.zeros(-(-len(codes) // planes) * planes, np.uint8)
    values[: len(codes)] = (codes - (bits == 2)) & ((1 << bits) - 1)
    shifts = np.arange(0, 8, bits, dtype=np.uint8)[:, None]
    return bits, np.bitwise_or.reduce(values.reshape(planes, -1) << shifts), misfits[bits]


@kernel
def _pack_patches(entries: UInt64s, shape: WordShape, words: Int64Buffer, sizes: Int64Buffer) -> int:
    """sizes[i + 1] becomes the words in tree i's patch. Gives their total."""
    gap_bits = min(8 * shape.word_bytes - shape.code_bits, _NODE_FIELD)
    size = position = 0
    current = -1
    for entry in entries:
        place, code = signed(entry >> np.uint64(_CODE_FIELD)), signed(entry) & ((1 << _CODE_FIELD) - 1)
        index, node = place >> _NODE_FIELD, place & ((1 << _NODE_FIELD) - 1)
        gap = node - (position if index == current else 0)
        position, current = node, index
        if gap >> gap_bits:
            words[size] = ((gap >> gap_bits) + 1 << shape.code_bits) - 1
            size += 1
            sizes[index + 1] += 1
        words[size] = (gap & ((1 << gap_bits) - 1)) << shape.code_bits | code
        size += 1
        sizes[index + 1] += 1
    return size
