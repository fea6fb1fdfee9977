"""Delimited text as rows and columns of cells, which know their lines."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.readers import scanning
from gcomp.graphs.readers.text import bad_line
from gcomp.native.arrays import UInt32s

WHITE_SPACE = ""  # as a delimiter
_CELLS_AT_ONCE = 1 << 16  # that become Python objects
_FIRST_ENTRIES = 1 << 12


class Values(NamedTuple):
    kinds: NDArray[np.uint8]  # the bits of `scanning`
    whole: NDArray[np.int64]
    real: NDArray[np.float64]


@dataclass(frozen=True)
class Column:
    data: bytes
    starts: UInt32s
    stops: UInt32s

    def __len__(self) -> int:
        return len(self.starts)

    def text(self, row: int) -> str:
        return self.texts(np.array([row]))[0]

    def texts(self, rows: Any = slice(None)) -> list[str]:
        data, starts, stops = self.data, self.starts[rows].tolist(), self.stops[rows].tolist()
        cells = [data[start:stop].decode().strip() for start, stop in zip(starts, stops, strict=True)]
        return [
            cell.replace('""', '"') if '"' in cell and data[start - 1] == ord('"') else cell
            for cell, start in zip(cells, starts, strict=True)
        ]

    @property
    def is_empty(self) -> NDArray[np.bool_]:
        empty: NDArray[np.bool_] = self.starts == self.stops
        return empty

    def values(self) -> Values:
        """What the kernel makes of the cells. `numbers` also reads those that it leaves."""
        values = Values(*(np.empty(len(self), kind) for kind in (np.uint8, np.int64, np.float64)))  # type: ignore[arg-type]
        scanning.read_numbers(np.frombuffer(self.data, np.uint8), self.starts, self.stops, *values)
        return values

    def numbers(self, values: Values | None = None) -> NDArray[Any]:
        """Integers if all are whole; otherwise reals, with NaN for a cell that is no number."""
        kinds, whole, real = values or self.values()
        if (kinds == scanning.WHOLE).all():
            return whole
        unread, data = np.flatnonzero(kinds & scanning.UNREAD), self.data
        for first in range(0, len(unread), _CELLS_AT_ONCE):
            rows = unread[first : first + _CELLS_AT_ONCE]
            bounds = zip(self.starts[rows].tolist(), self.stops[rows].tolist(), strict=True)
            try:
                real[rows] = [float(data[start:stop]) for start, stop in bounds]
            except ValueError:
                real[rows] = [as_number(text.replace(",", ".")) for text in self.texts(rows)]
        return real

    def entries(self) -> tuple[list[str], UInt32s]:
        """The different cells in the order that they come, and each row's number among them."""
        text, codes, room = np.frombuffer(self.data, np.uint8), np.empty(len(self), np.uint32), _FIRST_ENTRIES
        while True:
            table, firsts = np.zeros((2 * room, 4), np.uint32), np.empty(room, np.uint32)
            if (count := scanning.find_entries(text, self.starts, self.stops, table, firsts, codes)) >= 0:
                return self.texts(firsts[:count]), codes
            room *= 4

    def interleaved(self, other: "Column") -> "Column":
        pairs = ((self.starts, other.starts), (self.stops, other.stops))
        return Column(self.data, *(np.column_stack(pair).ravel() for pair in pairs))


@dataclass(frozen=True)
class Rows:
    data: bytes
    offsets: UInt32s  # of each row's first byte that is not blank
    widths: NDArray[np.int32]
    columns: dict[int, Column]

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, column: int) -> Column:
        return self.columns[column]

    @cached_property
    def _first_bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)[self.offsets]

    def start_with(self, marks: bytes) -> NDArray[np.bool_]:
        is_mark = np.zeros(256, bool)
        is_mark[list(marks)] = True
        return is_mark[self._first_bytes]

    def only(self, is_kept: NDArray[np.bool_]) -> "Rows":
        if is_kept.all():
            return self
        columns = {
            index: Column(self.data, column.starts[is_kept], column.stops[is_kept])
            for index, column in self.columns.items()
        }
        return Rows(self.data, self.offsets[is_kept], self.widths[is_kept], columns)

    def line_number(self, row: int) -> int:
        return self.data.count(b"\n", 0, int(self.offsets[row])) + 1

    def line(self, row: int) -> str:
        start = int(self.offsets[row])
        return self.data[start : self.data.index(b"\n", start)].decode()

    def whole_numbers(self, column: int, expected: str) -> NDArray[np.int64]:
        numbers = self[column].numbers()
        if numbers.dtype.kind == "f":
            self.refuse(~((np.abs(numbers) < 2**62) & (numbers == np.floor(numbers))), expected)
        return numbers.astype(np.int64, copy=False)

    def refuse(self, is_bad: NDArray[np.bool_] | np.bool_, expected: str) -> None:
        """Raise an error that names the first bad row's line, if there is one."""
        if is_bad.any():
            row = int(is_bad.argmax())
            raise bad_line(self.line_number(row), self.line(row), expected)


def split(
    data: bytes,
    delimiter: str,
    wanted: Iterable[int],
    start: int = 0,
    most: int | None = None,
    has_quotes: bool = True,
) -> Rows:
    """The `wanted` columns of at most `most` rows of `data`, which is what `as_utf8` gives."""
    indexes = sorted(set(wanted))
    slots = np.full(max(indexes, default=0) + 1, -1, np.int64)
    slots[indexes] = np.arange(len(indexes))
    room = data.count(b"\n") if most is None else most
    starts, stops = np.zeros((2, len(indexes), room), np.uint32)
    offsets, widths = np.empty(room, np.uint32), np.empty(room, np.int32)
    mark = ord(delimiter) if delimiter else scanning.WHITE_SPACE
    count, unclosed = scanning.split_rows(
        np.frombuffer(data, np.uint8), start, mark, has_quotes, slots, starts, stops, offsets, widths
    )
    if unclosed >= 0:
        line = data.count(b"\n", 0, unclosed) + 1
        raise BadInputError(f"line {line} opens a quote that is never closed; is the file whole?")
    columns = {
        index: Column(data, starts[slot, :count], stops[slot, :count]) for slot, index in enumerate(indexes)
    }
    return Rows(data, offsets[:count], widths[:count], columns)


def as_number(value: Any) -> float:
    """NaN for what is no number."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
