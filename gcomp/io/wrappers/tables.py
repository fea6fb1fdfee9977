"""The table in a Parquet or Arrow IPC file, as a stream of record batches."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from gcomp.errors import GcompError, require
from gcomp.io.wrappers.refusals import check_expansion, damaged, refused

# A row group is read in batches of about this size, so that memory does not follow the writer's choice.
_BATCH_BYTES = 16 << 20
_MOST_BATCH_ROWS = 1 << 16


@contextmanager
def table_in(wrapper: str, file: BinaryIO, wrapper_bytes: int) -> Iterator[Any]:
    """A `pyarrow.RecordBatchReader`, with the file's schema and metadata."""
    require("pyarrow", "arrow")
    import pyarrow as pa

    failures: list[BaseException] = []

    def checked(batches: Iterator[Any]) -> Iterator[Any]:
        total = 0
        try:
            with _explaining(wrapper):
                for batch in batches:
                    batch.validate(full=True)
                    # Batches share their dictionaries, and a column of nulls has no bytes at all.
                    columns = (getattr(column, "indices", column) for column in batch.columns)
                    total += sum(max(column.nbytes, len(column) // 8) for column in columns)
                    check_expansion(total, wrapper_bytes)
                    yield batch
        except (GcompError, KeyboardInterrupt) as error:
            failures.append(error)
            raise

    with _explaining(wrapper):
        schema, batches = _parquet(file, wrapper_bytes) if wrapper == "parquet" else _arrow(file)
        names = schema.names  # raises if one is not UTF-8
    if not names:
        raise refused("its table has no columns")
    try:
        yield pa.RecordBatchReader.from_batches(schema, checked(batches))
    except Exception:
        if failures:  # Arrow's C interface passes on only an error's text
            raise failures[0] from None
        raise


@contextmanager
def _explaining(wrapper: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except GcompError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        if getattr(error, "errno", None):
            raise
        if "crypt" in str(error):
            raise refused(f"this {wrapper} file is encrypted") from None
        raise damaged(wrapper, error) from None


def _parquet(file: BinaryIO, wrapper_bytes: int) -> tuple[Any, Iterator[Any]]:
    import pyarrow.parquet

    parquet = pyarrow.parquet.ParquetFile(file, page_checksum_verification=True, pre_buffer=False)
    groups = [parquet.metadata.row_group(number) for number in range(parquet.num_row_groups)]
    # A cell takes a bit at least, however few bytes its pages take.
    sizes = [max(group.total_byte_size, group.num_rows * group.num_columns // 8) for group in groups]
    check_expansion(sum(sizes), wrapper_bytes)

    def batches() -> Iterator[Any]:
        rows = 0
        for number, group in enumerate(groups):
            row_bytes = max(group.total_byte_size // max(group.num_rows, 1), 8 * group.num_columns)
            batch_rows = min(_BATCH_BYTES // row_bytes + 1, _MOST_BATCH_ROWS)
            for batch in parquet.iter_batches(batch_rows, [number], use_threads=False):
                rows += batch.num_rows
                yield batch
        if rows != parquet.metadata.num_rows:
            raise damaged("parquet", f"it lists {parquet.metadata.num_rows:,} rows, and holds {rows:,}")

    # Pairs that were added after the schema was written are only in the footer.
    footer = {
        key: value for key, value in (parquet.metadata.metadata or {}).items() if key != b"ARROW:schema"
    }
    schema = parquet.schema_arrow
    return schema.with_metadata(footer | (schema.metadata or {})) if footer else schema, batches()


def _arrow(file: BinaryIO) -> tuple[Any, Iterator[Any]]:
    import pyarrow.ipc

    is_file = file.read(len(b"ARROW1")) == b"ARROW1"
    file.seek(0)
    if is_file:
        table = pyarrow.ipc.open_file(file)
        return table.schema, map(table.get_batch, range(table.num_record_batches))
    stream = pyarrow.ipc.open_stream(file)

    def batches() -> Iterator[Any]:
        yield from stream
        if file.read(1):
            raise damaged("arrow", "other bytes follow its end")

    return stream.schema, batches()
