"""Finds the columns from which a column of numbers is best subtracted, or a column of text copied."""

from collections.abc import Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from gcomp.codecs.table.batch.distinct import digests_of
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.spelling import CLOCK, TIME
from gcomp.codecs.table.plan import estimates, thresholds
from gcomp.codecs.table.plan.family import Family
from gcomp.native.arrays import Int64Grid, Int64s

Terms: TypeAlias = tuple[tuple[int, int], ...]  # columns, by their numbers in the family, and factors

_SECONDS_IN_UNITS = (1, 60, 3600, 86400)
_MOST_SCALING_DIGITS = 9
_SHORTEST_COPY = 2  # bytes
_GROUPS = 1 << 12  # more share their last values, which only blurs the estimate


class Formulas:
    def __init__(self, family: Family) -> None:
        self._family = family
        widest = sorted(family.values, key=lambda index: -family.distinct[index])
        self._columns = sorted(widest[: thresholds.MOST_FORMULA_COLUMNS])

    def sums(self, index: int) -> Iterator[tuple[bool, Terms]]:
        """The best sum of one or two other columns: for the column itself, and for its differences."""
        if index not in self._columns or len(self._columns) < 2:
            return
        own, spelling = self._columns.index(index), self._family.spellings[index]
        factors = np.array([self._factor(index, other) for other in self._columns], np.int64)
        scales = [factors]
        if spelling.style == TIME:
            others = np.array(
                [self._family.spellings[other].style != TIME for other in self._columns], np.int64
            )
            scales += [
                others * unit * spelling.ticks_a_second
                for unit in _SECONDS_IN_UNITS
                if spelling.ticks_a_second
            ]
            scales += [others] * (not spelling.ticks_a_second)
        for is_differenced, changes in enumerate(self._changes):
            if terms := min(
                self._best_terms(changes, own, scale, spelling.style == CLOCK) for scale in scales
            )[1]:
                yield bool(is_differenced), terms

    def grouping(self, index: int) -> int | None:
        """The predictor within whose groups the column's differences are least, if they are less than without."""
        family = self._family
        candidates = [family.nothing, *family.nearest(index, thresholds.MOST_GROUPINGS)]
        values, costs = family.values[index][: thresholds.GROUPING_CELLS], np.empty(len(candidates), np.int64)
        estimates.rate_groups(
            values, family.codes, np.array(candidates, np.int64), np.empty(_GROUPS, np.int64), costs
        )
        is_better = costs.min() < costs[0] - thresholds.GROUPING_BITS * len(values)
        return candidates[int(costs.argmin())] if is_better else None

    def original(self, index: int) -> int | None:
        """The column whose cells this one repeats most often, if it does so often enough."""
        same = np.count_nonzero(self._digests == self._digests[index], axis=1)
        same[index] = 0
        return int(same.argmax()) if same.max() >= thresholds.COPIED_SHARE * self._digests.shape[1] else None

    @cached_property
    def _digests(self) -> Int64Grid:
        """Of some cells of each column. Cells too short to be worth copying differ from all others."""
        rows = slice(None, None, self._family.cells // thresholds.COPYING_CELLS + 1)
        return np.array(
            [
                np.where(strings.lengths > _SHORTEST_COPY, digests_of(strings), -index - 1).take(codes[rows])
                for index, (strings, codes) in enumerate(self._family.columns)
            ]
        )

    @cached_property
    def _changes(self) -> list[Int64Grid]:
        """Of each column, between cells that are far apart, and between neighbours."""
        count = self._family.cells
        rows = np.linspace(1, count - 1, thresholds.FORMULA_CELLS).astype(int)

        def changes(values: Int64s, others: Int64s) -> Int64s:
            return np.where(
                (values[rows] < EXCEPTION) & (values[others] < EXCEPTION), values[rows] - values[others], 0
            )

        return [
            np.array([changes(self._family.values[index], others) for index in self._columns])
            for others in ((rows * 7 + count // 3) % count, rows - 1)
        ]

    def _factor(self, index: int, other: int) -> int:
        """What brings the other column to this one's units; 0 if nothing does."""
        own, theirs = self._family.spellings[index], self._family.spellings[other]
        if index == other or own.decimals < theirs.decimals or (own.style == TIME) != (theirs.style == TIME):
            return 0
        if own.style == TIME and own.ticks_a_second:
            return (
                own.ticks_a_second // theirs.ticks_a_second
                if theirs.ticks_a_second
                else own.ticks_a_second * _SECONDS_IN_UNITS[-1]
            )
        return int(10 ** min(own.decimals - theirs.decimals, _MOST_SCALING_DIGITS))

    def _best_terms(self, changes: Int64Grid, own: int, factors: Int64s, is_clock: bool) -> tuple[int, Terms]:
        def rated(target: Int64s, usable: Int64s, count: int) -> list[tuple[int, int, int]]:
            costs = np.empty((len(usable), 2), np.int64)
            estimates.rate_terms(target, changes, usable, int(is_clock), costs)
            return [
                (int(costs.flat[at]), at // 2, int(usable[at // 2]) * (1 - at % 2 * 2))
                for at in np.argsort(costs, axis=None, kind="stable")[:count].tolist()
                if usable[at // 2]
            ]

        alone = int(np.ceil(np.log2(np.abs(changes[own].astype(np.float64)) + 1)).sum())
        price = int(thresholds.TERM_BITS * thresholds.FORMULA_CELLS)
        found: list[tuple[int, Terms]] = [(alone, ())]
        followed = 2 * len(factors) if len(factors) <= thresholds.FEW_FORMULA_COLUMNS else 2
        for cost, first, factor in rated(changes[own], factors, followed):
            found.append((cost + price, ((self._columns[first], factor),)))
            rest = factors * (np.arange(len(factors)) != first)
            for more, second, other in rated(changes[own] - factor * changes[first], rest, 1):
                found.append(
                    (more + 2 * price, ((self._columns[first], factor), (self._columns[second], other)))
                )
        return min(found)
