"""Codes a column's symbols under contexts, as paths in a Huffman tree whose every fork is learnt adaptively.

The tree keeps the number of binary decisions near the column's own entropy, and the contexts then take away
what they explain. The light coder has one counter for a decision, and the heavy one mixes up to 15.
"""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.columns.strings import Wide
from gcomp.codecs.table.layouts.lines import Bytes, Indices
from gcomp.coding import mixing
from gcomp.coding.intrinsics import choose, prefetch
from gcomp.coding.mixing import Mixer, combine, is_decoding, mix, scramble
from gcomp.errors import corrupt
from gcomp.jit import helper, lean, signed

LONGEST_CODE = 40
_RATES = (65536 // (np.arange(256) + 2.0)).astype(np.int32)
_INHERITED = 2  # the count that a new counter starts with, when it takes a wider context's chance
_LEAVES, _FIRST_SYMBOL, _FIRST_FORK = range(3)


class Contexts(NamedTuple):
    keys: Wide  # a row for each context
    own: int  # a bit for each that is the column's own row before; its keys are not used
    guesses: bool


def code_lengths(counts: Wide) -> Wide:
    """Huffman's, for two or more symbols."""
    order = np.argsort(counts, kind="stable")
    depths = np.zeros(2 * len(counts) - 1, np.int64)
    _huffman(np.concatenate([counts[order], np.zeros(len(counts), np.int64)]), depths)
    lengths = np.empty(len(counts), np.int64)
    lengths[order] = depths[: len(counts)]
    return lengths


@lean
def _huffman(weights: Wide, depths: Wide) -> None:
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


def tree_of(leaves: list[int]) -> Wide:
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


def encode_symbols(symbols: Indices, tree: Wide, contexts: Contexts, is_heavy: bool) -> bytes:
    paths = np.empty(tree[-1, _FIRST_SYMBOL] + tree[-1, _LEAVES], np.int64)
    _find_paths(tree, paths)
    most_bits = len(symbols) * (len(tree) + 1)
    if is_heavy:
        mixer = mixing.start_encoding(_new_mixer(len(symbols)), most_bits)
        _code_heavily(mixer, tree, paths, contexts, _memory(len(symbols)), np.empty(16, np.int64), symbols)
        return mixing.finish_encoding(mixer)
    out = np.empty(2 * most_bits + 8, np.uint8)
    size = _code_lightly(
        out, False, tree, paths, contexts, *_tables(len(symbols), len(paths), contexts), symbols
    )
    return out[:size].tobytes()


def decode_symbols(
    stream: memoryview, rows: int, count: int, tree: Wide, contexts: Contexts, is_heavy: bool
) -> Indices:
    """The first `count` of `rows`."""
    symbols, kinds = np.empty(count, np.int32), int(tree[-1, _FIRST_SYMBOL] + tree[-1, _LEAVES])
    if is_heavy:
        mixer = mixing.start_decoding(_new_mixer(rows), stream)
        _code_heavily(mixer, tree, tree[0], contexts, _memory(rows), np.empty(16, np.int64), symbols)
    else:
        data = np.frombuffer(bytearray(stream), np.uint8)
        _code_lightly(data, True, tree, tree[0], contexts, *_tables(rows, kinds, contexts), symbols)
    return symbols


@lean
def _find_paths(tree: Wide, paths: Wide) -> None:
    """Each symbol's turns from the root, lowest bit first."""
    for depth in range(len(tree)):
        for leaf in range(tree[depth, _LEAVES]):
            place, path = leaf, 0
            for above in range(depth - 1, -1, -1):
                place, path = (place >> 1) + tree[above, _LEAVES], path << 1 | place & 1
            paths[tree[depth, _FIRST_SYMBOL] + leaf] = path


def _tables(rows: int, kinds: int, contexts: Contexts) -> tuple[Indices, Indices, Indices]:
    size = min(rows * 16, kinds * 128 << 3 * len(contexts.keys)) if len(contexts.keys) else 1
    recent = _memory(rows if len(contexts.keys) else 1) if contexts.guesses else np.zeros(1, np.int32)
    return np.zeros(1 << min(size.bit_length(), 21), np.int32), np.zeros(kinds + 1024, np.int32), recent


def _memory(rows: int) -> Indices:
    return np.zeros(2 << min(rows.bit_length(), 18), np.int32)


@helper
def _key(contexts: Contexts, index: int, row: int, before: int) -> int:
    return before if contexts.own >> index & 1 else signed(contexts.keys[index, np.uint64(row)])


@helper
def _decide(
    data: Bytes, decoding: bool, low: int, high: int, window: int, position: int, counter: int, bit: int
) -> tuple[int, int, int, int, int, int]:
    """`mixing.code_bit` with its state in registers. A counter is a chance in 22 bits, above a count in 8."""
    middle = low + ((high - low) * (counter >> 14 | 1) >> 16)
    if decoding:
        bit = signed(window <= middle)
    low, high = choose(bit != 0, low, middle + 1), choose(bit != 0, middle, high)
    while (low ^ high) >> 24 == 0:
        if decoding:
            window = (window << 8 & 0xFFFFFFFF) | (signed(data[position]) if position < len(data) else 0)
        else:
            data[position] = low >> 24
        position += 1
        low, high = low << 8 & 0xFFFFFFFF, (high << 8 & 0xFFFFFFFF) | 0xFF
    chance, seen = counter >> 8, counter & 0xFF
    chance += (((bit << 22) - bit - chance) * _RATES[np.uint64(seen)]) >> 16
    return low, high, window, position, chance << 8 | min(seen + 1, 255), bit


@lean
def _code_lightly(
    data: Bytes,
    decoding: bool,
    tree: Wide,
    paths: Wide,
    contexts: Contexts,
    counters: Indices,
    plain: Indices,
    recent: Indices,
    symbols: Indices,
) -> int:
    """`plain` has the counters that need no hash: the guesses', then each fork's. Gives the bytes written.

    A counter that is still zero starts from the first context's, and that one from the fork's own.
    """
    low, high, window, position = 0, 0xFFFFFFFF, 0, 0
    for position in range(1, 5 if decoding else 0):
        window = window << 8 | (signed(data[position - 1]) if position <= len(data) else 0)
    count, mask, symbol, history = len(contexts.keys), len(counters) - 1, 0, 0
    for index in range(len(plain)):
        plain[index] = 1 << 29
    for row in range(len(symbols)):
        wide = narrow = scramble(_key(contexts, 0, row, symbol) + 1) >> 8 if count else 0
        if count > 1:
            narrow = scramble(wide + _key(contexts, 1, row, symbol)) >> 8
        truth, is_known = 0 if decoding else signed(symbols[row]), 0
        memory, state = np.uint64(narrow & (len(recent) - 1)), 0
        if contexts.guesses:
            # The symbol plus 1, above how the last four guesses in this context went.
            state = signed(recent[memory])
            lent = state if state else signed(recent[np.uint64(wide & (len(recent) - 1))])
            symbol = max((lent >> 5) - 1, 0) if lent else symbol
            slot = np.uint64((lent & 31) | (state == 0) << 5 | (history & 3) << 6 | min(symbol, 3) << 8)
            low, high, window, position, plain[slot], is_known = _decide(
                data, decoding, low, high, window, position, signed(plain[slot]), signed(truth == symbol)
            )
            history = history << 1 | is_known
        if not is_known:
            path, depth, place = 0 if decoding else paths[np.uint64(truth)], 0, 0
            while place >= tree[depth, _LEAVES]:
                place -= tree[depth, _LEAVES]
                fork = tree[depth, _FIRST_FORK] + place
                slot, wider, widest = (
                    np.uint64((narrow + fork) & mask),
                    np.uint64((wide + fork) & mask),
                    np.uint64(1024 + fork),
                )
                known = signed(counters[slot] if count else plain[widest])
                start = known
                if not known:
                    start = signed(counters[wider] if counters[wider] else plain[widest]) & -256 | _INHERITED
                low, high, window, position, learnt, bit = _decide(
                    data, decoding, low, high, window, position, start, path & 1
                )
                if not known:
                    counters[wider] = _nudged(signed(counters[wider]) if counters[wider] else start, bit)
                    plain[widest] = _nudged(signed(plain[widest]), bit)
                if count:
                    counters[slot] = learnt
                else:
                    plain[widest] = learnt
                path, depth, place = path >> 1, depth + 1, 2 * place + bit
            symbol = tree[depth, _FIRST_SYMBOL] + place
        if contexts.guesses:
            outcomes = (state & 31 | (state == 0)) << 1 | is_known
            recent[memory] = (symbol + 1) << 5 | (outcomes if outcomes < 32 else 16 | outcomes & 15)
            if not state and count > 1:
                recent[np.uint64(wide & (len(recent) - 1))] = (symbol + 1) << 5 | 2 | is_known
        symbols[row] = symbol
    if not decoding and low:
        data[position] = (low + 0xFFFFFF) >> 24
        position += 1
    return position


@helper
def _nudged(counter: int, bit: int) -> int:
    chance, seen = counter >> 8, counter & 0xFF
    return int(
        (chance + ((((bit << 22) - bit - chance) * _RATES[np.uint64(seen)]) >> 16)) << 8 | min(seen + 1, 255)
    )


def _new_mixer(rows: int) -> Mixer:
    return mixing.new_mixer(min(rows.bit_length() + 7, 23), 128, 9)


@lean
def _code_heavily(
    mixer: Mixer, tree: Wide, paths: Wide, contexts: Contexts, recent: Indices, hashes: Wide, symbols: Indices
) -> None:
    """Each context alone, the first few together, and the rows before; and the symbols that two of those last saw."""
    count, mask = len(contexts.keys), len(mixer.counters) - 1
    symbol = earlier = oldest = hits = 0
    for row in range(len(symbols)):
        hashes[0], hashes[1], hashes[2] = 0, symbol, combine(combine(symbol, earlier), min(oldest, 2))
        used, joint, pair = 3, 0, symbol
        for index in range(count):
            key = _key(contexts, index, row, symbol)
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
