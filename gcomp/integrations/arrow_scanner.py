"""The scanner of a gcomp dataset, which engines pull their record batches from."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gcomp.codecs.table.query.expressions import as_filter
from gcomp.codecs.table.query.members import Span, within
from gcomp.codecs.table.query.scan import Scan, take
from gcomp.errors import BadInputError

# pyarrow's own default.
_BATCH_ROWS = 1 << 17


class TaggedBatch(NamedTuple):
    """A record batch, and the fragment that it comes from."""

    record_batch: Any
    fragment: Any


class ArchiveScanner:
    """Has the methods of `pyarrow.dataset.Scanner`, which Python cannot subclass. It may be run many times.

    The options that tune Arrow's own readers are accepted, and have no effect.
    """

    def __init__(
        self,
        source: "Scannable",
        schema: Any,
        columns: Any = None,
        filter: Any = None,
        batch_size: int | None = None,
        batch_readahead: int | None = None,
        fragment_readahead: int | None = None,
        fragment_scan_options: Any = None,
        use_threads: bool | None = True,
        cache_metadata: bool | None = True,
        memory_pool: Any = None,
    ) -> None:
        if batch_size is not None and batch_size < 1:
            raise BadInputError(f"batch_size is a number of rows, at least 1, not {batch_size}")
        self._source, self._spans = source, source.spans
        self._filter = source.narrowed(filter)
        self._scan = Scan(schema, columns, None if self._filter is None else as_filter(self._filter))
        self._batch_rows = batch_size or _BATCH_ROWS
        self._threads = 1 if use_threads is False else pa.cpu_count()
        self.dataset_schema, self.projected_schema = schema, self._scan.schema

    def to_batches(self) -> Iterator[Any]:
        """The record batches, in the order of the rows."""
        for batch in self._scan.batches(self._spans, self._threads):
            yield from self._pieces(batch)

    def scan_batches(self) -> Iterator[TaggedBatch]:
        """The record batches, each with its fragment."""
        batches = self._scan.map(self._scan.batch, self._spans, self._threads)
        for span, batch in zip(self._spans, batches, strict=True):
            if batch is not None:
                yield from (
                    TaggedBatch(piece, self._source.fragment_of(span)) for piece in self._pieces(batch)
                )

    def to_reader(self) -> Any:
        """A `pyarrow.RecordBatchReader`, which decodes as it is read."""
        return pa.RecordBatchReader.from_batches(self.projected_schema, self.to_batches())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_reader().__arrow_c_stream__(requested_schema)

    def to_table(self) -> Any:
        """All the rows as a `pyarrow.Table`."""
        return pa.Table.from_batches(list(self.to_batches()), self.projected_schema)

    def count_rows(self) -> int:
        """How many rows match. Only the filter's columns are decoded, and only where statistics leave doubt."""
        return self._scan.count(self._spans, self._threads)

    def head(self, num_rows: int) -> Any:
        """The first rows that match."""
        if num_rows < 0:
            raise BadInputError(f"head takes a number of rows, at least 0, not {num_rows}")
        spans = list(within(self._spans, 0, num_rows)) if self._filter is None else self._spans
        # On one thread, so that no block is decoded ahead in vain.
        batches, found = self._scan.batches(spans), []
        while num_rows and (batch := next(batches, None)) is not None:
            found.append(batch.slice(0, min(num_rows, batch.num_rows)))
            num_rows -= found[-1].num_rows
        return pa.Table.from_batches(found, self.projected_schema)

    def take(self, indices: Any) -> Any:
        """The rows at these places among those that match, in the order given."""
        places = np.asarray(indices)
        if places.ndim != 1 or (places.size and (places.dtype.kind not in "iu" or places.min() < 0)):
            raise BadInputError("take needs a list of row numbers, counted from 0 and with no nulls")
        wanted, order = np.unique(places.astype(np.uint64), return_inverse=True)
        found = list(self._take_unfiltered(wanted) if self._filter is None else self._take_filtered(wanted))
        taken = sum(batch.num_rows for batch in found)
        if taken < len(wanted):
            raise pa.ArrowIndexError(f"there is no row {wanted[taken]}")
        table = pa.Table.from_batches(found, self.projected_schema)
        if not found:
            return table
        return pa.Table.from_batches([_take_rows(table.combine_chunks().to_batches()[0], order)])

    def _take_unfiltered(self, wanted: Any) -> Iterator[Any]:
        """Decodes only the blocks that hold a wanted row."""
        places_in, first = {}, 0
        for span in self._spans:
            places = _between(wanted, first, first + span.high - span.low) + span.low
            if len(places):
                places_in[span._replace(low=int(places[0]), high=int(places[-1]) + 1)] = places - places[0]
            first += span.high - span.low
        return self._scan.map(
            lambda span: _take_rows(self._scan.batch(span), places_in[span]), list(places_in), self._threads
        )

    def _take_filtered(self, wanted: Any) -> Iterator[Any]:
        batches, first = self._scan.batches(self._spans), 0
        while len(wanted) and first <= wanted[-1] and (batch := next(batches, None)) is not None:
            if len(places := _between(wanted, first, first + batch.num_rows)):
                yield _take_rows(batch, places)
            first += batch.num_rows

    def _pieces(self, batch: Any) -> Sequence[Any]:
        rows, most = batch.num_rows, self._batch_rows
        return (
            [batch]
            if rows <= most
            else [batch.slice(at, min(most, rows - at)) for at in range(0, rows, most)]
        )


class Scannable:
    """What a dataset and its fragments share. Each method takes the arguments of pyarrow's method of that name."""

    spans: Sequence[Span]

    def scanner(self, *arguments: Any, **options: Any) -> ArchiveScanner:
        """A scan with these `columns` and this `filter`."""
        raise NotImplementedError

    def fragment_of(self, span: Span) -> Any:
        """The fragment that stands for one of `spans`."""
        raise NotImplementedError

    def narrowed(self, filter: Any) -> Any:
        """A scan's own filter, joined with any that holds for every scan."""
        return filter

    def to_table(self, *arguments: Any, **options: Any) -> Any:
        """The matching rows as a `pyarrow.Table`."""
        return self.scanner(*arguments, **options).to_table()

    def to_batches(self, *arguments: Any, **options: Any) -> Iterator[Any]:
        """The matching rows as record batches, decoded as they are drawn."""
        return self.scanner(*arguments, **options).to_batches()

    def head(self, num_rows: int, *arguments: Any, **options: Any) -> Any:
        """The first rows that match."""
        return self.scanner(*arguments, **options).head(num_rows)

    def take(self, indices: Any, *arguments: Any, **options: Any) -> Any:
        """The rows at these places among those that match."""
        return self.scanner(*arguments, **options).take(indices)

    def count_rows(self, *arguments: Any, **options: Any) -> int:
        """How many rows match. With no filter, nothing is decoded."""
        return self.scanner([], *arguments, **options).count_rows()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.scanner().__arrow_c_stream__(requested_schema)


def _between(wanted: Any, start: int, stop: int) -> Any:
    """Those of the sorted row numbers that lie in `start:stop`, counted from `start`."""
    begin, end = np.searchsorted(wanted, np.array([start, stop], np.uint64))
    return wanted[begin:end].astype(np.int64) - start


def _take_rows(batch: Any, places: Any) -> Any:
    if not batch.num_columns:
        return pa.RecordBatch.from_arrays([pa.nulls(len(places))], [""]).select([])
    indices = pa.array(places, pa.int64())
    return pa.RecordBatch.from_arrays(
        [take(column, indices) for column in batch.columns], schema=batch.schema
    )
