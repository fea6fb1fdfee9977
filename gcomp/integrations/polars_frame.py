"""Table archives as a Polars LazyFrame.

Polars itself applies its predicate, so the answer is exact. The parts of the predicate that are understood here
also skip blocks.
"""

import io
import json
from collections.abc import Iterator
from typing import Any

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from gcomp.codecs.table.query import conditions
from gcomp.codecs.table.query.conditions import MIRRORED, UNKNOWN, Condition
from gcomp.codecs.table.query.expressions import Filter
from gcomp.codecs.table.query.members import within
from gcomp.codecs.table.query.scan import Scan
from gcomp.integrations.archive_set import ArchiveSet

_SIGNS = {"Eq": "=", "NotEq": "!=", "Lt": "<", "LtEq": "<=", "Gt": ">", "GtEq": ">="}
_SIGNS_BETWEEN = {"Both": (">=", "<="), "Left": (">=", "<"), "Right": (">", "<="), "None": (">", "<")}


def lazy_frame(archives: ArchiveSet) -> Any:
    """The frame that `gcomp.scan_polars` returns."""
    source = _Source(archives)
    return register_io_source(source, schema=source.schema)


class _Source:
    def __init__(self, archives: ArchiveSet) -> None:
        self._archives = archives
        self.schema = _as_frame(pa.Table.from_batches([], archives.schema)).schema

    def __call__(
        self, columns: list[str] | None, predicate: Any, rows: int | None, batch_size: int | None
    ) -> Iterator[pl.DataFrame]:
        """`rows` counts the table's first rows, before the predicate is applied."""
        archives = self._archives
        scan = Scan(archives.schema, columns, None if predicate is None else self._filter(predicate))
        spans = archives.spans if rows is None else list(within(archives.spans, 0, rows))
        is_empty = True
        for batch in scan.batches(spans, pl.thread_pool_size()):
            is_empty = False
            yield _as_frame(batch)
        if is_empty:
            yield pl.DataFrame(schema={name: self.schema[name] for name in scan.schema.names})

    def _filter(self, predicate: pl.Expr) -> Filter:
        def mask(batch: Any) -> Any:
            # Unlike select, with_columns gives a constant once for each row.
            return _as_frame(batch).with_columns(predicate.alias("mask"))["mask"].rechunk().to_arrow()

        try:
            condition = self._condition(json.loads(predicate.meta.serialize(format="json")))
        except Exception:  # it holds a function that does not pickle, or a form that a later Polars writes
            condition = UNKNOWN
        columns = list(dict.fromkeys(predicate.meta.root_names())) or self._archives.schema.names[:1]
        return Filter(columns, condition, mask, False)

    def _condition(self, node: Any) -> Condition:
        match node:
            case {"Column": str(column)}:
                return conditions.comparison(column, "=", True)
            case {"BinaryExpr": {"left": left, "op": "And" | "LogicalAnd", "right": right}}:
                return conditions.all_of([self._condition(left), self._condition(right)])
            case {"BinaryExpr": {"left": left, "op": "Or" | "LogicalOr", "right": right}}:
                return conditions.any_of([self._condition(left), self._condition(right)])
            case {"BinaryExpr": {"left": {"Column": column}, "op": name, "right": other}} if name in _SIGNS:
                return self._comparison(column, _SIGNS[name], other)
            case {"BinaryExpr": {"left": other, "op": name, "right": {"Column": column}}} if name in _SIGNS:
                return self._comparison(column, MIRRORED[_SIGNS[name]], other)
            case {"Function": {"input": inputs, "function": {"Boolean": function}}}:
                return self._test(function, inputs)
        return UNKNOWN

    def _test(self, function: Any, inputs: list[Any]) -> Condition:
        match function, inputs:
            case "Not", [inner]:
                return conditions.negation(self._condition(inner))
            case "IsNull", [{"Column": column}]:
                return conditions.is_null(column)
            case "IsNotNull", [{"Column": column}]:
                return conditions.negation(conditions.is_null(column))
            case "IsNan", [{"Column": column}]:
                return conditions.is_nan(column)
            case "IsNotNan", [{"Column": column}]:
                return conditions.negation(conditions.is_nan(column))
            case {"IsBetween": {"closed": closed}}, [{"Column": column}, *ends]:
                pairs = zip(_SIGNS_BETWEEN[closed], ends, strict=True)
                return conditions.all_of([self._comparison(column, sign, end) for sign, end in pairs])
            case {"IsIn": _}, [{"Column": column}, {"Literal": {"Scalar": {"List": _}}} as literal]:
                values = _evaluated(literal)[0]
                if self._is_comparable(column, values):
                    return conditions.membership(column, values.to_arrow().to_pylist())
        return UNKNOWN

    def _comparison(self, column: str, sign: str, other: Any) -> Condition:
        match other:
            case {"Literal": {"Scalar": _}} if self._is_comparable(column, value := _evaluated(other)):
                return conditions.comparison(column, sign, value.to_arrow()[0].as_py(), nan_is_greatest=True)
        return UNKNOWN

    def _is_comparable(self, column: str, values: pl.Series) -> bool:
        """False where Polars would convert one side first, or would order an enumeration by its own list."""
        own = self.schema[column]
        return (own == values.dtype and own != pl.Enum) or (own.is_integer() and values.dtype.is_integer())


def _evaluated(literal: Any) -> pl.Series:
    return pl.select(pl.Expr.deserialize(io.StringIO(json.dumps(literal)), format="json")).to_series()


def _as_frame(rows: Any) -> pl.DataFrame:
    return pl.DataFrame(rows)
