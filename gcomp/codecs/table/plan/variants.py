"""The forms that a column may take before any context: a dictionary, ranks, numbers, differences or sums."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.distinct import count_codes, distinct_numbers
from gcomp.codecs.table.columns import residuals
from gcomp.codecs.table.columns.coding import ranked
from gcomp.codecs.table.columns.copies import without_copies
from gcomp.codecs.table.columns.recipe import DICTIONARY, NUMBER, RANKED, Recipe
from gcomp.codecs.table.layouts.fixed_fields import spread_bits
from gcomp.codecs.table.plan import thresholds
from gcomp.codecs.table.plan.family import Family
from gcomp.codecs.table.plan.formulas import Formulas, Terms
from gcomp.native.arrays import Int32s, Int64s

_SPREAD_CELLS = 2048
_DIGIT_SAMPLE_BYTES, _DIGITS_IN_A_NUMBER = 2000, 0.9


class Variant(NamedTuple):
    recipe: Recipe
    sources: frozenset[int]
    symbols: Int32s
    shares: Int32s  # of each symbol, in 65,536ths
    listing_bits: float  # a cell, for what the symbols stand for
    numeric_bits: float  # a cell, if pcodec takes it instead


def variants_of(family: Family, index: int, formulas: Formulas | None) -> Iterator[Variant]:
    """The first is untransformed. With no `formulas`, none uses another column."""
    column, is_number = family.columns[index], index in family.values
    text_bytes, repeats = int(column.strings.starts[-1]) / family.cells, family.cells / column.strings.size
    if not is_number or repeats > thresholds.REPEATS_OF_A_DICTIONARY:
        bits = thresholds.NUMBER_TEXT_BITS if is_number else thresholds.TEXT_BITS
        yield _variant(Recipe(), frozenset(), column.codes, bits * text_bytes, np.inf)
    else:
        yield from _numeric(family, Recipe(NUMBER, family.spellings[index]), family.values[index])
    is_rankable = (
        column.strings.size >= thresholds.FEWEST_FOR_A_NUMBER and repeats > thresholds.REPEATS_FOR_RANKS
    )
    if is_rankable and _may_keep_to_a_grid(family, index):
        ranks = ranked(column).codes.astype(np.int64)
        yield from _numeric(
            family, Recipe(RANKED, is_differenced=True), ranks, thresholds.RANKED_TEXT_BITS * text_bytes
        )
    if not is_number:
        is_costly = thresholds.TEXT_BITS * text_bytes > thresholds.COPYING_BITS
        if formulas and is_costly and (original := formulas.original(index)) is not None:
            strings, codes = without_copies(column, family.columns[original])[0]
            bits = thresholds.TEXT_BITS * int(strings.starts[-1]) / family.cells
            yield _variant(Recipe(copies=family.keys[original]), frozenset([original]), codes, bits, np.inf)
        return
    values, differenced = family.values[index], Recipe(NUMBER, family.spellings[index], True)
    yield from _numeric(family, differenced, values)
    if formulas and (within := formulas.grouping(index)) is not None:
        yield from _numeric(family, differenced, values, within=within)
    for is_differenced, terms in formulas.sums(index) if formulas else ():
        yield from _numeric(family, differenced._replace(is_differenced=is_differenced), values, terms=terms)


def _may_keep_to_a_grid(family: Family, index: int) -> bool:
    """Ranks help where values keep to a grid that their digits do not show, such as converted units."""
    if index in family.values:
        return family.spellings[index].decimals > 0
    text = family.columns[index].strings.text[:_DIGIT_SAMPLE_BYTES]
    return bool(np.count_nonzero((text >= ord(",")) & (text <= ord("9"))) > _DIGITS_IN_A_NUMBER * len(text))


def _numeric(
    family: Family,
    recipe: Recipe,
    values: Int64s,
    extra_bits: float = 0,
    terms: Terms = (),
    within: int | None = None,
) -> Iterator[Variant]:
    named = tuple((family.keys[column], factor) for column, factor in terms)
    recipe = recipe._replace(terms=named, within=None if within is None else family.keys[within])
    groups = None if within is None else family.codes[within]
    left = residuals.subtract(
        recipe, values, [residuals.Term(family.values[column]) for column, _ in terms], groups
    )
    if left is None:
        return
    distinct, codes = distinct_numbers(left)
    if family.cells < thresholds.REPEATS_BEYOND_PCODEC * len(distinct):
        numeric = spread_bits(left[:: family.cells // _SPREAD_CELLS + 1])
        # A listed value costs about what pcodec would take for it, less what its rarity has paid.
        apart = spread_bits(distinct[:: len(distinct) // _SPREAD_CELLS + 1])
        listed = max(apart - np.log2(family.cells), 0) + thresholds.LEAST_LISTED_BITS
    else:
        numeric, listed = np.inf, thresholds.FEW_LISTED_BITS
    sources = frozenset([*(column for column, _ in terms), *([] if within is None else [within])])
    yield _variant(
        recipe, sources, codes, listed * len(distinct) / family.cells + extra_bits, numeric + extra_bits
    )


def _variant(
    recipe: Recipe, sources: frozenset[int], codes: Int32s, listing_bits: float, numeric_bits: float
) -> Variant:
    counts = count_codes(codes, int(codes.max()) + 1)
    is_single = counts == 1
    if recipe.type == DICTIONARY and is_single.any():
        codes = np.where(is_single[codes], np.int32(is_single.argmax()), codes)
        counts = count_codes(codes, len(counts))
    shares = (counts * 65535 // len(codes) + 1).astype(np.int32)
    return Variant(recipe, sources, codes, shares, listing_bits, numeric_bits)
