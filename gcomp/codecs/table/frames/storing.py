"""The sections that hold Arrow's own bytes: the schema, and what a block's text cannot spell."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from gcomp.errors import corrupt

_OPTIONS = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
_FAULTS = (pa.ArrowException, OSError, ValueError)


def pack_schema(schema: Any) -> bytes:
    sink = pa.BufferOutputStream()
    pa.ipc.new_stream(sink, schema).close()
    return bytes(sink.getvalue().to_pybytes())


def pack_kept(arrays: Mapping[int, Any]) -> bytes:
    """One stream for each array, whose column is named by its number."""
    sink = pa.BufferOutputStream()
    for number, array in arrays.items():
        batch = pa.record_batch([array], [str(number)])
        with pa.ipc.new_stream(sink, batch.schema, options=_OPTIONS) as writer:
            writer.write_batch(batch)
    return bytes(sink.getvalue().to_pybytes())


def unpack_schema(section: bytes | memoryview, columns: int) -> tuple[Any, dict[str, Any]]:
    """Also gives the columns that format 1 kept here for the whole table."""
    stream = pa.BufferReader(bytes(section))
    try:
        schema = pa.ipc.open_stream(stream).read_all().schema
    except _FAULTS as error:
        raise corrupt("the table's schema does not decode") from error
    if len(schema) != columns:
        raise corrupt("the table's schema does not match its columns")
    return schema, unpack_kept(section[stream.tell() :])


def unpack_kept(section: bytes | memoryview) -> dict[str, Any]:
    stream, arrays = pa.BufferReader(bytes(section)), dict[str, Any]()
    try:
        while stream.tell() < len(section):
            table = pa.ipc.open_stream(stream).read_all()
            table.validate(full=True)
            arrays.update(
                zip(table.column_names, (column.combine_chunks() for column in table.columns), strict=True)
            )
    except _FAULTS as error:
        raise corrupt("a column in Arrow's own form does not decode") from error
    return arrays
