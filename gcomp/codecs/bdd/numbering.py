"""Codes a number for each node, such as its id or its line, along whichever walk makes those count up best."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.structure import Structure, depth_first
from gcomp.coding.numbers import pack_sequence, unpack_sequence
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64GridBuffer, Int64s
from gcomp.native.decorators import helper, kernel
from gcomp.native.intrinsics import choose

# Walks. 0 and 1 are post-orders, by the side taken first. The rest go up the levels, and within each...
_AS_GIVEN = 2  # except this one, which is the caller's
_BY_POSTORDER = 3  # and 4
_BY_CHILDREN = 5  # by the numbers of: 5 the later child, 6 low then high, 7 high then low
_WALKS = 8
_GOOD_ENOUGH = 0.02  # bits a node


def pack_numbering(
    structure: Structure, has_number: NDArray[np.bool_], numbers: NDArray[np.int64], given: Int32s | None
) -> bytes:
    best = None
    for walk in _worth_trying(structure, given):
        order = _static_order(structure, has_number, walk, given)
        if walk >= _BY_CHILDREN:
            _sort_levels(structure, walk, order, numbers.copy(), numbers[:0])
        cost = np.log2(np.abs(np.diff(numbers[order])).clip(1)).sum()
        if best is None or cost < best[0]:
            best = cost, walk, order
        if cost <= _GOOD_ENOUGH * len(order):
            break
    assert best is not None
    return pack_numbers(best[1]) + pack_sequence(numbers[best[2]])


def unpack_numbering(
    cursor: Cursor, structure: Structure, has_number: NDArray[np.bool_], given: Int32s | None
) -> NDArray[np.int64]:
    walk = cursor.number(_WALKS - 1)
    order = _static_order(structure, has_number, walk, given)
    sequence, numbers = unpack_sequence(cursor, len(order)), np.zeros(len(has_number), np.int64)
    if walk >= _BY_CHILDREN:
        _sort_levels(structure, walk, order, numbers, sequence)
    else:
        numbers[order] = sequence
    return numbers


def _worth_trying(structure: Structure, given: Int32s | None) -> Iterator[int]:
    if given is not None:
        yield _AS_GIVEN
    yield from (walk for walk in range(_WALKS) if walk != _AS_GIVEN)


def _static_order(
    structure: Structure, has_number: NDArray[np.bool_], walk: int, given: Int32s | None
) -> Int32s:
    if walk == _AS_GIVEN and given is not None:
        return given
    order = depth_first(structure, int(walk in (1, _BY_POSTORDER + 1)))
    # A terminal may be listed though no root reaches it.
    is_left_out = has_number.copy()
    is_left_out[order] = False
    order = np.concatenate([np.flatnonzero(is_left_out).astype(np.int32), order[has_number[order]]])
    return order if walk < _BY_POSTORDER else order[np.argsort(-structure.level[order], kind="stable")]


def _sort_levels(
    structure: Structure, walk: int, order: Int32Buffer, numbers: Int64Buffer, sequence: Int64s
) -> None:
    """Sort each level of `order` by its nodes' children. Any `sequence` is dealt out to `numbers` on the way."""
    widest = int(np.bincount(structure.level[order]).max(initial=0))
    _sort_each_level(structure, walk, order, numbers, sequence, np.empty((2 * widest, 2), np.int64))


@kernel
def _sort_each_level(
    structure: Structure,
    walk: int,
    order: Int32Buffer,
    numbers: Int64Buffer,
    sequence: Int64s,
    pairs: Int64GridBuffer,
) -> None:
    """`pairs` has two rows (key, node) for each node of the widest level."""
    first = 0
    while first < len(order):
        level, count = structure.level[order[first]], 0
        while first + count < len(order) and structure.level[order[first + count]] == level:
            node, key = order[first + count], 0
            if level < structure.levels:
                low, high = numbers[structure.edges[node, 0] >> 1], numbers[structure.edges[node, 1] >> 1]
                if walk == _BY_CHILDREN + 2 or (walk == _BY_CHILDREN and high > low):
                    low, high = high, low
                key = (low & 0x7FFFFFFF) << 31 | high & 0x7FFFFFFF
            pairs[count, 0], pairs[count, 1] = key, node
            count += 1
        start = _merge_sort(pairs, count)
        for place in range(count):
            order[first + place] = pairs[start + place, 1]
            if len(sequence):
                numbers[pairs[start + place, 1]] = sequence[first + place]
        first += count


@helper
def _merge_sort(pairs: Int64GridBuffer, count: int) -> int:
    """Sort the first `count` rows stably, by way of as many more. Gives the row at which the result starts."""
    source, target, width = 0, count, 1
    while width < count:
        for start in range(source, source + count, 2 * width):
            middle, stop = min(start + width, source + count), min(start + 2 * width, source + count)
            left, right = start, middle
            for place in range(start - source + target, stop - source + target):
                is_left = right == stop or (
                    left < middle and pairs[np.uint64(left), 0] <= pairs[np.uint64(right), 0]
                )
                row = np.uint64(choose(is_left, left, right))
                pairs[np.uint64(place), 0], pairs[np.uint64(place), 1] = pairs[row, 0], pairs[row, 1]
                left, right = left + is_left, right + (not is_left)
        source, target, width = target, source, 2 * width
    return source
