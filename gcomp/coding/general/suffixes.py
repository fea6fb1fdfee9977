"""Suffix sorting in linear time, by the induced sorting of Nong, Zhang and Chan (SA-IS, 2009).

A suffix is *rising* if it sorts before the next one, and otherwise *falling*. A *valley* is a rising suffix
that follows a falling one. The order of the valleys induces that of all suffixes. It is found by naming the
pieces of text between valleys, and sorting the suffixes of that shorter text.

An entry of `order` is a position. Its sign bit tells a scan not to induce the suffix before it.
"""

import numpy as np

from gcomp.native.arrays import Int32Buffer, Int32s, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import prefetch

_MARK = -(1 << 31)
_POSITION = (1 << 31) - 1
_AHEAD = 32  # entries between a prefetch and its use
_at = np.uint64  # an index that numba need not test for being negative


def sort_suffixes(text: UInt8s | Int32s, alphabet: int = 256) -> Int32Buffer:
    """The positions of the suffixes of `text`, in order. Its symbols are below `alphabet`; it is not empty."""
    order = np.zeros(len(text) + 1, np.int32)  # a spare entry, for looking past the end
    ends, heads = np.zeros(alphabet, np.int32), np.empty(alphabet, np.int32)
    valleys = np.empty(len(text) // 2 + 1, np.int32)
    valleys = valleys[_find_valleys(text, valleys, ends) :]
    if len(valleys):
        _induce(text, order, valleys, ends, heads, False)
        names = np.empty(len(valleys), np.int32)
        different = _name_pieces(text, order, valleys, names)
        if different < len(valleys):
            del order
            names.flags.writeable = False
            ranked = sort_suffixes(names, different)
            np.take(valleys, ranked, out=ranked, mode="wrap")
            valleys, order = ranked, np.zeros(len(text) + 1, np.int32)
        else:
            valleys = order[: len(valleys)].copy()
            order.fill(0)
        del names
    _induce(text, order, valleys, ends, heads, True)
    return order[:-1]


@kernel
def _find_valleys(text: UInt8s | Int32s, valleys: Int32Buffer, ends: Int32Buffer) -> int:
    """Fill `valleys` from the index that is returned, and give each symbol the end of its bucket."""
    first, later, is_rising = len(valleys) - 1, signed(text[len(text) - 1]), 0
    ends[later] = 1
    for position in range(len(text) - 1, 0, -1):
        symbol = signed(text[_at(position - 1)])
        ends[_at(symbol)] += 1
        was_rising, is_rising = is_rising, signed(symbol < later + is_rising)
        valleys[_at(first)] = position
        first -= was_rising > is_rising
        later = symbol
    for symbol in range(1, len(ends)):
        ends[symbol] += ends[symbol - 1]
    return first + 1


@helper
def _look_ahead(text: UInt8s | Int32s, order: Int32Buffer, heads: Int32Buffer, near: int, far: int) -> None:
    prefetch(text, (order[_at(far)] & _POSITION) - 1)
    if text.itemsize > 1:
        prefetch(heads, text[_at(max((order[_at(near)] & _POSITION) - 1, 0))])


@kernel
def _induce(
    text: UInt8s | Int32s,
    order: Int32Buffer,
    valleys: Int32Buffer,
    ends: Int32Buffer,
    heads: Int32Buffer,
    is_final: bool,
) -> None:
    """Sort from the valleys, into an `order` of zeros.

    If `is_final`, they are given in order. Otherwise only they are kept, marked and in the order of their pieces.
    """
    size = len(text)
    for symbol in range(len(ends)):
        heads[symbol] = ends[symbol]
    for index in range(len(valleys) - 1, -1, -1):
        prefetch(text, valleys[_at(max(index - _AHEAD, 0))])
        position = signed(valleys[_at(index)])
        bucket = _at(text[_at(position)])
        heads[bucket] -= 1
        order[_at(heads[bucket])] = position

    heads[0] = 0
    for symbol in range(1, len(ends)):
        heads[symbol] = ends[symbol - 1]
    last = text[size - 1]
    order[heads[last]] = size - 1 | _MARK * (text[max(size - 2, 0)] < last)
    heads[last] += 1
    kept = -1 if is_final else 0
    for index in range(size):
        _look_ahead(text, order, heads, min(index + _AHEAD, size), min(index + 2 * _AHEAD, size))
        entry = signed(order[_at(index)])
        if entry > 0:
            order[_at(index)] = (entry | _MARK) & kept
            bucket = _at(text[_at(entry - 1)])
            slot = heads[bucket]
            heads[bucket] = slot + 1
            order[_at(slot)] = entry - 1 | _MARK * (_at(text[_at(max(entry - 2, 0))]) < bucket)
        else:
            order[_at(index)] = entry & _POSITION

    for symbol in range(len(ends)):
        heads[symbol] = ends[symbol]
    for index in range(size - 1, -1, -1):
        _look_ahead(text, order, heads, max(index - _AHEAD, 0), max(index - 2 * _AHEAD, 0))
        entry = signed(order[_at(index)])
        if entry > 0:
            bucket = _at(text[_at(entry - 1)])
            slot = heads[bucket] - 1
            heads[bucket] = slot
            order[_at(slot)] = entry - 1 | _MARK * (_at(text[_at(max(entry - 2, 0))]) > bucket)
        elif is_final:
            order[_at(index)] = entry & _POSITION


@kernel
def _name_pieces(text: UInt8s | Int32s, order: Int32Buffer, valleys: Int32Buffer, names: Int32Buffer) -> int:
    """Rank each valley's piece, which runs to the next valley inclusive. Gives the number of different ones.

    The valleys are left at the front of `order`. Behind them, at half its position, each keeps the length of
    its piece and then its name.
    """
    size, count, found = len(text), len(valleys), 0
    for index in range(size):
        entry = order[_at(index)]
        order[_at(found)] = entry & _POSITION
        found += entry < 0
    for index in range(count - 1):
        order[_at(count + (valleys[_at(index)] >> 1))] = valleys[_at(index + 1)] - valleys[_at(index)] + 1
    order[count + (valleys[count - 1] >> 1)] = 0  # the piece that runs off the end is like no other
    name, earlier, earlier_length = -1, 0, -1
    for index in range(count):
        coming = order[_at(min(index + _AHEAD, count - 1))]
        prefetch(text, coming)
        prefetch(order, count + (coming >> 1))
        position = signed(order[_at(index)])
        length = signed(order[_at(count + (position >> 1))])
        alike = -1
        if length == earlier_length:
            alike = 0
            while alike < length and text[_at(position + alike)] == text[_at(earlier + alike)]:
                alike += 1
        name += alike != length
        order[_at(count + (position >> 1))] = name
        earlier, earlier_length = position, length
    for index in range(count):
        names[_at(index)] = order[_at(count + (valleys[_at(index)] >> 1))]
    return name + 1
