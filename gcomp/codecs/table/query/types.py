"""Chooses each column's type from its traits. This needs no pyarrow, so that `info` can show them."""

from collections.abc import Sequence
from typing import NamedTuple

from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query import traits
from gcomp.codecs.table.query.statistics import summarise
from gcomp.codecs.table.query.stored import StoredTable

_MOST_DECIMAL_DIGITS = 38
_SIMPLE = (
    (traits.INTEGER, "int64"),
    (traits.POINT_DECIMAL | traits.COMMA_DECIMAL, "double"),
    (traits.DATE, "date32"),
    (traits.TIMESTAMP, "timestamp[us]"),
    (traits.ZONED_TIMESTAMP, "timestamp[us, tz=UTC]"),
    (traits.NANO_TIMESTAMP, "timestamp[ns]"),
    (traits.ZONED_NANO_TIMESTAMP, "timestamp[ns, tz=UTC]"),
    (traits.BOOLEAN, "bool"),
)
_COMMAS, _POINTS = traits.COMMA_DECIMAL | traits.COMMA_DIGITS, traits.POINT_DECIMAL | traits.POINT_DIGITS
_YEAR_LAST = traits.DAY_FIRST_DATE | traits.MONTH_FIRST_DATE


class Typed(NamedTuple):
    name: str  # as pyarrow prints it
    is_day_first: bool = False
    doubt: str = ""  # why a column that may have another type is text, and what would settle it


def types_of(stored: StoredTable, chosen: Sequence[int]) -> dict[int, Typed]:
    """A column's type is the narrowest that all its cells in the whole table fit. It may give more than `chosen`."""
    readings = {number: stored.reading(number) for number in chosen}
    found = {number: declared for number, reading in readings.items() if (declared := _declared(reading))}
    is_continental = any(reading.has_decimal_comma for reading in readings.values())
    numbers = (
        range(len(stored.names)) if is_continental else [number for number in chosen if number not in found]
    )
    columns = _traits(stored, numbers)
    # Beside decimal commas, 1.234 may well be a thousand and more.
    are_points_unsure = is_continental and any(
        own & traits.SHOWS_COMMA and own & _COMMAS for own in columns.values()
    )
    return {number: _typed(own, is_continental, are_points_unsure) for number, own in columns.items()} | found


def _declared(reading: Reading) -> Typed | None:
    if reading.is_binary:
        return Typed("double" if reading.is_ibm_float else "int64" if reading.spelling else "binary")
    return Typed("string") if reading.is_text else None


def _typed(found: int, is_continental: bool, are_points_unsure: bool) -> Typed:
    if traits.has_no_values(found):
        return Typed("string")
    sure = found
    # 1,234 is a decimal only between semicolons, or if another cell shows that its comma is a point.
    if not (found & traits.SHOWS_COMMA or is_continental):
        sure &= ~_COMMAS
    if are_points_unsure and not found & _COMMAS:
        sure &= ~_POINTS
    if name := next((name for trait, name in _SIMPLE if sure & trait), None):
        return Typed(name)
    whole, scale = traits.digits_in(found)
    if sure & (_POINTS | _COMMAS) and scale and whole + scale <= _MOST_DECIMAL_DIGITS:
        return Typed(f"decimal128({_MOST_DECIMAL_DIGITS}, {scale})")
    if found & _YEAR_LAST == _YEAR_LAST:
        return Typed(
            "string", doubt="its dates do not show whether the day or the month is first; set date_format"
        )
    if found & _YEAR_LAST:
        return Typed(
            "timestamp[us]" if found & traits.SHOWS_TIME else "date32", bool(found & traits.DAY_FIRST_DATE)
        )
    if found & (traits.POINT_DECIMAL | traits.COMMA_DECIMAL):
        return Typed("string", doubt="its mark may be a decimal one or one of thousands; set decimal")
    return Typed("string")


def _traits(stored: StoredTable, chosen: Sequence[int]) -> dict[int, int]:
    known = {number: stored.traits(number) for number in chosen}
    found = {number: traits.ALL if own is None else own for number, own in known.items()}
    unknown = [number for number in chosen if known[number] is None]
    for index, rows in enumerate(stored.rows_in_blocks if unknown else ()):
        block = stored.open_block(index)
        for number in unknown if rows else ():
            summary = summarise(block.cells(number, 0, rows), stored.reading(number))
            found[number] = traits.merged(found[number], summary.traits)
    return found
