"""Numbers the distinct cells or values of a column, in the order in which they first appear."""

import numpy as np

from gcomp.codecs.table.batch.strings import Strings, gather
from gcomp.coding.mixing import scramble
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import load_word, plus, prefetch

# A table with a place for every possible value is quicker than hashing, while it has at most this many for each row.
_PLACES_PER_ROW = 8
_CELLS_AHEAD = 12  # how far ahead a cell's text is fetched from memory


def distinct_cells(text: UInt8s, starts: Int32s, stops: Int32s) -> tuple[Strings, Int32Buffer]:
    """The distinct ranges of `text`, which is padded, and the code of each given one."""
    codes, firsts = np.empty(len(starts), np.int32), np.empty(len(starts), np.int32)
    firsts = firsts[: _number_cells(text, starts, stops, _hash_table(len(starts)), codes, firsts)]
    return gather(text, starts.take(firsts), stops.take(firsts)), codes


def distinct_numbers(values: Int64s) -> tuple[Int64Buffer, Int32Buffer]:
    """The distinct values, and the code of each given one."""
    codes, distinct = np.empty(len(values), np.int32), np.empty(len(values), np.int64)
    low, high = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if high - low < _PLACES_PER_ROW * len(values):
        count = _number_small_values(values, low, np.zeros(high - low + 1, np.int32), codes, distinct)
    else:
        count = _number_values(values, _hash_table(len(values)), codes, distinct)
    return distinct[:count].copy(), codes


def count_codes(codes: Int32s, distinct: int) -> Int64Buffer:
    """numpy's bincount is slower, and holds the GIL."""
    counts = np.zeros(distinct, np.int64)
    _count_codes(codes, counts)
    return counts


def _hash_table(rows: int) -> Int64Buffer:
    """Pairs of a digest and a code plus 1. Only a part is in use, which grows with their number."""
    return np.empty(4 << rows.bit_length() + 1, np.int64)


@kernel
def _count_codes(codes: Int32s, counts: Int64Buffer) -> None:
    for code in codes:
        counts[np.uint32(code)] += 1


@helper
def _word(text: UInt8s, start: int, length: int) -> int:
    return load_word(text, start) & ((1 << 8 * length) - 1) if length < 8 else load_word(text, start)


@helper
def digest_of(text: UInt8s, start: int, length: int) -> int:
    """Two strings of under 8 bytes have the same digest only if they are the same."""
    digest = _word(text, start, min(length, 7)) | min(length, 8) << 56
    for offset in range(7, length, 8):
        digest = scramble(plus(digest, _word(text, start + offset, length - offset)) ^ length) | 1 << 59
    return digest


@helper
def is_same(text: UInt8s, one: int, other: int, length: int) -> bool:
    difference = 0
    for offset in range(0, length, 8):
        difference |= _word(text, one + offset, length - offset) ^ _word(
            text, other + offset, length - offset
        )
    return difference == 0


@helper
def _is_cell(text: UInt8s, starts: Int32s, stops: Int32s, row: int, start: int, length: int) -> bool:
    return stops[row] - starts[row] == length and is_same(text, start, signed(starts[row]), length)


@kernel
def _number_cells(
    text: UInt8s, starts: Int32s, stops: Int32s, table: Int64Buffer, codes: Int32Buffer, firsts: Int32Buffer
) -> int:
    count, mask = 0, min(1023, len(table) // 4 - 1)
    for slot in range(2 * mask + 2):
        table[slot] = 0
    for row in range(len(starts)):
        start, length = signed(starts[row]), signed(stops[row] - starts[row])
        prefetch(text, signed(starts[np.uint64(min(row + _CELLS_AHEAD, len(starts) - 1))]))
        digest = digest_of(text, start, length)
        slot = scramble(digest) >> 20 & mask
        while True:
            code = table[np.uint64(2 * slot + 1)]
            if not code or (
                table[np.uint64(2 * slot)] == digest
                and (length < 8 or _is_cell(text, starts, stops, signed(firsts[code - 1]), start, length))
            ):
                break
            slot = (slot + 1) & mask
        if not code:
            firsts[count] = row
            code = count = count + 1
            table[2 * slot], table[2 * slot + 1] = digest, code
            if 4 * count > mask and 8 * (mask + 1) <= len(table):
                mask = _grow(table, mask)
        codes[row] = code - 1
    return count


@kernel
def _number_values(values: Int64s, table: Int64Buffer, codes: Int32Buffer, distinct: Int64Buffer) -> int:
    count, mask = 0, min(4095, len(table) // 4 - 1)
    for index in range(2 * mask + 2):
        table[index] = 0
    for row in range(len(values)):
        slot = np.uint64(scramble(values[row]) >> 19 & 2 * mask)
        while table[slot] != values[row] and table[slot + np.uint64(1)]:
            slot = np.uint64(signed(slot) + 2 & 2 * mask)
        code = table[slot + np.uint64(1)]
        if not code:
            distinct[count] = table[slot] = values[row]
            code = count = table[slot + np.uint64(1)] = count + 1
            if 4 * count > mask and 8 * (mask + 1) <= len(table):
                mask = _grow(table, mask)
        codes[row] = code - 1
    return count


@kernel
def _number_small_values(
    values: Int64s, low: int, table: Int32Buffer, codes: Int32Buffer, distinct: Int64Buffer
) -> int:
    count = 0
    for row in range(len(values)):
        place = np.uint64(values[row] - low)
        if not table[place]:
            distinct[count] = values[row]
            table[place] = count = count + 1
        codes[row] = table[place] - 1
    return count


@kernel
def _grow(table: Int64Buffer, mask: int) -> int:
    """Double the part in use, by way of the table's end."""
    size = 2 * (mask + 1)
    for index in range(size):
        table[len(table) - size + index] = table[index]
    for index in range(2 * size):
        table[index] = 0
    for index in range(len(table) - size, len(table), 2):
        if table[index + 1]:
            slot = scramble(table[index]) >> 20 & (size - 1)
            while table[2 * slot + 1]:
                slot = (slot + 1) & (size - 1)
            table[2 * slot], table[2 * slot + 1] = table[index], table[index + 1]
    return size - 1
