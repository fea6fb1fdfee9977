"""Reads rows and columns of a table archive, decoding only the blocks and classes that hold them."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np

from gcomp.codec import Reader
from gcomp.codecs.table import format
from gcomp.codecs.table.contents import Contents
from gcomp.codecs.table.decoder import decode_alone, decode_mixed, decode_plain, decode_rows
from gcomp.codecs.table.layouts.fields import header_row, split_fields
from gcomp.codecs.table.layouts.layout import from_text
from gcomp.codecs.table.layouts.lines import CONTINUES_ROW, HAS_CELLS, STARTS_ROW, Bytes
from gcomp.codecs.table.layouts.rows import Joined, as_array, join_block, split_block
from gcomp.coding.chained import HISTORY_BYTES, extend_history
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, corrupt, require
from gcomp.options import suggest


class TableReader(Reader):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self._contents = Contents(archive)
        self._layout = self._contents.layout
        # The block that a PLAIN one follows, and the bytes up to its end: scans would be quadratic without it.
        self._recent = (-1, b"")

    @property
    def columns(self) -> list[str]:
        """The names in the header; without one, each column's number."""
        self._require_open()
        return list(self._contents.field_names)

    @property
    def num_rows(self) -> int:
        """Not counting the header, titles, comments and blank lines."""
        self._require_open()
        return self._first_rows[-1]

    def read(
        self, rows: slice | None = None, columns: Sequence[str | int] | None = None, *, header: bool = False
    ) -> bytes:
        """These rows, from 0, as the input spells them; only these columns if given."""
        return b"".join(self.read_chunks(rows, columns, header=header))

    def read_chunks(
        self, rows: slice | None = None, columns: Sequence[str | int] | None = None, *, header: bool = False
    ) -> Iterator[bytes]:
        """What `read` gives, a block at a time."""
        start, stop = self._row_range(rows)
        chosen = self._column_numbers(columns)
        if header and self._layout.has_header:
            names = header_row(self._contents.lead, self._layout.delimiter, self._layout.columns)
            yield from_text(names if chosen is None else self._odd_row(names, chosen), self._layout.encoding)
        for index, low, high in self._spans(start, stop):
            yield from_text(self._block_rows(index, low, high, chosen), self._layout.encoding)

    def to_arrow(self, rows: slice | None = None, columns: Sequence[str | int] | None = None) -> Any:
        """A `pyarrow.Table` with typed columns."""
        return self._typed.stream(rows, columns).read_all()

    def to_dask(self, columns: Sequence[str | int] | None = None) -> Any:
        """A Dask data frame, whose workers open the archive themselves and decode only the columns needed."""
        require("dask.dataframe", "dask")
        from gcomp.integrations.dask_frame import dask_frame

        return dask_frame(self, columns)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A fresh stream of the whole table, a block at a time, for DuckDB, Polars, pandas and the like."""
        return self._typed.stream(None, None).__arrow_c_stream__(requested_schema)

    @cached_property
    def _typed(self) -> Any:
        require("pyarrow", "arrow")
        from gcomp.codecs.table.arrow import TypedTable

        return TypedTable(self)

    @cached_property
    def _first_rows(self) -> list[int]:
        return list(accumulate(self._contents.rows_in_blocks, initial=0))

    def _spans(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Each block that holds some of these rows, and which of its own those are."""
        for index, first in enumerate(self._first_rows[:-1]):
            low, high = max(start - first, 0), min(stop, self._first_rows[index + 1]) - first
            if low < high:
                yield index, low, high

    def _row_range(self, rows: slice | None) -> tuple[int, int]:
        count = self.num_rows
        try:
            start, stop, step = (slice(None) if rows is None else rows).indices(count)
        except (AttributeError, TypeError, ValueError):
            step = 0
        if step != 1:
            raise BadInputError(
                f"rows is a slice of whole numbers with no step, such as slice(0, 10), not {rows!r}"
            )
        return start, stop

    def _column_numbers(self, columns: Sequence[str | int] | None) -> list[int] | None:
        if columns is None:
            return None
        numbers = [
            self._column_number(column) for column in ([columns] if isinstance(columns, str) else columns)
        ]
        if not numbers or len(set(numbers)) < len(numbers):
            raise BadInputError("choose at least one column, and each only once")
        return numbers

    def _column_number(self, column: str | int) -> int:
        names = self.columns
        if column in names:
            return names.index(str(column))
        is_number = column.isdecimal() if isinstance(column, str) else hasattr(column, "__index__")
        if is_number and 0 <= (number := int(column)) < len(names):
            return number
        raise BadInputError(f"there is no column {column!r}; {suggest(column, names)}")

    def _block_rows(self, index: int, low: int, high: int, chosen: list[int] | None) -> bytes:
        layout = self._layout
        if chosen is not None and layout.kind != "delimited":
            return self._fixed_fields(self._block_rows(index, low, high, None), chosen)
        packed_kinds, (text, line_starts) = self._decode(index, chosen, high)
        if layout.kind == "records":
            return bytes(text[low * layout.columns : high * layout.columns])
        kinds = as_array(packed_kinds)
        row_lines = np.append(np.flatnonzero(kinds & STARTS_ROW), len(kinds))
        if high >= len(row_lines):
            raise corrupt("a block has fewer rows than its head says")
        first, last = int(row_lines[low]), int(row_lines[high])
        in_row = kinds[first:last] & (STARTS_ROW | CONTINUES_ROW) != 0
        as_joined = in_row if chosen is None else kinds[first:last] & HAS_CELLS != 0
        pieces: list[bytes | memoryview] = []
        done = first
        for line in (first + np.flatnonzero(~as_joined)).tolist():
            if line < done:
                continue
            pieces.append(text[line_starts[done] : line_starts[line]])
            done = line + 1
            if chosen is not None and kinds[line] & STARTS_ROW:
                while done < last and kinds[done] & CONTINUES_ROW:
                    done += 1
                pieces.append(self._odd_row(bytes(text[line_starts[line] : line_starts[done]]), chosen))
        return b"".join([*pieces, text[line_starts[done] : line_starts[last]]])

    def _odd_row(self, row: bytes, chosen: list[int]) -> bytes:
        """Fields that a ragged row lacks are empty."""
        body = row.rstrip(b"\r\n")
        fields = split_fields(body, self._layout.delimiter)
        kept = (fields[column] if column < len(fields) else b"" for column in chosen)
        return bytes([self._layout.delimiter]).join(kept) + row[len(body) :]

    def _fixed_fields(self, text: bytes, chosen: list[int]) -> bytes:
        """Side by side, a line for each row."""
        edges = list(accumulate(self._contents.field_widths, initial=0))
        places = [place for column in chosen for place in range(edges[column], edges[column + 1])]
        matrix = self._matrix(text)[:, places]
        if self._layout.kind == "records":
            return matrix.tobytes()
        ending = next((ending for ending in (b"\r\n", b"\r") if text.endswith(ending)), b"\n")
        return np.hstack([matrix, np.tile(as_array(ending), (len(matrix), 1))]).tobytes()

    def _matrix(self, text: bytes) -> Bytes:
        """Fixed-length rows, with short ones padded by spaces and long ones cut."""
        width = self._layout.columns
        if self._layout.kind == "fasta":
            rows = [b"".join(record.splitlines()[1:]) for record in re.split(rb"(?<![^\r\n])>", text)[1:]]
        elif self._layout.kind == "stockholm":
            rows = [line.split()[-1] for line in text.splitlines()]
        elif self._layout.kind == "lines":
            rows = text.splitlines()
        else:
            return as_array(text).reshape(-1, width)
        return as_array(b"".join(row[:width].ljust(width) for row in rows)).reshape(-1, width)

    def _decode(self, index: int, chosen: list[int] | None, rows: int) -> tuple[bytes, Joined]:
        block = self._contents.blocks[index]
        if block.kind in (format.ROWS, format.COLUMNS):
            head, read = self._contents.head_of(block), partial(self._archive.read, block)
            return decode_rows(self._contents.parameters, block.kind, head, read, chosen, rows)
        if block.kind == format.MIXED:
            data = decode_mixed(self._archive.read(block))
        else:
            data = decode_plain(history := self._history_before(index), self._archive.read(block))
            self._recent = (index, extend_history(history, data))
        if len(data) % self._layout.unit:
            raise corrupt("a block ends within a record")
        split = split_block(data, self._layout)
        everything = range(self._layout.columns)
        kinds, cells = split.kinds.tobytes(), bytes(split.cells.project(everything))
        return kinds, join_block(self._layout, kinds, split.aside.tobytes(), [everything], [cells], chosen)

    def _history_before(self, index: int) -> bytes:
        blocks, parameters = self._contents.blocks, self._contents.parameters
        recent, history = self._recent
        if recent >= index:
            recent, history = -1, b""
        # Go back until blocks that need no others have given a full history.
        independent: dict[int, bytes] = {}
        first, run = index, 0
        while first > recent + 1 and run < HISTORY_BYTES:
            first -= 1
            if blocks[first].kind != format.PLAIN:
                data = decode_alone(parameters, blocks[first].kind, self._archive.read(blocks[first]))
                independent[first] = bytes(data[-HISTORY_BYTES:])
            run = run + len(independent[first]) if first in independent else 0
        for earlier in range(first, index):
            if earlier in independent:
                history = extend_history(history, independent[earlier])
            else:
                history = extend_history(history, decode_plain(history, self._archive.read(blocks[earlier])))
        return history
