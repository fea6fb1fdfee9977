"""A format 1 archive as readers see it. Its blocks have no statistics, but delimited text is decoded by column."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from gcomp.caching import lazy_property
from gcomp.codec import Description
from gcomp.codecs.table.batch.column import Column, texts_at, texts_of
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.batch.strings import as_array, padded, strings_of
from gcomp.codecs.table.format1 import format
from gcomp.codecs.table.format1.blocks import decode_part
from gcomp.codecs.table.format1.coding import Decoded
from gcomp.codecs.table.format1.contents import Contents
from gcomp.codecs.table.format1.header import header_row
from gcomp.codecs.table.format1.recipe import LITTLE_ENDIAN, NUMBER
from gcomp.codecs.table.format1.rows import Rows
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.layouts.encodings import from_text
from gcomp.codecs.table.layouts.fixed_fields import is_text
from gcomp.codecs.table.layouts.header import Dialect
from gcomp.codecs.table.partition.blocks import KINDS_STREAM, Stream
from gcomp.codecs.table.partition.cells import FieldCells, split_text
from gcomp.codecs.table.partition.line_kinds import CONTINUES_ROW, HAS_CELLS, STARTS_ROW
from gcomp.codecs.table.query import traits
from gcomp.codecs.table.reading_options import CellFormat
from gcomp.coding.backends import expand
from gcomp.container.archive import Archive
from gcomp.errors import corrupt
from gcomp.native.arrays import UInt8s

_ROWS_TO_TELL_TEXT = 200


class Format1Table:
    cell_format, needs_decoding = CellFormat(), False

    def __init__(self, archive: Archive) -> None:
        self.contents = Contents(archive)
        self.rows, self.grid = Rows(self.contents), self.contents.grid

    @property
    def names(self) -> list[str]:
        return self.contents.field_names

    @property
    def rows_in_blocks(self) -> list[int]:
        return self.contents.rows_in_blocks

    def describe(self) -> Description:
        return self.contents.describe()

    def header(self, chosen: Sequence[int] | None) -> bytes:
        if not self.contents.names:
            return b""
        row = header_row(self.contents.lead, self.grid.delimiter, self.grid.columns)
        return from_text(
            row if chosen is None else Dialect(self.grid.delimiter).chosen(row, chosen), self.grid.encoding
        )

    def reading(self, field: int) -> Reading:
        if not self._is_binary:
            return Reading(
                is_quoted=self.grid.kind == "delimited", has_decimal_comma=self.grid.delimiter == ord(";")
            )
        parts = self.contents.parameters.parts
        recipe = parts[0].recipes[field] if parts and not parts[0].fields else None
        is_number = recipe and recipe.type == NUMBER and recipe.spelling.style >= LITTLE_ENDIAN
        return Reading(True, Spelling(*recipe.spelling[:2]) if recipe and is_number else None)

    @cached_property
    def _is_binary(self) -> bool:
        if self.grid.kind != "records":
            return False
        rows = min([*self.rows_in_blocks[:1], _ROWS_TO_TELL_TEXT]) if self.rows_in_blocks else 0
        return not is_text(self.rows.matrix(self.rows.block_rows(0, 0, rows, None) if rows else b""))

    def traits(self, field: int) -> int | None:
        return (
            None
            if self._traits is None
            else reduce(traits.merged, (own[field] for own in self._traits), traits.ALL)
        )

    @cached_property
    def _traits(self) -> list[bytes] | None:
        """Each block's, if all have them."""
        found = [
            self.stream(block, format.TRAITS_STREAM) if entry.kind == format.COLUMNS else b""
            for block, entry in enumerate(self.contents.blocks)
        ]
        if any(len(own) not in (0, len(self.names)) for own in found):
            raise corrupt("a block's traits do not match its columns")
        return found if all(found) else None

    def stream(self, block: int, index: int) -> bytes:
        entry = self.contents.blocks[block]
        start, stored, size = self.contents.head_of(entry).streams[index]
        return expand(
            self.contents.parameters.partition.backend, self.contents.archive.read(entry, start, stored), size
        )

    def summary(self, block: int, field: int) -> None:
        return None

    def arrow_schema(self) -> memoryview | None:
        archive = self.contents.archive
        return next(
            (archive.read(entry) for entry in archive.entries[:1] if entry.kind == format.SCHEMA), None
        )

    def kept_columns(self, block: int) -> bytes:
        return b""

    def open_block(self, block: int) -> "_Block":
        return _Block(self, block)


class _Block:
    def __init__(self, table: Format1Table, number: int) -> None:
        self._table, self._number, self._grid = table, number, table.grid
        self._entry, self._count = table.contents.blocks[number], table.rows_in_blocks[number]
        self._decoded: dict[int, Decoded] = {}

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: NDArray[np.bool_] | None
    ) -> bytes:
        fields = None if chosen is None else list(chosen)
        return from_text(
            self._table.rows.block_rows(self._number, low, high, fields, keep), self._grid.encoding
        )

    def cells(self, field: int, low: int, high: int) -> Column:
        if self._grid.kind != "delimited":
            text, edges, width = self._fixed
            starts = np.arange(self._count, dtype=np.int32) * np.int32(width)
            column: Column = texts_at(
                text, starts + np.int32(edges[field]), starts + np.int32(edges[field + 1])
            )
        elif self._is_regular:
            recipes = self._table.contents.parameters.parts[0].recipes
            column = next(
                decode_part(self._column_stream, recipes, [field], self._count, self._count, self._decoded)
            )
        else:
            column = self._delimited(field)
        if column.size != self._count:
            raise corrupt("a block does not have the rows that its head says")
        return column.take(slice(low, high))

    def _column_stream(self, column: int) -> memoryview:
        return self._table.contents.archive.read(
            self._entry, *self._streams[format.FIRST_COLUMN_STREAM + column][:2]
        )

    @lazy_property
    def _streams(self) -> list[Stream]:
        return self._table.contents.head_of(self._entry).streams

    @lazy_property
    def _is_regular(self) -> bool:
        """Whether its rows are just the cells of its typed columns."""
        if self._entry.kind != format.COLUMNS:
            return False
        kinds = as_array(self._table.stream(self._number, KINDS_STREAM))
        return bool(
            np.count_nonzero(kinds & HAS_CELLS) == np.count_nonzero(kinds & STARTS_ROW) == self._count
        )

    @lazy_property
    def _fixed(self) -> tuple[UInt8s, list[int], int]:
        rows = self._table.rows
        matrix = rows.matrix(rows.block_rows(self._number, 0, self._count, None))
        if len(matrix) != self._count:
            raise corrupt("a block does not have the rows that its head says")
        return (
            padded(matrix.ravel()),
            list(accumulate(self._table.contents.field_widths, initial=0)),
            matrix.shape[1],
        )

    @lazy_property
    def _delimited(self) -> Callable[[int], Column]:
        split = split_text(self._table.rows.block_rows(self._number, 0, self._count, None), self._grid)
        if isinstance(split.cells, FieldCells) and split.cells.rows == self._count == len(split.kinds):
            text, bounds = padded(split.cells.text), split.cells.bounds.reshape(-1, self._grid.columns + 1)
            return lambda field: texts_at(text, bounds[:, field].copy(), bounds[:, field + 1] - np.int32(1))
        # Odd rows would not come apart again in the same places, so they are split one by one.
        kinds, (lines, starts) = self._table.rows.decode(self._number, None, self._count)
        rows: list[bytes] = []
        for line, kind in enumerate(kinds):
            if kind & STARTS_ROW or (kind & CONTINUES_ROW and rows):
                rows.append(
                    (b"" if kind & STARTS_ROW else rows.pop()) + lines[starts[line] : starts[line + 1]]
                )
        fields = [Dialect(self._grid.delimiter).split(row.rstrip(b"\r\n")) for row in rows]
        return lambda field: texts_of(strings_of(row[field] if field < len(row) else b"" for row in fields))
