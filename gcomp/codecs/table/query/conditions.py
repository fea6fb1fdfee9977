"""Works out from a block's statistics what a filter can give for its rows, without decoding them.

For each row a filter is true, false or null. A condition returns the set of those outcomes that the
statistics do not rule out. A block is skipped if TRUE is not among them, and needs no filtering if
TRUE is the only one.
"""

import operator
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from gcomp.codecs.table.query.blocks import Statistics

TRUE, FALSE, NULL = 1, 2, 4
ANY = TRUE | FALSE | NULL

# Takes a function that gives a named column's statistics, and the number of rows in the block.
Condition: TypeAlias = Callable[[Callable[[str], Statistics | None], int], int]

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# The same comparison with its two sides exchanged.
MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

# Engines round a larger integer to compare it with a float, and Python does not.
_LARGEST_EXACT_FLOAT = 1 << 53
# A datetime is also a date and a bool is also an int, so each stands before the other.
_KINDS = (bool, int, float, Decimal, str, bytes, datetime, date, time, timedelta)


def constant(outcomes: int) -> Condition:
    return lambda statistics, rows: outcomes


UNKNOWN = constant(ANY)


def negation(inner: Condition) -> Condition:
    def outcomes(statistics: Callable[[str], Statistics | None], rows: int) -> int:
        found = inner(statistics, rows)
        return (FALSE if found & TRUE else 0) | (TRUE if found & FALSE else 0) | found & NULL

    return outcomes


def all_of(parts: Sequence[Condition]) -> Condition:
    """SQL's AND, in which false and null make false."""

    def outcomes(statistics: Callable[[str], Statistics | None], rows: int) -> int:
        known = TRUE
        for part in parts:
            found = part(statistics, rows)
            may_be_null = (known | found) & NULL and known != FALSE and found != FALSE
            known = known & found & TRUE | (known | found) & FALSE | (NULL if may_be_null else 0)
            if known == FALSE:
                break
        return known

    return outcomes


def any_of(parts: Sequence[Condition]) -> Condition:
    return negation(all_of([negation(part) for part in parts]))


def choice(test: Condition, if_true: Condition, if_false: Condition) -> Condition:
    def outcomes(statistics: Callable[[str], Statistics | None], rows: int) -> int:
        found = test(statistics, rows)
        first = if_true(statistics, rows) if found & TRUE else 0
        return first | (if_false(statistics, rows) if found & FALSE else 0) | found & NULL

    return outcomes


def is_null(column: str, counts_nan: bool = False) -> Condition:
    return _on_column(column, lambda low, high: FALSE, for_nan=TRUE if counts_nan else FALSE, for_null=TRUE)


def is_nan(column: str) -> Condition:
    return _on_column(column, lambda low, high: FALSE, for_nan=TRUE, for_null=NULL)


def comparison(column: str, sign: str, value: Any, nan_is_greatest: bool = False) -> Condition:
    """`column sign value`. In Arrow every comparison with NaN but != is false; Polars sorts NaN last."""
    if value is None or value != value:
        return UNKNOWN
    compare = COMPARISONS[sign]

    def for_values(low: Any, high: Any) -> int:
        if not (_are_comparable(low, value) and _are_comparable(high, value)):
            return TRUE | FALSE
        low, high, point = _in_utc(low), _in_utc(high), _in_utc(value)
        # The answer can change only at the value itself, so three places show every outcome.
        places = (low, high, point) if low <= point <= high else (low, high)
        answers = [compare(place, point) for place in places]
        return (TRUE if any(answers) else 0) | (0 if all(answers) else FALSE)

    holds_for_nan = sign == "!=" or (nan_is_greatest and sign in (">", ">="))
    return _on_column(column, for_values, for_nan=TRUE if holds_for_nan else FALSE, for_null=NULL)


def membership(column: str, values: Sequence[Any]) -> Condition:
    """`column IN values`."""
    plain = [value for value in values if value == value]
    kinds = set(map(_kind_of, plain))
    # What a null among the values means depends on the engine's settings.
    if len(kinds) > 1 or None in kinds:
        return UNKNOWN
    are_floats = float in kinds
    if are_floats:
        # Arrow rounds the values to the column's own width.
        with np.errstate(over="ignore"):
            plain += [float(width(value)) for value in plain for width in (np.float32, np.float16)]
    members = sorted(map(_in_utc, plain))

    def for_values(low: Any, high: Any) -> int:
        if not members:
            return FALSE
        if not all(_are_comparable(bound, end) for bound in (low, high) for end in (members[0], members[-1])):
            return TRUE | FALSE
        low, high = _in_utc(low), _in_utc(high)
        place = bisect_left(members, low)
        if place == len(members) or members[place] > high:
            return FALSE
        # To Arrow's sets 0.0 and -0.0 differ, so equal floats prove nothing.
        return TRUE if low == high and not (are_floats or isinstance(low, float)) else TRUE | FALSE

    has_nan = any(value != value for value in values)
    return _on_column(column, for_values, for_nan=TRUE | FALSE if has_nan else FALSE, for_null=FALSE | NULL)


def _on_column(column: str, for_values: Callable[[Any, Any], int], for_nan: int, for_null: int) -> Condition:
    def outcomes(statistics: Callable[[str], Statistics | None], rows: int) -> int:
        known = statistics(column)
        if known is None:
            return ANY
        found = 0 if known.nulls == 0 else for_null
        if known.nulls != rows:
            found |= for_values(known.low, known.high) | (for_nan if known.may_hold_nan else 0)
        return found

    return outcomes


def _kind_of(value: Any) -> type | None:
    return next((kind for kind in _KINDS if isinstance(value, kind)), None)


def _are_comparable(bound: Any, value: Any) -> bool:
    """True if Python orders the two exactly as the engines do."""
    kinds = _kind_of(bound), _kind_of(value)
    if None in kinds or bound != bound:
        return False
    if kinds[0] is not kinds[1]:
        if int not in kinds:
            return False
        whole = bound if kinds[0] is int else value
        return Decimal in kinds or (float in kinds and abs(whole) <= _LARGEST_EXACT_FLOAT)
    return kinds[0] is not datetime or (bound.tzinfo is None) == (value.tzinfo is None)


def _in_utc(value: Any) -> Any:
    """Python compares two times of one zone by their clocks, which is wrong in the hour that autumn repeats."""
    if isinstance(value, datetime) and value.utcoffset():
        try:
            return value.astimezone(UTC)
        except OverflowError:
            return value
    return value
