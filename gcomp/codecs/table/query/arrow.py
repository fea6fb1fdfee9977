"""A table archive as blocks of Arrow arrays."""

import datetime
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query import statistics
from gcomp.codecs.table.query.blocks import Statistics
from gcomp.codecs.table.query.conversion import as_arrow
from gcomp.codecs.table.query.stored import StoredBlock, StoredTable
from gcomp.codecs.table.query.types import Typed, types_of
from gcomp.errors import corrupt

# How far the stored bounds may be off: a number's relatively and at least, and a time's in seconds.
_NUMBER_SLACK, _TINIEST_SLACK, _TIME_SLACK = 1e-12, 1e-300, 1
_LARGEST_BOUND = 1e300


class TypedTable:
    """A column's type is the narrowest that all its cells in the whole table fit, whatever rows are asked for."""

    def __init__(self, stored: StoredTable) -> None:
        self.stored = stored
        self._types: dict[int, Any] = {}
        self._found: dict[int, Typed] = {}
        self._readings: dict[int, Reading] = {}

    @property
    def rows_in_blocks(self) -> Sequence[int]:
        return self.stored.rows_in_blocks

    @cached_property
    def names(self) -> Sequence[str]:
        return distinct_names(self.stored.names)

    def schema(self, chosen: Sequence[int]) -> Any:
        if unknown := [number for number in chosen if number not in self._types]:
            self._found |= (found := types_of(self.stored, unknown))
            self._types |= {number: arrow_type(typed.name) for number, typed in found.items()}
        return pa.schema([(self.names[number], self._types[number]) for number in chosen])

    def type_of(self, column: int) -> Any:
        if column not in self._types:
            self.schema([column])
        return self._types[column]

    def reading(self, column: int) -> Reading:
        if column not in self._readings:
            self.type_of(column)
            reading = self.stored.reading(column)
            self._readings[column] = (
                reading._replace(is_day_first=True) if self._found[column].is_day_first else reading
            )
        return self._readings[column]

    def doubt_of(self, column: int) -> str:
        return self._found[column].doubt

    def open_block(self, block: int) -> "_Block":
        return _Block(self, block)

    def statistics(self, block: int, column: int) -> Statistics | None:
        summary = self.stored.summary(block, column)
        if summary is None or self.stored.reading(column).is_binary:
            return None
        kind, low, high = self.type_of(column), None, None
        if summary.kind == statistics.TEXT_BOUNDS and kind == pa.string():
            return Statistics(*summary.texts, summary.empty, False)
        with suppress(OverflowError, ValueError):
            if summary.kind == statistics.NUMBER_BOUNDS and kind in (pa.int64(), pa.float64()):
                low, high = _number_bounds(*summary.numbers, kind)
            elif summary.kind == statistics.TIME_BOUNDS and pa.types.is_temporal(kind):
                low, high = _time_bounds(*summary.numbers, kind)
        return Statistics(low, high, summary.empty if kind == pa.string() else summary.missing, False)


class _Block:
    def __init__(self, table: TypedTable, number: int) -> None:
        self._table = table
        self._stored: StoredBlock = table.stored.open_block(number)

    def array(self, column: int, low: int, high: int, encoded: bool = False) -> Any:
        table, kind = self._table, self._table.type_of(column)
        if low == high:
            return pa.array([], kind)
        cells = self._stored.cells(column, low, high)
        try:
            return as_arrow(cells, kind, table.reading(column), encoded)
        except pa.ArrowException as error:
            raise corrupt(f"a column does not hold what its traits say ({type(error).__name__})") from error

    def array_as(self, column: int, low: int, high: int, kind: Any) -> Any:
        """From the cells' own text, so that nothing is lost on the way through the detected type."""
        reading = self._table.reading(column)
        if reading.is_binary or low == high:
            return self.array(column, low, high).cast(kind)
        is_parsed = (
            kind == pa.date32()
            or pa.types.is_timestamp(kind)
            or pa.types.is_decimal(kind)
            or pa.types.is_floating(kind)
            or pa.types.is_integer(kind)
            or pa.types.is_boolean(kind)
        )
        cells = self._stored.cells(column, low, high).as_texts()
        if pa.types.is_temporal(kind) and "date_format" in self._table.doubt_of(column):
            raise pa.ArrowInvalid(self._table.doubt_of(column))
        return as_arrow(cells, kind if is_parsed else pa.string(), reading).cast(kind)

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        return self._stored.text(low, high, chosen, keep)


def arrow_type(name: str) -> Any:
    """The type that pyarrow prints so, or knows by that name. Raises ValueError if there is none."""
    if found := re.fullmatch(r"decimal(?:128)?\((\d+), ?(\d+)\)", name):
        return pa.decimal128(int(found[1]), int(found[2]))
    if found := re.fullmatch(r"timestamp\[(\w+), ?tz=(.+)\]", name):
        return pa.timestamp(found[1], found[2])
    return pa.type_for_alias(name)


def _number_bounds(low: float, high: float, kind: Any) -> tuple[Any, Any]:
    if not max(abs(low), abs(high)) < _LARGEST_BOUND:
        return None, None
    low, high = (
        low - abs(low) * _NUMBER_SLACK - _TINIEST_SLACK,
        high + abs(high) * _NUMBER_SLACK + _TINIEST_SLACK,
    )
    return (
        (max(math.ceil(low), -(2**63)), min(math.floor(high), 2**63 - 1))
        if kind == pa.int64()
        else (low, high)
    )


def _time_bounds(low: float, high: float, kind: Any) -> tuple[Any, Any]:
    zone = datetime.UTC if pa.types.is_timestamp(kind) and kind.tz else None
    epoch = datetime.datetime(1970, 1, 1, tzinfo=zone)
    first, last = (epoch + datetime.timedelta(seconds=seconds) for seconds in (low, high + _TIME_SLACK))
    return (first.date(), last.date()) if kind == pa.date32() else (first, last)


def distinct_names(names: Sequence[str]) -> list[str]:
    """Data systems need a name of its own for each column. One with no name takes its number, if that is free."""
    distinct, given = dict[str, None](), set(names)
    for number, own in enumerate(names):
        name = own or str(number)
        while name in distinct or (not own and name in given):
            name += f"_{number}"
        distinct[name] = None
    return list(distinct)
