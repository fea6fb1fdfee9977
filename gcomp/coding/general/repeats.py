"""Takes long repeats out of a text before it is sorted, as they are slow to sort and dear to code.

This is Charles Bloom's LZP. The last six bytes predict where a repeat comes from, so only its length is stored:
an escape byte, then the length as a number. A length of 0 stands for the escape byte itself.
"""

import numpy as np

from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import copy_bytes, load_word, times, trailing_zeros

_MULTIPLIER = 0x2545F4914F6CDD1D
_CONTEXT = (1 << 48) - 1
# A repeat that is mostly runs is cheap to sort and to code, and its neighbours are better contexts than an escape.
_FEWEST_CHANGES = 16
_ESCAPE_SAMPLE = 1 << 16
_at = np.uint64  # an index that numba need not test for being negative


def _new_table(size: int) -> Int32Buffer:
    return np.zeros(1 << min(size.bit_length(), 18), np.int32)


def remove_repeats(text: UInt8s, shortest: int) -> tuple[int, UInt8s] | None:
    """The escape byte, and the text without its repeats of `shortest` bytes or more; None if it is no shorter."""
    escape = int(np.bincount(text[:: len(text) // _ESCAPE_SAMPLE | 1], minlength=256).argmin())
    rest = np.empty(len(text), np.uint8)
    size = _remove(text, shortest, escape, _new_table(len(text)), rest)
    rest.flags.writeable = False
    return (escape, rest[:size]) if size < len(text) else None


def restore_repeats(rest: UInt8Buffer, escape: int, size: int) -> UInt8Buffer:
    """Undo `remove_repeats`, for a text of `size` bytes."""
    text = np.empty(size, np.uint8)
    if not _restore(rest, escape, _new_table(size), text):
        raise corrupt("the repeats of a block-sorted stream do not fit")
    return text


@helper
def _slot(table: Int32Buffer, context: int) -> int:
    return signed(times(context, _MULTIPLIER) >> 40) & (len(table) - 1)


@helper
def common_length(text: UInt8s, earlier: int, later: int, limit: int) -> int:
    """How many bytes are equal from two positions on, up to `limit`."""
    length = 0
    while length + 8 <= limit:
        difference = load_word(text, earlier + length) ^ load_word(text, later + length)
        if difference:
            return length + signed(trailing_zeros(difference) >> 3)
        length += 8
    while length < limit and text[earlier + length] == text[later + length]:
        length += 1
    return length


@helper
def _is_varied(text: UInt8s, start: int, stop: int) -> bool:
    changes = 0
    for position in range(start + 1, stop):
        changes += text[_at(position)] != text[_at(position - 1)]
        if changes >= _FEWEST_CHANGES:
            return True
    return False


@kernel
def _remove(text: UInt8s, shortest: int, escape: int, table: Int32Buffer, rest: UInt8Buffer) -> int:
    """Gives the length of the rest, or that of the text if it does not fit. `shortest` is at least 8."""
    size = len(text)
    position = written = context = judged = 0
    while position < size:
        if written + 5 > size:
            return size
        slot = _at(_slot(table, context))
        earlier, table[slot] = signed(table[slot]), position
        # Most predictions fail, and the word at the far end shows that soonest.
        if (
            earlier
            and judged <= position <= size - shortest
            and load_word(text, earlier + shortest - 8) == load_word(text, position + shortest - 8)
        ):
            length = common_length(text, earlier, position, size - position)
            if length >= shortest and _is_varied(text, position, position + length):
                position += length
                for back in range(min(length, 6), 0, -1):
                    context = (context << 8 | signed(text[position - back])) & _CONTEXT
                rest[written] = escape
                while length > 0x7F:
                    written += 1
                    rest[written], length = length & 0x7F | 0x80, length >> 7
                rest[written + 1] = length
                written += 2
                continue
            judged = position + length
        byte = rest[_at(written)] = text[_at(position)]
        rest[_at(written + 1)] = 0
        written += 1 + (byte == escape)
        context = (context << 8 | signed(byte)) & _CONTEXT
        position += 1
    return written


@kernel
def _restore(rest: UInt8Buffer, escape: int, table: Int32Buffer, text: UInt8Buffer) -> bool:
    position = read = context = 0
    while position < len(text) and read < len(rest):
        slot = _at(_slot(table, context))
        earlier, table[slot] = signed(table[slot]), position
        byte, length = signed(rest[_at(read)]), 0
        read += 1
        if byte == escape:
            for shift in range(0, 35, 7):
                if read == len(rest) or shift == 28:
                    return False
                length |= (signed(rest[read]) & 0x7F) << shift
                read += 1
                if rest[read - 1] < 0x80:
                    break
        if not length:
            text[_at(position)] = byte
            context = (context << 8 | byte) & _CONTEXT
            position += 1
            continue
        stop = position + length
        if not earlier or stop > len(text):
            return False
        while position < stop:  # a repeat may overlap itself
            piece = min(position - earlier, stop - position)
            copy_bytes(text, position, text, earlier, piece)
            position += piece
        for back in range(min(length, 6), 0, -1):
            context = (context << 8 | signed(text[position - back])) & _CONTEXT
    return position == len(text) and read == len(rest)
