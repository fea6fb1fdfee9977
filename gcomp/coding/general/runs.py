"""The entropy stage of the block-sorting coder, which takes its input as runs of equal bytes.

A run's symbol is coded as a path in a binary tree that keeps the symbols in order, and its length in
Elias gamma code. Each decision's logit is the sum of a few weights, one for each context, which then move
against the error. That is far quicker than mixing counters. codecs/general/FORMAT.md specifies it.
"""

import numpy as np

from gcomp.coding.general.binary import WINDOW_BYTES, Coder, code_bit, finish, start
from gcomp.coding.general.tree import LEAF, NO_SYMBOL, Tree, code_tree, new_tree
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, UInt8Buffer
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, choose, load_word, store_word, times, trailing_zeros

PADDING = 8  # bytes after the symbols, so that runs are read and written a word at a time
_EVERY_BYTE = 0x0101010101010101
_at = np.uint64  # an index that numba need not test for being negative

# The model is one array, which leaves the processor's registers for the coder. Its parts start here.
_NODES = 0  # for each: a weight, its last 8 decisions, and their running average
_LAST_RUNS = _NODES + 256 * 4  # for each symbol: the number of its last run, and that run's length
_BY_HISTORY = _LAST_RUNS + 256 * 2
_BY_RECENCY = _BY_HISTORY + 256 * 3
_BY_SHARE = _BY_RECENCY + 64 * 27
_BY_PAIR_HISTORY = _BY_SHARE + 16 * 32 * 3
_BY_SYMBOL = _BY_PAIR_HISTORY + 4096 * 3
_BY_LAST_RUN = _BY_SYMBOL + 256 * 16
_BY_LENGTHS = _BY_LAST_RUN + 16 * 12 * 16
_BY_AVERAGES = _BY_LENGTHS + 256 * 4 * 16
_BY_PREFIX = _BY_AVERAGES + 32 * 16 * 16
_PAIRS = (
    _BY_PREFIX + 32 * 32 * 3
)  # by the last symbol and the node: a weight, and up to 11 decisions under a one
_MODEL_SIZE = _PAIRS + 257 * 256 * 2


def _new_model() -> Int32Buffer:
    model = np.zeros(_MODEL_SIZE, np.int32)
    model[_NODES:_LAST_RUNS].reshape(256, 4)[:, 1:3] = 0x55, 1 << 15
    model[_PAIRS + 1 :: 2] = 1
    return model


def encode_runs(symbols: UInt8Buffer) -> bytes | None:
    """The stream of `symbols`, which are followed by PADDING; None if it would be longer than they are."""
    stream = np.empty(len(symbols) + 4, np.uint8)
    size = _encode(_new_model(), new_tree(), symbols, stream)
    return stream[:size].tobytes() if size <= len(symbols) else None


def decode_runs(stream: bytes | memoryview, size: int) -> UInt8Buffer:
    """Undo `encode_runs`. The result has no padding."""
    symbols = np.empty(size + PADDING, np.uint8)
    if _decode(_new_model(), new_tree(), symbols, np.frombuffer(bytearray(stream), np.uint8)) < 0:
        raise corrupt("a block-sorted stream does not decode")
    return symbols[:size]


@helper
def _run_length(symbols: UInt8Buffer, position: int, size: int) -> int:
    pattern, end = times(symbols[_at(position)], _EVERY_BYTE), position
    while end < size:
        difference = load_word(symbols, end) ^ pattern
        if difference:
            end += trailing_zeros(difference) >> 3
            break
        end += 8
    return min(end, size) - position


@helper
def _code_symbol(
    model: Int32Buffer,
    tree: Tree,
    stream: UInt8Buffer,
    is_decoding: bool,
    coder: Coder,
    symbol: int,
    recent: tuple[int, int, int],
    rows: tuple[int, int],
    rate: int,
) -> tuple[Coder, int]:
    """`recent` is the symbols of the last three runs, times 256. `rows` are where two contexts' weights start."""
    node = signed(tree.children[0])
    while node < LEAF:
        first_hint = signed(tree.hints[_at(recent[0] + node)])
        if first_hint > 4:  # a run never has the symbol of the run before
            node = signed(tree.children[_at(2 * node + (first_hint & 1))])
            continue
        second_hint, third_hint = tree.hints[_at(recent[1] + node)] & 3, tree.hints[_at(recent[2] + node)] & 3
        own, pair = _NODES + 4 * node, _PAIRS + 2 * (recent[0] + node)
        history, share = signed(model[_at(own + 1)]), signed(model[_at(own + 2)])
        pair_history = signed(model[_at(pair + 1)])
        by_history = _at(_BY_HISTORY + history * 3 + first_hint)
        by_pair_history = _at(_BY_PAIR_HISTORY + pair_history * 3 + second_hint)
        by_recency = _at(rows[0] + (first_hint * 3 + second_hint) * 3 + third_hint)
        by_share = _at(rows[1] + (share >> 11) * 3 + second_hint)
        logit = model[_at(own)] + model[_at(pair)] + model[by_recency]
        logit += model[by_history] + model[by_pair_history] + model[by_share]
        coder, bit, error = code_bit(stream, is_decoding, coder, logit, signed(symbol >= node))
        step = (error * rate + 512) >> 10
        model[_at(own)] += 2 * step
        model[_at(pair)] += 2 * step
        model[by_history] += step
        model[by_pair_history] += step
        model[by_recency] += step
        model[by_share] += step
        model[_at(own + 1)] = (2 * history + bit) & 0xFF
        model[_at(own + 2)] = share + (((-bit & 0xFFFF) - share) >> 3)
        model[_at(pair + 1)] = (2 * pair_history + bit) & 0xFFF | pair_history & 0x800
        node = signed(tree.children[_at(2 * node + bit)])
    return coder, node - LEAF


@helper
def _code_length(
    model: Int32Buffer,
    stream: UInt8Buffer,
    is_decoding: bool,
    coder: Coder,
    length: int,
    last_length: int,
    rows: tuple[int, int, int, int],
    rate: int,
) -> tuple[Coder, int]:
    """`rows` are where the weights for the number of digits start; `last_length` is that of the same symbol."""
    digits = 0
    while digits < 31:
        column = min(digits, 15)
        by_symbol, by_last_run = _at(rows[0] + column), _at(rows[1] + column)
        by_lengths, by_averages = _at(rows[2] + column), _at(rows[3] + column)
        logit = model[by_symbol] + model[by_last_run] + model[by_lengths] + model[by_averages]
        coder, bit, error = code_bit(stream, is_decoding, coder, logit, signed(length >> digits > 1))
        step = (error * rate + 256) >> 9
        model[by_symbol] += 2 * step
        model[by_last_run] += step
        model[by_lengths] += step
        model[by_averages] += step
        if not bit:
            break
        digits += 1
    known = 1
    for shift in range(digits - 1, -1, -1):
        hint = signed(last_length >> (shift + 1) == known) << (last_length >> shift & 1)
        by_prefix = _at(_BY_PREFIX + (digits * 32 + (known if known < 32 else 0)) * 3 + hint)
        coder, bit, error = code_bit(stream, is_decoding, coder, model[by_prefix], length >> shift & 1)
        model[by_prefix] += (error * rate + 128) >> 8
        known = 2 * known + bit
    return coder, known


@helper
def _code_runs(
    model: Int32Buffer, tree: Tree, symbols: UInt8Buffer, stream: UInt8Buffer, is_decoding: bool
) -> int:
    """Gives the length that the stream needs, or when decoding a negative number if it is not sound."""
    size = len(symbols) - PADDING
    coder, is_sound = code_tree(tree, stream, is_decoding, start(stream, is_decoding))
    if not is_sound:
        return -1
    first = second = third = fourth = NO_SYMBOL  # the most recent symbols
    ranks = lengths = average_age = average_digits = position = runs = symbol = length = 0
    while position < size:
        if not is_decoding:
            symbol, length = signed(symbols[_at(position)]), _run_length(symbols, position, size)
        rate = 16 + (1 << 17) // (runs + 4096)  # weights move three times as far at the start
        recent = (first << 8, second << 8, third << 8)
        moods = (_BY_RECENCY + (ranks * 4 + (lengths & 3)) * 27, _BY_SHARE + (average_age >> 8) * 32 * 3)
        coder, symbol = _code_symbol(model, tree, stream, is_decoding, coder, symbol, recent, moods, rate)
        last_run = _LAST_RUNS + 2 * symbol
        age = min(bit_length(runs - model[_at(last_run)]), 11)
        model[_at(last_run)] = runs = runs + 1
        is_not_second = signed(symbol != second)
        is_not_third = is_not_second & (symbol != third)
        rank = is_not_second + is_not_third + (is_not_third & (symbol != fourth))
        fourth, third = choose(rank > 1, third, fourth), choose(rank > 0, second, third)
        second, first = first, symbol
        ranks = (ranks << 2 | rank) & 15
        average_age += (age * 340 - average_age) >> 5

        last_length = signed(model[_at(last_run + 1)])
        rows = (
            _BY_SYMBOL + symbol * 16,
            _BY_LAST_RUN + (min(bit_length(last_length >> 1) + (last_length > 2), 15) * 12 + age) * 16,
            _BY_LENGTHS + (lengths * 4 + rank) * 16,
            _BY_AVERAGES + (min(average_digits >> 6, 31) * 16 + (average_age >> 8)) * 16,
        )
        coder, length = _code_length(model, stream, is_decoding, coder, length, last_length, rows, rate)
        if is_decoding:
            if length > size - position or coder[2] > len(stream) + WINDOW_BYTES:
                return -1
            for offset in range(position, position + length, 8):
                store_word(symbols, offset, times(symbol, _EVERY_BYTE))
        position += length
        model[_at(last_run + 1)] = length
        digits = bit_length(length >> 1)
        lengths = (lengths << 2 | min(digits, 3)) & 0xFF
        average_digits += (digits * 256 - average_digits) >> 4
    return 0 if is_decoding else finish(stream, coder)


@kernel
def _encode(model: Int32Buffer, tree: Tree, symbols: UInt8Buffer, stream: UInt8Buffer) -> int:
    position, size = 0, len(symbols) - PADDING
    while position < size:
        tree.totals[_at(symbols[_at(position)] + 1)] += 1
        position += _run_length(symbols, position, size)
    return _code_runs(model, tree, symbols, stream, False)


@kernel
def _decode(model: Int32Buffer, tree: Tree, symbols: UInt8Buffer, stream: UInt8Buffer) -> int:
    return _code_runs(model, tree, symbols, stream, True)
