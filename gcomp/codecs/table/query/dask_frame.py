"""A table archive as a Dask data frame, a partition for each block."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import dask.dataframe
from dask.base import tokenize


def dask_frame(reference: tuple[Any, ...], numbers: Mapping[str, int], rows_in_blocks: Sequence[int]) -> Any:
    """`reference` is the reader as it pickles, so that the frame outlives it. `numbers` are those of its columns."""
    partitions = _Partitions(reference, numbers)
    edges = list(accumulate(filter(None, rows_in_blocks), initial=0))
    firsts, stops = edges[:-1] or [0], edges[1:] or [0]
    return dask.dataframe.from_map(
        partitions,
        firsts,
        stops,
        meta=partitions(0, 0),
        divisions=(*firsts, stops[-1] - 1) if stops[-1] else None,
        label="read-gcomp",
    )


class _Partitions:
    def __init__(self, reference: tuple[Any, ...], numbers: Mapping[str, int]) -> None:
        self._open, self._arguments = reference
        self._numbers = dict(numbers)

    def __dask_tokenize__(self) -> object:
        return tokenize(self._arguments, self._numbers)

    def __call__(self, start: int, stop: int, columns: list[str] | None = None) -> Any:
        """Dask passes the `columns` that the computation needs."""
        import pandas  # type: ignore[import-untyped]

        names = list(self._numbers) if columns is None else columns
        if not names:
            return pandas.DataFrame(index=pandas.RangeIndex(start, stop))
        with self._open(*self._arguments) as reader:
            table = reader.to_arrow(slice(start, stop), [self._numbers[name] for name in names])
        # With numpy's types, a partition that has nulls would differ from one that has none.
        frame = table.replace_schema_metadata().to_pandas(types_mapper=pandas.ArrowDtype)
        return frame.set_axis(pandas.RangeIndex(start, stop))
