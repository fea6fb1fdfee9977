"""The query kernels. They trust the arrays of a `Lookup`, and check every number that they read from `data`."""

from typing import NamedTuple, TypeAlias

import numpy as np

from gcomp.codecs.splz.matching import ESCAPE, LITERAL, NO_MOVE_SYMBOL
from gcomp.codecs.splz.patches import reference_of
from gcomp.container.pages import RETRY
from gcomp.graphs.paging import MALFORMED, is_checked
from gcomp.native.arrays import (
    Int32Buffer,
    Int64Buffer,
    Int64Grid,
    Int64s,
    UInt8Buffer,
    UInt8s,
    UInt16Buffer,
    UInt16s,
    UInt32Buffer,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, copy_bytes, load_word, prefetch

# A tree's last moves, in the narrowest type that holds the largest degree.
Moves: TypeAlias = UInt8s | UInt16s | UInt32s
MoveBuffer: TypeAlias = UInt8Buffer | UInt16Buffer | UInt32Buffer

NO_PREDECESSOR = -9999  # scipy's
NO_ROUTE = -1
_LOW_HALF = 0xFFFFFFFF
_CACHE_LINE = 64


class Lookup(NamedTuple):
    data: UInt8s
    states: UInt8Buffer
    regions: Int64Grid  # rows (offset, size, sources)
    place: Int64s  # of each node's tree: its region, 32 bits above its index there
    chain_bits: int
    word_bytes: int
    code_bits: int


@helper
def _extent(data: UInt8s, pointer: int) -> tuple[int, int]:
    ends = load_word(data, pointer)
    return ends & _LOW_HALF, ends >> 32 & _LOW_HALF


@kernel
def apply_patches(lookup: Lookup, source: int, out: MoveBuffer) -> int:
    """Write the source's last moves. Gives 0 or an error."""
    data, nodes = lookup.data, len(out)
    region, index = lookup.place[source] >> 32, lookup.place[source] & _LOW_HALF
    start, end = lookup.regions[region, 0], lookup.regions[region, 0] + lookup.regions[region, 1]
    dictionary = start + 1 + 4 * (lookup.regions[region, 2] + 1)
    if not is_checked(lookup.states, start, dictionary):
        return RETRY
    if data[start] != 2 and data[start] != 4:
        return MALFORMED
    length = (nodes * signed(data[start]) + 7) >> 3
    words = dictionary + length
    if words > end:
        return MALFORMED
    if not is_checked(lookup.states, dictionary, words):
        return RETRY
    # The patches are fetched while the dictionary is unpacked.
    tree, depth = index, 0
    while tree >= 0:
        first, last = _extent(data, start + 1 + 4 * tree)
        if first > last or words + last * lookup.word_bytes > end:
            return MALFORMED
        if not is_checked(lookup.states, words + first * lookup.word_bytes, words + last * lookup.word_bytes):
            return RETRY
        for line in range(words + first * lookup.word_bytes, words + last * lookup.word_bytes, _CACHE_LINE):
            prefetch(data, line)
        tree, depth = reference_of(tree, lookup.chain_bits) if tree else -1, depth + 1
    _unpack_dictionary(data[dictionary:words], signed(data[start]), out)
    for remaining in range(depth - 1, -1, -1):
        tree = index
        for _ in range(remaining):
            tree = reference_of(tree, lookup.chain_bits)
        first, last = _extent(data, start + 1 + 4 * tree)
        first, last = words + first * lookup.word_bytes, words + last * lookup.word_bytes
        # Twice, so that the usual shape of word gets a loop of its own.
        if lookup.word_bytes == 2 and lookup.code_bits == 4:
            fits = _apply_patch(data, first, last, 2, 4, out)
        else:
            fits = _apply_patch(data, first, last, lookup.word_bytes, lookup.code_bits, out)
        if not fits:
            return MALFORMED
    out[source] = -1
    return 0


@helper
def _apply_patch(
    data: UInt8s, start: int, stop: int, word_bytes: int, code_bits: int, out: MoveBuffer
) -> bool:
    skip, gap_bits, node = (1 << code_bits) - 1, min(8 * word_bytes - code_bits, 24), 0
    while start < stop:
        word, start = load_word(data, start), start + word_bytes
        code, gap = word & skip, word >> code_bits & ((1 << gap_bits) - 1)
        if code == skip:
            node = min(node + (gap << gap_bits), len(out))
            continue
        node += gap
        if node >= len(out):
            return False
        out[np.uint64(node)] = code - 1
    return True


@helper
def _unpack_dictionary(packed: UInt8s, bits: int, out: MoveBuffer) -> None:
    # Spelt out, since a shift that is no constant would be done in 64-bit lanes.
    if bits == 2:
        _unpack_plane(packed, 2, 0, out)
        _unpack_plane(packed, 2, 1, out)
        _unpack_plane(packed, 2, 2, out)
        _unpack_plane(packed, 2, 3, out)
    else:
        _unpack_plane(packed, 4, 0, out)
        _unpack_plane(packed, 4, 1, out)


@helper
def _unpack_plane(packed: UInt8s, bits: int, plane: int, out: MoveBuffer) -> None:
    part = out[plane * len(packed) : (plane + 1) * len(packed)]
    for node in range(len(part)):
        part[node] = (packed[node] >> plane * bits & (1 << bits) - 1) - (bits == 4)


@helper
def _take(data: UInt8s, position: int) -> tuple[int, int]:
    """The value of a prefixed code, with any sign as its highest bit, and the code's bytes."""
    word = load_word(data, position)
    byte = word & 0xFF
    count = 1 + (byte >= 0x80) + (byte >= 0xC0) + (byte >= 0xE0)
    value = byte << 24 | (word & 0xFF00) << 8 | (word >> 8 & 0xFF00) | (word >> 24 & 0xFF)
    return value >> 8 * (4 - count) & ((1 << 7 * count) - 1), count


@helper
def _expand(
    data: UInt8s,
    position: int,
    stop: int,
    dictionary: UInt8s,
    out: UInt8Buffer,
    width: int,
) -> bool:
    """The paper's algorithm 4, on moves of `width` bytes. Gives whether the codes made a whole tree."""
    size = location = 0
    while position < stop:
        if data[position] >= LITERAL:
            symbol, count = signed(data[position]) & ESCAPE, 0
            if symbol == ESCAPE:
                symbol, count = _take(data, position + 1)
            position += 1 + count
            if size + width > len(out):
                return False
            move = -1 if symbol == NO_MOVE_SYMBOL else symbol - (symbol > NO_MOVE_SYMBOL)
            for byte in range(width):
                out[size + byte] = move >> 8 * byte & 0xFF
            size += width
            continue
        length, count = _take(data, position)
        step, more = _take(data, position + count)
        position += count + more
        sign = 1 << (7 * more - 1)
        location += choose(step >= sign, sign - step, step)
        if location < 0 or max(location * width, size) + length * width > len(out):
            return False
        copy_bytes(out, size, dictionary, location * width, length * width)
        size += length * width
    return size == len(out) and position == stop


@kernel
def expand_tree(lookup: Lookup, source: int, chain: Int64Buffer, spare: UInt8Buffer, out: UInt8Buffer) -> int:
    """Write the source's last moves, as bytes. `chain` has room for a region, and `spare` for a tree."""
    data, width = lookup.data, len(out) // len(lookup.place)
    region, tree = lookup.place[source] >> 32, lookup.place[source] & _LOW_HALF
    start, sources = lookup.regions[region, 0], lookup.regions[region, 2]
    dictionary, end = start + 4 * (2 * sources + 1), start + lookup.regions[region, 1]
    codes = dictionary + len(out)
    if codes > end:
        return MALFORMED
    if not is_checked(lookup.states, start, codes):
        return RETRY
    depth = 0
    while tree:
        chain[depth] = tree
        depth += 1
        tree = _extent(data, start + 4 * (sources + 1 + tree))[0]
        if tree >= sources or depth >= sources:
            return MALFORMED
    if not depth:
        copy_bytes(out, 0, data, dictionary, len(out))
    for step in range(depth - 1, -1, -1):
        first, last = _extent(data, start + 4 * chain[step])
        if first > last or codes + last > end:
            return MALFORMED
        if not is_checked(lookup.states, codes + first, codes + last):
            return RETRY
        # The two buffers take turns, so that the last step lands in `out`.
        target, known = (spare, out) if step & 1 else (out, spare)
        if step == depth - 1:
            is_whole = _expand(data, codes + first, codes + last, data[dictionary:codes], target, width)
        else:
            is_whole = _expand(data, codes + first, codes + last, known, target, width)
        if not is_whole:
            return MALFORMED
    for byte in range(width):
        out[source * width + byte] = 0xFF
    return 0


@kernel
def find_predecessors(first_in: UInt32s, tail: UInt32s, moves: Moves, out: Int32Buffer) -> None:
    for node in range(len(out)):
        arc = signed(first_in[node]) + moves[node]
        out[node] = tail[np.uint64(arc)] if arc < first_in[node + 1] else NO_PREDECESSOR


@kernel
def climb(first_in: UInt32s, tail: UInt32s, moves: Moves, source: int, node: int, arcs: Int64Buffer) -> int:
    """Write the arcs from `node` back to `source`. Gives their number, NO_ROUTE or MALFORMED."""
    size = 0
    while node != source:
        arc = signed(first_in[node]) + moves[node]
        if arc >= first_in[node + 1] or size == len(arcs):
            return MALFORMED if size else NO_ROUTE
        arcs[size] = arc
        size += 1
        node = signed(tail[arc])
    return size
