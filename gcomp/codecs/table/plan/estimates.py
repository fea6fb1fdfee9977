"""Quick estimates of a column's coded size, for the planner."""

import numpy as np

from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.native.arrays import (
    Int32Buffer,
    Int32Grid,
    Int32s,
    Int64Buffer,
    Int64Grid,
    Int64GridBuffer,
    Int64s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length, plus, times

# In 256ths of a bit, so that every machine plans alike.
_LOGS = np.round(256 * np.log2(np.arange(256, 512) / 256)).astype(np.int32)
_SURPRISE = 4  # how many rows of the wider statistics a context starts with


@helper
def _log(value: int) -> int:
    length = bit_length(value)
    return 256 * length + signed(_LOGS[np.uint64((value << 9 >> length) & 255)])


@kernel
def rate_contexts(
    symbols: Int32s,
    shares: Int32s,
    keys: Int32Grid,
    fixed: Int32s,
    candidates: Int64s,
    rows: int,
    room: Int32Buffer,
    costs: Int64GridBuffer,
) -> None:
    """For each candidate row of `keys`, with the context `fixed` besides: the bits without a guess, and with one.

    Only the first `rows` count. `shares` are the symbols' own chances, in 65,536ths.
    """
    mask = (2 << bit_length(rows)) - 1
    # A context's count of rows lies beside its last symbol.
    pairs, contexts = room[: 2 * mask + 2], room[2 * mask + 2 : 4 * mask + 4]
    outcomes = room[4 * mask + 4 : 4 * mask + 4 + 64]
    for index in range(len(candidates)):
        key = keys[candidates[index]]
        for slot in range(4 * mask + 4 + 64):
            room[slot] = 0
        plain = guessed = 0
        for row in range(rows):
            symbol = signed(symbols[row])
            context = times(signed(key[row]) * 0x9E3779B1 + signed(fixed[row]) * 0x7FEB352D, 0x2545F491) >> 24
            total, last = np.uint64(2 * (context & mask)), np.uint64(2 * (context & mask) + 1)
            pair = np.uint64((16 * context + (context >> 20) + symbol) & (2 * mask + 1))
            share = signed(shares[np.uint64(symbol)])
            bits = max(
                _log((contexts[total] + _SURPRISE) << 16)
                - _log((signed(pairs[pair]) << 16) + _SURPRISE * share),
                0,
            )
            pairs[pair] += 1
            contexts[total] += 1
            plain += bits
            state = signed(contexts[last])
            is_hit = state >> 4 == symbol + 1
            outcomes[np.uint64((state & 15) * 2 + is_hit)] += 1
            guessed += 0 if is_hit else bits
            contexts[last] = (symbol + 1) << 4 | (state << 1 & 6 | is_hit | 8)
        for state in range(16):
            misses, hits = signed(outcomes[2 * state]), signed(outcomes[2 * state + 1])
            if misses and hits:
                guessed += (misses + hits) * _log(misses + hits) - misses * _log(misses) - hits * _log(hits)
        costs[index, 0], costs[index, 1] = plain, guessed


@kernel
def rate_terms(
    target: Int64s, others: Int64Grid, factors: Int64s, modulus: int, costs: Int64GridBuffer
) -> None:
    """The summed bit lengths of target - sign x factor x other, for each other and both signs."""
    for other in range(len(others)):
        for side in range(2):
            factor, total = factors[other] * (1 - 2 * side), 0
            for row in range(len(target)):
                left = plus(target[row], times(-factor, others[other, row]))
                if modulus:
                    left = (left + 720) % 1440 - 720
                total += bit_length(abs(left))
            costs[other, side] = total if factor else 1 << 40


@kernel
def rate_groups(
    values: Int64s, keys: Int32Grid, candidates: Int64s, last: Int64Buffer, costs: Int64Buffer
) -> None:
    """For each candidate row of `keys`: the summed bit lengths of the differences within its groups.

    The size of `last` is a power of two.
    """
    for index in range(len(candidates)):
        key, total = keys[candidates[index]], 0
        for group in range(len(last)):
            last[group] = 0
        for row in range(len(values)):
            if values[row] < EXCEPTION:
                place = np.uint64(key[row] & len(last) - 1)
                step = plus(values[row], times(last[place], -1))
                total, last[place] = total + bit_length(times(step, -1) if step < 0 else step), values[row]
        costs[index] = total
