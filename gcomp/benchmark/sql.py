"""A filter and a group by in DuckDB, on Parquet and on an archive. pyarrow gives the right answers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from gcomp import api
from gcomp.benchmark.trial import NotComparableError, Queries
from gcomp.datasets import dataset

_QUERY = "filter and group"
_MOST_QUESTIONS = 4
_MOST_GROUPS = 10_000


class _Question(NamedTuple):
    """For each `key`, the count and the largest of the `value`s that are at least `least`."""

    key: str
    value: str
    least: float


def queries_on_parquet(table: Any, path: str) -> Queries:
    return _queries(table, lambda _: _asker(lambda database: database.read_parquet(path)))


def queries_on_archive(table: Any) -> Queries:
    def prepare(archive: bytes) -> Callable[[_Question], Any]:
        names = sorted({name for question in _questions(table) for name in question[:2]})
        with api.open(archive) as reader:
            if reader.num_rows != table.num_rows or not set(names) <= set(reader.columns):
                raise NotComparableError("gcomp and pyarrow find other rows or names in this file")
            found = reader.to_arrow(slice(0), names).schema
        # To pyarrow, a code such as 007 is a number.
        types = {name: table[name].type for name in names if table[name].type != found.field(name).type}
        return _asker(lambda _: dataset(api.open(archive, types=types) if types else archive))

    return _queries(table, prepare)


def _queries(table: Any, prepare: Callable[[Any], Callable[[_Question], Any]]) -> Queries:
    def is_right(question: _Question, rows: list[tuple[Any, ...]]) -> bool:
        key, value, least = question
        groups = table.select([key, value]).filter(pc.field(value) >= least).group_by(key)
        found = groups.aggregate([(value, "count"), (value, "max")]).select(
            [key, f"{value}_count", f"{value}_max"]
        )
        return len(rows) == found.num_rows and set(rows) == {tuple(row.values()) for row in found.to_pylist()}

    if not (questions := _questions(table)):
        raise NotComparableError("the query needs a column of numbers, and another to group by")
    return Queries(_QUERY, questions, prepare, is_right)


def _asker(opened: Callable[[Any], Any]) -> Callable[[_Question], Any]:
    """Each question opens the table anew, so that neither side keeps anything between them."""
    database = duckdb.connect(config={"threads": 1})

    def ask(question: _Question) -> Any:
        key, value = ('"{}"'.format(name.replace('"', '""')) for name in question[:2])
        database.register("subject", opened(database))
        text = f"select {key}, count(*), max({value}) from subject where {value} >= {question.least!r} group by 1"
        return database.execute(text).fetchall()

    return ask


def _questions(table: Any) -> list[_Question]:
    """On columns spread over the table, whose cells every reader takes to mean the same."""
    # DuckDB's names ignore case.
    lowered = [name.lower() for name in table.column_names]
    names = [name for name in table.column_names if name and lowered.count(name.lower()) == 1]
    keys = [name for name in names if _is_key(table[name])]
    values = [name for name in names if _is_value(table[name])]
    pairs = [
        (keys[len(keys) * place // _MOST_QUESTIONS], values[-1 - len(values) * place // _MOST_QUESTIONS])
        for place in range(_MOST_QUESTIONS if keys and values else 0)
    ]
    return [
        _Question(key, value, _threshold(table[value])) for key, value in dict.fromkeys(pairs) if key != value
    ]


def _threshold(column: Any) -> Any:
    """Near the median. A whole number reads the same in SQL as in Python."""
    return int(pc.quantile(column, 0.5, interpolation="lower")[0].as_py())


def _is_key(column: Any) -> bool:
    if (
        column.type not in (pa.string(), pa.int64())
        or not 1 < len(distinct := column.unique()) <= _MOST_GROUPS
    ):
        return False
    # gcomp drops the spaces around a cell, and reads an empty one as null.
    return all(not isinstance(cell, str) or (cell and cell == cell.strip()) for cell in distinct.to_pylist())


def _is_value(column: Any) -> bool:
    if column.type not in (pa.int64(), pa.float64()) or column.null_count == len(column):
        return False
    return bool(pc.all(pc.less(pc.abs(column.cast(pa.float64(), safe=False)), 2.0**53)).as_py())
