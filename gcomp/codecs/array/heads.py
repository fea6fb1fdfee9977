"""The numbers before a grid's tables: its predictor, and the length of each lane's stream."""

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.fitting import MOST_DROPPED
from gcomp.codecs.array.stencil import CLASSES, LARGEST_WEIGHT, TAPS, Grid
from gcomp.coding.varint import pack_numbers
from gcomp.native.arrays import Int32GridBuffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed

_FEWEST_TABLE_BITS, _MOST_TABLE_BITS = 8, 11
_LONGEST_STREAM = 1 << 25  # bits
_BAD = 1 << 40  # stands for a number that is cut short or too long


def pack_predictor(grid: Grid, weights: NDArray[np.int32]) -> bytes:
    """The centre and the drop; a mask of the classes with weights; and for each, a mask of its taps and theirs."""
    classes, numbers = 0, []
    for kind, row in enumerate(weights.tolist()):
        if any(row):
            taps = [tap for tap, weight in enumerate(row) if weight]
            classes |= 1 << kind
            numbers += [sum(1 << tap for tap in taps), *(_fold(row[tap]) for tap in taps)]
    return pack_numbers(_fold(grid.centre), grid.drop, classes, *numbers)


def _fold(number: int) -> int:
    return 2 * abs(number) - (number < 0)


@helper
def _number(head: UInt8s, at: int) -> tuple[int, int]:
    number = 0
    for place in range(min(5, len(head) - at)):
        number |= (signed(head[at + place]) & 0x7F) << 7 * place
        if head[at + place] < 0x80:
            return number, at + place + 1
    return _BAD, at


@kernel
def read_head(head: UInt8s, weights: Int32GridBuffer, bounds: Int32GridBuffer) -> tuple[int, int, int, int]:
    """Gives the centre, the drop, the tables' bits and the streams' bytes, or zeros if the head is unsound.

    `weights` starts as zeros. `bounds` gets the first bit of each lane's stream, and the one past its last.
    """
    centre, at = _number(head, 0)
    drop, at = _number(head, at)
    classes, at = _number(head, at)
    is_sound = centre < 1 << 32 and drop <= MOST_DROPPED and classes < 1 << CLASSES
    for kind in range(CLASSES):
        if classes >> kind & 1:
            taps, at = _number(head, at)
            is_sound &= taps < 1 << TAPS
            for tap in range(TAPS):
                if taps >> tap & 1:
                    weight, at = _number(head, at)
                    is_sound &= weight <= 2 * LARGEST_WEIGHT
                    weights[kind, tap] = (weight >> 1) ^ -(weight & 1)
    table_bits, at = _number(head, at)
    end = 0
    for lane in range(len(bounds)):
        bits, at = _number(head, at)
        is_sound &= table_bits <= bits <= _LONGEST_STREAM
        end += bits + (-bits & 7)
        bounds[lane, 0], bounds[lane, 1] = end - bits, end
    if not (is_sound and _FEWEST_TABLE_BITS <= table_bits <= _MOST_TABLE_BITS and at == len(head)):
        return 0, 0, 0, 0
    return (centre >> 1) ^ -(centre & 1), drop, table_bits, end >> 3
