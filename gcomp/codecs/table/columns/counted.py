"""Codes a column's symbols by rANS, under a stored histogram for each context.

A row takes one step, where an adaptive coder takes one for each bit of its symbol, and the histograms cost about
what that coder pays to learn them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.columns.histograms import (
    SHARE,
    SHARE_BITS,
    START,
    Histograms,
    Packed,
    find_token,
    pack_histograms,
    unpack_histograms,
)
from gcomp.codecs.table.columns.strings import Wide, count_codes, distinct_numbers
from gcomp.codecs.table.layouts.lines import Indices
from gcomp.coding.mixing import MULTIPLIER, scramble
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Grid, Int32s, Int64Buffer, Int64s, UInt32Buffer, UInt32s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import plus, times

# Contexts are numbered as they are met; but with _DIRECT, the quickest, a context's key is its number.
# A guess is the symbol that the context last had. It has the token 0, and a symbol then has its number plus 1.
# With _GUESSES_ONLY a context makes the guess but does not choose the histogram, which suits rare contexts.
_DIRECT, _PLAIN, _GUESSES, _GUESSES_ONLY = range(4)
_MOST_KEYS = 2
_OUTCOME_STATES = 32
_FEW_BITS = 256  # for a whole column: no other mode could save enough to be worth trying
_LOWEST_STATE = 1 << 31
_NO_KEYS = np.zeros(0, np.int64)


class _Trial(NamedTuple):
    keys: int  # how many of the recipe's contexts it uses
    mode: int
    contexts: int
    histograms: Packed
    labels: NDArray[np.integer]  # of the entries, in their stored order
    rows: Indices  # each one's label

    @property
    def bits(self) -> float:
        return 8 * len(self.histograms.data) + self.histograms.coded_bits


def encode_counted(symbols: Indices, kinds: int, keys: Sequence[Wide | None], may_guess: bool) -> bytes:
    """`keys` are the contexts' columns; None stands for the symbol in the row before."""
    best = min(_trials(symbols, kinds, keys[:_MOST_KEYS], may_guess), key=lambda trial: trial.bits)
    stored = unpack_histograms(
        best.histograms.data, len(best.labels), *_shape(best.mode, best.contexts, kinds)
    )
    entry_of, words = np.empty(best.labels.max() + 1, np.int32), np.empty(len(symbols), np.uint32)
    entry_of[best.labels] = np.arange(1, len(stored.entries))
    first, state = _encode(best.rows, entry_of, stored.entries, words)
    return (
        pack_numbers(4 * best.keys + best.mode, best.contexts, len(best.labels), state)
        + pack_string(best.histograms.data)
        + pack_string(words[first:].tobytes())
    )


def decode_counted(cursor: Cursor, kinds: int, keys: Sequence[Wide | None], rows: int, count: int) -> Wide:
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


class _Contexts:
    """Each row's context, from none, one or two columns."""

    def __init__(self, columns: Sequence[Wide], rows: int) -> None:
        self.used = len(columns)
        self.keys = columns[0] if columns else np.zeros(rows, np.int64)
        if self.used > 1:
            self.keys = self.keys * MULTIPLIER + columns[1]
        self._numbered: tuple[Wide, Indices] | None = None

    def numbered(self) -> tuple[Wide, Indices]:
        self._numbered = self._numbered or distinct_numbers(self.keys)
        return self._numbered

    def direct_count(self) -> int:
        """0 unless the keys are small, and leave few histograms empty."""
        count = int(self.keys.view(np.uint64).max()) + 1
        if self.used > 1 or count > len(self.keys):
            return 0
        is_dense = count < 32 or count < 2 * np.count_nonzero(count_codes(self.keys.astype(np.int32), count))
        return count if is_dense else 0


def _trials(symbols: Indices, kinds: int, keys: Sequence[Wide | None], may_guess: bool) -> Iterator[_Trial]:
    """From most contexts to none, for as long as smaller histograms could pay for what they lose."""
    columns: list[Wide] = [np.append(np.int64(0), symbols[:-1]) if key is None else key for key in keys]
    choices = [_Contexts(columns[:used], len(symbols)) for used in range(len(columns), -1, -1)]
    least = np.inf
    for mode in (_PLAIN, _GUESSES_ONLY, _GUESSES) if may_guess else (_PLAIN,):
        for contexts in choices:
            trial = _try(symbols, kinds, contexts, mode)
            yield trial
            least = min(least, trial.bits)
            if least < _FEW_BITS:
                return
            if trial.histograms.coded_bits > 0.9 * least or mode == _GUESSES_ONLY:
                break


def _try(symbols: Indices, kinds: int, given: _Contexts, mode: int) -> _Trial:
    if mode == _PLAIN and (contexts := given.direct_count()):
        mode, pairs = _DIRECT, given.keys * kinds + symbols
    else:
        values, places = given.numbered()
        contexts, pairs = len(values), np.empty(len(symbols), np.int64)
        _pair(symbols, kinds, places, mode, np.zeros(contexts, np.int64), pairs)
    histograms, tokens = _shape(mode, contexts, kinds)
    if histograms * tokens <= 4 * len(symbols):
        rows = pairs.astype(np.int32)
        counts = count_codes(rows, histograms * tokens)
        present = labels = np.flatnonzero(counts)
    else:
        values, rows = distinct_numbers(pairs)
        labels, counts = np.argsort(values), count_codes(rows, len(values))
        present = values[labels]
    packed = pack_histograms(present, counts[labels], histograms, tokens)
    return _Trial(given.used, mode, contexts, packed, labels, rows)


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


@kernel
def _pair(
    symbols: Int32s, kinds: int, places: Int32s, mode: int, last: Int64Buffer, pairs: Int64Buffer
) -> None:
    """Each row's histogram and token in one number. `last` has each context's symbol above its outcomes."""
    before = is_right = 0
    for row in range(len(symbols)):
        symbol, context = signed(symbols[row]), signed(places[row])
        pairs[row] = context * kinds + symbol
        if mode != _PLAIN:
            memory = last[np.uint64(context)]
            histogram = _histogram_of(mode, context, memory & 15, is_right)
            is_right = signed(symbol == (memory >> 4 if memory else before))
            pairs[row] = histogram * (kinds + 1) + (symbol + 1) * (1 - is_right)
            last[np.uint64(context)], before = symbol << 4 | _after(memory & 15, is_right), symbol


@kernel
def _encode(rows: Int32s, entry_of: Int32s, entries: Int32Grid, words: UInt32Buffer) -> tuple[int, int]:
    """Last row first, into the end of `words`."""
    first, state = len(words), 0
    for row in range(len(rows) - 1, -1, -1):
        entry = np.uint32(entry_of[np.uint32(rows[row])])
        share = signed(entries[entry, SHARE])
        if state >> 63 - SHARE_BITS >= share:
            first -= 1
            words[first], state = state & 0xFFFFFFFF, state >> 32
        whole = signed(np.uint64(state) // np.uint64(share))
        state = (whole << SHARE_BITS) + state - whole * share + entries[entry, START]
    return first, state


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
