"""One column to and from its stream."""

import numpy as np

from gcomp.codecs.table.batch.column import Column, Numbers, Texts, as_numbers, look_up_codes
from gcomp.codecs.table.batch.distinct import distinct_numbers, ranges_of
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.columns import residuals
from gcomp.codecs.table.columns.copies import with_copies, without_copies
from gcomp.codecs.table.columns.predictors import Predictors
from gcomp.codecs.table.columns.recipe import DICTIONARY, NUMBER, TEXT, Recipe
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.codecs.table.columns.symbols import Modelling, decode_symbols, encode_symbols
from gcomp.codecs.table.levels import Level
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32s, Int64s

_AS_INTEGERS, _AS_SYMBOLS = range(2)
# By how often each different residual occurs. pcodec is tried up to the first, and symbols from the second, or
# from the third if contexts may help them.
_MOST_REPEATS_FOR_PCODEC, _FEWEST_REPEATS_FOR_SYMBOLS, _FEWEST_REPEATS_WITH_CONTEXTS = 40, 3, 1.5
_FEWEST_SORTED_STRINGS = 200


def encode_column(
    out: Writer, column: Column, recipe: Recipe, own: int, predictors: Predictors, level: Level
) -> tuple[Recipe, Column]:
    """Gives the recipe that was followed, and the column as a decoder will have it."""
    if recipe.holds:
        from gcomp.codecs.table.columns.sequences import encode_sequences

        if coded := encode_sequences(out, column.as_texts(), recipe.holds, level):
            return Recipe(holds=recipe.holds), coded
    recipe = recipe._replace(holds=TEXT)
    modelling = Modelling(
        [predictors.context(key, own) for key in recipe.contexts],
        recipe.guesses,
        level.mixes_symbols,
        level.packs_symbols,
    )
    if recipe.type == DICTIONARY:
        source = predictors.texts(recipe.copies, own) if recipe.copies else None
        return recipe, _encode_dictionary(out, column.as_texts(), source, modelling)
    column = as_numbers(column, recipe.spelling) if recipe.type == NUMBER else ranked(column.as_texts())
    strings = column.exceptions if isinstance(column, Numbers) else column.strings
    values = column.by_cell if isinstance(column, Numbers) else column.codes.astype(np.int64)
    out.numbers(strings.size)
    out.strings(strings)
    left = (
        residuals.subtract(recipe, values, *_operands(recipe, own, predictors))
        if recipe.is_transformed
        else values
    )
    if left is None:
        recipe, left = recipe._replace(is_differenced=False, within=None, terms=()), values
    listing = _encode_residuals(out, left, recipe.has_doubles, modelling, level)
    if isinstance(column, Texts):
        return recipe, column
    if listing and not recipe.is_transformed:
        return recipe, column._replace(values=listing[0], codes=listing[1])
    return recipe, column._replace(values=values, codes=None)


def decode_column(
    stream: Reader, recipe: Recipe, own: int, predictors: Predictors, rows: int, count: int
) -> Column:
    """The first `count` of its `rows` cells."""
    if recipe.holds:
        from gcomp.codecs.table.columns.sequences import decode_sequences

        return decode_sequences(stream, recipe.holds, rows, count)
    contexts = [predictors.context(key, own) for key in recipe.contexts]
    codes: Int32s | None = None
    if recipe.type == DICTIONARY:
        codes, distinct = decode_symbols(stream, contexts, rows, count)
        texts = Texts(stream.strings(distinct), codes)
        return (
            with_copies(texts, stream.number(distinct), predictors.texts(recipe.copies, own))
            if recipe.copies
            else texts
        )
    strings = stream.strings(stream.number(rows))
    if stream.number(_AS_SYMBOLS) == _AS_SYMBOLS:
        codes, distinct = decode_symbols(stream, contexts, rows, count)
        values = stream.integers(distinct)
    else:
        values = stream.integers(rows, count, recipe.has_doubles)
    numbers = Numbers(values, codes, recipe.spelling, strings)
    if recipe.is_transformed:
        numbers = numbers._replace(values=numbers.by_cell, codes=None)
        residuals.restore(recipe, numbers.values, *_operands(recipe, own, predictors))
    if recipe.type == NUMBER:
        if ranges_of(numbers.values)[2] > strings.size:
            raise corrupt("a column refers to a string that it lacks")
        return numbers
    ranks = numbers.by_cell
    if ranks.view(np.uint64).max() >= strings.size:
        raise corrupt("a column refers to a string that it lacks")
    return Texts(strings, ranks.astype(np.int32))


def ranked(column: Texts) -> Texts:
    """With the dictionary sorted by value as far as it has numbers, so that a small change is a small step."""

    def value(text: bytes) -> float:
        try:
            number = float(text.strip(b' "').replace(b",", b"."))
        except ValueError:
            return np.inf
        return number if number == number else np.inf

    order = np.argsort(list(map(value, column.strings.listed())), kind="stable")
    return Texts(column.strings.take(order), _renumbered(column.codes, order))


def _encode_dictionary(out: Writer, column: Texts, source: Texts | None, modelling: Modelling) -> Texts:
    (strings, codes), mark = without_copies(column, source) if source else (column, 0)
    order = encode_symbols(out, codes, strings.size, _sorting_keys(strings), modelling)
    listed = Texts(strings.take(order), _renumbered(codes, order))
    out.strings(listed.strings)
    if source is None:
        return listed
    out.numbers(int(np.argmax(np.append(order, strings.size) == mark)))
    return column


def _sorting_keys(strings: Strings) -> Int64s | None:
    """Each string's first bytes as a number. A long dictionary is smaller sorted, since its order is then free."""
    if strings.size < _FEWEST_SORTED_STRINGS:
        return None
    starts = strings.starts[:-1]
    words = np.lib.stride_tricks.sliding_window_view(strings.data, 8)[starts].view(">u8")[:, 0]
    unused = (8 * (8 - np.clip(strings.lengths, 1, 8))).astype(np.uint64)
    keys: Int64s = (words >> unused << unused >> np.uint64(1)).view(np.int64)
    return keys


def _operands(recipe: Recipe, own: int, predictors: Predictors) -> tuple[list[residuals.Term], Int32s | None]:
    terms = [predictors.term(key, own) for key, _ in recipe.terms]
    return terms, predictors.context(recipe.within, own).values if recipe.within else None


def _renumbered(codes: Int32s, order: Int64s) -> Int32s:
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return look_up_codes(places, codes)


def _encode_residuals(
    out: Writer, left: Int64s, are_doubles: bool, modelling: Modelling, level: Level
) -> tuple[Int64s, Int32s] | None:
    """Gives the listed values and each cell's code, if they were coded as symbols."""
    values, codes = distinct_numbers(left)
    repeats, integers, symbols = len(left) / len(values), out.branch(), out.branch()
    fewest = _FEWEST_REPEATS_WITH_CONTEXTS if modelling.contexts else _FEWEST_REPEATS_FOR_SYMBOLS
    if repeats < _MOST_REPEATS_FOR_PCODEC:
        integers.numbers(_AS_INTEGERS)
        integers.integers(left, are_doubles)
    if not integers.size or (level.tries_both_coders and repeats > fewest):
        symbols.numbers(_AS_SYMBOLS)
        order = encode_symbols(symbols, codes, len(values), values, modelling)
        symbols.integers(values[order])
        if not integers.size or symbols.size < integers.size:
            out.extend(symbols)
            return values[order], _renumbered(codes, order)
    out.extend(integers)
    return None
