"""Codes a number for each node, such as its id or its line, along whichever walk makes those count up best."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.structure import Ints, Structure, depth_first
from gcomp.coding.numbers import pack_sequence, unpack_sequence
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.native.decorators import kernel

# Walks. 0 and 1 are post-orders, by the side taken first. The rest go up the levels, and within each...
_AS_GIVEN = 2  # except this one, which is the caller's
_BY_POSTORDER = 3  # and 4
_BY_CHILDREN = 5  # by the numbers of: 5 the later child, 6 low then high, 7 high then low
_WALKS = 8
_GOOD_ENOUGH = 0.02  # bits a node


def pack_numbering(
    structure: Structure, has_number: NDArray[np.bool_], numbers: NDArray[np.int64], given: Ints | None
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
    cursor: Cursor, structure: Structure, has_number: NDArray[np.bool_], given: Ints | None
) -> NDArray[np.int64]:
    walk = cursor.number(_WALKS - 1)
    order = _static_order(structure, has_number, walk, given)
    sequence, numbers = unpack_sequence(cursor, len(order)), np.zeros(len(has_number), np.int64)
    if walk >= _BY_CHILDREN:
        _sort_levels(structure, walk, order, numbers, sequence)
    else:
        numbers[order] = sequence
    return numbers


def _worth_trying(structure: Structure, given: Ints | None) -> Iterator[int]:
    if given is not None:
        yield _AS_GIVEN
    yield from (walk for walk in range(_WALKS) if walk != _AS_GIVEN)


def _static_order(structure: Structure, has_number: NDArray[np.bool_], walk: int, given: Ints | None) -> Ints:
    if walk == _AS_GIVEN and given is not None:
        return given
    order = depth_first(structure, int(walk in (1, _BY_POSTORDER + 1)))
    # A terminal may be listed though no root reaches it.
    is_left_out = has_number.copy()
    is_left_out[order] = False
    order = np.concatenate([np.flatnonzero(is_left_out).astype(np.int32), order[has_number[order]]])
    return order if walk < _BY_POSTORDER else order[np.argsort(-structure.level[order], kind="stable")]


@kernel
def _sort_levels(
    structure: Structure, walk: int, order: Ints, numbers: NDArray[np.int64], sequence: NDArray[np.int64]
) -> None:
    """Sort each level of `order` by its nodes' children. Any `sequence` is dealt out to `numbers` on the way."""
    first = 0
    while first < len(order):
        stop = first + 1
        while stop < len(order) and structure.level[order[stop]] == structure.level[order[first]]:
            stop += 1
        nodes, keys = order[first:stop].copy(), np.zeros(stop - first, np.int64)
        for index in range(len(nodes) if structure.level[nodes[0]] < structure.levels else 0):
            low, high = (
                numbers[structure.edges[nodes[index], 0] >> 1],
                numbers[structure.edges[nodes[index], 1] >> 1],
            )
            if walk == _BY_CHILDREN + 2 or (walk == _BY_CHILDREN and high > low):
                low, high = high, low
            keys[index] = (low & 0x7FFFFFFF) << 31 | high & 0x7FFFFFFF
        for place, chosen in enumerate(np.argsort(keys, kind="mergesort")):
            order[first + place] = nodes[chosen]
            if len(sequence):
                numbers[nodes[chosen]] = sequence[first + place]
        first = stop
