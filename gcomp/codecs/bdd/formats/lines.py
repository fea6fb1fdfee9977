"""Kernels that read and write node lines. In every text format, a line is an id, a label and two children."""

from typing import NamedTuple

import numpy as np

from gcomp.codecs.bdd.structure import SLOTS
from gcomp.native.arrays import (
    Bools,
    Int32Grid,
    Int32s,
    Int64GridBuffer,
    Int64s,
    UInt8Buffer,
    UInt8s,
    UInt32Buffer,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import copy_bytes

NOT_A_NUMBER = -(2**62)
# A child that is written as a letter reads as NOT_A_NUMBER plus the letter.
ID, VARIABLE, FIRST, SECOND = range(4)
LONGEST_NUMBER = 20

_LF, _CR, _MINUS, _ZERO = b"\n\r-0"


class Style(NamedTuple):
    """Strings are ranges of `text`: those of a line's frame first, then each label."""

    text: UInt8s
    starts: Int64s
    first_side: int
    lists_terminals: bool
    spells_ids: bool  # or else a node's id is its place in the file
    has_odd_complements: bool  # a complement adds 1 to the id, in place of a minus sign


OPEN, AFTER_ID, AFTER_LABEL, BETWEEN, CLOSE, FIRST_TERMINAL, FIRST_LABEL = 0, 1, 2, 3, 4, 5, 7


@helper
def _number(text: UInt8s, start: int, stop: int) -> int:
    is_negative = text[start] == _MINUS and stop - start > 1
    value = 0
    for position in range(start + is_negative, stop):
        digit = signed(text[position]) - _ZERO
        if not 0 <= digit <= 9 or stop - start > 18:
            return NOT_A_NUMBER + (text[start] if stop - start == 1 else 0)
        value = 10 * value + digit
    return -value if is_negative else value


@kernel
def read_lines(
    text: UInt8s,
    position: int,
    is_gap: Bools,
    fewest_words: int,
    fields: Int64GridBuffer,
    starts: UInt32Buffer,
) -> tuple[int, int]:
    """Read lines until one is no node's, or `starts` is full. Gives their number, and where that line starts.

    A row of `fields` is the line's first word and its last three. Blank lines are passed over.
    """
    count = 0
    while position < len(text) and count < len(starts):
        start, words = position, 0
        first = variable = one = other = NOT_A_NUMBER
        while position < len(text) and text[position] != _LF and text[position] != _CR:
            word = position
            while position < len(text) and not is_gap[text[position]]:
                position += 1
            if position == word:
                position += 1
                continue
            variable, one, other = one, other, _number(text, word, position)
            first = first if words else other
            words += 1
        if words:
            if words < fewest_words or first < 0:
                return count, start
            fields[ID, count], fields[VARIABLE, count], fields[FIRST, count], fields[SECOND, count] = (
                first,
                variable,
                one,
                other,
            )
            starts[count] = start
            count += 1
        position += 1
    return count, min(position, len(text))


@helper
def _put_string(style: Style, which: int, out: UInt8Buffer, size: int) -> int:
    start, length = style.starts[which], style.starts[which + 1] - style.starts[which]
    if length == 1:
        out[size] = style.text[start]
    elif length:
        copy_bytes(out, size, style.text, start, length)
    return int(size + length)


@helper
def _put_number(value: int, out: UInt8Buffer, size: int) -> int:
    digits, rest = 1, np.uint64(value)
    while rest >= np.uint64(10):
        rest //= np.uint64(10)
        digits += 1
    rest = np.uint64(value)
    for place in range(size + digits - 1, size - 1, -1):
        out[np.uint64(place)] = np.uint64(_ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return size + digits


@kernel
def write_lines(
    style: Style,
    nodes: Int32s,
    labels: Int32s,
    is_terminal: Bools,
    edges: Int32Grid,
    ids: Int64s,
    out: UInt8Buffer,
) -> int:
    """The lines of `nodes`, which have these `labels`. `out` has room for every string and three longest numbers."""
    size = 0
    for index, node in enumerate(nodes):
        if style.spells_ids:
            size = _put_number(ids[node], out, _put_string(style, OPEN, out, size))
        size = _put_string(style, FIRST_LABEL + labels[index], out, _put_string(style, AFTER_ID, out, size))
        for turn in range(2):
            size = _put_string(style, AFTER_LABEL + turn, out, size)
            edge = edges[node, turn ^ style.first_side]
            if is_terminal[index]:
                size = _put_number(0, out, size)
            elif edge >> 1 < SLOTS and not style.lists_terminals:
                size = _put_string(style, FIRST_TERMINAL + (edge >> 1 ^ edge & 1), out, size)
            else:
                out[size] = _MINUS
                added = edge & 1 if style.has_odd_complements else 0
                size = _put_number(ids[edge >> 1] + added, out, size + (edge & 1) - added)
        size = _put_string(style, CLOSE, out, size)
    return size
