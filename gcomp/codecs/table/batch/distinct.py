"""Numbers the distinct cells or values of a column, in the order in which they first appear."""

import numpy as np

from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.strings import Strings, gather
from gcomp.coding.mixing import MULTIPLIER, scramble
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import choose, load_word, plus, prefetch, times

# A table with a place for every possible value is quicker than hashing, while it has at most this many for each row.
_PLACES_PER_ROW, _PLACES_PER_PAIRED_ROW = 8, 4
_SLOTS_PER_PAIR = 3  # at least; more make collisions rarer, and the table larger than the cache
_LEAST = -(2**63)
_CELLS_AHEAD = 12  # how far ahead a cell's text is fetched from memory


def distinct_cells(text: UInt8s, starts: Int32s, stops: Int32s) -> tuple[Strings, Int32Buffer]:
    """The distinct ranges of `text`, which is padded, and the code of each given one."""
    codes, firsts = np.empty(len(starts), np.int32), np.empty(len(starts), np.int32)
    firsts = firsts[: _number_cells(text, starts, stops, _hash_table(len(starts)), codes, firsts)]
    return gather(text, starts.take(firsts), stops.take(firsts)), codes


def distinct_numbers(values: Int64s) -> tuple[Int64Buffer, Int32Buffer]:
    """The distinct values, and the code of each given one."""
    codes, distinct = np.empty(len(values), np.int32), np.empty(len(values), np.int64)
    low, high, exceptions = ranges_of(values)
    if high - low + exceptions < _PLACES_PER_ROW * len(values):
        table = np.zeros(high - low + 1 + exceptions, np.int32)
        count = _number_small_values(values, low, high - low + 1, table, codes, distinct)
    else:
        count = _number_values(values, _hash_table(len(values)), codes, distinct)
    return distinct[:count].copy(), codes


def distinct_pairs(first: Int32s, second: Int32s, most: int) -> Int32Buffer:
    """A code for each pair. Past `most` different pairs, all new ones get the code 0."""
    codes, span = np.empty(len(first), np.int32), highest(second) + 1
    if (places := (highest(first) + 1) * span) <= _PLACES_PER_PAIRED_ROW * len(first):
        _number_small_pairs(first, second, span, most, np.full(places, -1, np.int32), codes)
        return codes
    bits = (_SLOTS_PER_PAIR * min(most, len(first))).bit_length()
    _number_pairs(
        first, second, most, bits, np.full(1 << bits, -1, np.int64), np.zeros(1 << bits, np.int32), codes
    )
    return codes


def ranges_of(values: Int64s) -> tuple[int, int, int]:
    """The least and the greatest that are no exceptions, both 0 if there are none; and the last exception plus 1."""
    low, high, top = _extent(values)
    return *((low, high) if low <= high else (0, 0)), max(top - EXCEPTION + 1, 0)


def digests_of(strings: Strings) -> Int64Buffer:
    """Equal strings have equal digests, and others hardly ever."""
    digests = np.empty(strings.size, np.int64)
    _find_digests(strings, digests)
    return digests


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


@kernel
def highest(codes: Int32s) -> int:
    """0 if there are none."""
    top = np.int32(0)
    for row in range(len(codes)):
        top = max(top, codes[row])
    return signed(top)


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


@kernel
def _find_digests(strings: Strings, digests: Int64Buffer) -> None:
    for index in range(len(digests)):
        start = signed(strings.starts[index])
        digests[index] = digest_of(strings.data, start, strings.starts[index + 1] - start)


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
def _extent(values: Int64s) -> tuple[int, int, int]:
    low, high, top = EXCEPTION, _LEAST, _LEAST
    for row in range(len(values)):
        value = values[row]
        low, high, top = min(low, value), max(high, choose(value < EXCEPTION, value, _LEAST)), max(top, value)
    return low, high, top


@kernel
def _number_small_values(
    values: Int64s, low: int, span: int, table: Int32Buffer, codes: Int32Buffer, distinct: Int64Buffer
) -> int:
    """`table` has a place for each of `span` numbers from `low`, and then for each exception."""
    count = 0
    for row in range(len(values)):
        value = values[row]
        place = np.uint64(plus(value, choose(value < EXCEPTION, times(low, -1), span - EXCEPTION)))
        if not table[place]:
            distinct[count] = value
            table[place] = count = count + 1
        codes[row] = table[place] - 1
    return count


@kernel
def _number_pairs(
    first: Int32s,
    second: Int32s,
    most: int,
    bits: int,
    pairs: Int64Buffer,
    numbers: Int32Buffer,
    codes: Int32Buffer,
) -> None:
    """`pairs` is a hash table that starts full of -1, and `numbers` has the code of each, and starts as 0."""
    count, mask = 0, np.uint64(len(pairs) - 1)
    for row in range(len(codes)):
        pair = signed(first[row]) << 32 | signed(second[row])
        slot = np.uint64(times(pair, MULTIPLIER)) >> np.uint64(63 - bits) & mask
        # One branch, which only a collision takes: an empty slot differs from the pair in its sign.
        while pairs[slot] ^ pair > 0:
            slot = slot + np.uint64(1) & mask
        code = signed(numbers[slot])
        if count < most:
            is_new = pairs[slot] < 0
            code, count = choose(is_new, count, code), count + is_new
            pairs[slot], numbers[slot] = pair, code
        codes[row] = code


@kernel
def _number_small_pairs(
    first: Int32s, second: Int32s, span: int, most: int, numbers: Int32Buffer, codes: Int32Buffer
) -> None:
    """`numbers` starts full of -1, and has a place for each possible pair."""
    count = 0
    for row in range(len(codes)):
        place = np.uint64(first[row] * span + second[row])
        code = signed(numbers[place])
        if code < 0:
            numbers[place] = code = count if count < most else 0
            count += 1
        codes[row] = code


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
