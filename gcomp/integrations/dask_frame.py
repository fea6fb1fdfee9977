"""A table archive as a Dask data frame, a partition for each block."""

from collections.abc import Sequence
from typing import Any

import dask.dataframe
import pyarrow as pa
from dask.base import tokenize


def dask_frame(reader: Any, columns: Sequence[str | int] | None) -> Any:
    chosen = reader._column_numbers(columns) or list(range(len(reader.columns)))
    partitions = _Partitions(reader, chosen)
    firsts = [reader._first_rows[index] for index, _, _ in reader._spans(0, reader.num_rows)] or [0]
    stops = [*firsts[1:], reader.num_rows]
    return dask.dataframe.from_map(
        partitions,
        firsts,
        stops,
        meta=partitions(0, 0),
        divisions=(*firsts, stops[-1] - 1) if stops[-1] else None,
        label="read-gcomp",
    )


class _Partitions:
    def __init__(self, reader: Any, chosen: list[int]) -> None:
        # By reference, so that the frame outlives the reader.
        self._open, self._arguments = reader.__reduce__()
        self._schema = reader._typed.schema(chosen).remove_metadata()
        self._numbers = dict(zip(self._schema.names, chosen, strict=True))

    def __dask_tokenize__(self) -> object:
        return tokenize(self._arguments, self._numbers)

    def __call__(self, start: int, stop: int, columns: list[str] | None = None) -> Any:
        """Dask passes the `columns` that the computation needs."""
        import pandas  # type: ignore[import-untyped]

        names = list(self._numbers) if columns is None else columns
        if not names:
            return pandas.DataFrame(index=pandas.RangeIndex(start, stop))
        schema = pa.schema([self._schema.field(name) for name in names])
        with self._open(*self._arguments) as reader:
            table = reader.to_arrow(slice(start, stop), [self._numbers[name] for name in names]).cast(schema)
        # With numpy's types, a partition that has nulls would differ from one that has none.
        return table.to_pandas(types_mapper=pandas.ArrowDtype).set_axis(pandas.RangeIndex(start, stop))
