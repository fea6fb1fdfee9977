"""Columns as distinct strings and a code for each row: taking cells apart, and putting them back."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.layouts.lines import (
    HAS_ASIDE,
    HAS_CELLS,
    MALFORMED,
    Bytes,
    Indices,
    put_aside,
    put_ending,
)
from gcomp.coding.mixing import scramble
from gcomp.native.arrays import Int32Buffer, Int32Grid, Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import copy_bytes, load_word, plus, prefetch, store_word

Wide: TypeAlias = NDArray[np.int64]

SPARE = 16  # bytes after every buffer, so that kernels can move whole words


class Strings(NamedTuple):
    """String i is data[starts[i]:starts[i + 1]]."""

    data: Bytes
    starts: Indices

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def take(self, chosen: NDArray[np.integer]) -> "Strings":
        picked = chosen.astype(np.int32, copy=False)
        return _gather(self.data, self.starts[picked], self.starts[1:][picked])

    def to_bytes(self) -> bytes:
        return self.data[: self.starts[-1]].tobytes()

    def listed(self, count: int) -> list[bytes]:
        starts = self.starts[: count + 1].tolist()
        data = self.data[: starts[-1]].tobytes()
        return [data[start:stop] for start, stop in zip(starts, starts[1:], strict=False)]  # noqa: RUF007


class Column(NamedTuple):
    strings: Strings
    codes: Indices


def padded(data: bytes | memoryview | Bytes) -> Bytes:
    buffer = np.empty(len(data) + SPARE, np.uint8)
    buffer[:-SPARE], buffer[-SPARE:] = np.frombuffer(data, np.uint8), 0
    return buffer


def distinct_cells(text: Bytes, starts: Indices, stops: Indices) -> Column:
    """In the order of their first rows. `text` is padded."""
    codes, firsts = np.empty(len(starts), np.int32), np.empty(len(starts), np.int32)
    table = np.empty(4 << len(starts).bit_length() + 1, np.int64)
    firsts = firsts[: _number_cells(text, starts, stops, table, codes, firsts)]
    return Column(_gather(text, starts[firsts], stops[firsts]), codes)


def distinct_numbers(values: Wide) -> tuple[Wide, Indices]:
    """In the order of their first rows, and each row's code."""
    codes, distinct = np.empty(len(values), np.int32), np.empty(len(values), np.int64)
    table = np.empty(4 << len(values).bit_length() + 1, np.int64)
    return distinct[: _number_values(values, table, codes, distinct)].copy(), codes


def count_codes(codes: Indices, distinct: int) -> Wide:
    """numpy's bincount is slower, and holds the GIL."""
    counts = np.zeros(distinct, np.int64)
    _count_codes(codes, counts)
    return counts


@kernel
def _count_codes(codes: Int32s, counts: Int64Buffer) -> None:
    for code in codes:
        counts[np.uint32(code)] += 1


def _gather(text: Bytes, starts: Indices, stops: Indices) -> Strings:
    edges = np.zeros(len(starts) + 1, np.int32)
    np.cumsum(stops - starts, out=edges[1:])
    data = np.zeros(edges[-1] + SPARE, np.uint8)
    _copy_strings(text, starts, edges, data)
    return Strings(data, edges)


@helper
def _copy(out: Bytes, size: int, data: Bytes, start: int, length: int) -> None:
    """May overwrite the 16 bytes from `size` on, whatever the length."""
    store_word(out, size, load_word(data, start))
    if length > 8:
        store_word(out, size + 8, load_word(data, start + 8))
        if length > 16:
            copy_bytes(out, size, data, start, length)


@kernel
def _copy_strings(text: UInt8s, starts: Int32s, edges: Int32s, out: UInt8Buffer) -> None:
    for index in range(len(starts)):
        _copy(out, signed(edges[index]), text, signed(starts[index]), signed(edges[index + 1] - edges[index]))


@helper
def _word(text: Bytes, start: int, length: int) -> int:
    return load_word(text, start) & ((1 << 8 * length) - 1) if length < 8 else load_word(text, start)


@kernel
def _number_cells(
    text: UInt8s, starts: Int32s, stops: Int32s, table: Int64Buffer, codes: Int32Buffer, firsts: Int32Buffer
) -> int:
    """`table` holds pairs (digest, code + 1), in a part that grows with their number. Gives that number."""
    count, mask = 0, min(1023, len(table) // 4 - 1)
    for slot in range(2 * mask + 2):
        table[slot] = 0
    for row in range(len(starts)):
        start, length = signed(starts[row]), signed(stops[row] - starts[row])
        prefetch(text, signed(starts[min(row + 12, len(starts) - 1)]))
        # A short cell is its own digest.
        digest = _word(text, start, min(length, 7)) | min(length, 8) << 56
        for offset in range(7, length, 8):
            digest = scramble(plus(digest, _word(text, start + offset, length - offset)) ^ length) | 1 << 59
        slot = scramble(digest) >> 20 & mask
        while table[2 * slot + 1] and not (
            table[2 * slot] == digest
            and (length < 8 or _is_same(text, starts, stops, row, signed(firsts[table[2 * slot + 1] - 1])))
        ):
            slot = (slot + 1) & mask
        code = table[2 * slot + 1]
        if not code:
            firsts[count] = row
            code = count = count + 1
            table[2 * slot], table[2 * slot + 1] = digest, code
            if 2 * count > mask and 8 * (mask + 1) <= len(table):
                mask = _grow(table, mask)
        codes[row] = code - 1
    return count


@kernel
def _number_values(values: Int64s, table: Int64Buffer, codes: Int32Buffer, distinct: Int64Buffer) -> int:
    """As `_number_cells` does."""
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


@helper
def _is_same(text: Bytes, starts: Indices, stops: Indices, one: int, other: int) -> bool:
    length = signed(stops[one] - starts[one])
    difference = length - (stops[other] - starts[other])
    for offset in range(0, 0 if difference else length, 8):
        difference |= _word(text, starts[one] + offset, length - offset) ^ _word(
            text, starts[other] + offset, length - offset
        )
    return bool(difference == 0)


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
                _copy(out, size, data, signed(starts[code]), length)
                out[np.uint64(size + length)] = delimiter
                size += length + 1
            size -= 1
            row += 1
        size = put_ending(kind, out, size)
    line_starts[len(kinds)] = size
    return size
