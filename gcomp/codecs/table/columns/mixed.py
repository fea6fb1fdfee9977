"""Codes a column's symbols under the context mixer, as paths in a Huffman tree whose every fork is learnt.

The tree keeps the number of binary decisions near the column's own entropy, and the contexts then take away
what they explain.
"""

from typing import NamedTuple

import numpy as np

from gcomp.coding import mixing
from gcomp.coding.mixing import Mixer, combine, is_decoding, mix, scramble
from gcomp.errors import corrupt
from gcomp.native.arrays import (
    Int32Buffer,
    Int32s,
    Int64Buffer,
    Int64Grid,
    Int64s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import prefetch

LONGEST_CODE = 40
_LEAVES, _FIRST_SYMBOL, _FIRST_FORK = range(3)


class Keys(NamedTuple):
    values: Int64Grid  # a row for each context
    left: int  # a bit for each context that is the column's own symbol before
    above: int  # a bit for each whose values are not keys, but the places of the column's own symbols


def code_lengths(counts: Int64s) -> Int64s:
    """Huffman's, for two or more symbols."""
    order = np.argsort(counts, kind="stable")
    depths = np.zeros(2 * len(counts) - 1, np.int64)
    _huffman(np.concatenate([counts[order], np.zeros(len(counts), np.int64)]), depths)
    lengths = np.empty(len(counts), np.int64)
    lengths[order] = depths[: len(counts)]
    return lengths


@kernel
def _huffman(weights: Int64Buffer, depths: Int64Buffer) -> None:
    """The first half of `weights` is sorted. `depths` holds each node's parent until the last pass."""
    leaves = len(weights) // 2
    leaf, fork = 0, leaves
    for parent in range(leaves, 2 * leaves - 1):
        for _ in range(2):
            is_leaf = leaf < leaves and (fork == parent or weights[leaf] <= weights[fork])
            child = leaf if is_leaf else fork
            leaf, fork = leaf + is_leaf, fork + (not is_leaf)
            weights[parent] += weights[child]
            depths[child] = parent
    for node in range(2 * leaves - 3, -1, -1):
        depths[node] = depths[depths[node]] + 1


def _tree_of(leaves: list[int]) -> Int64s:
    """From the number of symbols at each depth, from 0. Symbols are numbered by depth, and come before its forks."""
    rows, nodes, symbols, forks = [], 1, 0, 0
    for count in leaves:
        rows.append((count, symbols, forks))
        symbols, forks, nodes = symbols + count, forks + nodes - count, 2 * (nodes - count)
        if nodes < 0:
            break
    if nodes:
        raise corrupt("a column's code is impossible")
    return np.array(rows, np.int64)


def encode_mixed(symbols: Int32Buffer, leaves: list[int], keys: Keys) -> bytes:
    tree, paths, rows = _tree_of(leaves), np.empty(sum(leaves), np.int64), len(symbols)
    _find_paths(tree, paths)
    mixer = mixing.start_encoding(_new_mixer(rows), rows * (len(tree) + 1))
    _code(mixer, tree, paths, keys, _memory(rows), np.empty(16, np.int64), symbols)
    return mixing.finish_encoding(mixer)


def decode_mixed(stream: memoryview, leaves: list[int], keys: Keys, rows: int) -> Int32Buffer:
    """As many of the `rows` as `keys` has."""
    tree, symbols = _tree_of(leaves), np.empty(keys.values.shape[1], np.int32)
    mixer = mixing.start_decoding(_new_mixer(rows), stream)
    _code(mixer, tree, tree[0], keys, _memory(rows), np.empty(16, np.int64), symbols)
    return symbols


@kernel
def _find_paths(tree: Int64Grid, paths: Int64Buffer) -> None:
    """Each symbol's turns from the root, lowest bit first."""
    for depth in range(len(tree)):
        for leaf in range(tree[depth, _LEAVES]):
            place, path = leaf, 0
            for above in range(depth - 1, -1, -1):
                place, path = (place >> 1) + tree[above, _LEAVES], path << 1 | place & 1
            paths[tree[depth, _FIRST_SYMBOL] + leaf] = path


def _memory(rows: int) -> Int32s:
    return np.zeros(2 << min(rows.bit_length(), 18), np.int32)


def _new_mixer(rows: int) -> Mixer:
    return mixing.new_mixer(min(rows.bit_length() + 7, 23), 128, 9)


@kernel
def _code(
    mixer: Mixer,
    tree: Int64Grid,
    paths: Int64s,
    keys: Keys,
    recent: Int32Buffer,
    hashes: Int64Buffer,
    symbols: Int32Buffer,
) -> None:
    """Each context alone, the first few together, and the rows before; and the symbols that two of those last saw."""
    count, mask = len(keys.values), len(mixer.counters) - 1
    symbol = earlier = oldest = hits = 0
    for row in range(len(symbols)):
        hashes[0], hashes[1], hashes[2] = 0, symbol, combine(combine(symbol, earlier), min(oldest, 2))
        used, joint, pair = 3, 0, symbol
        for index in range(count):
            key = symbol if keys.left >> index & 1 else signed(keys.values[index, np.uint64(row)])
            if keys.above >> index & 1:
                key = signed(symbols[key]) if row else 0
            joint = combine(joint, key)
            pair = joint if index < 2 else pair
            hashes[used] = key if index else combine(key, symbol)
            hashes[used + 1] = joint
            used += 2
        for index in range(used):
            hashes[index] = scramble((hashes[index] << 4) + index + 1) >> 8
            prefetch(mixer.counters, hashes[index] & mask)
        narrow, wide = (
            np.uint64(scramble(joint + 1) >> 8 & (len(recent) - 1)),
            np.uint64(scramble(pair) >> 8 & (len(recent) - 1)),
        )
        first, second = signed(recent[narrow]), signed(recent[wide])
        path, depth, place, walked = 0 if is_decoding(mixer) else paths[symbols[row]], 0, 0, 0
        while place >= tree[depth, _LEAVES]:
            place -= tree[depth, _LEAVES]
            fork = tree[depth, _FIRST_FORK] + place
            for index in range(used):
                mixer.slots[index] = (hashes[index] + fork) & mask
            hint, other = _hint(first, walked, depth), _hint(second, walked, depth)
            mixer.slots[used] = (
                scramble(1 << 40 | hint | other << 2 | (hits & 0xFF) << 4 | min(depth, 7) << 12) >> 8
            ) & mask
            mixer.slots[used + 1] = (scramble(2 << 40 | hint | other << 2 | fork << 4) >> 8) & mask
            seen = (mixer.counters[mixer.slots[used - 1]] & 1023) > 0
            bit = mix(
                mixer,
                used + 2,
                0,
                min(fork, 63),
                64 + hint + 4 * other + 16 * seen,
                1023,
                8,
                path >> depth & 1,
            )
            walked, depth, place = walked | bit << depth, depth + 1, 2 * place + bit
        symbol, earlier, oldest = tree[depth, _FIRST_SYMBOL] + place, symbol, earlier
        symbols[row] = symbol
        remembered = (walked & 0x3FFFFFFF) | 1 << 30
        hits = hits << 2 | (first == remembered) << 1 | (second == remembered)
        recent[narrow] = recent[wide] = remembered


@helper
def _hint(remembered: int, walked: int, depth: int) -> int:
    """0 if the remembered path has been left, else 2 plus its next turn."""
    is_on_it = remembered > 0 and depth < 30 and (remembered ^ walked) & ((1 << depth) - 1) == 0
    return 2 + (remembered >> depth & 1) if is_on_it else 0
