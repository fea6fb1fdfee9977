"""Runs a projection and a filter over blocks, decoding as little of each as it can.

Statistics come first, and may settle a block either way. Then the filter's columns are decoded. The other
columns are decoded only if some row matches, and only from the first match to the last.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gcomp.codecs.table.query.blocks import Statistics, TypedBlock
from gcomp.codecs.table.query.conditions import TRUE
from gcomp.codecs.table.query.expressions import (
    WITHIN,
    Filter,
    columns_read_by,
    evaluate,
    paths_read_by,
    require_expression,
)
from gcomp.codecs.table.query.members import Span
from gcomp.errors import BadInputError, about
from gcomp.options import suggest
from gcomp.pipeline.job import Job

Result = TypeVar("Result")

# A guess at a cell's share of memory while its block is decoded. Higher means fewer threads on wide blocks.
_BYTES_FOR_A_CELL = 32


class _Matches(NamedTuple):
    """The matching rows of a span lie in `low:high` of the block. `keep` flags them, unless all match."""

    block: TypedBlock
    low: int
    high: int
    keep: NDArray[np.bool_] | None


class Scan:
    """A query, checked against the schema and ready to run on any spans. Safe to share between threads.

    `columns` is a list of names, or a dict from new names to pyarrow expressions. None means every column.
    """

    def __init__(
        self,
        schema: Any,
        columns: Sequence[str] | Mapping[str, Any] | None = None,
        filter: Filter | None = None,
    ) -> None:
        self._filter = filter
        self._types = dict(zip(schema.names, schema.types, strict=True))
        self._tested: list[str] = []
        if filter:
            self._tested = self._known(filter.columns)
            # A filter that does not fit is an error even if statistics rule out every block.
            filter.mask(self._empty(self._tested))
        names, self._computed = _projection(schema, columns)
        self._tested_paths = _by_column(filter.paths if filter else None)
        self._read_paths = _by_column(self._computed and paths_read_by(self._computed))
        if self._computed is None:
            self._read = self._known(names)
            self.schema = schema if columns is None else pa.schema(map(schema.field, names), schema.metadata)
        else:
            self._read = self._known(columns_read_by(self._computed))
            arrays = evaluate(self._computed, self._empty(self._read))
            self.schema = pa.schema([(name, array.type) for name, array in zip(names, arrays, strict=True)])

    def may_match(self, span: Span) -> bool:
        """False if statistics show that no row of the span passes the filter."""
        with about(span.member.label):
            return bool(self._outcomes(span) & TRUE)

    def batches(self, spans: Sequence[Span], threads: int = 1) -> Iterator[Any]:
        """A record batch for each span that has matches, in order."""
        return (batch for batch in self.map(self.batch, spans, threads) if batch is not None)

    def count(self, spans: Sequence[Span], threads: int = 1) -> int:
        """How many rows match. With no filter, or one that statistics settle, nothing is decoded."""
        if self._filter is None:
            return sum(span.high - span.low for span in spans)
        return sum(self.map(self._count, spans, threads))

    def map(
        self, function: Callable[[Span], Result], spans: Sequence[Span], threads: int
    ) -> Iterator[Result]:
        """Spans are taken only as results are drawn, so memory does not grow with the table."""
        if threads == 1 or len(spans) < 2 or not (self._read or self._tested):
            return map(function, spans)
        cells = max(span.high for span in spans) * len({*self._read, *self._tested})
        return Job(threads=threads).map(function, spans, cells * _BYTES_FOR_A_CELL)

    def batch(self, span: Span) -> Any:
        """The matching rows of a span, or None if it has none."""
        with about(span.member.label):
            matches = self._matches(span)
            if matches is None:
                return None
            block, low, high, keep = matches
            if keep is None:
                rows = high - low
                arrays = [
                    span.member.array(
                        block, name, self._types[name], low, high, paths=self._read_paths.get(name)
                    )
                    for name in self._read
                ]
            else:
                places = _as_indices(np.flatnonzero(keep))
                rows, arrays = len(places), [self._take(span, matches, name, places) for name in self._read]
            if self._computed is not None:
                arrays = evaluate(self._computed, _batch(arrays, self._read, rows))
            return pa.RecordBatch.from_arrays(arrays, schema=self.schema) if arrays else _batch([], [], rows)

    def text(self, span: Span, chosen: Sequence[int] | None) -> bytes:
        """The matching rows of a span as the input spells them."""
        with about(span.member.label):
            matches = self._matches(span)
            return matches.block.text(matches.low, matches.high, chosen, matches.keep) if matches else b""

    def _count(self, span: Span) -> int:
        with about(span.member.label):
            matches = self._matches(span)
        if matches is None:
            return 0
        return matches.high - matches.low if matches.keep is None else int(np.count_nonzero(matches.keep))

    def _outcomes(self, span: Span) -> int:
        if self._filter is None:
            return TRUE
        member, block = span.member, span.block

        def statistics(name: str) -> Statistics | None:
            column, *inner = name.split(WITHIN)
            if inner:
                return member.statistics_within(block, (column, *inner), self._types[column])
            return member.statistics(block, name, self._types[name])

        return self._filter.condition(statistics, member.rows_in_blocks[block])

    def _matches(self, span: Span) -> _Matches | None:
        outcomes = self._outcomes(span)
        if not outcomes & TRUE:
            return None
        block = span.member.blocks().open_block(span.block)
        if outcomes == TRUE or self._filter is None:
            return _Matches(block, span.low, span.high, None)
        keep = self._flags(self._filter, span, block)
        first = int(keep.argmax())
        if not keep[first]:
            return None
        keep = keep[first : keep.tobytes().rindex(1) + 1]
        return _Matches(block, span.low + first, span.low + first + len(keep), None if keep.all() else keep)

    def _flags(self, filter: Filter, span: Span, block: TypedBlock) -> NDArray[np.bool_]:
        names, encoded = self._tested, filter.is_plain and len(self._tested) == 1
        arrays = [
            span.member.array(
                block, name, self._types[name], span.low, span.high, encoded, self._tested_paths.get(name)
            )
            for name in names
        ]
        if encoded and arrays[0].type != self._types[names[0]]:
            # Each distinct value is tested once. The last stands for the rows that are null.
            codes, values = arrays[0].indices, arrays[0].dictionary.cast(self._types[names[0]])
            values = pa.concat_arrays([values, pa.nulls(1, values.type)])
            answers = filter.mask(_batch([values], names, len(values)))
            flags = _as_flags(answers.take(codes))
            return flags | _as_flags(codes.is_null()) if codes.null_count and answers[-1].as_py() else flags
        return _as_flags(filter.mask(_batch(arrays, names, span.high - span.low)))

    def _take(self, span: Span, matches: _Matches, name: str, places: Any) -> Any:
        kind = self._types[name]
        array = span.member.array(
            matches.block, name, kind, matches.low, matches.high, True, self._read_paths.get(name)
        )
        taken = take(array, places)
        return taken if taken.type == kind else taken.dictionary_decode().cast(kind)

    def _known(self, names: Iterable[str] | None) -> list[str]:
        known = list(self._types if names is None else names)
        for name in known:
            if name not in self._types:
                raise no_such_column(name, list(self._types))
        return known

    def _empty(self, names: list[str]) -> Any:
        return _batch([pa.nulls(0, self._types[name]) for name in names], names, 0)


def no_such_column(name: object, names: Sequence[str]) -> BadInputError:
    return BadInputError(f"there is no column {name!r}; {suggest(name, names)}")


def field_path(fields: Any, name: str) -> tuple[tuple[str, ...], Any] | None:
    """The path and type of a column, or of a field within one, such as `user.id`. Names may hold dots themselves."""
    for field in fields:
        if field.name == name:
            return (name,), field.type
    for field in fields:
        is_parent = pa.types.is_struct(field.type) and name.startswith(field.name + ".")
        if is_parent and (inner := field_path(field.type, name[len(field.name) + 1 :])):
            return (field.name, *inner[0]), inner[1]
    return None


def take(array: Any, places: Any) -> Any:
    """`array.take`, also for the view types, which Arrow's kernel lacks."""
    try:
        return array.take(places)
    except pa.ArrowNotImplementedError:
        runs = np.split(found := places.to_numpy(), np.flatnonzero(np.diff(found) != 1) + 1)
        return pa.concat_arrays([array.slice(run[0] if len(run) else 0, len(run)) for run in runs])


def _projection(schema: Any, columns: Any) -> tuple[list[str], list[Any] | None]:
    """The names of the result's columns; and their expressions, unless all are plain columns."""
    if isinstance(columns, Mapping):
        for expression in columns.values():
            require_expression(expression)
        return list(columns), list(columns.values()) or None
    if isinstance(columns, str):
        columns = [columns]
    names = schema.names if columns is None else list(columns) if isinstance(columns, Iterable) else [columns]
    if all(isinstance(name, str) for name in names) and set(names) <= set(schema.names):
        return names, None
    expressions = []
    for name in names:
        if not (isinstance(name, str) and (found := field_path(schema, name))):
            raise no_such_column(name, schema.names)
        expressions.append(pc.field(*found[0]))
    return names, expressions


def _by_column(paths: Sequence[tuple[str, ...]] | None) -> dict[str, list[tuple[str, ...]]]:
    """The paths within each column."""
    found: dict[str, list[tuple[str, ...]]] = {}
    for path in paths or ():
        found.setdefault(path[0], []).append(path[1:])
    return found


def _batch(arrays: list[Any], names: list[str], rows: int) -> Any:
    """A batch with no columns still has its number of rows."""
    if arrays:
        return pa.RecordBatch.from_arrays(arrays, names)
    return pa.RecordBatch.from_arrays([pa.nulls(rows)], [""]).select([])


def _as_flags(mask: Any) -> NDArray[np.bool_]:
    """True where a boolean array is true, and not null."""
    validity, values = mask.buffers()
    bits = np.frombuffer(values, np.uint8, (mask.offset + len(mask) + 7) // 8)
    if mask.null_count:
        bits = bits & np.frombuffer(validity, np.uint8, len(bits))
    return np.unpackbits(bits, bitorder="little")[mask.offset : mask.offset + len(mask)].view(np.bool_)


def _as_indices(places: NDArray[np.intp]) -> Any:
    return pa.Array.from_buffers(
        pa.int64(), len(places), [None, pa.py_buffer(places.astype(np.int64, copy=False))]
    )
