"""A column's cells: as text with a dictionary, or as numbers with a spelling."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch import numerals
from gcomp.codecs.table.batch.distinct import distinct_cells, distinct_numbers, ranges_of
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.spelling import TIME, Spelling
from gcomp.codecs.table.batch.strings import Strings, concatenated, strings_of
from gcomp.native.arrays import Int32Buffer, Int32s, Int64Buffer, Int64s, UInt8s
from gcomp.native.decorators import kernel, signed
from gcomp.native.intrinsics import choose, plus, times

_EMPTY = strings_of([b""])


class Texts(NamedTuple):
    """Cell i is the string numbered codes[i]. The dictionary may hold strings that no cell has."""

    strings: Strings
    codes: Int32s

    @property
    def size(self) -> int:
        return len(self.codes)

    def take(self, chosen: slice | NDArray[Any]) -> "Texts":
        return Texts(self.strings, self.codes[chosen])

    def as_texts(self) -> "Texts":
        return self

    def compacted(self) -> "Texts":
        """With only the strings that its cells have."""
        used, codes = distinct_numbers(self.codes.astype(np.int64))
        return Texts(self.strings.take(used), codes)

    def with_blanks(self, places: Int32s) -> "Texts":
        """The cells at `places`, where -1 stands for an empty cell."""
        codes = np.append(self.codes, np.int32(self.strings.size)).take(places)
        return Texts(concatenated([self.strings, _EMPTY]), codes)


class Numbers(NamedTuple):
    """Cell i is values[codes[i]], or values[i] if there are no codes.

    The value EXCEPTION + k stands for exceptions[k], a cell that the spelling cannot write.
    """

    values: Int64s
    codes: Int32s | None
    spelling: Spelling
    exceptions: Strings

    @property
    def size(self) -> int:
        return len(self.values if self.codes is None else self.codes)

    @property
    def by_cell(self) -> Int64s:
        return self.values if self.codes is None else look_up_values(self.values, self.codes)

    def take(self, chosen: slice | NDArray[Any]) -> "Numbers":
        if self.codes is None:
            return self._replace(values=self.values[chosen])
        codes = self.codes[chosen]
        if len(codes) < len(self.values):
            return self._replace(values=self.values.take(codes), codes=None)
        return self._replace(codes=codes)

    def as_texts(self) -> Texts:
        """Where numbers repeat, each is written once."""
        values, codes = self.values, self.codes
        if codes is None:
            low, high = extent(values)
            if high - low < len(values) // 2:
                places = np.empty(len(values), np.int32)
                _place_numbers(values, low, high - low + 1, True, places)
                return Texts(self._spell(np.arange(high - low + 1) + low), places)
            if self.spelling.style == TIME:
                values, codes = distinct_numbers(values)
        if codes is not None and not self.exceptions.size:
            return Texts(self._spell(values), codes)
        places = np.empty(len(values), np.int32)
        _place_numbers(values, 0, len(values), False, places)
        return Texts(self._spell(values), places if codes is None else look_up_codes(places, codes))

    def with_blanks(self, places: Int32s) -> "Numbers":
        values = np.append(self.values, EXCEPTION + self.exceptions.size)
        exceptions = concatenated([self.exceptions, _EMPTY])
        if self.codes is None:
            return Numbers(values.take(places), None, self.spelling, exceptions)
        return Numbers(
            values, np.append(self.codes, np.int32(len(self.values))).take(places), self.spelling, exceptions
        )

    def _spell(self, values: Int64s) -> Strings:
        spelt = numerals.render(values, self.spelling)
        return concatenated([spelt, self.exceptions]) if self.exceptions.size else spelt


Column: TypeAlias = Texts | Numbers


def texts_at(text: UInt8s, starts: Int32s, stops: Int32s) -> Texts:
    """The cells at these ranges of `text`, which is padded."""
    return Texts(*distinct_cells(text, starts, stops))


def texts_of(strings: Strings) -> Texts:
    """A cell for each of `strings`."""
    return texts_at(strings.data, strings.starts[:-1], strings.starts[1:])


def blanks(count: int) -> Texts:
    return Texts(_EMPTY, np.zeros(count, np.int32))


def stacked(columns: Sequence[Column]) -> Texts:
    """The cells of one column after those of another."""
    texts = [column.as_texts() for column in columns]
    firsts = np.cumsum([0, *(one.strings.size for one in texts)], dtype=np.int32)
    codes = np.concatenate([one.codes + first for one, first in zip(texts, firsts, strict=False)])
    return Texts(concatenated([one.strings for one in texts]), codes)


def as_numbers(column: Column, spelling: Spelling) -> Numbers:
    if isinstance(column, Numbers) and column.spelling == spelling:
        return column
    strings, codes = column.as_texts()
    values = numerals.parse(strings, spelling)
    misfits = np.flatnonzero(values >= EXCEPTION)
    values[misfits] += np.arange(len(misfits))
    return Numbers(values, codes, spelling, strings.take(misfits))


def extent(values: Int64s) -> tuple[int, int]:
    """The least and the greatest that are no exceptions; both 0 if there are none."""
    return ranges_of(values)[:2]


def look_up_codes(table: Int32s, codes: Int32s) -> Int32Buffer:
    """table[codes], where every code is known to be in the table. numpy would first widen and check them."""
    out = np.empty(len(codes), np.int32)
    _look_up_codes(table, codes, out)
    return out


def look_up_values(table: Int64s, codes: Int32s, out: Int64Buffer | None = None) -> Int64Buffer:
    out = np.empty(len(codes), np.int64) if out is None else out
    _look_up(table, codes, out)
    return out


@kernel
def _look_up(table: Int64s, codes: Int32s, out: Int64Buffer) -> None:
    for row in range(len(codes)):
        out[row] = table[np.uint32(codes[row])]


@kernel
def _look_up_codes(table: Int32s, codes: Int32s, out: Int32Buffer) -> None:
    for row in range(len(codes)):
        out[row] = table[np.uint32(codes[row])]


@kernel
def _place_numbers(values: Int64s, low: int, count: int, is_tabled: bool, places: Int32Buffer) -> None:
    """Each value's place among `count` spelt numbers and the exceptions after them."""
    for row in range(len(values)):
        place = plus(values[row], times(low, -1)) if is_tabled else signed(row)
        places[row] = choose(values[row] >= EXCEPTION, plus(values[row], count - EXCEPTION), place)
