"""Decodes one column. Its *keys* are what other columns see of it: its numbers, or its codes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.column import Texts
from gcomp.codecs.table.batch.distinct import distinct_numbers
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.format1 import spelling, streams, symbols
from gcomp.codecs.table.format1.recipe import CATEGORY, CLOCK, NUMBER, TEMPLATE, Recipe
from gcomp.codecs.table.format1.spelling import EXCEPTION, MINUTES_A_DAY
from gcomp.coding.varint import Cursor
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s
from gcomp.native.decorators import helper, kernel
from gcomp.native.intrinsics import plus, times

_NUMERIC, _COUNTED, _MIXED = range(3)  # coders


class Decoded(NamedTuple):
    keys: Int64s
    strings: Strings  # of a number, only the exceptions
    # Where the stream lists a number's keys: those, and each row's place among them.
    distinct: tuple[Int64s, Int64s] | None = None


def _restored(recipe: Recipe, keys: Int64Buffer, known: Mapping[int, Int64s]) -> Int64s:
    """Adds the column's terms and its row before to its residuals, in place."""
    if recipe.terms or recipe.is_differenced:
        expected = np.zeros(len(keys) if recipe.terms else 0, np.int64)
        for column, factor in recipe.terms:
            expected += np.where(known[column] < EXCEPTION, known[column], 0) * factor
        _restore(
            keys, expected, recipe.is_differenced, recipe.type == NUMBER and recipe.spelling.style == CLOCK
        )
    return keys


@kernel
def _restore(keys: Int64Buffer, expected: Int64s, is_differenced: bool, is_clock: bool) -> None:
    """Exceptions pass through. Numbers wrap at 2**61, so that no result is taken for an exception."""
    carried = 0
    for row in range(len(keys)):
        if keys[row] < EXCEPTION:
            term = expected[row] if len(expected) else 0
            value = _wrapped(plus(keys[row], plus(term, carried)))
            if is_clock and np.uint64(value) >= MINUTES_A_DAY:
                value %= MINUTES_A_DAY
            if is_differenced:
                carried = _wrapped(plus(value, times(term, -1)))
            keys[row] = value


@helper
def _wrapped(value: int) -> int:
    return value << 3 >> 3


def decode_column(
    stream: memoryview, recipe: Recipe, own: int, known: Mapping[int, Int64s], rows: int, count: int
) -> Decoded:
    """The first `count` of its `rows`."""
    cursor = Cursor(stream)
    strings = streams.unpack_strings(cursor, cursor.number(rows))
    coder, distinct = cursor.number(_MIXED), None
    if coder == _NUMERIC:
        keys = streams.unpack_integers(cursor, rows)[:count]
    else:
        contexts = [None if column == own else known[column] for column in recipe.contexts]
        codes, kinds = symbols.decode_symbols(cursor, contexts, rows, count, coder == _MIXED)
        if recipe.type == CATEGORY:
            if kinds != strings.size:
                raise corrupt("a column refers to a string that it lacks")
            return Decoded(codes, strings)
        values = streams.unpack_integers(cursor, kinds)
        keys = values.take(codes)
        distinct = None if recipe.terms or recipe.is_differenced else (values, codes)
    keys = _restored(recipe, keys, known)
    limit = strings.size + (EXCEPTION if recipe.type == NUMBER else 0)
    used = distinct[0] if distinct else keys
    if count and (used.max() >= limit or (recipe.type != NUMBER and used.min() < 0)):
        raise corrupt("a column refers to a string that it lacks")
    return Decoded(keys, strings, distinct)


def as_column(decoded: Decoded, recipe: Recipe) -> Texts:
    keys = decoded.keys
    if recipe.type != NUMBER:
        return Texts(decoded.strings, keys.astype(np.int32))
    if decoded.distinct:
        return _spell_distinct(*decoded.distinct, recipe, decoded.strings)
    codes = np.empty(len(keys), np.int32)
    low, high = _extent(keys)
    if recipe.spelling.style == TEMPLATE and high - low >= len(keys) // 2:
        return _spell_distinct(*distinct_numbers(keys), recipe, decoded.strings)
    # Where numbers repeat, each is written once.
    is_tabled = high - low < len(keys) // 2
    values = np.arange(low, high + 1) if is_tabled else keys
    _index_numbers(keys, low, len(values), is_tabled, codes)
    return Texts(spelling.render(values, recipe.spelling, decoded.strings), codes)


def _spell_distinct(keys: Int64s, codes: NDArray[np.integer], recipe: Recipe, exceptions: Strings) -> Texts:
    places = np.empty(len(keys), np.int32)
    _index_numbers(keys, 0, len(keys), False, places)
    return Texts(spelling.render(keys, recipe.spelling, exceptions), places.take(codes))


@kernel
def _extent(keys: Int64s) -> tuple[int, int]:
    low, high = EXCEPTION, -EXCEPTION
    for key in keys:
        low, high = min(low, key), max(high, key if key < EXCEPTION else -EXCEPTION)
    return (low, high) if low <= high else (0, 0)


@kernel
def _index_numbers(keys: Int64s, low: int, count: int, is_tabled: bool, codes: Int32Buffer) -> None:
    for row in range(len(keys)):
        codes[row] = (
            keys[row] - EXCEPTION + count if keys[row] >= EXCEPTION else keys[row] - low if is_tabled else row
        )
