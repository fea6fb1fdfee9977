"""Reads rows and columns of a table archive, decoding only the blocks and columns that hold them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from gcomp.codec import Reader
from gcomp.codecs.table.query.stored import StoredTable
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, require
from gcomp.options import suggest

if TYPE_CHECKING:
    from gcomp.codecs.table.query.blocks import TypedBlocks


class TableReader(Reader):
    def __init__(self, archive: Archive, stored: StoredTable) -> None:
        super().__init__(archive)
        self._stored = stored

    @property
    def columns(self) -> list[str]:
        """The names in the header; without one, each column's number."""
        self._require_open()
        return list(self._stored.names)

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
        if header and (names := self._stored.header(chosen)):
            yield names
        for index, low, high in self._spans(start, stop):
            yield self._stored.open_block(index).text(low, high, chosen, None)

    def to_arrow(self, rows: slice | None = None, columns: Sequence[str | int] | None = None) -> Any:
        """A `pyarrow.Table` with typed columns."""
        return self._stream(rows, columns).read_all()

    def to_dask(self, columns: Sequence[str | int] | None = None) -> Any:
        """A Dask data frame, whose workers open the archive themselves and decode only the columns needed."""
        require("dask.dataframe", "dask")
        from gcomp.integrations.dask_frame import dask_frame

        return dask_frame(self, columns)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A fresh stream of the whole table, a block at a time, for DuckDB, Polars, pandas and the like."""
        return self._stream(None, None).__arrow_c_stream__(requested_schema)

    def _stream(self, rows: slice | None, columns: Sequence[str | int] | None) -> Any:
        typed, spans = self._typed, self._spans(*self._row_range(rows))
        chosen = self._column_numbers(columns) or list(range(len(typed.names)))
        schema = typed.schema(chosen)
        import pyarrow as pa

        def batches() -> Iterator[Any]:
            for index, low, high in spans:
                block = typed.open_block(index)
                yield pa.RecordBatch.from_arrays(
                    [block.array(column, low, high) for column in chosen], schema=schema
                )

        return pa.RecordBatchReader.from_batches(schema, batches())

    @cached_property
    def _typed(self) -> "TypedBlocks":
        require("pyarrow", "arrow")
        from gcomp.codecs.table.query.arrow import TypedTable

        return TypedTable(self._stored)

    @cached_property
    def _first_rows(self) -> list[int]:
        return list(accumulate(self._stored.rows_in_blocks, initial=0))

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


def typed_blocks(reader: TableReader) -> "TypedBlocks":
    return reader._typed
