"""Kernels that lay a column's cells out as Arrow has them."""

import numpy as np

from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.strings import Strings, copy_string
from gcomp.codecs.table.query.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, days_of, read_date
from gcomp.codecs.table.query.traits import bare, is_missing
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8Buffer, UInt8s
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import plus, times

_NANOSECONDS = 10**9
_QUOTE = ord('"')


@kernel
def unquote_all(strings: Strings, is_quoted: bool, data: UInt8Buffer, starts: Int32Buffer) -> bool:
    """Each string less its spaces and quotes, into room as large as theirs. Gives whether all of it is ASCII."""
    size = seen = 0
    for index in range(len(strings.starts) - 1):
        starts[index] = size
        start, stop = bare(strings, index, is_quoted)
        opening = start - 1
        while opening > strings.starts[index] and strings.data[opening] != _QUOTE:
            opening -= 1
        has_quotes = is_quoted and opening >= strings.starts[index] and strings.data[opening] == _QUOTE
        while start < stop:
            byte = signed(strings.data[np.uint64(start)])
            data[np.uint64(size)], seen, size = byte, seen | byte, size + 1
            start += 1 + (
                has_quotes and byte == _QUOTE and start + 1 < stop and strings.data[start + 1] == _QUOTE
            )
    starts[len(starts) - 1] = size
    return seen < 128


@kernel
def offsets_of(starts: Int32s, codes: Int32s, offsets: Int32Buffer) -> int:
    """Where each cell starts when all are laid end to end. Gives their size, which `offsets` may not hold."""
    size = offsets[0] = 0
    for row in range(len(codes)):
        code = np.uint32(codes[row])
        size += starts[code + np.uint32(1)] - starts[code]
        offsets[np.uint64(row + 1)] = size
    return size


@kernel
def lay_out(strings: Strings, codes: Int32s, offsets: Int32s, out: UInt8Buffer) -> None:
    for row in range(len(codes)):
        offset = signed(offsets[row])
        copy_string(
            out,
            offset,
            strings.data,
            signed(strings.starts[np.uint32(codes[row])]),
            offsets[np.uint64(row + 1)] - offset,
        )


@kernel
def flags_of(flags: UInt8s, codes: Int32s, out: UInt8Buffer) -> None:
    for row in range(len(codes)):
        out[row] = flags[np.uint32(codes[row])]


@kernel
def scale(numbers: Int64s, factor: int, is_clock: bool, out: Int64Buffer) -> None:
    """The minutes of a clock become the number that it shows, such as 1330."""
    for row in range(len(numbers)):
        hours = signed(np.uint32(numbers[row]) // np.uint32(60)) if is_clock else 0
        out[row] = times(plus(numbers[row], 40 * hours), factor)


@kernel
def fill_exceptions(
    values: Int64s, words: Int64s, flags: UInt8s, out: Int64Buffer, valid: UInt8Buffer
) -> None:
    """Where `values` has an exception, give `out` its word and `valid` its flag."""
    for row in range(len(values)):
        valid[row] = 1
        if values[row] >= EXCEPTION:
            out[row], valid[row] = words[values[row] - EXCEPTION], flags[values[row] - EXCEPTION]


@kernel
def read_times(
    strings: Strings, is_day_first: bool, ticks: int, out: Int64Buffer, valid: UInt8Buffer
) -> bool:
    """As days if `ticks` is 0, and else as so many to a second. Gives whether all are such times."""
    for index in range(len(out)):
        start, stop = bare(strings, index, False)
        out[index], valid[index] = 0, not is_missing(strings.data, start, stop)
        if valid[index]:
            date = read_date(strings.data, start, stop)
            days, step = days_of(date, is_day_first), _NANOSECONDS // max(ticks, 1)
            if not date.orders & (YEAR_FIRST | (DAY_FIRST if is_day_first else MONTH_FIRST)):
                return False
            seconds = 86400 * days + date.seconds
            if (
                date.nanoseconds % step
                or (not ticks and date.seconds)
                or abs(seconds) >= (2**63 - 1) // max(ticks, 1)
            ):
                return False
            out[index] = seconds * ticks + date.nanoseconds // step if ticks else days
    return True
