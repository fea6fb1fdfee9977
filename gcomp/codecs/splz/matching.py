"""Fixed-dictionary LZ with the paper's codes (its algorithm 3, and tables 4 and 5).

A suffix automaton of the dictionary finds each longest match, at its first place, in the match's own length.
"""

import numpy as np
from numpy.typing import NDArray

from gcomp.native.arrays import Int32Grid, Int32GridBuffer, Int32s, Int64Grid, Int64GridBuffer, UInt8Buffer
from gcomp.native.decorators import helper, kernel

# Symbols: a move below 14 is itself, "no move" is 14, and a higher move is itself plus 1.
NO_MOVE_SYMBOL = 14
ESCAPE = 15  # this symbol and higher ones are never matched
LITERAL = 0xF0

_LINK, _LENGTH, _FIRST_END = 0, 1, 2


class Dictionary:
    def __init__(self, symbols: NDArray[np.int32]) -> None:
        alphabet = min(int(symbols.max()), ESCAPE) + 1
        self._next = np.zeros((2 * len(symbols) + 1, alphabet), np.int32)
        self._states = np.zeros((2 * len(symbols) + 1, 3), np.int32)
        _build_automaton(symbols, self._next, self._states)

    def matches(self, symbols: NDArray[np.int32]) -> NDArray[np.int64]:
        """Rows (location, length); a symbol that the dictionary lacks is (symbol, 0)."""
        pairs = np.empty((len(symbols), 2), np.int64)
        return pairs[: _parse(symbols, self._next, self._states, pairs)]

    def compress(self, symbols: NDArray[np.int32]) -> bytes:
        pairs = self.matches(symbols)
        out = np.empty(8 * len(pairs), np.uint8)
        return out[: _write_codes(pairs, out)].tobytes()


@kernel
def _build_automaton(symbols: Int32s, following: Int32GridBuffer, states: Int32GridBuffer) -> None:
    """Blumer and others, 1985. State 0 is the start, and stands in `following` for no transition."""
    states[0, _LINK] = -1
    last, count = 0, 1
    for position in range(len(symbols)):
        symbol = min(symbols[position], ESCAPE)
        state, last = last, count
        count += 1
        states[last, _LENGTH] = states[last, _FIRST_END] = position + 1
        while state >= 0 and not following[state, symbol]:
            following[state, symbol] = last
            state = states[state, _LINK]
        if state < 0:
            continue
        longer = states[last, _LINK] = following[state, symbol]
        if states[longer, _LENGTH] != states[state, _LENGTH] + 1:
            for other in range(following.shape[1]):
                following[count, other] = following[longer, other]
            states[count, _LINK], states[count, _FIRST_END] = (
                states[longer, _LINK],
                states[longer, _FIRST_END],
            )
            states[count, _LENGTH] = states[state, _LENGTH] + 1
            while state >= 0 and following[state, symbol] == longer:
                following[state, symbol] = count
                state = states[state, _LINK]
            states[longer, _LINK] = states[last, _LINK] = count
            count += 1


@kernel
def _parse(
    symbols: Int32s,
    following: Int32Grid,
    states: Int32Grid,
    pairs: Int64GridBuffer,
) -> int:
    alphabet = min(following.shape[1], ESCAPE)
    position = count = 0
    while position < len(symbols):
        state = length = 0
        while position + length < len(symbols):
            symbol = symbols[np.uint64(position + length)]
            if symbol >= alphabet or not following[np.uint64(state), np.uint64(symbol)]:
                break
            state = following[np.uint64(state), np.uint64(symbol)]
            length += 1
        pairs[count, 0] = states[state, _FIRST_END] - length if length else symbols[position]
        pairs[count, 1] = length
        count += 1
        position += max(length, 1)
    return count


@helper
def _put(out: UInt8Buffer, size: int, value: int, sign_bits: int, is_negative: bool) -> int:
    """A prefix that gives the bytes (0, 10, 110 or 1110), any sign, then the value, highest byte first."""
    count = 1
    while value >> (7 * count - sign_bits):
        count += 1
    word = ((1 << count) - 2) << 7 * count | int(is_negative) << (7 * count - 1) | value
    for index in range(count):
        out[size + index] = word >> 8 * (count - 1 - index) & 0xFF
    return size + count


@kernel
def _write_codes(pairs: Int64Grid, out: UInt8Buffer) -> int:
    size = previous = 0
    for pair in range(len(pairs)):
        location, length = pairs[pair, 0], pairs[pair, 1]
        if length:
            size = _put(out, size, length, 0, False)
            size = _put(out, size, abs(location - previous), 1, location < previous)
            previous = location
        else:
            out[size] = LITERAL | min(location, ESCAPE)
            size = _put(out, size + 1, location, 0, False) if location >= ESCAPE else size + 1
    return size
