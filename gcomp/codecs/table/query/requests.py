"""A reader's request for rows, columns and a filter, run as a scan of its one archive."""

from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from gcomp.codecs.table.query.blocks import TypedBlocks
from gcomp.codecs.table.query.expressions import as_filter
from gcomp.codecs.table.query.members import Member, Span, spans_of, within
from gcomp.codecs.table.query.scan import Scan


def record_batches(blocks: TypedBlocks, rows: range, columns: Sequence[int | str], filter: Any) -> Any:
    """A `pyarrow.RecordBatchReader`. Columns are numbers, or the names of fields within columns."""
    scan, spans = prepare(blocks, rows, columns, filter)
    batches = scan.batches(spans, pa.cpu_count())
    numbers = [column for column in columns if isinstance(column, int)]
    # A data frame's columns may share a name, which a scan knows them apart by.
    schema = blocks.schema(numbers) if len(numbers) == len(columns) else scan.schema
    if schema.names != scan.schema.names:
        batches = (pa.RecordBatch.from_arrays(batch.columns, schema=schema) for batch in batches)
    return pa.RecordBatchReader.from_batches(schema, batches)


def matching_text(
    blocks: TypedBlocks, rows: range, chosen: Sequence[int] | None, filter: Any
) -> Iterator[bytes]:
    scan, spans = prepare(blocks, rows, [], filter)
    return (scan.text(span, chosen) for span in spans)


def prepare(
    blocks: TypedBlocks, rows: range, columns: Sequence[int | str], filter: Any
) -> tuple[Scan, list[Span]]:
    """Only the columns that are used are looked at, because finding a column's type may mean decoding it."""
    test, names = None if filter is None else as_filter(filter), blocks.names
    wanted = [names[column] if isinstance(column, int) else column for column in columns]
    used = set(names if test and test.columns is None else [*wanted, *((test and test.columns) or ())])
    # Any other name is of a field within a column, or unknown, and then the error suggests one of them all.
    others = used.difference(names)
    chosen = [
        number
        for number, name in enumerate(names)
        if name in used or any("." not in other or other.startswith(f"{name}.") for other in others)
    ]
    member = Member(lambda: blocks, None, chosen)
    return Scan(member.schema, wanted, test), list(within(spans_of(member), rows.start, rows.stop))
