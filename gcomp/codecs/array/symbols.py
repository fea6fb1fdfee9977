"""A residual as a symbol and extra bits, and the tables of the tANS coder that writes the symbols."""

import numpy as np

from gcomp.codecs.array.vectors import LANES, MOST_GROUPS
from gcomp.native.arrays import (
    Int32Buffer,
    Int32GridBuffer,
    Int64Buffer,
    Int64GridBuffer,
    UInt8Buffer,
    UInt8s,
    UInt16GridBuffer,
)
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import append_bits, bit_length, load_bits, trailing_zeros

_DIRECT = (
    8  # folded residuals below this are their own symbols; above, there are two symbols for each bit length
)
SYMBOLS = 66
EXTRA_BITS = np.array([0 if symbol < _DIRECT else symbol // 2 - 2 for symbol in range(SYMBOLS)])
# About four times the logarithm of a symbol's residuals. Contexts add these up.
MAGNITUDES = np.array([0, 4, 6, 8, 9, 10, 11, 12, *range(14, 130, 2)])
_LEADING_BITS = np.array([symbol if symbol < _DIRECT else 2 + symbol % 2 for symbol in range(SYMBOLS)])
_ENTRIES = MAGNITUDES | _LEADING_BITS << 8 | EXTRA_BITS << 11

CONTEXTS = 258
FIRST_GROUPS = 32  # before any are merged
TABLES_BYTES = (
    8 + MOST_GROUPS * (SYMBOLS + 3) * 5
)  # the most that their description takes, or that is read of one

_FEWEST_IN_GROUP = 96
_BITS_PER_SHARE, _BITS_PER_GROUP = 4, 24  # about what a table's description takes
_TABLE_PRICE = 4096  # a table must also save a bit in this many, since more tables are slower to decode with
_FINEST_SHARES = 8192  # the squares of a table's shares add up to about this at most
_LONGEST_GAMMA = 12
_LOG_BITS = 16
_LOGARITHMS = np.round(np.log2(1 + np.arange(1024) / 1024) * (1 << _LOG_BITS)).astype(np.int64)


@helper
def symbol_of(folded: int) -> int:
    length = bit_length(folded | _DIRECT)
    return folded if folded < _DIRECT else 2 * length + (folded >> length - 2 & 1)


@helper
def _times_log(count: int) -> int:
    length = bit_length(count | 1) - 1
    return count * ((length << _LOG_BITS) + signed(_LOGARITHMS[(count << 10 >> length) & 1023]))


@helper
def _cost(counts: Int32GridBuffer, one: int, other: int) -> int:
    """The bits that two groups take under one table, or one alone if they are the same."""
    total = logs = bits = 0
    for symbol in range(SYMBOLS):
        count = signed(counts[one, symbol]) + (signed(counts[other, symbol]) if other != one else 0)
        if count:
            total, logs, bits = total + count, logs + _times_log(count), bits + _BITS_PER_SHARE
    return bits + _BITS_PER_GROUP + (_times_log(total) - logs >> _LOG_BITS)


@kernel
def group_contexts(counts: Int32GridBuffer, ends: Int64Buffer, costs: Int64GridBuffer) -> tuple[int, int]:
    """Merge neighbouring contexts while that saves bits. Gives the number of groups, and the bits of all residuals.

    `counts` has a row of symbols for each context, and afterwards for each group. A group's contexts stop before its
    entry of `ends`. `costs` is scratch, with two rows of FIRST_GROUPS.
    """
    total = extra = 0
    for context in range(CONTEXTS):
        for symbol in range(SYMBOLS):
            total += counts[context, symbol]
            extra += counts[context, symbol] * EXTRA_BITS[symbol]
    groups, held, enough = 0, 0, max(_FEWEST_IN_GROUP, total // (FIRST_GROUPS - 2) + 1)
    for context in range(CONTEXTS):
        for symbol in range(SYMBOLS):
            count = counts[context, symbol]
            counts[context, symbol] = 0
            counts[groups, symbol] += count
            held += count
        if held >= enough or context == CONTEXTS - 1:
            ends[groups], groups, held = context + 1, groups + 1, 0
    alone, joined = costs[0], costs[1]
    for group in range(groups):
        alone[group], joined[group] = (
            _cost(counts, group, group),
            _cost(counts, group, min(group + 1, groups - 1)),
        )
    while groups > 1:
        best, least = -1, total // _TABLE_PRICE + 1 if groups <= MOST_GROUPS else 1 << 62
        for group in range(groups - 1):
            if joined[group] - alone[group] - alone[group + 1] < least:
                best, least = group, joined[group] - alone[group] - alone[group + 1]
        if best < 0:
            break
        groups -= 1
        alone[best], ends[best] = joined[best], ends[best + 1]
        for group in range(best, groups):
            for symbol in range(SYMBOLS):
                counts[group, symbol] = counts[group + 1, symbol] + (
                    counts[group, symbol] if group == best else 0
                )
            if group > best:
                alone[group], joined[group], ends[group] = (
                    alone[group + 1],
                    joined[group + 1],
                    ends[group + 1],
                )
        for group in range(max(best - 1, 0), min(best + 1, groups - 1)):
            joined[group] = _cost(counts, group, group + 1)
    for group in range(groups):
        extra += alone[group]
    return groups, extra


@helper
def _append_gamma(stream: UInt8Buffer, position: int, number: int) -> int:
    length = bit_length(number + 1) - 1
    return append_bits(stream, position, 2 * length + 1, (2 * (number + 1 - (1 << length)) + 1) << length)


@helper
def _read_gamma(stream: UInt8s, position: int) -> tuple[int, int]:
    length = min(trailing_zeros(load_bits(stream, position, 32)), _LONGEST_GAMMA)
    return (1 << length) - 1 + load_bits(stream, position + length + 1, length), position + 2 * length + 1


@kernel
def describe_tables(counts: Int32GridBuffer, ends: Int64Buffer, stream: UInt8Buffer) -> int:
    """Write each group's shares, which are about the square roots of its counts. Gives the bits written."""
    position = _append_gamma(stream, 0, len(ends) - 1)
    for group in range(len(ends)):
        if group < len(ends) - 1:
            position = _append_gamma(stream, position, ends[group] - (ends[group - 1] if group else 0) - 1)
        total, used = 0, 1
        for symbol in range(SYMBOLS):
            total += counts[group, symbol]
            used = symbol + 1 if counts[group, symbol] else used
        position = _append_gamma(stream, position, used - 1)
        scale, last = min(0.5, _FINEST_SHARES / max(total, 1)), 0
        for symbol in range(used):
            count = counts[group, symbol]
            share = max(signed(np.sqrt(count * scale) + 0.5), signed(count > 0 or not total))
            position = _append_gamma(stream, position, 2 * abs(share - last) - (share < last))
            last = share
    return position


@kernel
def read_tables(
    stream: UInt8s, table_bits: int, limits: UInt16GridBuffer, slots: Int32GridBuffer
) -> tuple[int, int]:
    """Gives the number of groups, or 0 if the description is unsound, and the bits read.

    Fills in each group's last context, in every lane, and how many slots each symbol has in each group's table.
    `stream` has at least TABLES_BYTES.
    """
    groups, position = _read_gamma(stream, 0)
    groups, context = groups + 1, 0
    if groups > MOST_GROUPS:
        return 0, 0
    for group in range(groups):
        end = CONTEXTS
        if group < groups - 1:
            length, position = _read_gamma(stream, position)
            end = context + length + 1
        used, position = _read_gamma(stream, position)
        if end > CONTEXTS or used >= SYMBOLS:
            return 0, 0
        context = end
        for lane in range(LANES):
            for later in range(group, group + 1 if group < groups - 1 else MOST_GROUPS):
                limits[later, lane] = end - 1
        row, share, total = slots[group], 0, 0
        for symbol in range(SYMBOLS):
            row[symbol] = 0
            if symbol <= used:
                step, position = _read_gamma(stream, position)
                share += (step >> 1) ^ -(step & 1)
                if not 0 <= share < 256:
                    return 0, 0
                row[symbol] = share * share
                total += share * share
        if not total:
            return 0, 0
        _fill_table(row, total, 1 << table_bits)
    return groups, position


@helper
def _fill_table(row: Int32Buffer, total: int, size: int) -> None:
    """Scale a row to add up to `size`, leaving a slot for every symbol that occurs."""
    spare = size
    for symbol in range(SYMBOLS):
        if row[symbol]:
            row[symbol] = max((signed(row[symbol]) * size + total // 2) // total, 1)
            spare -= row[symbol]
    while spare:
        largest = 0
        for symbol in range(SYMBOLS):
            largest = symbol if row[symbol] > row[largest] else largest
        change = max(spare, -(signed(row[largest]) // 8) - 1)
        row[largest] += change
        spare -= change


@helper
def spread_symbols(row: Int32Buffer, table: Int32Buffer) -> None:
    """Give each state of a table its symbol."""
    size, state = len(table), 0
    for symbol in range(SYMBOLS):
        for _ in range(row[symbol]):
            table[np.uint64(state)] = symbol
            state = (state + (size >> 1) + (size >> 3) + 3) & (size - 1)


@kernel
def build_decoding(slots: Int32GridBuffer, table_bits: int, tables: Int32Buffer) -> None:
    """An entry has, from its lowest bit: a magnitude in 8, the residual's leading bits in 3, the counts of its
    extra bits in 5 and of the state's bits in 4, and the next state less those bits.
    """
    for group in range(len(slots)):
        row, table = slots[group], tables[group << table_bits : group + 1 << table_bits]
        spread_symbols(row, table)
        for state in range(len(table)):
            symbol = np.uint64(table[state])
            rank = signed(row[symbol])
            row[symbol] += 1
            bits = table_bits + 1 - bit_length(rank)
            following = (rank << bits) - len(table)
            table[state] = _ENTRIES[symbol] | bits << 16 | following << 20


@kernel
def build_encoding(
    slots: Int32GridBuffer, table_bits: int, states: Int32Buffer, steps: Int32GridBuffer, table: Int32Buffer
) -> None:
    """List each symbol's states in order. Its step has their count in 12 bits, and above that where they start.

    `table` is scratch, of one table's size.
    """
    for group in range(len(slots)):
        spread_symbols(slots[group], table)
        end, row = group << table_bits, steps[group]
        for symbol in range(SYMBOLS):
            end += slots[group, symbol]
            row[symbol] = end
        for state in range(len(table) - 1, -1, -1):
            held = np.uint64(table[state])
            row[held] -= 1
            states[np.uint64(row[held])] = state
        for symbol in range(SYMBOLS):
            row[symbol] = row[symbol] << 12 | slots[group, symbol]
