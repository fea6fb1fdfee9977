"""A table archive as Arrow record batches with typed columns."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gcomp.codecs.table import format, frames, traits
from gcomp.codecs.table.columns.blocks import delimited_columns, fixed_columns
from gcomp.codecs.table.columns.recipe import BIG_ENDIAN, LITTLE_ENDIAN, NUMBER
from gcomp.codecs.table.columns.strings import Column, Strings, distinct_cells, padded
from gcomp.codecs.table.layouts.fields import split_fields, unquote
from gcomp.codecs.table.layouts.layout import Layout
from gcomp.codecs.table.layouts.lines import CONTINUES_ROW, STARTS_ROW
from gcomp.codecs.table.layouts.rows import FieldCells, split_text
from gcomp.coding.backends import expand
from gcomp.coding.charsets import decode_text
from gcomp.errors import corrupt

if TYPE_CHECKING:
    from gcomp.codecs.table.reader import TableReader

_TYPES = (
    (traits.INTEGER, pa.int64()),
    (traits.POINT_DECIMAL, pa.float64()),
    (traits.COMMA_DECIMAL, pa.float64()),
    (traits.DATE, pa.date32()),
    (traits.TIMESTAMP, pa.timestamp("us")),
    (traits.ZONED_TIMESTAMP, pa.timestamp("us", "UTC")),
    (traits.BOOLEAN, pa.bool_()),
)


class TypedTable:
    """A column's type is the narrowest that all its cells in the whole table fit, whatever rows are asked for."""

    def __init__(self, reader: "TableReader") -> None:
        self._reader = reader
        self._contents = reader._contents
        self._layout = reader._layout
        self._types: dict[int, Any] = {}

    def stream(self, rows: slice | None, columns: Sequence[str | int] | None) -> Any:
        reader = self._reader
        start, stop = reader._row_range(rows)
        chosen = reader._column_numbers(columns) or list(range(len(reader.columns)))
        schema = self.schema(chosen)
        return pa.RecordBatchReader.from_batches(schema, self.batches(start, stop, chosen, schema))

    def batches(self, start: int, stop: int, chosen: list[int], schema: Any) -> Iterator[Any]:
        for index, low, high in self._reader._spans(start, stop):
            first = self._reader._first_rows[index] + low
            cells = self._cells(index, low, high, chosen)
            arrays = [
                self._array(column, number, field.type, first)
                for column, number, field in zip(cells, chosen, schema, strict=True)
            ]
            yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    def schema(self, chosen: list[int]) -> Any:
        if self._frame:
            return pa.schema(
                [self._frame.schema.field(number) for number in chosen], self._frame.schema.metadata
            )
        self._find_types([number for number in chosen if number not in self._types])
        names = _distinct(self._reader.columns)
        return pa.schema([(names[number], self._types[number]) for number in chosen])

    @cached_property
    def _frame(self) -> frames.Frame | None:
        archive = self._contents.archive
        if all(entry.kind != format.SCHEMA for entry in archive.entries[:1]):
            return None
        return frames.unpack_frame(archive.read(archive.only(format.SCHEMA)), len(self._reader.columns))

    def _find_types(self, chosen: list[int]) -> None:
        if self._layout.kind == "records" and self._is_binary:
            self._types |= {number: self._binary_type(number) for number in chosen}
            return
        is_continental = self._layout.delimiter == ord(";")
        if is_continental and chosen:
            chosen = list(range(self._layout.columns))
        found = [[traits.ALL] for _ in chosen]
        for index, low, high in self._reader._spans(0, self._reader.num_rows if chosen else 0):
            stored = self._stored_traits(index)
            shown = (
                [stored[number] for number in chosen]
                if stored
                else (traits.traits_of(column.strings) for column in self._cells(index, low, high, chosen))
            )
            for known, more in zip(found, shown, strict=True):
                known.append(more)
        columns = [reduce(traits.merged, known) for known in found]
        shown_commas = traits.SHOWS_COMMA | traits.COMMA_DECIMAL
        # Beside decimal commas, 1.234 may well be a thousand and more.
        are_points_unsure = is_continental and any(
            shared & shown_commas == shown_commas for shared in columns
        )
        for number, shared in zip(chosen, columns, strict=True):
            # 1,234 is a decimal only between semicolons, or if another cell shows that its comma is a point.
            if not (shared & traits.SHOWS_COMMA or is_continental):
                shared &= ~traits.COMMA_DECIMAL
            if are_points_unsure and not shared & traits.COMMA_DECIMAL:
                shared &= ~traits.POINT_DECIMAL
            is_empty = shared | traits.SHOWS_COMMA | traits.COMMA_DECIMAL == 255
            self._types[number] = next(
                (kind for trait, kind in _TYPES if shared & trait and not is_empty), pa.string()
            )

    def _stored_traits(self, index: int) -> bytes:
        block = self._contents.blocks[index]
        if block.kind != format.COLUMNS:
            return b""
        start, stored, size = self._contents.head_of(block).streams[format.TRAITS_STREAM]
        if size not in (0, len(self._reader.columns)):
            raise corrupt("a block's traits do not match its columns")
        return expand(
            self._contents.parameters.backend, self._contents.archive.read(block, start, stored), size
        )

    @cached_property
    def _is_binary(self) -> bool:
        from gcomp.codecs.table.columns.fields import is_text

        return not is_text(self._reader._matrix(self._reader.read(slice(0, 200))))

    def _binary_type(self, number: int) -> Any:
        parts = self._contents.parameters.parts
        is_number = (
            parts
            and not parts[0].fields
            and parts[0].recipes[number].type == NUMBER
            and parts[0].recipes[number].spelling.style >= LITTLE_ENDIAN
        )
        return pa.int64() if is_number else pa.binary()

    def _cells(self, index: int, low: int, high: int, chosen: list[int]) -> Iterator[Column]:
        if self._layout.kind != "delimited":
            matrix = self._reader._matrix(self._reader._block_rows(index, low, high, None))
            return map(fixed_columns(matrix, self._contents.field_widths), chosen)
        narrow = Layout("delimited", len(chosen), delimiter=self._layout.delimiter)
        split = split_text(self._reader._block_rows(index, low, high, chosen), narrow)
        if isinstance(split.cells, FieldCells) and split.cells.rows == high - low == len(split.kinds):
            return map(delimited_columns(split.cells), range(len(chosen)))
        return self._cells_row_by_row(index, low, high, chosen)

    def _cells_row_by_row(self, index: int, low: int, high: int, chosen: list[int]) -> Iterator[Column]:
        """For a block whose odd rows would not come apart again in the same places."""
        kinds, (text, starts) = self._reader._decode(index, None, high)
        rows: list[bytes] = []
        for line, kind in enumerate(kinds):
            if kind & STARTS_ROW or (kind & CONTINUES_ROW and rows):
                rows.append(
                    (b"" if kind & STARTS_ROW else rows.pop()) + text[starts[line] : starts[line + 1]]
                )
        fields = [split_fields(row.rstrip(b"\r\n"), self._layout.delimiter) for row in rows[low:high]]
        for number in chosen:
            cells = [row[number] if number < len(row) else b"" for row in fields]
            edges = np.cumsum([0, *map(len, cells)], dtype=np.int32)
            yield distinct_cells(padded(b"".join(cells)), edges[:-1], edges[1:])

    def _array(self, column: Column, number: int, kind: Any, first_row: int) -> Any:
        try:
            if self._frame:
                return self._frame.array(number, _as_binary(column.strings), column.codes, first_row)
            if self._layout.kind == "records" and self._is_binary:
                return self._binary_values(column.strings, number, kind).take(column.codes)
            return _convert(self._as_text(column.strings), kind).take(column.codes)
        except pa.ArrowException as error:
            raise corrupt(f"a column does not hold what its traits say ({type(error).__name__})") from error

    def _binary_values(self, strings: Strings, number: int, kind: Any) -> Any:
        if kind == pa.binary():
            return _as_binary(strings)
        is_big = self._contents.parameters.parts[0].recipes[number].spelling.style == BIG_ENDIAN
        cells = strings.listed(strings.size)
        return pa.array(
            [int.from_bytes(cell, "big" if is_big else "little", signed=True) for cell in cells], kind
        )

    def _as_text(self, strings: Strings) -> Any:
        cells = _as_binary(strings)
        if self._layout.kind == "delimited" and ord('"') in strings.data:
            cells = pa.array([unquote(cell) for cell in strings.listed(strings.size)], pa.binary())
        try:
            text = cells.cast(pa.string())
        except pa.ArrowInvalid:
            text = pa.array([decode_text(cell) for cell in cells.to_pylist()], pa.string())
        return pc.utf8_trim(text, " ")


def _as_binary(strings: Strings) -> Any:
    return pa.Array.from_buffers(
        pa.binary(), strings.size, [None, pa.py_buffer(strings.starts), pa.py_buffer(strings.data)]
    )


def _convert(text: Any, kind: Any) -> Any:
    # In text only an empty cell is missing: NA is Namibia.
    missing = [""] if kind == pa.string() else [word.decode() for word in traits.MISSING]
    text = pc.if_else(pc.is_in(text, pa.array(missing)), pa.scalar(None, pa.string()), text)
    if pa.types.is_temporal(kind):
        text = pc.replace_substring(text, "/", "-")
    return (pc.replace_substring(text, ",", ".") if kind == pa.float64() else text).cast(kind)


def _distinct(names: list[str]) -> list[str]:
    """Data systems need a name of its own for each column."""
    distinct: dict[str, None] = {}
    for number, name in enumerate(names):
        name = name or str(number)
        while name in distinct:
            name += f"_{number}"
        distinct[name] = None
    return list(distinct)
