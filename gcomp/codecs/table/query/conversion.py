"""A column's cells as an Arrow array. Numbers go over as they are, and text is converted once for each string."""

import re
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gcomp.codecs.table.batch.column import Column, Numbers, Texts, as_numbers, extent, look_up_values
from gcomp.codecs.table.batch.spelling import CLOCK, DECIMAL, MOST_DIGITS, TIME, Spelling
from gcomp.codecs.table.batch.strings import SPARE, Strings, strings_of
from gcomp.codecs.table.columns.streams import common_width
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query import traits, values
from gcomp.codecs.table.query.cleaning import cleaned, explained
from gcomp.coding.charsets import decode_text
from gcomp.errors import LimitExceededError, corrupt
from gcomp.native.arrays import Int32s, Int64s, UInt8s

_STRING, _INTEGER, _FLOAT, _DATE = pa.string(), pa.int64(), pa.float64(), pa.date32()
_MISSING = pa.array([word.decode() for word in traits.MISSING])
_MISSING_WORDS = frozenset(traits.MISSING)
_FEW_STRINGS = 8  # are looked at in Python, which is quicker than starting Arrow's functions
_FEWEST_POOLED_CELLS = 4096  # numpy is quicker to allocate fewer
_EXACT_IN_A_DOUBLE = 2**53
_MICROSECONDS = 10**6
_TICKS = {"s": 1, "ms": 10**3, "us": _MICROSECONDS, "ns": 10**9}
_SAS_MISSING = list(b"._ABCDEFGHIJKLMNOPQRSTUVWXYZ")
_ISO_TIME = re.compile(rb'"?YYYY[-/]MM[-/]DD(?:[T ]hh:mm(?::ss(?:\.f{1,6})?)?Z?)?"?')


def as_arrow(column: Column, kind: Any, reading: Reading, encoded: bool = False) -> Any:
    """If `encoded`, text comes as a dictionary array."""
    column, reading = cleaned(column, reading)
    column = explained(column, reading, kind == _STRING)
    if reading.is_ibm_float:
        strings, codes = column.as_texts()
        return _ibm_floats(strings).take(codes)
    if reading.is_binary and reading.spelling:
        return _binary_integers(column, reading.spelling)
    if isinstance(column, Numbers) and (words := _words_of(column, kind)) is not None:
        return _from_numbers(column, words, kind, reading)
    texts = column.as_texts()
    if kind == _STRING and not reading.is_binary:
        return _from_text(texts.compacted() if texts.size < texts.strings.size else texts, reading, encoded)
    # A dictionary may also hold strings of other fields, which are not of this type.
    try:
        listed = as_binary(texts.strings) if reading.is_binary else _parsed(texts.strings, kind, reading)
    except pa.ArrowInvalid:
        texts = texts.compacted()
        listed = _parsed(texts.strings, kind, reading)
    if reading.is_binary or kind.bit_width != 64:
        return listed.take(texts.codes)
    table, flags = _words_and_flags(listed)
    return _array(kind, _looked_up(table, texts.codes), _flags_by_cell(flags, texts.codes))


def as_binary(strings: Strings, kind: Any = pa.binary()) -> Any:  # noqa: B008
    return pa.Array.from_buffers(
        kind, strings.size, [None, pa.py_buffer(strings.starts), pa.py_buffer(strings.text)]
    )


def _room(count: int, kind: Any) -> Any:
    """From Arrow's pool, which reuses a dropped table's memory. Fresh pages would cost a third of a read's time."""
    if count < _FEWEST_POOLED_CELLS:
        return np.empty(count, kind)
    return np.frombuffer(pa.allocate_buffer(count * np.dtype(kind).itemsize), kind)


def _looked_up(table: Int64s, codes: Int32s) -> Int64s:
    return look_up_values(table, codes, _room(len(codes), np.int64))


def _scaled(numbers: Int64s, factor: int, is_clock: bool = False) -> Int64s:
    values.scale(numbers, factor, is_clock, out := _room(len(numbers), np.int64))
    return cast(Int64s, out)


def _array(kind: Any, words: Any, valid: UInt8s | None, *more: Any) -> Any:
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(kind, len(words) - len(more), [bitmap, *map(pa.py_buffer, (words, *more))])


def _flags_by_cell(flags: UInt8s, codes: Int32s) -> UInt8s | None:
    if flags.all():
        return None
    valid = np.empty(len(codes), np.uint8)
    values.flags_of(flags, codes, valid)
    return valid


def _words_and_flags(array: Any) -> tuple[Int64s, UInt8s]:
    """An array's values, as 64 bits each, and whether each is valid."""
    words = np.frombuffer(array.buffers()[1], f"i{array.type.bit_width // 8}", len(array)).astype(np.int64)
    flags = (
        array.is_valid().to_numpy(zero_copy_only=False).view(np.uint8)
        if array.null_count
        else np.ones(len(array), np.uint8)
    )
    return words, flags


def _words_of(column: Numbers, kind: Any) -> Int64s | None:
    """Its values in Arrow's own units; None if only their text can tell. Those of exceptions are arbitrary."""
    spelling, numbers = column.spelling, column.values
    if spelling.style == TIME:
        if not (pa.types.is_temporal(kind) and _ISO_TIME.fullmatch(spelling.prefix)):
            return None
        ticks = spelling.ticks_a_second
        if kind == _DATE or getattr(kind, "unit", None) != "us":
            return numbers if kind == _DATE and not ticks else None
        return _scaled(numbers, _MICROSECONDS // ticks if ticks else 86400 * _MICROSECONDS)
    is_bare = not (spelling.prefix + spelling.suffix).strip(b' "')
    if not is_bare or spelling.style not in (DECIMAL, CLOCK) or kind not in (_INTEGER, _FLOAT):
        return None
    # With no digit before the point and none kept after it, zero is spelt as an empty cell, which is null.
    if not (spelling.digits or spelling.least_decimals or numbers.all()):
        return None
    words = _scaled(numbers, 1, spelling.style == CLOCK)
    if kind == _INTEGER:
        return None if spelling.decimals else words
    # Dividing two exact doubles rounds just as reading the text would.
    is_exact = max(map(abs, extent(numbers))) <= _EXACT_IN_A_DOUBLE
    if not is_exact:
        return None
    np.divide(words, float(10**spelling.decimals), out=(floats := _room(len(words), np.float64)))
    return cast(Int64s, floats.view(np.int64))


def _from_numbers(column: Numbers, words: Int64s, kind: Any, reading: Reading) -> Any:
    valid: UInt8s | None = None
    if (exceptions := column.exceptions).size:
        try:
            table, flags = _exception_words(exceptions, kind, reading)
        except pa.ArrowInvalid:  # those of another field, perhaps
            return as_arrow(column.as_texts().compacted(), kind, reading)
        valid = np.empty(len(words), np.uint8)
        values.fill_exceptions(column.values, table, flags, words, valid)
    if column.codes is not None:
        words, valid = (
            _looked_up(words, column.codes),
            None if valid is None else _flags_by_cell(valid, column.codes),
        )
    return _array(kind, words.astype(np.int32) if kind == _DATE else words, valid)


def _exception_words(exceptions: Strings, kind: Any, reading: Reading) -> tuple[Int64s, UInt8s]:
    if exceptions.size <= _FEW_STRINGS:
        cells = exceptions.listed()
        are_whole = [kind == _INTEGER and cell.isdigit() and len(cell) < MOST_DIGITS for cell in cells]
        if all(is_whole or cell in _MISSING_WORDS for cell, is_whole in zip(cells, are_whole, strict=True)):
            words = [int(cell) if is_whole else 0 for cell, is_whole in zip(cells, are_whole, strict=True)]
            return np.array(words, np.int64), np.array(are_whole, np.uint8)
    return _words_and_flags(_parsed(exceptions, kind, reading))


def _binary_integers(column: Column, spelling: Spelling) -> Any:
    numbers = as_numbers(column, spelling)
    if not numbers.exceptions.size:
        return _array(_INTEGER, numbers.by_cell, None)
    raise corrupt("a binary number has the wrong size")


def _as_text(strings: Strings, reading: Reading) -> Strings:
    """As UTF-8, less spaces and quotes."""
    data, starts = np.empty(len(strings.data), np.uint8), np.empty(len(strings.starts), np.int32)
    bare = Strings(data, starts)
    if not values.unquote_all(strings, reading.is_quoted, data, starts):
        try:
            as_binary(bare, _STRING).validate(full=True)
        except pa.ArrowInvalid:
            return strings_of(decode_text(cell).encode() for cell in bare.listed())
    return bare


def _from_text(column: Texts, reading: Reading, encoded: bool) -> Any:
    """In text only an empty cell is missing: NA is Namibia."""
    strings, codes = _as_text(column.strings, reading), column.codes
    valid = _flags_by_cell((strings.lengths > 0).view(np.uint8), codes)
    if encoded:
        return pa.DictionaryArray.from_arrays(
            _array(pa.int32(), codes, valid), as_binary(strings, _STRING), safe=False
        )
    offsets = _room(len(codes) + 1, np.int32)
    if (size := values.offsets_of(strings.starts, codes, offsets)) >= 2**31 - SPARE:
        raise LimitExceededError("a column of one block takes over 2 GB as text; read fewer rows at a time")
    data = _room(size + SPARE, np.uint8)
    values.lay_out(strings, codes, offsets, data)
    # The spare bytes are not written, and Arrow would copy them into a file.
    return _array(_STRING, offsets, valid, data[:size])


def _parsed(strings: Strings, kind: Any, reading: Reading) -> Any:
    bare = spelt = _as_text(strings, reading)
    if kind == _DATE or pa.types.is_timestamp(kind):
        words, valid = np.empty(bare.size, np.int64), np.empty(bare.size, np.uint8)
        if not values.read_times(
            bare, reading.is_day_first, 0 if kind == _DATE else _TICKS[kind.unit], words, valid
        ):
            raise pa.ArrowInvalid(f"a cell is no {kind}")
        return _array(kind, words.astype(np.int32) if kind == _DATE else words, valid)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        spelt = bare._replace(data=np.where(bare.data == ord(","), np.uint8(ord(".")), bare.data))
    is_missing = pc.is_in(as_binary(bare, _STRING), _MISSING)
    return pc.if_else(is_missing, pa.scalar(None, _STRING), as_binary(spelt, _STRING)).cast(kind)


def _ibm_floats(strings: Strings) -> Any:
    """A sign, a power of 16 and a fraction. SAS marks a missing value by a point, a letter or _ before only zeros."""
    if not (width := common_width(strings)) or width > 8:
        raise corrupt("a binary number has the wrong size")
    wide = np.zeros((strings.size, 8), np.uint8)
    wide[:, :width] = strings.text.reshape(-1, width)
    first, fraction = (
        wide[:, 0].astype(np.int32),
        (wide.view(">u8")[:, 0] & np.uint64(2**56 - 1)).astype(np.float64),
    )
    floats = np.ldexp(np.where(first > 127, -fraction, fraction), 4 * (first & 127) - 4 * 64 - 56)
    return pa.array(floats, mask=(fraction == 0) & np.isin(first, _SAS_MISSING))
