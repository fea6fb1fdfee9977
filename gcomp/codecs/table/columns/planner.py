"""Measures on a sample which columns explain which, and gives each column its recipe.

Work is counted in rows looked at and never in seconds, so that the plan is the same on every machine.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.columns import coding, estimates
from gcomp.codecs.table.columns.fields import spread_bits
from gcomp.codecs.table.columns.recipe import CATEGORY, CLOCK, NUMBER, RANKED, TEMPLATE, Recipe, Spelling
from gcomp.codecs.table.columns.spelling import EXCEPTION, guess_spelling, parse
from gcomp.codecs.table.columns.strings import Column, Wide, count_codes, distinct_numbers
from gcomp.codecs.table.layouts.lines import Indices

_FEWEST_FOR_A_NUMBER = 13  # distinct values; fewer are a category, whatever they look like
_MANY_NUMBERS = 256
_FORMULA_ROWS = 256
_MOST_FORMULA_COLUMNS = 64
_SCREENED = 6  # contexts that get a closer look
_COLUMN_WORK = 20_000  # what a column takes before any estimate
_LEAST_GAIN = 0.01  # bits a row, for which a column will depend on another
_CONTEXTS_AT = {"fast": 0, "default": 2, "max": 5}


class _Choice(NamedTuple):
    bits: float  # a row
    recipe: Recipe
    variant: "_Variant"


@dataclass
class _Variant:
    """A column after a transform, before any context."""

    recipe: Recipe
    symbols: Indices
    shares: Indices
    listing_bits: float  # a row, for what the symbols stand for
    numeric_bits: float  # a row, if pcodec takes it instead


class Planner:
    def __init__(
        self,
        columns: Sequence[Column],
        spellings: Sequence[Spelling | None],
        is_fixed: bool,
        level: str,
        work: int,
    ) -> None:
        """`spellings` are those that are known already. `work` is the rows that estimates may look at in all."""
        self._columns = columns
        self._level = level
        self._rows = len(columns[0].codes)
        self._spellings: dict[int, Spelling] = {}
        self._values: dict[int, Wide] = {}
        for index, (column, given) in enumerate(zip(columns, spellings, strict=True)):
            if column.strings.size >= _FEWEST_FOR_A_NUMBER:
                found = (
                    (given, parse(column.strings, given))
                    if given
                    else guess_spelling(column.strings, is_fixed)
                )
                if found:
                    self._spellings[index], self._values[index] = (
                        found[0],
                        coding.number_keys(column, found[1]).keys,
                    )
        self._varying = [index for index, column in enumerate(columns) if column.strings.size > 1]
        self._work = max(
            work // max(len(self._varying), 1) - _COLUMN_WORK, _COLUMN_WORK // 4
        )  # for each column
        # After the columns: nothing, and then room for a column's own row before.
        self._keys = np.zeros((len(columns) + 2, self._rows), np.int32)
        for index, column in enumerate(columns):
            self._keys[index] = column.codes
        self._room = np.empty(4 * (2 << self._rows.bit_length()) + 64, np.int32)
        self._chosen: dict[int, _Choice] = {}
        self._sources: dict[int, set[int]] = {index: set() for index in range(len(columns))}

    def plan(self) -> tuple[Recipe, ...]:
        offers: list[tuple[float, int, _Choice]] = []
        screened = {}
        for index in self._varying:
            alone = sorted(
                (self._rate(index, variant, (), [None])[0] for variant in self._variants(index)), key=_bits
            )
            self._chosen[index] = alone[0]
            if self._level == "fast":
                continue
            plain = [choice for choice in alone if not choice.recipe.terms]
            self._chosen[index] = min([*plain, *self._rate(index, plain[0].variant, (), [index])], key=_bits)
            raw = next(
                choice.variant
                for choice in alone
                if not (choice.recipe.terms or choice.recipe.is_differenced)
            )
            choices = [choice for choice in alone if choice.recipe.terms]
            for variant in (
                [raw] if alone[0].variant is raw or self._work < 40 * self._rows else [raw, alone[0].variant]
            ):
                screened[index, variant.recipe] = candidates = self._screen(
                    index, variant, (), self._others(index)
                )
                choices += self._rate(index, variant, (), candidates)
            offers += [(self._chosen[index].bits - choice.bits, index, choice) for choice in choices]
        taken = set()
        for gain, index, choice in sorted(offers, key=lambda offer: -offer[0]):
            if (
                gain > _LEAST_GAIN
                and index not in taken
                and self._is_free(index, choice.recipe.sources(index))
            ):
                self._choose(index, choice)
                taken.add(index)
        for _ in range(_CONTEXTS_AT[self._level] - 1):
            for index in sorted(self._chosen, key=lambda index: -self._chosen[index].bits):
                self._add_context(index, screened.get((index, self._chosen[index].variant.recipe)))
        return self._recipes()

    def _recipes(self) -> tuple[Recipe, ...]:
        recipes = [
            self._chosen[index].recipe if index in self._chosen else Recipe()
            for index in range(len(self._columns))
        ]
        # A term is read as a number, whatever it would be by itself. So is a category of many numbers,
        # which gives pcodec a chance at it.
        numbers = [column for recipe in recipes for column, _ in recipe.terms]
        numbers += [
            column
            for column in self._values
            if recipes[column].type == CATEGORY and self._columns[column].strings.size > _MANY_NUMBERS
        ]
        for column in numbers:
            if recipes[column].type != NUMBER:
                recipes[column] = recipes[column]._replace(type=NUMBER, spelling=self._spellings[column])
        return tuple(recipes)

    def _choose(self, index: int, choice: _Choice) -> None:
        self._chosen[index], self._sources[index] = choice, choice.recipe.sources(index)

    def _is_free(self, index: int, sources: set[int]) -> bool:
        """Whether `index` can depend on `sources` with no cycle."""
        reached, ahead = set(sources), list(sources)
        while ahead:
            fresh = self._sources[ahead.pop()] - reached
            reached |= fresh
            ahead += fresh
        return index not in reached

    def _others(self, index: int) -> list[int]:
        """The nearest first, as far as the work allows. A column that hardly repeats explains nothing."""
        reach = max(self._work // 1024, 8)
        place = int(np.searchsorted(self._varying, index))
        near = self._varying[max(place - reach, 0) : place + reach + 1]
        usable = [
            other for other in near if other != index and self._columns[other].strings.size < 0.8 * self._rows
        ]
        return sorted(usable, key=lambda other: abs(other - index))[:reach]

    def _add_context(self, index: int, screened: list[int | None] | None) -> None:
        current = self._chosen[index]
        contexts = current.recipe.contexts
        if current.bits < 5 * _LEAST_GAIN:
            return
        is_tight = screened is not None and self._work < 40 * self._rows
        others = [
            other
            for other in (screened or [] if is_tight else self._others(index))
            if other is not None and other not in contexts
        ]
        others = [other for other in others if self._is_free(index, {other})]
        candidates = self._screen(index, current.variant, contexts, others) + [index] * (
            index not in contexts
        )
        if not candidates:
            return
        if len(contexts) < 2:
            best = min(self._rate(index, current.variant, contexts, candidates), key=_bits)
            if best.bits < current.bits - _LEAST_GAIN:
                self._choose(index, best)
                return
        if self._level == "max" and (more := [other for other in candidates if other != index]):
            # The mixer also gains from a context that would only thin out the joint statistics.
            best = min(self._rate(index, current.variant, contexts[:1], more), key=_bits)
            self._choose(
                index,
                current._replace(
                    recipe=current.recipe._replace(contexts=(*contexts, best.recipe.contexts[-1]))
                ),
            )

    def _screen(
        self, index: int, variant: _Variant, contexts: tuple[int, ...], others: list[int]
    ) -> list[int | None]:
        if len(others) <= _SCREENED:
            return list(others)
        rows = min(max(self._work // 2 // len(others), 256), self._rows)
        costs = self._costs(index, variant, contexts[:2], list(others), rows).min(axis=1)
        return [
            others[place]
            for place in np.argsort(costs, kind="stable")[: _SCREENED if self._work > 12 * self._rows else 3]
        ]

    def _costs(
        self,
        index: int,
        variant: _Variant,
        contexts: tuple[int, ...],
        candidates: list[int | None],
        rows: int,
    ) -> Wide:
        nothing, before = len(self._columns), len(self._columns) + 1
        if index in candidates or index in contexts:
            self._keys[before, 1:] = variant.symbols[:-1]

        def row_of(column: int | None) -> int:
            return nothing if column is None else before if column == index else column

        fixed = self._keys[row_of(contexts[0] if contexts else None)]
        if len(contexts) > 1:
            fixed = fixed * np.int32(65599) + self._keys[row_of(contexts[1])]
        costs = np.empty((len(candidates), 2), np.int64)
        listed = np.array([row_of(candidate) for candidate in candidates], np.int64)
        estimates.rate_contexts(
            variant.symbols, variant.shares, self._keys, fixed, listed, rows, self._room, costs
        )
        return costs

    def _rate(
        self, index: int, variant: _Variant, contexts: tuple[int, ...], candidates: Sequence[int | None]
    ) -> list[_Choice]:
        choices = []
        for candidate, (plain, guessed) in zip(
            candidates,
            self._costs(index, variant, contexts, list(candidates), self._rows).tolist(),
            strict=True,
        ):
            # A guess that is mostly right is also much the quicker.
            guesses = guessed < plain + 4 * self._rows
            bits = min(plain, guessed) / 256 / self._rows + variant.listing_bits
            added = contexts if candidate is None else (*contexts, candidate)
            if variant.numeric_bits < bits or (self._level == "fast" and variant.recipe.type == NUMBER):
                bits = variant.numeric_bits + _LEAST_GAIN * len(added)
            choices.append(_Choice(bits, variant.recipe._replace(contexts=added, guesses=guesses), variant))
        return choices

    def _variants(self, index: int) -> Iterator[_Variant]:
        column = self._columns[index]
        string_bits = 4.0 * int(column.strings.starts[-1]) / self._rows
        is_repetitive = 20 * column.strings.size < self._rows
        if index not in self._values or (is_repetitive and self._level != "fast"):
            yield self._variant(
                Recipe(), column.codes, 0.3 * string_bits if index in self._values else string_bits, np.inf
            )
        if (
            column.strings.size >= _FEWEST_FOR_A_NUMBER
            and 6 * column.strings.size < self._rows
            and self._looks_numeric(index)
        ):
            ranked = Recipe(RANKED, is_differenced=True)
            yield self._numeric(ranked, coding.sort_ranked(column).codes.astype(np.int64), 0.5 * string_bits)
        if index in self._values:
            plain = Recipe(NUMBER, self._spellings[index])
            recipes = [plain] * (not is_repetitive or self._level == "fast") + [
                plain._replace(is_differenced=True)
            ]
            for recipe in [*recipes, *(self._formulas(index, plain) if self._level != "fast" else ())]:
                yield self._numeric(recipe, self._values[index], 0)

    def _looks_numeric(self, index: int) -> bool:
        """Ranks help where values keep to a grid that their digits do not show, such as converted units."""
        if index in self._values:
            return self._spellings[index].decimals > 0
        strings = self._columns[index].strings
        text = strings.data[: min(strings.starts[-1], 2000)]
        return bool(np.count_nonzero((text >= ord(",")) & (text <= ord("9"))) > 0.9 * len(text))

    def _numeric(self, recipe: Recipe, keys: Wide, extra_bits: float) -> _Variant:
        left = coding.residuals(recipe, keys, self._values)
        values, codes = distinct_numbers(left)
        numeric = (
            spread_bits(left[:: self._rows // 2048 + 1])
            if 100 * len(values) > self._rows or self._level == "fast"
            else np.inf
        )
        # A value that the symbols list costs about what pcodec would take for it, less what its rarity has paid.
        listing = (
            len(values) / self._rows * (8 if numeric == np.inf else max(numeric - np.log2(self._rows), 0) + 4)
        )
        return self._variant(recipe, codes, listing + extra_bits, numeric + extra_bits)

    def _variant(self, recipe: Recipe, codes: Indices, listing_bits: float, numeric_bits: float) -> _Variant:
        counts = count_codes(codes, int(codes.max()) + 1)
        is_single = counts == 1
        if recipe.type == CATEGORY and is_single.any():
            codes = np.where(is_single[codes], np.int32(is_single.argmax()), codes)
            counts = count_codes(codes, len(counts))
        return _Variant(
            recipe, codes, (counts * 65535 // self._rows + 1).astype(np.int32), listing_bits, numeric_bits
        )

    def _formulas(self, index: int, plain: Recipe) -> Iterator[Recipe]:
        """The best sum of one or two other columns: for the column itself, and for its steps from row to row."""
        if not hasattr(self, "_changes"):
            self._prepare_formulas()
        if index not in self._terms:
            return
        own = self._terms.index(index)
        factors = np.array([self._factor(index, other) for other in self._terms], np.int64)
        for is_differenced, changes in enumerate(self._changes):
            scales = [factors]
            if plain.spelling.style == TEMPLATE:
                scales += [
                    (factors == 0) * (np.arange(len(factors)) != own) * unit for unit in (60, 3600, 86400)
                ]
            found = [self._best_terms(changes, own, scale, plain.spelling.style == CLOCK) for scale in scales]
            if terms := min(found)[1]:
                yield plain._replace(is_differenced=bool(is_differenced), terms=terms)

    def _prepare_formulas(self) -> None:
        widest = sorted(self._values, key=lambda index: -self._columns[index].strings.size)[
            :_MOST_FORMULA_COLUMNS
        ]
        self._terms = sorted(widest)
        rows = np.linspace(1, self._rows - 1, _FORMULA_ROWS).astype(int)
        far = (rows * 7 + self._rows // 3) % self._rows

        def changes(values: Wide, others: Wide) -> Wide:
            return np.where(
                (values[rows] < EXCEPTION) & (values[others] < EXCEPTION), values[rows] - values[others], 0
            )

        self._changes = [
            np.array([changes(self._values[index], others) for index in self._terms])
            for others in (far, rows - 1)
        ]

    def _factor(self, index: int, other: int) -> int:
        """What brings the other column to this one's units; 0 if nothing does."""
        own, theirs = self._spellings[index], self._spellings[other]
        if (
            index == other
            or own.decimals < theirs.decimals
            or (own.style == TEMPLATE) != (theirs.style == TEMPLATE)
        ):
            return 0
        return int(10 ** min(own.decimals - theirs.decimals, 9))

    def _best_terms(
        self, changes: Wide, own: int, factors: Wide, is_clock: bool
    ) -> tuple[int, tuple[tuple[int, int], ...]]:
        def rated(target: Wide, usable: Wide) -> list[tuple[int, int, int]]:
            costs = np.empty((len(usable), 2), np.int64)
            estimates.rate_terms(target, changes, usable, int(is_clock), costs)
            best = np.argsort(costs, axis=None, kind="stable")[: 2 * len(usable) if len(usable) <= 24 else 2]
            return [
                (int(costs.flat[at]), at // 2, int(usable[at // 2]) * (1 - at % 2 * 2))
                for at in best.tolist()
                if usable[at // 2]
            ]

        alone = int(np.ceil(np.log2(np.abs(changes[own].astype(np.float64)) + 1)).sum())
        # Each term must save half a bit a row.
        price = _FORMULA_ROWS // 2
        found: list[tuple[int, tuple[tuple[int, int], ...]]] = [(alone, ())]
        for cost, first, factor in rated(changes[own], factors):
            found.append((cost + price, ((self._terms[first], factor),)))
            for more, second, other in rated(
                changes[own] - factor * changes[first], factors * (np.arange(len(factors)) != first)
            )[:1]:
                found.append((more + 2 * price, ((self._terms[first], factor), (self._terms[second], other))))
        return min(found)


def _bits(choice: _Choice) -> float:
    return choice.bits
