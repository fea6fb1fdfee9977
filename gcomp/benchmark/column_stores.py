"""Trials of Parquet and Vortex. Encoding includes parsing the text, and decoding ends at an Arrow table."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gcomp.benchmark.contenders import DUCKDB_ON_PARQUET, JSON_LINES, text_format_of
from gcomp.benchmark.trial import ROWS, ROWS_QUERY, Queries, Trial, first_rows
from gcomp.io.source import Source


def parse_table(data: bytes) -> Any:
    """As pyarrow reads it."""
    return _parser(data)(data)


def column_store_trial(data: bytes, name: str, scratch: Path) -> Trial:
    parse, path = _parser(data), str(scratch / "table")
    expected = parse(data)
    write, read, prepare = _parquet(path) if "Parquet" in name else _vortex(path)

    def matches(table: Any, first: int = 0, count: int | None = None) -> bool:
        return bool(table.cast(expected.schema).equals(expected.slice(first, count)))

    if name == DUCKDB_ON_PARQUET:
        from gcomp.benchmark.sql import queries_on_parquet

        queries = queries_on_parquet(expected, path)
    else:
        firsts = first_rows(expected.num_rows)
        queries = Queries(
            ROWS_QUERY, firsts, lambda _: prepare(), lambda first, rows: matches(rows, first, ROWS)
        )
    return Trial(
        len(data),
        lambda: write(parse(data)),
        lambda _: read(),
        matches,
        lambda _: Path(path).stat().st_size,
        queries,
    )


def _parser(data: bytes) -> Callable[[bytes], Any]:
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.json

    pa.set_cpu_count(1)
    found = text_format_of(Source(io.BytesIO(data)))
    if found == JSON_LINES:
        return lambda text: pyarrow.json.read_json(pa.py_buffer(text))
    dialect = pyarrow.csv.ParseOptions(delimiter=found, newlines_in_values=True)
    return lambda text: pyarrow.csv.read_csv(pa.py_buffer(text), parse_options=dialect)


def _parquet(path: str) -> tuple[Any, Any, Any]:
    import pyarrow.parquet as pq

    group = 1 << 17

    def prepare() -> Callable[[int], Any]:
        file = pq.ParquetFile(path)

        def rows(first: int) -> Any:
            last = min((first + ROWS - 1) // group, file.num_row_groups - 1)
            return file.read_row_groups(range(first // group, last + 1)).slice(first % group, ROWS)

        return rows

    options = {"compression": "zstd", "compression_level": 9, "row_group_size": group}
    return partial(pq.write_table, where=path, **options), partial(pq.read_table, path), prepare


def _vortex(path: str) -> tuple[Any, Any, Any]:
    import numpy as np
    import pyarrow as pa
    import vortex

    def prepare() -> Callable[[int], Any]:
        file = vortex.open(path)

        def rows(first: int) -> Any:
            indices = vortex.array(pa.array(np.arange(first, min(first + ROWS, len(file)), dtype=np.uint64)))
            return file.scan(indices=indices).to_arrow().read_all()

        return rows

    return (
        lambda table: vortex.io.VortexWriteOptions.compact().write(table, path),
        lambda: vortex.open(path).to_arrow().read_all(),
        prepare,
    )
