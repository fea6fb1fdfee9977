"""Reads rows and columns of a table archive, decoding only the blocks and columns that hold them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from gcomp.codec import Reader
from gcomp.codecs.table.query.blocks import NestedBlocks
from gcomp.codecs.table.query.stored import StoredTable
from gcomp.container.archive import Archive
from gcomp.errors import BadInputError, require
from gcomp.options import suggest

if TYPE_CHECKING:
    from gcomp.codecs.table.query.blocks import TypedBlocks

Columns: TypeAlias = Sequence[str | int] | None


class TableReader(Reader):
    """What `gcomp.open` gives for a table. Rows count from 0. Columns are chosen by name, or by number from 0."""

    def __init__(
        self, archive: Archive, stored: StoredTable, options: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(archive)
        self._options = dict(options or {})
        self._stored = stored

    def __reduce__(self) -> tuple[Any, ...]:
        reopen, arguments = super().__reduce__()
        return reopen, (*arguments, *[self._options] * bool(self._options))

    @property
    def columns(self) -> list[str]:
        """The names in the header; without one, each column's number."""
        self._require_open()
        return list(self._stored.names)

    @property
    def num_rows(self) -> int:
        """The number of rows, not counting the header, titles, comments and blank lines."""
        self._require_open()
        return self._first_rows[-1]

    def read(
        self, rows: slice | None = None, columns: Columns = None, *, header: bool = False, filter: Any = None
    ) -> bytes:
        """Rows as bytes, in the input's own spelling and encoding.

        Args:
            rows: A slice with no step. The default is all rows.
            columns: Names or numbers. The default is all columns.
            header: Whether to start with the line that names the columns, if the input has one.
            filter: A pyarrow expression. Of the chosen rows, only those for which it is true are given.

        Example:
            >>> table.read(slice(10, 12), ["town", "rain"], header=True)
            b'town,rain\\nBergen,1.5\\nBergen,2.5\\n'
        """
        return b"".join(self.read_chunks(rows, columns, header=header, filter=filter))

    def read_chunks(
        self, rows: slice | None = None, columns: Columns = None, *, header: bool = False, filter: Any = None
    ) -> Iterator[bytes]:
        """What `read` gives, a block at a time. `rows`, `columns`, `header` and `filter` are as for `read`.

        Example:
            >>> output.writelines(table.read_chunks(columns=["rain"]))
        """
        span, chosen = self._row_range(rows), self._field_numbers(columns)
        chunks = (
            self._stored.open_block(index).text(low, high, chosen, None)
            for index, low, high in self._spans(span)
        )
        if filter is not None:
            blocks = self._typed
            from gcomp.codecs.table.query.requests import matching_text

            chunks = matching_text(blocks, span, chosen, filter)  # type: ignore[assignment]
        if header and (names := self._stored.header(chosen)):
            yield names
        yield from chunks

    def to_arrow(
        self, rows: slice | None = None, columns: Columns = None, filter: Any = None, types: Any = None
    ) -> Any:
        """Rows as a `pyarrow.Table` with typed columns.

        Args:
            rows: A slice with no step. The default is all rows.
            columns: Names or numbers. A name such as `user.id` chooses a field within a column.
            filter: A pyarrow expression. It may name columns that are not among `columns`.
            types: A dict from columns to the Arrow types that they are to have, in place of the detected ones.

        Example:
            >>> table.to_arrow(columns=["town"], filter=pyarrow.compute.field("rain") > 5)
        """
        return self._record_batches(rows, columns, filter, types).read_all()

    def to_dask(self, columns: Columns = None) -> Any:
        """A Dask data frame, whose workers open the archive themselves and decode only the columns needed.

        Args:
            columns: Names or numbers. The default is all columns.

        Example:
            >>> table.to_dask().groupby("town").rain.mean().compute()
        """
        require("dask.dataframe", "dask")
        from gcomp.codecs.table.query.dask_frame import dask_frame

        names = self._typed.names
        numbers = {names[number]: number for number in self._column_numbers(columns) or range(len(names))}
        return dask_frame(self.__reduce__(), numbers, self._stored.rows_in_blocks)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A fresh stream of the whole table, a block at a time, for DuckDB, Polars, pandas and the like."""
        return self._record_batches(None, None, None).__arrow_c_stream__(requested_schema)

    def _record_batches(self, rows: slice | None, columns: Columns, filter: Any, types: Any = None) -> Any:
        blocks, span = self._typed if types is None else self._with_types(types), self._row_range(rows)
        from gcomp.codecs.table.query.requests import record_batches

        chosen = range(len(blocks.names)) if columns is None else self._chosen(columns, blocks.names)
        return record_batches(blocks, span, chosen, filter)

    @cached_property
    def _typed(self) -> "TypedBlocks":
        return self._with_types(None)

    def _with_types(self, types: Any) -> "TypedBlocks":
        """The call's own come before those that the reader was opened with."""
        blocks, asked = (
            self._detected,
            [own for own in (self._options.get("types"), types) if own is not None],
        )
        if not asked:
            return blocks
        from gcomp.codecs.table.query.retyping import Retyped

        return Retyped(
            blocks, {number: kind for own in asked for number, kind in Retyped(blocks, own).types.items()}
        )

    @cached_property
    def _detected(self) -> "TypedBlocks":
        require("pyarrow", "arrow")
        if isinstance(self._stored, NestedBlocks):
            return cast("TypedBlocks", self._stored)
        if (schema := self._stored.arrow_schema()) is not None:
            from gcomp.codecs.table.frames.reading import FrameTable

            return FrameTable(self._stored, schema)
        from gcomp.codecs.table.query.arrow import TypedTable

        return TypedTable(self._stored)

    @cached_property
    def _first_rows(self) -> list[int]:
        return list(accumulate(self._stored.rows_in_blocks, initial=0))

    def _spans(self, rows: range) -> Iterator[tuple[int, int, int]]:
        """Each block that holds some of these rows, and which of its own those are."""
        for index, first in enumerate(self._first_rows[:-1]):
            low, high = max(rows.start - first, 0), min(rows.stop, self._first_rows[index + 1]) - first
            if low < high:
                yield index, low, high

    def _row_range(self, rows: slice | None) -> range:
        count = self.num_rows
        try:
            start, stop, step = (slice(None) if rows is None else rows).indices(count)
        except (AttributeError, TypeError, ValueError):
            step = 0
        if step != 1:
            raise BadInputError(
                f"rows is a slice of whole numbers with no step, such as slice(0, 10), not {rows!r}"
            )
        return range(start, stop)

    def _column_numbers(self, columns: Columns) -> list[int] | None:
        return None if columns is None else list(map(int, self._chosen(columns, ())))

    def _field_numbers(self, columns: Columns) -> list[int] | None:
        """Where fields within columns have numbers, those may be chosen too."""
        if columns is None or not isinstance(self._stored, NestedBlocks):
            return self._column_numbers(columns)
        numbers = []
        for column in self._chosen(columns, self.columns):
            number = self._stored.number_of(column) if isinstance(column, str) else column
            numbers.append(int(self._find(column, ())) if number is None else number)
        return numbers

    def _chosen(self, columns: Sequence[str | int], parents: Sequence[str]) -> list[int | str]:
        """Each column's number; or its name, if that starts with one of `parents` and a dot."""
        chosen = [
            self._find(column, parents) for column in ([columns] if isinstance(columns, str) else columns)
        ]
        if not chosen or len(set(chosen)) < len(chosen):
            raise BadInputError("choose at least one column, and each only once")
        return chosen

    def _find(self, column: str | int, parents: Sequence[str]) -> int | str:
        names = self.columns
        if column in names:
            return names.index(str(column))
        is_number = column.isdecimal() if isinstance(column, str) else hasattr(column, "__index__")
        if is_number and 0 <= (number := int(column)) < len(names):
            return number
        if isinstance(column, str) and any(f"{column}.".startswith(f"{parent}.") for parent in parents):
            return column
        raise BadInputError(f"there is no column {column!r}; {suggest(column, names)}")


def typed_blocks(reader: TableReader) -> "TypedBlocks":
    return reader._typed


def converted(reader: TableReader, format: str, threads: int) -> Iterator[bytes]:
    """The whole table as a csv, jsonl, parquet or arrow file, in pieces."""
    blocks = typed_blocks(reader)
    from gcomp.codecs.table.query.export import export
    from gcomp.codecs.table.query.requests import prepare

    return export(*prepare(blocks, range(reader.num_rows), range(len(blocks.names)), None), format, threads)
