"""Reads the conditions of `gcomp rows --where`, such as `month=3`, as a pyarrow expression."""

import datetime
import decimal
import math
import operator
import os
import re
from collections.abc import Sequence
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gcomp.codecs.table.query.blocks import TypedBlocks
from gcomp.codecs.table.query.conditions import COMPARISONS
from gcomp.codecs.table.query.scan import field_path, no_such_column
from gcomp.errors import BadInputError

_SIGN = re.compile(r"==|!=|<>|<=|>=|=|<|>")
_OTHER_SPELLINGS = {"==": "=", "<>": "!="}
_IS_NULL = re.compile(r"(.+?)\s+is\s+(not\s+)?null\s*", re.IGNORECASE | re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_NULL_WORDS = ("", "null")
# In a column of text these are text: NA is Namibia.
_NULL_WORDS_OUTSIDE_TEXT = ("na", "n/a", "#n/a")
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


def read_conditions(conditions: Sequence[str], blocks: TypedBlocks) -> Any:
    """The expression that is true where all the conditions hold."""
    return reduce(operator.and_, [_read_condition(condition, blocks) for condition in conditions])


def _read_condition(condition: str, blocks: TypedBlocks) -> Any:
    splits = [
        (condition[: sign.start()], sign[0], condition[sign.end() :]) for sign in _SIGN.finditer(condition)
    ]
    if in_words := _IS_NULL.fullmatch(condition):
        splits.append((in_words[1], "!=" if in_words[2] else "=", ""))
    if not splits:
        raise BadInputError(
            f"{condition!r} is not a condition; write a column, one of = != < <= > >=, and a value, such as month=3"
        )
    # A name may itself hold a sign, so the longest name that exists wins.
    for name, sign, value in reversed(splits):
        if found := _find_column(name, blocks):
            path, kind = found
            try:
                return _compare(pc.field(*path), kind, _OTHER_SPELLINGS.get(sign, sign), value.strip())
            except (ValueError, ArithmeticError, pa.ArrowException) as error:
                raise BadInputError(f"cannot read {condition!r}: {_remedy(error, path, kind)}") from None
    raise no_such_column(splits[0][0].strip(), blocks.names)


def _find_column(name: str, blocks: TypedBlocks) -> tuple[tuple[str, ...], Any] | None:
    names = blocks.names
    for spelling in (name, name.strip(), _unquoted(name.strip())):
        chosen = [number for number, own in enumerate(names) if f"{spelling}.".startswith(f"{own}.")]
        if spelling is not None and (found := field_path(blocks.schema(chosen), spelling)):
            return found
    if name.strip().isdecimal() and int(name) < len(names):
        return (names[int(name)],), blocks.schema([int(name)]).types[0]
    return None


def _unquoted(text: str) -> str | None:
    """None if the text is not in quotes."""
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else None


def _compare(field: Any, kind: Any, sign: str, written: str) -> Any:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    if str(kind) in ("string_view", "binary_view", "halffloat"):  # Arrow cannot compare these
        kind = {"s": pa.large_string(), "b": pa.large_binary(), "h": pa.float32()}[str(kind)[0]]
        field = field.cast(kind)
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
    quoted, word = _unquoted(written), written.lower()
    if quoted is None and (word in _NULL_WORDS or (word in _NULL_WORDS_OUTSIDE_TEXT and not is_text)):
        return _equality(sign, field.is_null(), field.is_valid(), "null")
    text = written if quoted is None else quoted
    if pa.types.is_floating(kind) and word == "nan":
        # Text that says NaN is read as a missing value, so both are meant.
        return _equality(sign, field.is_null(nan_is_null=True), ~field.is_null(nan_is_null=True), "NaN")
    if pa.types.is_integer(kind):
        return _compare_whole(field, kind, sign, _number(text))
    if is_text and not text and sign in ("=", "!="):
        # An empty cell of a text file is null.
        is_empty = field.is_null() | (field == pa.scalar("", kind))
        return is_empty if sign == "=" else ~is_empty
    return COMPARISONS[sign](field, pa.scalar(text, kind) if is_text else _value(text, kind))


class _NoOrderError(ValueError):
    """A value that is neither below nor above any other."""


def _equality(sign: str, equal: Any, unequal: Any, what: str) -> Any:
    if sign not in ("=", "!="):
        raise _NoOrderError(f"nothing is below or above {what}; use = or !=")
    return equal if sign == "=" else unequal


def _compare_whole(field: Any, kind: Any, sign: str, value: decimal.Decimal) -> Any:
    """Exact for any number, also one that the column's type cannot hold, such as 2.5."""
    lowest = -(1 << kind.bit_width - 1) if pa.types.is_signed_integer(kind) else 0
    highest = lowest + (1 << kind.bit_width) - 1
    if not lowest <= value <= highest or (value != int(value) and sign in ("=", "!=")):
        return field.is_valid() if COMPARISONS[sign](lowest, value) else pc.scalar(False)
    whole = math.ceil(value) if sign in ("<", ">=") else math.floor(value)
    return COMPARISONS[sign](field, pa.scalar(whole, kind))


def _number(text: str) -> decimal.Decimal:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return decimal.Decimal(text)


def _value(text: str, kind: Any) -> Any:
    if pa.types.is_floating(kind):
        is_infinite = text.lower().lstrip("+-") in ("inf", "infinity")
        return pa.scalar(float(text if is_infinite else _number(text)), kind)
    if pa.types.is_decimal(kind):
        return pa.scalar(decimal.Decimal(f"{_number(text):f}"))
    if pa.types.is_boolean(kind) and text.lower() in _TRUTHS:
        return pa.scalar(_TRUTHS[text.lower()], kind)
    if pa.types.is_date(kind):
        return pa.scalar(datetime.date.fromisoformat(text.replace("/", "-")), kind)
    if pa.types.is_timestamp(kind):
        return _moment(text.replace("/", "-"), kind)
    if pa.types.is_time(kind):
        return pa.scalar(datetime.time.fromisoformat(text), pa.time64("us"))
    if pa.types.is_duration(kind):
        return pa.scalar(int(text), kind)
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind):
        return pa.scalar(bytes.fromhex(text[2:]) if text.startswith("0x") else os.fsencode(text), pa.binary())
    raise ValueError(text)


def _moment(text: str, kind: Any) -> Any:
    """A time with no zone is taken to be in the column's own."""
    unit = "ns" if kind.unit == "ns" else "us"
    written = pa.scalar(text, pa.string())
    if datetime.datetime.fromisoformat(text).tzinfo is None:
        moment = written.cast(pa.timestamp(unit))
        return moment if kind.tz is None else pc.assume_timezone(moment, kind.tz)
    if kind.tz is None:
        raise ValueError(text)
    return written.cast(pa.timestamp(unit, kind.tz))


def _remedy(error: Exception, path: tuple[str, ...], kind: Any) -> str:
    if isinstance(error, _NoOrderError):
        return str(error)
    if pa.types.is_timestamp(kind):
        wanted = "a time, such as 2024-01-31 or 2024-01-31T08:30:00" + ("Z" if kind.tz else ", with no zone")
    elif pa.types.is_struct(kind) and kind.num_fields:
        wanted = f"one of its fields, such as {'.'.join(path)}.{kind[0].name}"
    else:
        examples = (
            (pa.types.is_integer, "a number, such as 3"),
            (pa.types.is_duration, "a whole number of that unit"),
            (pa.types.is_floating, "a number with a point and no commas, such as 2.5"),
            (pa.types.is_decimal, "a number with a point and no commas, such as 2.5"),
            (pa.types.is_boolean, "true or false"),
            (pa.types.is_date, "a date, such as 2024-01-31"),
            (pa.types.is_time, "a time of day, such as 08:30:00"),
            (pa.types.is_nested, "null, since it cannot be compared with a value"),
        )
        wanted = next((example for fits, example in examples if fits(kind)), "a value of that type")
    return f"the column {'.'.join(path)!r} is {kind}; give {wanted}"
