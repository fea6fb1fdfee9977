"""What is left of a column of numbers after its terms and its earlier cells are taken away, and the way back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.numerals import EXCEPTION, MINUTES_A_DAY
from gcomp.codecs.table.batch.spelling import CLOCK
from gcomp.codecs.table.columns.recipe import NUMBER, Recipe
from gcomp.native.arrays import Int32s, Int64Buffer, Int64s
from gcomp.native.decorators import kernel
from gcomp.native.intrinsics import choose, plus, times

_NOTHING = np.zeros(0, np.int32)


class Term(NamedTuple):
    """Cell i is values[codes[i]], or values[i] if there are no codes."""

    values: Int64s
    codes: Int32s | None = None


class _Prediction(NamedTuple):
    expected: Int64s  # the sum of the terms; empty if there are none
    groups: Int32s  # empty if all cells are of one
    carried: Int64Buffer  # each group's last value, less its terms; empty unless the column is differenced
    is_clock: bool


def subtract(recipe: Recipe, values: Int64s, terms: Sequence[Term], groups: Int32s | None) -> Int64s | None:
    """Exceptions pass through. None if some residual would be taken for one."""
    residuals = np.empty(len(values), np.int64)
    return (
        residuals if _subtract(values, _prediction(recipe, len(values), terms, groups), residuals) else None
    )


def restore(recipe: Recipe, residuals: Int64Buffer, terms: Sequence[Term], groups: Int32s | None) -> None:
    """In place."""
    _restore(residuals, _prediction(recipe, len(residuals), terms, groups))


def _prediction(recipe: Recipe, count: int, terms: Sequence[Term], groups: Int32s | None) -> _Prediction:
    expected = np.zeros(count if terms else 0, np.int64)
    for (values, codes), (_, factor) in zip(terms, recipe.terms, strict=True):
        _add_term(values, _NOTHING if codes is None else codes, factor, expected)
    groups = _NOTHING if groups is None else groups
    carried = np.zeros(int(groups.max(initial=0)) + 1 if recipe.is_differenced else 0, np.int64)
    return _Prediction(expected, groups, carried, recipe.type == NUMBER and recipe.spelling.style == CLOCK)


@kernel
def _add_term(values: Int64s, codes: Int32s, factor: int, expected: Int64Buffer) -> None:
    for row in range(len(expected)):
        value = values[np.uint32(codes[row])] if len(codes) else values[row]
        expected[row] = plus(expected[row], times(choose(value < EXCEPTION, value, 0), factor))


@kernel
def _subtract(values: Int64s, prediction: _Prediction, out: Int64Buffer) -> bool:
    expected, groups, carried, is_clock = prediction
    for row in range(len(values)):
        left = values[row]
        if left < EXCEPTION:
            left = plus(left, times(expected[row], -1)) if len(expected) else left
            if len(carried):
                group = np.uint32(groups[row] if len(groups) else 0)
                left, carried[group] = plus(left, times(carried[group], -1)), left
            if is_clock:
                left = (left % MINUTES_A_DAY + MINUTES_A_DAY // 2) % MINUTES_A_DAY - MINUTES_A_DAY // 2
            # A clock's sums wrap at a day, which does not divide 2**64.
            if left >= EXCEPTION or (is_clock and len(expected) and not -(1 << 60) < expected[row] < 1 << 60):
                return False
        out[row] = left
    return True


@kernel
def _restore(values: Int64Buffer, prediction: _Prediction) -> None:
    expected, groups, carried, is_clock = prediction
    last = 0
    for row in range(len(values)):
        value = values[row]
        if value < EXCEPTION:
            term = expected[row] if len(expected) else 0
            if len(groups):
                last = carried[np.uint32(groups[row])]
            value = plus(plus(value, term), last)
            if is_clock and np.uint64(value) >= MINUTES_A_DAY:
                value %= MINUTES_A_DAY
            values[row] = value
            if len(carried):
                last = plus(value, times(term, -1))
                if len(groups):
                    carried[np.uint32(groups[row])] = last
