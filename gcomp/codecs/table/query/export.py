"""Converts a table to CSV, JSON Lines, Parquet or an Arrow file, a block at a time."""

import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gcomp.codecs.table.query.members import Span
from gcomp.codecs.table.query.rendering import as_csv, as_json, joined, large_text
from gcomp.codecs.table.query.scan import Scan
from gcomp.errors import BadInputError


def export(scan: Scan, spans: Sequence[Span], format: str, threads: int) -> Iterator[bytes]:
    """The converted file in pieces. `format` is csv, jsonl, parquet or arrow."""
    try:
        if format == "csv":
            names = [pa.array([name], pa.string()) for name in scan.schema.names]
            yield _csv_lines(pa.RecordBatch.from_arrays(names, scan.schema.names))
            yield from scan.map(lambda span: _csv_lines(scan.batch(span)), spans, threads)
        elif format == "jsonl":
            yield from scan.map(lambda span: _json_lines(scan.batch(span)), spans, threads)
        elif format == "parquet":
            yield from _written(_parquet_writer, scan.schema, scan.batches(spans, threads))
        else:
            # An Arrow file allows one dictionary for a column, and each block has its own.
            schema = pa.schema(map(_without_dictionaries, scan.schema), scan.schema.metadata)
            batches = scan.batches(spans, threads)
            plain = batches if schema == scan.schema else (batch.cast(schema) for batch in batches)
            yield from _written(pa.ipc.new_file, schema, plain)
    except pa.ArrowException as error:
        raise BadInputError(
            f"this table cannot be written as {format} ({str(error).splitlines()[0]}); choose another format"
        ) from None


def _csv_lines(batch: Any) -> bytes:
    # Readers skip a blank line, so a row's only cell is never left empty.
    missing = large_text('""' if batch.num_columns == 1 else "")
    pieces = []
    for column in batch.columns:
        pieces += [pc.fill_null(as_csv(column), missing), ","]
    return _concatenated(joined(*pieces[:-1], "\n"))


def _json_lines(batch: Any) -> bytes:
    pieces = []
    for number, (name, column) in enumerate(zip(batch.schema.names, batch.columns, strict=True)):
        pieces += [("," if number else "{") + json.dumps(name, ensure_ascii=False) + ":", as_json(column)]
    return _concatenated(joined(*pieces, "}\n"))


def _concatenated(lines: Any) -> bytes:
    _, offsets, data = lines.buffers()
    edges = memoryview(offsets).cast("B").cast("q")
    return bytes(memoryview(data)[edges[lines.offset] : edges[lines.offset + len(lines)]])


class _Outbox(io.RawIOBase):
    """A file that keeps what is written to it only until that is collected."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []
        self._size = 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        self._size += len(self._pieces[-1])
        return len(self._pieces[-1])

    def tell(self) -> int:
        return self._size

    def collect(self) -> list[bytes]:
        pieces, self._pieces = self._pieces, []
        return pieces


def _written(make_writer: Callable[[Any, Any], Any], schema: Any, batches: Iterable[Any]) -> Iterator[bytes]:
    outbox = _Outbox()
    with make_writer(outbox, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)
            yield from outbox.collect()
    yield from outbox.collect()


def _parquet_writer(file: Any, schema: Any) -> Any:
    import pyarrow.parquet

    return pyarrow.parquet.ParquetWriter(file, schema, compression="zstd")


def _without_dictionaries(field: Any) -> Any:
    kind = field.type
    if pa.types.is_dictionary(kind):
        return field.with_type(kind.value_type)
    if pa.types.is_struct(kind):
        return field.with_type(pa.struct(map(_without_dictionaries, kind)))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        make_list = pa.list_ if pa.types.is_list(kind) else pa.large_list
        return field.with_type(make_list(_without_dictionaries(kind.value_field)))
    return field
