"""A table archive as blocks of Arrow arrays."""

import datetime
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gcomp.codecs.table.query import statistics, traits
from gcomp.codecs.table.query.blocks import Statistics
from gcomp.codecs.table.query.conversion import as_arrow
from gcomp.codecs.table.query.stored import StoredBlock, StoredTable
from gcomp.errors import corrupt

_TYPES = (
    (traits.INTEGER, pa.int64()),
    (traits.POINT_DECIMAL, pa.float64()),
    (traits.COMMA_DECIMAL, pa.float64()),
    (traits.DATE, pa.date32()),
    (traits.TIMESTAMP, pa.timestamp("us")),
    (traits.ZONED_TIMESTAMP, pa.timestamp("us", "UTC")),
    (traits.BOOLEAN, pa.bool_()),
)
# How far the stored bounds may be off: a number's relatively and at least, and a time's in seconds.
_NUMBER_SLACK, _TINIEST_SLACK, _TIME_SLACK, _ZONE_SLACK = 1e-12, 1e-300, 60, 86400
_LARGEST_BOUND = 1e300


class TypedTable:
    """A column's type is the narrowest that all its cells in the whole table fit, whatever rows are asked for."""

    def __init__(self, stored: StoredTable) -> None:
        self.stored = stored
        self._types: dict[int, Any] = {}

    @property
    def rows_in_blocks(self) -> Sequence[int]:
        return self.stored.rows_in_blocks

    @cached_property
    def names(self) -> Sequence[str]:
        return distinct_names(self.stored.names)

    def schema(self, chosen: Sequence[int]) -> Any:
        self._find_types([number for number in chosen if number not in self._types])
        return pa.schema([(self.names[number], self._types[number]) for number in chosen])

    def type_of(self, column: int) -> Any:
        if column not in self._types:
            self._types[column] = self.schema([column]).field(0).type
        return self._types[column]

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

    def _find_types(self, chosen: list[int]) -> None:
        readings = {number: self.stored.reading(number) for number in chosen}
        for number, reading in readings.items():
            if reading.is_binary:
                self._types[number] = pa.int64() if reading.spelling else pa.binary()
        is_continental = any(reading.has_decimal_comma for reading in readings.values())
        found = self._traits(
            range(len(self.names)) if is_continental else [n for n in chosen if n not in self._types]
        )
        shown_commas = traits.SHOWS_COMMA | traits.COMMA_DECIMAL
        # Beside decimal commas, 1.234 may well be a thousand and more.
        are_points_unsure = is_continental and any(
            shared & shown_commas == shown_commas for shared in found.values()
        )
        for number, shared in found.items():
            # 1,234 is a decimal only between semicolons, or if another cell shows that its comma is a point.
            is_empty = shared & traits.ALL == traits.ALL
            if not (shared & traits.SHOWS_COMMA or is_continental):
                shared &= ~traits.COMMA_DECIMAL
            if are_points_unsure and not shared & traits.COMMA_DECIMAL:
                shared &= ~traits.POINT_DECIMAL
            self._types[number] = next(
                (kind for trait, kind in _TYPES if shared & trait and not is_empty), pa.string()
            )

    def _traits(self, chosen: Sequence[int]) -> dict[int, int]:
        stored = {number: self.stored.traits(number) for number in chosen}
        found = {number: traits.ALL if own is None else own for number, own in stored.items()}
        unknown = [number for number in chosen if stored[number] is None]
        for index, rows in enumerate(self.rows_in_blocks if unknown else ()):
            block = self.stored.open_block(index)
            for number in unknown if rows else ():
                summary = statistics.summarise(block.cells(number, 0, rows), self.stored.reading(number))
                found[number] = traits.merged(found[number], summary.traits)
        return found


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
            return as_arrow(cells, kind, table.stored.reading(column), encoded)
        except pa.ArrowException as error:
            raise corrupt(f"a column does not hold what its traits say ({type(error).__name__})") from error

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        return self._stored.text(low, high, chosen, keep)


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
    epoch, slack = datetime.datetime(1970, 1, 1, tzinfo=zone), _ZONE_SLACK if zone else 0
    first, last = (
        epoch + datetime.timedelta(seconds=seconds) for seconds in (low - slack, high + slack + _TIME_SLACK)
    )
    return (first.date(), last.date()) if kind == pa.date32() else (first, last)


def distinct_names(names: Sequence[str]) -> list[str]:
    """Data systems need a name of its own for each column."""
    distinct: dict[str, None] = {}
    for number, name in enumerate(names):
        name = name or str(number)
        while name in distinct:
            name += f"_{number}"
        distinct[name] = None
    return list(distinct)
