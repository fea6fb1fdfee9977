"""Data frames of edges, from pandas, Polars or Arrow. Each becomes the CSV file that its archive restores."""

import io
from typing import Any

from gcomp.errors import BadInputError, require


def is_frame(given: Any) -> bool:
    return hasattr(given, "__arrow_c_stream__") or hasattr(given, "iloc")


def frame_as_csv(frame: Any) -> tuple[bytes, frozenset[str]]:
    """Also gives the names of the columns that hold text, whose ids stay text even if they look like numbers."""
    require("pyarrow", "arrow")
    import pyarrow as pa
    import pyarrow.csv

    try:
        table = _from_pandas(frame) if hasattr(frame, "iloc") else pa.table(frame)
        columns = [_writable(column) for column in table.columns]
        file = io.BytesIO()
        pyarrow.csv.write_csv(pa.table(columns, names=table.column_names), file)
    except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
        raise BadInputError(f"this {type(frame).__name__} is no table of edges ({error})") from None
    is_text = [pa.types.is_large_string(column.type) for column in columns]
    return file.getvalue(), frozenset(
        name for name, text in zip(table.column_names, is_text, strict=True) if text
    )


def _from_pandas(frame: Any) -> Any:
    import pyarrow as pa

    # OSMnx keeps u and v in the index.
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [frame.index.get_level_values(name) for name in levels]
    series += [frame.iloc[:, column] for column in range(frame.shape[1])]
    columns = []
    for values in series:
        try:
            columns.append(pa.array(values, from_pandas=True))
        except (pa.ArrowException, TypeError, ValueError, OverflowError):  # geometries, or a mix of types
            missing = values.isna()
            texts = [None if lacks else str(value) for value, lacks in zip(values, missing, strict=True)]
            columns.append(pa.array(texts, pa.string()))
    return pa.table(columns, names=[str(name) for name in (*levels, *frame.columns)])


def _writable(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        values = column.type.value_type
        chunks = [
            chunk.dictionary.cast(pa.large_string() if _is_text(values) else values).take(chunk.indices)
            for chunk in column.chunks
        ]
        column = pa.chunked_array(chunks, chunks[0].type if chunks else pa.null())
    kind = column.type
    if _is_text(kind):
        return column.cast(pa.large_string())
    if pa.types.is_floating(kind):
        return column.cast(pa.float64())
    if pa.types.is_duration(kind):  # as seconds
        per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        return pa.array(column.cast(pa.int64()).to_numpy() / per_second, from_pandas=True)
    if pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind):
        return column
    return pa.array(
        [None if value is None else str(value) for value in column.to_pylist()], pa.large_string()
    )


def _is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")
