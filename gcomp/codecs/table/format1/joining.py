"""Puts decoded columns back into rows."""

import numpy as np

from gcomp.codecs.table.batch.strings import copy_string
from gcomp.codecs.table.partition.line_kinds import HAS_ASIDE, HAS_CELLS, MALFORMED, put_aside, put_ending
from gcomp.native.arrays import Int32Buffer, Int32Grid, Int32s, UInt8Buffer, UInt8s
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import copy_bytes, load_word, store_word


@kernel
def total_length(starts: Int32s, codes: Int32s) -> int:
    total = 0
    for code in codes:
        total += starts[np.uint32(code + 1)] - starts[np.uint32(code)]
    return total


@kernel
def place_cells(
    data: UInt8s, starts: Int32s, codes: Int32s, offset: int, width: int, stride: int, out: UInt8Buffer
) -> bool:
    """Put a column into rows of `stride` bytes. Gives whether every string has `width` bytes.

    Each cell's word also covers what follows it, so columns go in from left to right.
    """
    is_roomy = width <= 8 <= stride - offset
    for row in range(len(codes)):
        start = signed(starts[np.uint32(codes[row])])
        if starts[np.uint32(codes[row] + 1)] - start != width:
            return False
        if is_roomy:
            store_word(out, row * stride + offset, load_word(data, start))
        else:
            copy_bytes(out, row * stride + offset, data, start, width)
    return True


@kernel
def join_cells(
    kinds: UInt8s,
    aside: UInt8s,
    data: UInt8s,
    starts: Int32s,
    codes: Int32Grid,
    delimiter: int,
    out: UInt8Buffer,
    line_starts: Int32Buffer,
) -> int:
    """As `join_delimited` does, from a row of `codes` for each column. Those hold at least the rows of `kinds`."""
    size = taken = row = 0
    for line in range(len(kinds)):
        kind = kinds[line]
        line_starts[line] = size
        if kind & HAS_ASIDE:
            taken, size = put_aside(aside, taken, out, size)
            if taken > len(aside):
                return MALFORMED
        if kind & HAS_CELLS:
            for column in range(codes.shape[0]):
                code = np.uint32(codes[column, np.uint64(row)])
                length = signed(starts[code + np.uint32(1)] - starts[code])
                copy_string(out, size, data, signed(starts[code]), length)
                out[np.uint64(size + length)] = delimiter
                size += length + 1
            size -= 1
            row += 1
        size = put_ending(kind, out, size)
    line_starts[len(kinds)] = size
    return size
