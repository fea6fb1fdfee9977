"""Searches lines that are full of tabs, eight bytes at a time."""

import numpy as np

from gcomp.codecs.table.batch.strings import SPARE
from gcomp.codecs.table.layouts.lines import CR, HASH, LF, SPACE, TAB
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import load_word, plus, trailing_zeros

_EACH_BYTE = 0x0101010101010101


@helper
def _flags(word: int, byte: int) -> int:
    """Its lowest set bit is in the word's first such byte."""
    word ^= byte * _EACH_BYTE
    return signed(plus(word, -_EACH_BYTE) & ~word & -0x7F7F7F7F7F7F7F80)


@helper
def find_either(text: UInt8s, position: int, stop: int, one: int, other: int) -> int:
    """The first such byte, or else `stop`. `text` is padded."""
    while position < stop:
        word = load_word(text, position)
        flags = _flags(word, one) | _flags(word, other)
        if flags:
            return min(position + (signed(trailing_zeros(flags)) >> 3), stop)
        position += 8
    return stop


@helper
def find(text: UInt8s, position: int, stop: int, byte: int) -> int:
    return find_either(text, position, stop, byte, byte)


@kernel
def first_of_full_rows(text: UInt8s, columns: int) -> tuple[int, int]:
    """Where the first row starts and stops, if every row has so many fields and none but its first is blank.

    Otherwise both are 0. `text` is padded.
    """
    position = first = last = 0
    while position < len(text) - SPARE:
        stop, tabs, blanks = find_either(text, position, len(text) - SPARE, LF, CR), 0, 0
        if stop > position and text[position] != HASH:
            for place in range(np.uint64(position), np.uint64(stop)):
                tabs += text[place] == TAB
                blanks += (text[place] == TAB) & (text[place + np.uint64(1)] <= SPACE)
            if blanks or tabs != columns - 1:
                return 0, 0
            if not last:
                first, last = position, stop
        position = stop + 1
    return first, last
