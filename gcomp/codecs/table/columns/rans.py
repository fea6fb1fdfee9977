"""The kernels of the counted coder: rANS with interleaved states, so that several rows are decoded at once."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.columns.histograms import (
    Histograms,
    first_entry,
    head_of,
    precision_of,
    share_of,
    start_of,
    take_token,
    take_under,
    token_of,
)
from gcomp.coding.mixing import scramble
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8s, UInt32Buffer
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, load_word, prefetch

# A guess is the symbol that the context last had. It has the token 0, and a symbol then has its number plus 1.
# With GUESSES_ONLY a context makes the guess but does not choose the histogram, which suits rare contexts.
# With MISSES only the wrong guesses are coded, by the kernels of misses.py.
PLAIN, GUESSES, GUESSES_ONLY, MISSES = range(4)
LANES = 4
OUTCOME_STATES = 32
LOWEST_STATE = 1 << 31


class Model(NamedTuple):
    """What chooses a row's histogram. A context that includes the column's own symbols is numbered as it is met."""

    mode: int
    kinds: int  # of symbol
    outer: Int32s  # each row's context from other columns; empty if there is none
    uses_left: bool
    above: Int32s  # each row's upper neighbour; empty if it is not used
    is_hashed: bool  # whether there are too many possible contexts for `numbers` to have a place for each
    numbers: Int32Buffer  # each met context's number plus 1; its size is a power of two
    memory: Int32Buffer  # for each context: its last symbol, above how its last guesses went


@helper
def _context_of(model: Model, row: int, left: int, symbols: Int32s, met: int) -> tuple[int, int]:
    """The row's context, and how many have been met."""
    context = signed(model.outer[np.uint64(row)]) if len(model.outer) else 0
    if len(model.numbers):
        if model.uses_left:
            context = context * model.kinds + left
        if len(model.above):
            context = context * model.kinds + (
                signed(symbols[np.uint32(model.above[np.uint64(row)])]) if row else 0
            )
        place = np.uint64((scramble(context) >> 20 if model.is_hashed else context) & len(model.numbers) - 1)
        if not model.numbers[place]:
            model.numbers[place] = met = met + 1
        context = model.numbers[place] - 1
    return min(context, len(model.memory) - 1), met


@helper
def _histogram_of(mode: int, context: int, outcomes: int, was_right: int) -> int:
    """`outcomes` are how the context's last three guesses went, below a leading 1; 0 in a new context."""
    if mode == GUESSES_ONLY:
        return 2 * outcomes + was_right
    return signed(choose(outcomes != 0, 1 + 2 * context + (outcomes & 1), 0))


@helper
def _after(outcomes: int, is_right: int) -> int:
    longer = max(outcomes, 1) << 1 | is_right
    return signed(choose(longer < 16, longer, 8 | longer & 7))


@kernel
def list_tokens(symbols: Int32s, model: Model, pairs: Int64Buffer) -> int:
    """Each row's histogram and token in one number. Gives how many contexts there are."""
    left = is_right = met = highest = 0
    for row in range(len(symbols)):
        symbol = signed(symbols[row])
        context, met = _context_of(model, row, left, symbols, met)
        pairs[row], highest = context * model.kinds + symbol, max(highest, context)
        if model.mode != PLAIN:
            memory = signed(model.memory[np.uint64(context)])
            histogram = _histogram_of(model.mode, context, memory & 15, is_right)
            is_right = signed(symbol == choose(memory != 0, memory >> 4, left))
            pairs[row] = histogram * (model.kinds + 1) + (symbol + 1) * (1 - is_right)
            model.memory[np.uint64(context)] = symbol << 4 | _after(memory & 15, is_right)
        left = symbol
    return highest + 1


@kernel
def encode(labels: Int32s, entries: Int64s, states: Int64Buffer, words: UInt32Buffer) -> int:
    """Last row first, into the end of `words`. `entries` has each label's. Gives the first word's place."""
    first = len(words)
    for row in range(len(labels) - 1, -1, -1):
        entry, lane = entries[np.uint32(labels[np.uint64(row)])], np.uint64(row & len(states) - 1)
        share, precision, state = share_of(entry), precision_of(entry), states[lane]
        is_full = state >> 63 - precision >= share
        words[np.uint64(first - 1)] = state & 0xFFFFFFFF
        first, state = first - is_full, choose(is_full, state >> 32, state)
        whole = signed(np.uint64(state) // np.uint64(share))
        states[lane] = (whole << precision) + state - whole * share + start_of(entry)
    return first


@helper
def refilled(state: int, words: UInt8s, position: int, end: int) -> tuple[int, int]:
    """A lone state is started from 0 by the encoder, so it may stay low once the words are used up."""
    is_low = (state < LOWEST_STATE) & (position < end)
    return choose(is_low, state << 32 | load_word(words, position) & 0xFFFFFFFF, state), position + 4 * is_low


@helper
def _keep(states: Int64Buffer, lane: int, state: int, words: UInt8s, word: int) -> int:
    """Refills a lane from the word so numbered, and gives the next one's number. Lanes never run out of words."""
    is_low = state < LOWEST_STATE
    states[lane] = choose(is_low, state << 32 | load_word(words, 4 * word) & 0xFFFFFFFF, state)
    return word + is_low


@kernel
def decode_plain(
    words: UInt8s, end: int, states: Int64Buffer, stored: Histograms, outer: Int32s, symbols: Int32Buffer
) -> None:
    """For contexts that are all known beforehand, and that all have a histogram.

    `words` has room after `end` for a word for each lane, and one more.
    """
    in_step = len(symbols) & -LANES if len(states) == LANES else 0
    word, head = 0, head_of(stored, 0)
    for first in range(0, in_step, LANES):
        word = min(word, end >> 2)
        if len(outer):
            for lane in range(LANES):
                row = np.uint64(first + lane)
                symbols[row], state = take_token(stored, signed(outer[row]), states[lane])
                word = _keep(states, lane, state, words, word)
        else:
            for lane in range(LANES):
                symbols[np.uint64(first + lane)], state = take_under(stored, head, states[lane])
                word = _keep(states, lane, state, words, word)
    position = min(4 * word, end)
    for last in range(in_step, len(symbols)):
        lane = last & len(states) - 1
        symbols[last], state = take_token(stored, signed(outer[last]) if len(outer) else 0, states[lane])
        states[lane], position = refilled(state, words, position, end)


@kernel
def decode_certain(stored: Histograms, outer: Int32s, symbols: Int32Buffer) -> None:
    """Where each context has a histogram, of only one symbol."""
    for row in range(len(symbols)):
        symbols[row] = token_of(first_entry(stored, signed(outer[row])))


@kernel
def decode_guesses(
    words: UInt8s, end: int, states: Int64Buffer, stored: Histograms, model: Model, symbols: Int32Buffer
) -> None:
    """As `decode`, and quicker, for guesses in contexts that are all known beforehand."""
    outer, memories, lanes = model.outer, model.memory, len(states) - 1
    position = symbol = is_right = 0
    for row in range(len(symbols)):
        lane, context = (
            np.uint64(row & lanes),
            min(signed(outer[row]), len(memories) - 1) if len(outer) else 0,
        )
        memory = signed(memories[np.uint64(context)])
        token, state = take_token(
            stored, _histogram_of(model.mode, context, memory & 15, is_right), states[lane]
        )
        # A branch, unlike a choice, lets the processor go on to the next row on the bet that the guess was right.
        if token:
            symbol, is_right = token - 1, 0
            memories[np.uint64(context)] = symbol << 4 | _after(memory & 15, 0)
        else:
            symbol, is_right = choose(memory != 0, memory >> 4, symbol), 1
            memories[np.uint64(context)] = symbol << 4 | _after(memory & 15, 1)
            prefetch(symbols, row)
        symbols[row] = symbol
        states[lane], position = refilled(state, words, position, end)


@kernel
def decode(
    words: UInt8s, end: int, states: Int64Buffer, stored: Histograms, model: Model, symbols: Int32Buffer
) -> None:
    position = symbol = is_right = met = 0
    for row in range(len(symbols)):
        lane = np.uint64(row & len(states) - 1)
        context, met = _context_of(model, row, symbol, symbols, met)
        if model.mode == PLAIN:
            symbol, state = take_token(stored, context, states[lane])
        else:
            memory = signed(model.memory[np.uint64(context)])
            token, state = take_token(
                stored, _histogram_of(model.mode, context, memory & 15, is_right), states[lane]
            )
            is_right = signed(token == 0)
            symbol = choose(token != 0, token - 1, choose(memory != 0, memory >> 4, symbol))
            model.memory[np.uint64(context)] = symbol << 4 | _after(memory & 15, is_right)
        symbols[row] = symbol
        states[lane], position = refilled(state, words, position, end)
