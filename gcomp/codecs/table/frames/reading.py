"""The archive of an Arrow table, as blocks of Arrow arrays of the types that it had."""

import math
import struct
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gcomp.caching import lazy_property
from gcomp.codecs.table.batch.column import Column, Numbers, extent
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.spelling import DECIMAL, FLOAT
from gcomp.codecs.table.batch.strings import Strings
from gcomp.codecs.table.frames import storing
from gcomp.codecs.table.frames.columns import is_text, spelt_as
from gcomp.codecs.table.query import statistics
from gcomp.codecs.table.query.arrow import distinct_names
from gcomp.codecs.table.query.blocks import Statistics
from gcomp.codecs.table.query.conversion import as_binary
from gcomp.codecs.table.query.statistics import Summary
from gcomp.codecs.table.query.stored import StoredTable
from gcomp.errors import corrupt

_EXACT_IN_A_DOUBLE = 2**53
_SLACK = 1e-12  # of a bound that passed through a double
_PREFIX_BYTES = 7


class FrameTable:
    def __init__(self, stored: StoredTable, section: bytes | memoryview) -> None:
        self.stored = stored
        self.arrow_schema, self.kept_whole = storing.unpack_schema(section, len(stored.names))
        self.names = distinct_names(self.arrow_schema.names)
        self.first_rows = list(accumulate(stored.rows_in_blocks, initial=0))

    @property
    def rows_in_blocks(self) -> Sequence[int]:
        return self.stored.rows_in_blocks

    def schema(self, chosen: Sequence[int]) -> Any:
        return pa.schema([self.arrow_schema.field(number) for number in chosen], self.arrow_schema.metadata)

    def open_block(self, block: int) -> "_Block":
        return _Block(self, block)

    def statistics(self, block: int, column: int) -> Statistics | None:
        if (summary := self.stored.summary(block, column)) is None:
            return None
        kind, bounds = self.arrow_schema.field(column).type, (None, None)
        with suppress(ArithmeticError, ValueError, pa.ArrowException):
            if summary.kind == statistics.TEXT_BOUNDS and is_text(kind):
                bounds = summary.texts  # type: ignore[assignment]
            elif summary.kind == statistics.NUMBER_BOUNDS and spelt_as(kind):
                bounds = _bounds(*summary.numbers, kind)
        return Statistics(*bounds, summary.empty, summary.missing > summary.empty)


def summarise(array: Any) -> Summary:
    """Its `empty` are the nulls, and its `missing` those and the NaNs."""
    kind, nulls = spelt_as(array.type), array.null_count
    if pa.types.is_dictionary(array.type) or kind is None or pa.types.is_boolean(kind):
        nulls = pc.sum(pc.is_null(array)).as_py() or 0
        return Summary(0, nulls, nulls + (kind is None))
    plain = array.cast(kind)
    missing = nulls + (pc.sum(pc.is_nan(plain)).as_py() or 0 if pa.types.is_floating(kind) else 0)
    if missing == len(array):
        return Summary(0, nulls, missing)
    low, high = pc.min_max(plain).as_py().values()
    if is_text(kind):
        return Summary(0, nulls, missing, statistics.TEXT_BOUNDS, _prefix(low) + _prefix(high))
    return Summary(0, nulls, missing, statistics.NUMBER_BOUNDS, struct.pack("<dd", low, high))


def _prefix(text: str) -> bytes:
    """Its first bytes, as far as they are plain ASCII, with 0xFF for any rest."""
    count = next(
        (place for place, letter in enumerate(text[:_PREFIX_BYTES]) if not 0 < ord(letter) < 128),
        _PREFIX_BYTES,
    )
    return (text[:count].encode() + b"\xff" * (len(text) > count)).ljust(_PREFIX_BYTES + 1, b"\0")


def _bounds(low: float, high: float, kind: Any) -> tuple[Any, Any]:
    if pa.types.is_floating(kind):
        return low, high
    low, high = low - abs(low) * _SLACK, high + abs(high) * _SLACK
    if pa.types.is_decimal(kind):
        return Decimal(low), Decimal(high)
    if pa.types.is_integer(kind):
        return math.ceil(low), math.floor(high)
    # Python's times have no nanoseconds, so bounds are whole microseconds.
    step = 1000 if getattr(kind, "unit", None) == "ns" else 1
    first, last = pa.array(
        [math.ceil(low) // step * step, -(-math.floor(high) // step) * step], spelt_as(kind)
    ).cast(kind)
    return first.as_py(), last.as_py()


class _Block:
    def __init__(self, table: FrameTable, number: int) -> None:
        self._table, self._number, self._stored = table, number, table.stored.open_block(number)

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        return self._stored.text(low, high, chosen, keep)

    def array(self, column: int, low: int, high: int, encoded: bool = False) -> Any:
        kind = self._table.arrow_schema.field(column).type
        try:
            array = self._array(column, low, high, kind)
        except (pa.ArrowException, OverflowError) as error:
            raise corrupt(f"a column does not hold what its schema says ({type(error).__name__})") from error
        if array.type != kind or len(array) != high - low:
            raise corrupt("a column does not match the table's schema")
        return array

    def _array(self, column: int, low: int, high: int, kind: Any) -> Any:
        if (whole := self._table.kept_whole.get(str(column))) is not None:
            return whole.slice(self._table.first_rows[self._number] + low, high - low)
        spelt = spelt_as(kind)
        kept = self._kept.get(str(column)) if spelt in (None, pa.large_string()) else None
        if kept is not None and kept.type == kind:
            return kept.slice(low, high - low)
        if spelt is None or pa.types.is_dictionary(kind) != (kept is not None):
            raise corrupt("a column in Arrow's own form is missing")
        cells = self._stored.cells(column, low, high)
        if kept is None:
            return _values(cells, kind, spelt)
        strings, codes = cells.as_texts()
        indices = pc.index_in(_parsed(strings, spelt), kept.cast(spelt)).cast(kind.index_type).take(codes)
        return pa.DictionaryArray.from_arrays(indices, kept, ordered=kind.ordered)

    @lazy_property
    def _kept(self) -> dict[str, Any]:
        return storing.unpack_kept(self._table.stored.kept_columns(self._number))


def _values(cells: Column, kind: Any, spelt: Any) -> Any:
    if isinstance(cells, Numbers) and (words := _words(cells, spelt)) is not None:
        is_exception = cells.values >= EXCEPTION
        if not cells.exceptions.text.size:
            listed = pa.array(words, mask=is_exception if cells.exceptions.size else None).cast(spelt)
        else:
            places = pa.array(np.where(is_exception, cells.values - EXCEPTION, 0), mask=~is_exception)
            others = _parsed(cells.exceptions, spelt).take(places)
            listed = pc.if_else(is_exception, others, pa.array(words, mask=is_exception).cast(spelt))
        return (listed if cells.codes is None else listed.take(cells.codes)).cast(kind)
    texts = cells.as_texts()
    # Numbers are spelt for a whole range, of which some may not be of the column's type.
    strings, codes = texts.compacted() if isinstance(cells, Numbers) else texts
    listed = _parsed(strings, spelt)
    return (listed.cast(kind) if kind == pa.string() else listed).take(codes).cast(kind)


def _words(column: Numbers, kind: Any) -> NDArray[Any] | None:
    """Its values as numpy has them; None if only their text can tell. Those of exceptions are arbitrary."""
    spelling, values = column.spelling, column.values
    if spelling.style == FLOAT:
        return values.astype(f"i{spelling.width}", copy=False).view(f"f{spelling.width}")
    if spelling.style != DECIMAL or spelling.prefix or spelling.suffix:
        return None
    if pa.types.is_integer(kind) and not spelling.decimals:
        return values
    if pa.types.is_floating(kind) and max(map(abs, extent(values))) <= _EXACT_IN_A_DOUBLE:
        # A single's shortest spelling may lie so near a tie that rounding twice would miss it.
        is_safe = kind == pa.float64() or max(map(abs, extent(values))) < 10**7
        return (values / 10.0**spelling.decimals).astype(f"f{kind.bit_width // 8}") if is_safe else None
    return None


def _parsed(strings: Strings, kind: Any) -> Any:
    text = as_binary(strings).cast(pa.string())
    text = pc.if_else(pc.equal(text, ""), pa.scalar(None, pa.string()), text)
    if is_text(kind):
        text = pc.replace_substring(pc.utf8_slice_codeunits(text, 1, -1), '""', '"')
    return text.cast(kind)
