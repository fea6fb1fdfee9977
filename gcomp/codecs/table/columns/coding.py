"""One column to and from its stream. Its *keys* are what other columns see of it: its numbers, or its codes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.columns import spelling, streams, symbols
from gcomp.codecs.table.columns.recipe import CATEGORY, CLOCK, NUMBER, RANKED, TEMPLATE, Recipe
from gcomp.codecs.table.columns.spelling import EXCEPTION, MINUTES_A_DAY
from gcomp.codecs.table.columns.strings import Column, Strings, Wide, distinct_numbers
from gcomp.codecs.table.layouts.lines import Indices
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64s
from gcomp.native.decorators import helper, kernel
from gcomp.native.intrinsics import plus, times

_NUMERIC, _COUNTED, _MIXED = range(3)  # coders


class Effort(NamedTuple):
    coder: int
    strength: int  # of zstd, for strings
    mixes_text: bool


def effort_at(level: str, is_small: bool) -> Effort:
    """The mixer is slow, so by default it takes the strings of small inputs only."""
    if level == "fast":
        return Effort(_NUMERIC, 3, False)
    return Effort(_MIXED, 19, True) if level == "max" else Effort(_COUNTED, 12, is_small)


class Decoded(NamedTuple):
    keys: Wide
    strings: Strings  # of a number, only the exceptions
    # Where the stream lists a number's keys: those, and each row's place among them.
    distinct: tuple[Wide, Wide] | None = None


def sort_ranked(column: Column) -> Column:
    """By value as far as they are numbers, so that a small change is a small step."""

    def value(text: bytes) -> float:
        try:
            number = float(text.strip(b' "').replace(b",", b"."))
        except ValueError:
            return np.inf
        return number if number == number else np.inf

    order = np.argsort(list(map(value, column.strings.listed(column.strings.size))), kind="stable")
    return Column(column.strings.take(order), np.argsort(order).astype(np.int32)[column.codes])


def number_keys(column: Column, values: Wide) -> Decoded:
    """`values` are those of the distinct strings."""
    misfits = np.flatnonzero(values >= EXCEPTION)
    numbered = values.copy()
    numbered[misfits] += np.arange(len(misfits))
    return Decoded(numbered[column.codes], column.strings.take(misfits))


def residuals(recipe: Recipe, keys: Wide, known: Mapping[int, Wide], is_forward: bool = True) -> Wide:
    """What is left of a column after its terms and its row before; or, backward and in place, the column."""
    if not (recipe.terms or recipe.is_differenced):
        return keys
    expected = np.zeros(len(keys) if recipe.terms else 0, np.int64)
    for column, factor in recipe.terms:
        expected += np.where(known[column] < EXCEPTION, known[column], 0) * factor
    is_clock = recipe.type == NUMBER and recipe.spelling.style == CLOCK
    result = np.empty(len(keys), np.int64) if is_forward else keys
    _subtract(keys, expected, recipe.is_differenced, is_clock, is_forward, result)
    return result


@kernel
def _subtract(
    given: Int64s, expected: Int64s, is_differenced: bool, is_clock: bool, is_forward: bool, out: Int64Buffer
) -> None:
    """Exceptions pass through. Numbers wrap at 2**61, so that no result is taken for an exception."""
    carried = 0
    for row in range(len(given)):
        original = value = given[row]
        if value < EXCEPTION:
            term = expected[row] if len(expected) else 0
            value = _wrapped(plus(value, times(plus(term, carried), -1 if is_forward else 1)))
            if is_clock and is_forward:
                value = (value + MINUTES_A_DAY // 2) % MINUTES_A_DAY - MINUTES_A_DAY // 2
            elif is_clock and np.uint64(value) >= MINUTES_A_DAY:
                value %= MINUTES_A_DAY
            if is_differenced:
                carried = _wrapped(plus(original if is_forward else value, times(term, -1)))
        out[row] = value


@helper
def _wrapped(value: int) -> int:
    return value << 3 >> 3


def encode_column(
    column: Column, recipe: Recipe, own: int, known: Mapping[int, Wide], effort: Effort
) -> tuple[bytes, Wide]:
    """The stream, and the keys."""
    if recipe.type == CATEGORY and effort.coder != _NUMERIC:
        contexts = _contexts(recipe, own, known)
        coded, order = _encode_symbols(column.codes, column.strings.size, None, contexts, effort)
        return _pack_strings(column.strings.take(order), effort) + coded, np.argsort(order).take(column.codes)
    if recipe.type == NUMBER:
        keys, strings, _ = number_keys(column, spelling.parse(column.strings, recipe.spelling))
    else:
        column = sort_ranked(column) if recipe.type == RANKED else column
        keys, strings = column.codes.astype(np.int64), column.strings
    left = residuals(recipe, keys, known)
    if effort.coder == _NUMERIC:
        return _pack_strings(strings, effort) + pack_numbers(_NUMERIC) + streams.pack_integers(left, 5), keys
    values, codes = distinct_numbers(left)
    candidates = []
    if 40 * len(values) > len(left):
        candidates.append(
            pack_numbers(_NUMERIC) + streams.pack_integers(left, 12 if effort.coder == _MIXED else 8)
        )
    if 3 * len(values) < len(left) or not candidates or (recipe.contexts and 1.5 * len(values) < len(left)):
        coded, order = _encode_symbols(codes, len(values), values, _contexts(recipe, own, known), effort)
        candidates.append(coded + streams.pack_integers(values[order]))
    return _pack_strings(strings, effort) + min(candidates, key=len), keys


def decode_column(
    stream: memoryview, recipe: Recipe, own: int, known: Mapping[int, Wide], rows: int, count: int
) -> Decoded:
    """The first `count` of its `rows`."""
    cursor = Cursor(stream)
    strings = streams.unpack_strings(cursor, cursor.number(rows))
    coder, distinct = cursor.number(_MIXED), None
    if coder == _NUMERIC:
        keys = streams.unpack_integers(cursor, rows)[:count]
    else:
        contexts = _contexts(recipe, own, known)
        codes, kinds = symbols.decode_symbols(cursor, contexts, rows, count, coder == _MIXED)
        if recipe.type == CATEGORY:
            if kinds != strings.size:
                raise corrupt("a column refers to a string that it lacks")
            return Decoded(codes, strings)
        values = streams.unpack_integers(cursor, kinds)
        keys = values.take(codes)
        distinct = None if recipe.terms or recipe.is_differenced else (values, codes)
    keys = residuals(recipe, keys, known, is_forward=False)
    limit = strings.size + (EXCEPTION if recipe.type == NUMBER else 0)
    used = distinct[0] if distinct else keys
    if count and (used.max() >= limit or (recipe.type != NUMBER and used.min() < 0)):
        raise corrupt("a column refers to a string that it lacks")
    return Decoded(keys, strings, distinct)


def as_column(decoded: Decoded, recipe: Recipe) -> Column:
    keys = decoded.keys
    if recipe.type != NUMBER:
        return Column(decoded.strings, keys.astype(np.int32))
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
    return Column(spelling.render(values, recipe.spelling, decoded.strings), codes)


def _spell_distinct(keys: Wide, codes: NDArray[np.integer], recipe: Recipe, exceptions: Strings) -> Column:
    places = np.empty(len(keys), np.int32)
    _index_numbers(keys, 0, len(keys), False, places)
    return Column(spelling.render(keys, recipe.spelling, exceptions), places.take(codes))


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


def _pack_strings(strings: Strings, effort: Effort) -> bytes:
    may_mix = effort.coder == _MIXED or (effort.mixes_text and _is_wordy(strings))
    return pack_numbers(strings.size) + streams.pack_strings(strings, effort.strength, may_mix)


def _is_wordy(strings: Strings) -> bool:
    """On digits, or on little text, the mixer gains too little for its time."""
    return len(strings.data) > 12_000 and 4 * int(np.count_nonzero(strings.data >= ord("A"))) > len(
        strings.data
    )


def _contexts(recipe: Recipe, own: int, known: Mapping[int, Wide]) -> symbols.Contexts:
    keys = [None if column == own else known[column] for column in recipe.contexts]
    return symbols.Contexts(keys, recipe.guesses)


def _encode_symbols(
    codes: Indices, distinct: int, values: Wide | None, contexts: symbols.Contexts, effort: Effort
) -> tuple[bytes, Wide]:
    coded, order = symbols.encode_symbols(codes, distinct, values, contexts, effort.coder == _MIXED)
    return pack_numbers(effort.coder) + coded, order
