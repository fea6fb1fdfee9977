"""Bytes under the context mixer: orders 1 to 6, words, the line above, and the longest earlier match."""

from typing import NamedTuple

import numpy as np

from gcomp.coding import mixing
from gcomp.coding.mixing import Mixer, combine, has_overrun, is_decoding, mix, scramble
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import prefetch, times

_HASHED = 7  # contexts with a line of counters for each half byte
_TABULAR = 5
_DIRECT_COUNTERS = 1 << 14  # at the front, for those that need no hash
_MATCH_LENGTHS = (6, 20)
_BYTES_PER_CALL = 1 << 18  # Ctrl-C waits for a kernel
(
    _RECENT,
    _WORD,
    _LAST_WORD,
    _MATCH,
    _MATCHED,
    _LINE,
    _LAST_LINE,
    _MISSES,
    _EARLIER_LINE,
    _FIELD,
    _FIELD_HASH,
) = range(11)
_REGISTERS = 11


class _State(NamedTuple):
    text: UInt8Buffer  # all that was learnt or coded
    last_seen: Int32Buffer  # by the hash of what came before: a position in the text
    registers: Int64Buffer
    hashes: Int64Buffer
    lines: Int64Buffer


class TextModel:
    """Learns from all that it sees, in order. An encoder and a decoder must be shown the same."""

    def __init__(self, expected_bytes: int, is_tabular: bool = False) -> None:
        """`is_tabular` adds contexts for lines that are alike column by column, at a cost in speed."""
        hashed = _HASHED + _TABULAR * is_tabular
        size_bits = min(max(expected_bytes.bit_length(), 12), 21)
        self._mixer = mixing.new_mixer(min(size_bits + 5, 24), 256 + 64, hashed + 1)
        self._state = _State(
            np.zeros(8, np.uint8),
            np.zeros(2 << size_bits, np.int32),
            np.zeros(_REGISTERS, np.int64),
            np.zeros(hashed, np.int64),
            np.zeros(hashed, np.int64),
        )
        self._size = 8

    def copy(self, spare: "TextModel | None" = None) -> "TextModel":
        """`spare` is an earlier copy that is done with, whose memory is quicker to fill than new memory."""
        twin = object.__new__(TextModel)
        counters = spare._mixer.counters if spare else mixing.aligned_zeros(len(self._mixer.counters))
        counters[:] = self._mixer.counters
        twin._mixer = Mixer._make(
            counters if array is self._mixer.counters else array.copy() for array in self._mixer
        )
        twin._state = _State._make(array.copy() for array in self._state)
        twin._size = self._size
        return twin

    def learn(self, data: bytes) -> None:
        self._run(self._mixer, len(data), data)

    def encode(self, data: bytes) -> bytes:
        mixer = mixing.start_encoding(self._mixer, 8 * len(data))
        self._run(mixer, len(data), data)
        return mixing.finish_encoding(mixer)

    def decode(self, stream: bytes | memoryview, size: int) -> bytes:
        self._run(mixing.start_decoding(self._mixer, stream), size, None)
        return self._state.text[self._size - size : self._size].tobytes()

    def _run(self, mixer: Mixer, size: int, data: bytes | None) -> None:
        start, stop = self._size, self._size + size
        if stop >= len(self._state.text):
            text = np.zeros(stop + start // 2 + 1, np.uint8)
            text[:start] = self._state.text[:start]
            self._state = self._state._replace(text=text)
        # The text is filled in as it is coded, so that an encoder never sees more than a decoder does.
        given = np.frombuffer(data or b"", np.uint8)
        for first in range(start, stop, _BYTES_PER_CALL):
            if not _code_text(
                mixer, self._state, given[first - start :], first, min(first + _BYTES_PER_CALL, stop)
            ):
                raise corrupt("a stream of text is cut short")
        self._size = stop


@helper
def find_lines(mixer: Mixer, hashes: Int64s, scrambled: Int64Buffer, count: int, known: int) -> None:
    """Give each context a cache line of 15 counters, for the half byte after the bits `known`.

    The line's first word names its owner and counts its uses. Of two lines, a newcomer clears the less used.
    """
    counters = mixer.counters
    for index in range(count):
        scrambled[index] = scramble(hashes[index] + known)
        prefetch(counters, max(scrambled[index] & (len(counters) - 16), _DIRECT_COUNTERS))
    for index in range(count):
        line, owner = (
            max(scrambled[index] & (len(counters) - 16), _DIRECT_COUNTERS),
            (scrambled[index] >> 40 | 1) << 8,
        )
        if (counters[line] ^ owner) >> 8:
            other = line ^ 16
            if not (counters[other] ^ owner) >> 8:
                line = other
            else:
                if counters[other] & 0xFF < counters[line] & 0xFF:
                    line, other = other, line
                counters[other] -= counters[other] & 0xFF > 0
                for slot in range(16):
                    counters[np.uint64(line + slot)] = 0
                counters[line] = owner
        counters[line] += counters[line] & 0xFF < 0xFF
        mixer.slots[index] = line


@helper
def _follow_match(state: _State, position: int) -> None:
    """Keep `_MATCH` at the byte that followed the longest known match with the text up to `position`."""
    text, registers = state.text, state.registers
    for length in _MATCH_LENGTHS:
        if position <= length:
            break
        digest = registers[_RECENT] << 16
        if length > 6:
            digest = 1
            for back in range(1, length + 1, 1 + length // 10):
                digest = times(digest, 773) + text[position - back]
        slot = scramble(digest) >> 8 & (len(state.last_seen) - 1)
        earlier = signed(state.last_seen[slot])
        state.last_seen[slot] = position
        if 0 < earlier < position and earlier != registers[_MATCH] and registers[_MATCHED] < length:
            matched = 0
            while matched < min(earlier, 32) and text[earlier - 1 - matched] == text[position - 1 - matched]:
                matched += 1
            if matched > registers[_MATCHED] and matched >= 4:
                registers[_MATCH], registers[_MATCHED], registers[_MISSES] = earlier, matched, 0


@helper
def _hash_columns(state: _State, position: int, above: int, expected: int) -> None:
    text, registers, hashes = state.text, state.registers, state.hashes
    recent, column = registers[_RECENT], position - registers[_LINE]
    higher = signed(text[min(registers[_EARLIER_LINE] + column, position - 1)])
    # Where the two lines above have just agreed with this one, they are likely to go on.
    agreement = 0
    for back in range(1, min(column, 4) + 1):
        agreement = 4 * agreement + (
            text[position - back] == text[min(registers[_LAST_LINE] + column, position) - back]
        )
        agreement += 2 * (
            text[position - back] == text[min(registers[_EARLIER_LINE] + column, position) - back]
        )
    first = signed(text[registers[_LINE]]) == 35 if column else 0
    hashes[_HASHED] = combine(8 + 16 * column + (first << 40), recent & 0xFF) << 9
    hashes[_HASHED + 1] = combine(9 + 16 * agreement, above << 8 | higher) << 9
    hashes[_HASHED + 2] = combine(10 + 16 * column + (first << 40), higher << 9 | expected) << 9
    hashes[_HASHED + 3] = combine(11 + 16 * column, (recent & 0xFFFFFF) << 8 | (above if first else 0)) << 9
    hashes[_HASHED + 4] = (
        combine(
            12 + 16 * registers[_FIELD],
            registers[_FIELD_HASH] if registers[_FIELD] else column + (first << 40),
        )
        << 9
    )


@kernel
def _code_text(mixer: Mixer, state: _State, given: UInt8s, start: int, stop: int) -> bool:
    text, registers, hashes, lines = state.text, state.registers, state.hashes, state.lines
    hashed = len(hashes)
    for position in range(start, stop):
        recent, column = registers[_RECENT], position - registers[_LINE]
        above = signed(text[min(registers[_LAST_LINE] + column, position - 1)])
        expected = signed(text[registers[_MATCH]]) | 256 if registers[_MATCH] else 0
        hashes[0] = combine(1, recent & 0xFF) << 9
        hashes[1] = combine(2, recent & 0xFFFF) << 9
        hashes[2] = combine(3, recent & 0xFFFFFF) << 9
        hashes[3] = combine(4, recent & 0xFFFFFFFF) << 9
        hashes[4] = combine(5, recent & 0xFFFFFFFFFFFF) << 9
        hashes[5] = combine(combine(6 + registers[_WORD], registers[_LAST_WORD]), recent & 0xFF) << 9
        hashes[6] = combine(7 + registers[_WORD], expected if expected else above << 9) << 9
        if hashed > _HASHED:
            _hash_columns(state, position, above, expected)
        matched = registers[_MATCHED]
        trust = min(matched if matched < 8 else 7 + matched // 8, 15) * 4 + min(registers[_MISSES], 3)
        byte, known = 0 if is_decoding(mixer) else signed(given[position - start]), 1
        for shift in range(7, -1, -1):
            if shift == 7 or shift == 3:
                find_lines(mixer, hashes, lines, hashed, known)
            within = known if shift > 3 else known & ((1 << (3 - shift)) - 1) | 1 << (3 - shift)
            # 0 if there is no match or it has failed, else 2 plus its bit.
            hint = 2 + (expected >> shift & 1) if expected >> (shift + 1) == known else 0
            above_hint = 2 + (above >> shift & 1) if (above | 256) >> (shift + 1) == known else 0
            mixer.slots[hashed] = known - within
            mixer.slots[hashed + 1] = 256 + ((trust * 4 + hint) * 8 + shift) - within
            mixer.slots[hashed + 2] = (
                4096 + ((min(column, 31) * 4 + above_hint) * 4 + hint) * 8 + shift - within
            )
            selector = 256 + (trust if hint else 0)
            known = 2 * known + mix(mixer, hashed + 3, within, known, selector, 255, 12, byte >> shift & 1)
        text[position] = byte = known & 0xFF
        registers[_RECENT] = recent << 8 | byte
        if 97 <= byte | 32 <= 122 or byte > 127:
            registers[_WORD] = scramble(registers[_WORD] + (byte | 32))
        elif registers[_WORD]:
            registers[_LAST_WORD], registers[_WORD] = registers[_WORD], 0
        is_gap = byte == 44 or byte == 59 or byte == 9 or byte == 124
        registers[_FIELD] = registers[_FIELD] + is_gap if byte != 10 else 0
        registers[_FIELD_HASH] = 0 if is_gap or byte == 10 else scramble(registers[_FIELD_HASH] + byte)
        if byte == 10:
            registers[_EARLIER_LINE] = registers[_LAST_LINE]
            registers[_LAST_LINE], registers[_LINE] = registers[_LINE], position + 1
        if expected:
            # A match outlives a few misses, as an edit leaves the rest in step.
            is_right = expected == known
            registers[_MATCHED] = matched + 1 if is_right else 0
            registers[_MISSES] = (registers[_MISSES] if matched < 16 else 0) + (not is_right)
            registers[_MATCH] = registers[_MATCH] + 1 if registers[_MISSES] < 8 else 0
        _follow_match(state, position + 1)
        if has_overrun(mixer):
            return False
    return True
