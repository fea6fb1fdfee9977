"""Decodes a column's symbols by rANS, under a stored histogram for each context."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.format1.histograms import SHARE_BITS, Histograms, find_token, unpack_histograms
from gcomp.coding.mixing import MULTIPLIER, scramble
from gcomp.coding.varint import Cursor
from gcomp.errors import corrupt
from gcomp.native.arrays import (
    Int64Buffer,
    Int64s,
    UInt32s,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import plus, times

# Contexts are numbered as they are met; but with _DIRECT, the quickest, a context's key is its number.
# A guess is the symbol that the context last had. It has the token 0, and a symbol then has its number plus 1.
# With _GUESSES_ONLY a context makes the guess but does not choose the histogram, which suits rare contexts.
_DIRECT, _PLAIN, _GUESSES, _GUESSES_ONLY = range(4)
_MOST_KEYS = 2
_OUTCOME_STATES = 32
_LOWEST_STATE = 1 << 31
_NO_KEYS = np.zeros(0, np.int64)


def decode_counted(
    cursor: Cursor, kinds: int, keys: Sequence[Int64s | None], rows: int, count: int
) -> Int64s:
    """The first `count` of `rows`."""
    used, mode = divmod(cursor.number(4 * min(len(keys), _MOST_KEYS) + 3), 4)
    contexts, entries, state = cursor.number(rows), cursor.number(rows), cursor.number(2**63 - 1)
    stored = unpack_histograms(cursor.take(cursor.number()), entries, *_shape(mode, contexts, kinds))
    data = cursor.take(cursor.number())
    words, symbols = np.frombuffer(bytearray(data[: len(data) & -4]), np.uint32), np.empty(count, np.int64)
    first, second = (_NO_KEYS if key is None else key for key in [*keys[:used], None, None][:2])
    if mode == _DIRECT:
        fits = used < 2 and _decode_directly(words, state, stored, used, first, symbols)
    else:
        seen = np.zeros(max(4 << min(contexts, count).bit_length(), 1024), np.int64)
        fits = _decode(words, state, stored, mode, used, first, second, contexts, seen, symbols)
    if not fits:
        raise corrupt("a column's rows do not fit its histograms")
    return symbols


def _shape(mode: int, contexts: int, kinds: int) -> tuple[int, int]:
    """How many histograms there are, and how many tokens."""
    if mode < _GUESSES:
        return contexts, kinds
    return 2 * contexts + 1 if mode == _GUESSES else _OUTCOME_STATES, kinds + 1


@helper
def _histogram_of(mode: int, context: int, outcomes: int, was_right: int) -> int:
    """`outcomes` are how the context's last three guesses went, below a leading 1; 0 in a new context."""
    if mode == _GUESSES_ONLY:
        return 2 * outcomes + was_right
    return 1 + 2 * context + (outcomes & 1) if outcomes else 0


@helper
def _after(outcomes: int, is_right: int) -> int:
    longer = max(outcomes, 1) << 1 | is_right
    return longer if longer < 16 else 8 | longer & 7


@helper
def _step(
    words: NDArray[np.uint32], state: int, position: int, stored: Histograms, histogram: int
) -> tuple[int, int, int]:
    """The next state and position, and the token; -1 from an empty histogram."""
    token, share, offset = find_token(stored, histogram, state & (1 << SHARE_BITS) - 1)
    state = (state >> SHARE_BITS) * share + offset
    # The encoder starts from 0, so the state may stay low once the words are used up.
    if position < len(words) and state < _LOWEST_STATE:
        return state << 32 | signed(words[np.uint64(position)]), position + 1, token
    return state, position, token


@kernel
def _decode_directly(
    words: UInt32s, state: int, stored: Histograms, used: int, keys: Int64s, symbols: Int64Buffer
) -> bool:
    position = symbol = key = 0
    faults, contexts = 0, np.uint64(len(stored.heads) >> 2)
    for row in range(len(symbols)):
        if len(keys):
            key = keys[np.uint64(row)]
        elif used:
            key = symbol
        if np.uint64(key) >= contexts:
            return False
        state, position, symbol = _step(words, state, position, stored, key)
        symbols[np.uint64(row)], faults = symbol, faults | symbol
    return faults >= 0


@kernel
def _decode(
    words: UInt32s,
    state: int,
    stored: Histograms,
    mode: int,
    used: int,
    first: Int64s,
    second: Int64s,
    contexts: int,
    seen: Int64Buffer,
    symbols: Int64Buffer,
) -> bool:
    """`seen` is a hash table of keys. After each: its symbol, above its outcomes, above its number plus 1."""
    position = symbol = is_right = found = key = 0
    for row in range(len(symbols)):
        if used:
            key = first[np.uint64(row)] if len(first) else symbol
            if used > 1:
                key = plus(times(key, MULTIPLIER), second[np.uint64(row)] if len(second) else symbol)
        slot = np.uint64(scramble(key) >> 20 & len(seen) - 1 | 1)
        while seen[slot - np.uint64(1)] != key and seen[slot]:
            slot = np.uint64(signed(slot) + 2 & len(seen) - 1)
        if not seen[slot]:
            if found == contexts:
                return False
            found += 1
            seen[slot - np.uint64(1)], seen[slot] = key, found
        memory = seen[slot]
        context, outcomes = (memory & 0xFFFFFFF) - 1, memory >> 28 & 15
        histogram = context if mode == _PLAIN else _histogram_of(mode, context, outcomes, is_right)
        state, position, token = _step(words, state, position, stored, histogram)
        if token < 0:
            return False
        if mode == _PLAIN:
            symbol = token
        else:
            is_right = signed(token == 0)
            symbol = token - 1 if token else memory >> 32 if outcomes else symbol
            seen[slot] = symbol << 32 | _after(outcomes, is_right) << 28 | context + 1
        symbols[np.uint64(row)] = symbol
    return True
