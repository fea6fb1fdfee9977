"""The counted coder's mode for cells that are nearly always what they last were in their context.

Only the misses and the gaps between them are coded, so most rows take a reader one lookup and no rANS step.
"""

import numpy as np

from gcomp.codecs.table.columns.histograms import Histograms, take_token
from gcomp.codecs.table.columns.rans import refilled
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

# The histograms: of a new context's symbol, of a miss, and of the gap after a return or after another miss.
_NEW, _MISS, _GAP_AFTER_RETURN, _GAP, HISTOGRAMS = range(5)
# This gap ends in no miss, and another follows it. Longer ones are quicker, and make the histograms larger.
LONGEST_GAP = 63
# A miss that goes back to the context's symbol before the last. Any other token is a symbol plus 1.
_RETURN = 0


@kernel
def list_tokens(symbols: Int32s, outer: Int32s, tokens: int, memory: Int32Buffer, pairs: Int64Buffer) -> int:
    """Each step's histogram and token in one number. Gives how many there are, or 0 if `pairs` lacks the room.

    `memory` starts full of -1, and has two places for each context: its last symbol, and the one before.
    """
    pairs[0], gap, hits, count = _GAP * tokens, 0, 0, 1
    for row in range(len(symbols)):
        symbol, place = signed(symbols[row]), np.uint64(2 * outer[row] if len(outer) else 0)
        last, before = memory[place], memory[place + np.uint64(1)]
        if count + 3 > len(pairs):
            return 0
        if last < 0:
            pairs[count], memory[place], count = _NEW * tokens + symbol + 1, symbol, count + 1
            continue
        if hits == LONGEST_GAP:
            pairs[gap] += hits
            pairs[count], gap, hits, count = _GAP * tokens, count, 0, count + 1
        if symbol == last:
            hits += 1
        else:
            pairs[gap] += hits
            is_return = symbol == before
            pairs[count] = _MISS * tokens + (_RETURN if is_return else symbol + 1)
            pairs[count + 1] = (_GAP_AFTER_RETURN if is_return else _GAP) * tokens
            memory[place], memory[place + np.uint64(1)] = symbol, last
            gap, hits, count = count + 1, 0, count + 2
    pairs[gap] += hits
    return count


@helper
def _take(
    stored: Histograms, histogram: int, state: int, words: UInt8s, position: int, end: int
) -> tuple[int, int, int]:
    token, state = take_token(stored, histogram, state)
    state, position = refilled(state, words, position, end)
    return token, state, position


@kernel
def decode(
    words: UInt8s,
    end: int,
    state: int,
    stored: Histograms,
    outer: Int32s,
    kinds: int,
    memory: Int32Buffer,
    symbols: Int32Buffer,
) -> None:
    """`words` is padded. `memory` is as for `list_tokens`, and has room for every value of `outer`."""
    gap, state, position = _take(stored, signed(_GAP), state, words, signed(0), end)
    hits = gap
    for row in range(len(symbols)):
        place = np.uint64(2 * outer[row] if len(outer) else 0)
        symbol = signed(memory[place])
        if symbol >= 0 and hits:
            hits -= 1
        else:
            if symbol >= 0 and gap == LONGEST_GAP:
                gap, state, position = _take(stored, signed(_GAP), state, words, position, end)
                hits = gap
            if symbol >= 0 and hits:
                hits -= 1
            else:
                last, histogram = symbol, signed(_MISS if symbol >= 0 else _NEW)
                token, state, position = _take(stored, histogram, state, words, position, end)
                symbol = min(max(token - 1 if token else memory[place + np.uint64(1)], 0), kinds - 1)
                memory[place], memory[place + np.uint64(1)] = symbol, last
                if last >= 0:
                    histogram = signed(_GAP if token else _GAP_AFTER_RETURN)
                    gap, state, position = _take(stored, histogram, state, words, position, end)
                    hits = gap
        symbols[row] = symbol
