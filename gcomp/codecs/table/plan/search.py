"""Measures on a sample which columns explain which, and gives each column its recipe."""

import heapq
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.columns.counted import MOST_CONTEXTS
from gcomp.codecs.table.columns.recipe import DICTIONARY, NUMBER, TEXT, Recipe
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.levels import Level
from gcomp.codecs.table.plan import estimates, thresholds
from gcomp.codecs.table.plan.dependencies import Dependencies
from gcomp.codecs.table.plan.family import Family, families_of
from gcomp.codecs.table.plan.formulas import Formulas
from gcomp.codecs.table.plan.spellings import guess_spelling
from gcomp.codecs.table.plan.variants import Variant, variants_of
from gcomp.native.arrays import Int64Grid

_BIT = 256  # the estimates' unit


class _Choice(NamedTuple):
    bits: float  # a cell
    variant: Variant
    contexts: tuple[int, ...]
    guesses: bool


class _Plan(NamedTuple):
    cost: float  # bits a row, with the price of all that readers decode
    chosen: dict[int, _Choice]
    roots: frozenset[int]
    loads: dict[int, int]  # of each column, if there is a price


def plan_columns(
    batch: Batch,
    layout: Layout,
    level: Level,
    work: int,
    is_long: bool = False,
    keys: Iterable[bytes] | None = None,
) -> dict[bytes, Recipe]:
    """Recipes for these columns, or for all. `work` is the cells that estimates may look at in all.

    In a table that `is_long`, a reader's time is worth some bytes.
    """
    chosen = [
        index for index in map(batch.index_of, batch.keys if keys is None else keys) if index is not None
    ]
    known, spellings, recipes = layout.known_spellings(), dict[bytes, Spelling](), dict[bytes, Recipe]()
    for index in chosen:
        key, strings = batch.keys[index], batch.column(index).as_texts().strings
        if strings.size >= thresholds.FEWEST_FOR_A_NUMBER and (
            spelling := known[key] if key in known else guess_spelling(strings, layout.is_padded)
        ):
            spellings[key] = spelling
    cells = sum(batch.outline.cell_counts[index] for index in chosen)
    for own, outsiders in families_of(batch, chosen):
        share = work * batch.outline.cell_counts[own[0]] * len(own) // cells
        family = Family(batch, own, outsiders if level.most_contexts else [], spellings, share)
        recipes |= _Search(family, level, share, level.predictor_price * is_long).recipes()
    for index in chosen if is_long and not level.mixes_symbols else ():
        key, strings = batch.keys[index], batch.column(index).as_texts().strings
        # Numbers go to Arrow without being parsed, which is worth some bytes in a large table.
        if recipes[key].type == DICTIONARY and key not in known and not recipes[key].copies:
            spelling = spellings.get(key) or guess_spelling(strings, layout.is_padded)
            recipes[key] = recipes[key]._replace(type=NUMBER, spelling=spelling) if spelling else recipes[key]
    for key, holds in layout.known_holdings().items():
        if key in recipes and recipes[key].type == DICTIONARY:
            recipes[key] = recipes[key]._replace(holds=holds)
    # A term is read as a number, whatever it would be by itself.
    for key in {key for recipe in recipes.values() for key, _ in recipe.terms}:
        if recipes[key].type != NUMBER:
            recipes[key] = recipes[key]._replace(
                type=NUMBER, spelling=spellings[key], copies=None, holds=TEXT
            )
    return recipes


class _Search:
    def __init__(self, family: Family, level: Level, work: int, price: float) -> None:
        self._family, self._cells = family, family.cells
        self._most_contexts = level.most_contexts if family.cells >= thresholds.FEWEST_PREDICTED_CELLS else 0
        self._varying = [index for index in family.varying if index < family.size]
        # For each column.
        self._work = max(
            work // max(len(self._varying), 1) - thresholds.COLUMN_WORK, thresholds.COLUMN_WORK // 4
        )
        self._is_ample = self._work >= thresholds.AMPLE_PASSES * family.cells
        self._price = price if family.size <= thresholds.MOST_PRICED_COLUMNS else 0
        self._guessing_margin = thresholds.PRICED_GUESSING_MARGIN if price else thresholds.GUESSING_MARGIN
        self._room = np.empty(4 * (2 << family.cells.bit_length()) + 64, np.int32)
        self._chosen: dict[int, _Choice] = {}
        self._shortlists: dict[tuple[int, Recipe], list[int]] = {}
        self._dependencies = Dependencies()
        # By a variant's identity, which keeping it makes sure of.
        self._ratings: dict[tuple[int, tuple[int, ...], int], tuple[Variant, dict[int, list[int]]]] = {}

    def recipes(self) -> dict[bytes, Recipe]:
        formulas = Formulas(self._family) if self._most_contexts else None
        offers = [(index, offer) for index in self._varying for offer in self._first_offers(index, formulas)]
        self._price *= float(np.mean([choice.bits for choice in self._chosen.values()] or [0]))
        self._chosen = self._best_plan(self._chosen, offers).chosen
        return {self._family.keys[index]: self._recipe(index) for index in range(self._family.size)}

    def _best_plan(self, alone: dict[int, _Choice], offers: list[tuple[int, _Choice]]) -> _Plan:
        """A greedy pass makes long chains, since it cannot foresee how many columns will come to need each one."""
        best, tried = self._plan(alone, offers, frozenset()), set[int]()
        for _ in range(thresholds.ROOT_TRIALS):
            loads = {index: load for index, load in best.loads.items() if load and index not in tried}
            if not loads:
                break
            tried.add(root := max(loads, key=loads.__getitem__))
            best = min(best, self._plan(alone, offers, best.roots | {root}), key=lambda plan: plan.cost)
        return best

    def _plan(
        self, alone: dict[int, _Choice], offers: list[tuple[int, _Choice]], roots: frozenset[int]
    ) -> _Plan:
        """One greedy pass, in which the `roots` use no other column."""
        self._chosen, self._dependencies = dict(alone), Dependencies()
        self._take_best([offer for offer in offers if offer[0] not in roots])
        # With a price, a column that took no offer has no context yet.
        for _ in range(self._most_contexts - (not self._price)):
            for index in sorted(self._chosen, key=lambda index: -self._chosen[index].bits):
                self._add_context(index, index in roots)
        loads = {index: self._dependencies.load_of(index) for index in self._chosen if self._price}
        decoded = sum(len(self._dependencies.users_of(index)) for index in loads)
        bits = sum(choice.bits for choice in self._chosen.values())
        return _Plan(bits + self._price * decoded, self._chosen, roots, loads)

    def _recipe(self, index: int) -> Recipe:
        family, choice = self._family, self._chosen.get(index)
        if choice is None:
            return Recipe()
        contexts = tuple(family.keys[context] for context in choice.contexts)
        recipe = choice.variant.recipe._replace(contexts=contexts, guesses=choice.guesses)
        if (
            recipe.type == DICTIONARY
            and index in family.values
            and family.distinct[index] > thresholds.MANY_NUMBERS
        ):
            return recipe._replace(type=NUMBER, spelling=family.spellings[index])
        return recipe

    def _first_offers(self, index: int, formulas: Formulas | None) -> list[_Choice]:
        """Settles the column's best recipe that uses no other column, and gives those that use some."""
        variants = list(variants_of(self._family, index, formulas))
        alone = sorted(
            (self._rate(variant, (), [self._family.nothing])[0] for variant in variants), key=_bits
        )
        self._chosen[index] = best = next(choice for choice in alone if not choice.variant.sources)
        if not self._most_contexts:
            self._chosen[index] = best._replace(guesses=False)
            return []
        if not self._price:  # otherwise a neighbour is a later context, once its price is known
            self._chosen[index] = min(
                [best, *self._rate(best.variant, (), self._family.neighbours)], key=_bits
            )
        offers = [choice for choice in alone if choice.variant.sources]
        for variant in [
            variants[0],
            *[alone[0].variant] * (self._is_ample and alone[0].variant is not variants[0]),
        ]:
            self._shortlists[index, variant.recipe] = shortlist = self._screen(
                variant, (), self._others(index)
            )
            offers += self._rate(variant, (), shortlist)
        return offers

    def _take_best(self, offers: list[tuple[int, _Choice]]) -> None:
        """Each column takes one offer, the greatest gains first. Each one taken may make the others dearer."""
        heap = [(offer.bits - self._chosen[index].bits, place) for place, (index, offer) in enumerate(offers)]
        heapq.heapify(heap)
        taken = set()
        while heap and -heap[0][0] > thresholds.LEAST_GAIN:
            loss, place = heapq.heappop(heap)
            index, offer = offers[place]
            if index in taken or not self._sources(offer).isdisjoint(self._dependencies.users_of(index)):
                continue
            if (priced := self._priced_bits(index, offer) - self._chosen[index].bits) > loss:
                heapq.heappush(heap, (priced, place))
            else:
                self._choose(index, offer)
                taken.add(index)

    def _add_context(self, index: int, is_root: bool) -> None:
        current = self._chosen[index]
        variant, contexts = current.variant, current.contexts
        if current.bits < thresholds.NEGLIGIBLE_BITS or len(contexts) >= self._most_contexts:
            return
        shortlist = None if self._is_ample else self._shortlists.get((index, variant.recipe))
        barred = {*contexts, *self._dependencies.users_of(index)}
        others = [
            other
            for other in (self._others(index) if shortlist is None else shortlist)
            if other not in barred and not is_root
        ]
        others = self._screen(variant, contexts, others)
        candidates = others + [
            neighbour for neighbour in self._family.neighbours if neighbour not in contexts
        ]
        if candidates and len(contexts) < MOST_CONTEXTS:
            best = min(
                self._rate(variant, contexts, candidates), key=lambda choice: self._priced_bits(index, choice)
            )
            if self._priced_bits(index, best) < current.bits - thresholds.LEAST_GAIN:
                return self._choose(index, best)
        if others and self._most_contexts > MOST_CONTEXTS:
            # The mixer also gains from a context that would only thin out the joint statistics.
            best = min(self._rate(variant, contexts[:1], others), key=_bits)
            self._choose(index, current._replace(contexts=(*contexts, best.contexts[-1])))

    def _sources(self, choice: _Choice) -> set[int]:
        return {
            source
            for source in (*choice.variant.sources, *choice.contexts)
            if source < len(self._family.columns)
        }

    def _priced_bits(self, index: int, choice: _Choice) -> float:
        if not self._price:
            return choice.bits
        added = self._dependencies.added_decoding(index, self._sources(choice))
        fresh = {*choice.contexts} - {*self._chosen[index].contexts}
        if fresh.intersection(self._family.neighbours):
            added += thresholds.NEIGHBOUR_COLUMNS * len(self._dependencies.users_of(index))
        return choice.bits + self._price * added

    def _choose(self, index: int, choice: _Choice) -> None:
        self._chosen[index] = choice
        self._dependencies.assign(index, self._sources(choice))

    def _others(self, index: int) -> list[int]:
        return self._family.nearest(
            index, max(self._work // thresholds.USUAL_SCREENING_CELLS, thresholds.FEWEST_CANDIDATES)
        )

    def _screen(self, variant: Variant, contexts: tuple[int, ...], others: list[int]) -> list[int]:
        has_work = self._work > thresholds.PASSES_FOR_A_SHORTLIST * self._cells
        if len(others) <= thresholds.SHORTLIST:
            return others
        cells = min(max(self._work // 2 // len(others), thresholds.FEWEST_SCREENING_CELLS), self._cells)
        if self._price:  # a priced search makes several passes
            cells = min(cells, thresholds.MOST_PRICED_SCREENING_CELLS)
        order = np.argsort(self._costs(variant, contexts, others, cells).min(axis=1), kind="stable")
        return [
            others[place] for place in order[: thresholds.SHORTLIST if has_work else thresholds.SHORTER_LIST]
        ]

    def _costs(
        self, variant: Variant, contexts: tuple[int, ...], candidates: Sequence[int], cells: int
    ) -> Int64Grid:
        """Later passes ask much the same, so the answers are kept."""
        known = self._ratings.setdefault((id(variant), contexts, cells), (variant, {}))[1]
        if missing := [candidate for candidate in candidates if candidate not in known]:
            known.update(zip(missing, self._measure(variant, contexts, missing, cells).tolist(), strict=True))
        return np.array([known[candidate] for candidate in candidates], np.int64).reshape(-1, 2)

    def _measure(
        self, variant: Variant, contexts: tuple[int, ...], candidates: Sequence[int], cells: int
    ) -> Int64Grid:
        family = self._family
        if not {*contexts, *candidates}.isdisjoint(family.neighbours):
            family.show_neighbours(variant.symbols)
        fixed = family.codes[contexts[0] if contexts else family.nothing]
        if len(contexts) > 1:
            fixed = fixed * np.int32(65599) + family.codes[contexts[1]]
        costs, listed = np.empty((len(candidates), 2), np.int64), np.array(candidates, np.int64)
        estimates.rate_contexts(
            variant.symbols, variant.shares, family.codes, fixed, listed, cells, self._room, costs
        )
        return costs

    def _rate(self, variant: Variant, contexts: tuple[int, ...], candidates: Sequence[int]) -> list[_Choice]:
        choices, costs = [], self._costs(variant, contexts, candidates, self._cells) / _BIT / self._cells
        for candidate, (plain, guessed) in zip(candidates, costs.tolist(), strict=True):
            added = contexts if candidate == self._family.nothing else (*contexts, candidate)
            bits = min(plain, guessed) + variant.listing_bits
            if variant.numeric_bits < bits:
                bits = variant.numeric_bits + thresholds.LEAST_GAIN * len(added)
            choices.append(_Choice(bits, variant, added, guessed < plain + self._guessing_margin))
        return choices


def _bits(choice: _Choice) -> float:
    return choice.bits
