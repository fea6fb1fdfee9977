"""What a column sees of the others in its block, lined up with its own cells."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.column import Column, Numbers, Texts
from gcomp.codecs.table.batch.distinct import distinct_numbers
from gcomp.codecs.table.batch.shapes import Outline
from gcomp.codecs.table.columns.recipe import ABOVE, LEFT, POSITION, SHAPE
from gcomp.codecs.table.columns.residuals import Term
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32s


class Context(NamedTuple):
    key: bytes
    values: Int32s  # a code for each cell; of ABOVE, each cell's upper neighbour; of LEFT, nothing


LEFT_CONTEXT = Context(LEFT, np.zeros(0, np.int32))


class Predictors:
    """`columns` gains each column as it is coded, in the form that a decoder gives it."""

    def __init__(self, outline: Outline, indexes: Mapping[bytes, int]) -> None:
        self.columns: dict[int, Column] = {}
        self._outline, self._indexes = outline, indexes
        self._codes: dict[int, Int32s] = {}

    def context(self, key: bytes, target: int) -> Context:
        outline = self._outline
        if key == LEFT:
            return LEFT_CONTEXT
        if key in (POSITION, ABOVE):
            return Context(key, outline.places(target)[key == ABOVE])
        if key == SHAPE:
            return Context(key, outline.ids.take(outline.pieces_of_cells(target)))
        source = self._indexes[key]
        codes, partners = self._codes_of(source), outline.partners(source, target)
        return Context(
            key, codes if partners is None else np.append(codes + np.int32(1), np.int32(0)).take(partners)
        )

    def term(self, key: bytes, target: int) -> Term:
        """The values of a column of numbers; 0 where it has no cell yet."""
        source = self._indexes[key]
        column, partners = self.columns[source], self._outline.partners(source, target)
        if not isinstance(column, Numbers):
            if column.size:
                raise corrupt("a column is predicted from text")
            return Term(np.zeros(self._outline.cell_counts[target], np.int64))
        if partners is None:
            return Term(column.values, column.codes)
        return Term(np.append(column.by_cell, 0).take(partners))

    def texts(self, key: bytes, target: int) -> Texts:
        """The cells of a column; an empty one where it has none yet."""
        source = self._indexes[key]
        column, partners = self.columns[source].as_texts(), self._outline.partners(source, target)
        return column if partners is None else column.with_blanks(partners)

    def _codes_of(self, source: int) -> Int32s:
        if source not in self._codes:
            column = self.columns[source]
            self._codes[source] = distinct_numbers(column.values)[1] if column.codes is None else column.codes
        return self._codes[source]
