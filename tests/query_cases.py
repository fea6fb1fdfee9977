"""Random tables, and random filters on them written for Arrow, SQL and Polars alike."""

import datetime
import math
import operator
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from gcomp.codecs.table.query.blocks import Statistics

SIGNS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
DAY, MOMENT = datetime.date(2024, 2, 20), datetime.datetime(2024, 2, 20, 23, 30)
# Each column's type, and its values in ascending order.
DOMAINS = {
    "whole": (pa.int64(), [-(2**62), *range(-4, 9), 2**53 + 1, 2**62]),
    "real": (pa.float64(), [-math.inf, -1e300, *(n / 10 for n in range(-4, 9)), 1e17, math.inf]),
    "word": (
        pa.string(),
        sorted(["NA", "a", "a b", "a,b", 'a"b', "b", "x" * 80, "x" * 80 + "y", "z\nz", "é", "\U0001f600"]),
    ),
    "day": (pa.date32(), [DAY + datetime.timedelta(n) for n in range(14)]),
    "moment": (pa.timestamp("us"), [MOMENT + datetime.timedelta(minutes=20 * n) for n in range(14)]),
    "flag": (pa.bool_(), [False, True]),
}
ARROW_DOMAINS = DOMAINS | {
    "small": (pa.uint8(), [0, 1, 2, 127, 128, 255]),
    "single": (pa.float32(), pa.array([n / 10 for n in range(-4, 9)], pa.float32()).to_pylist()),
    "money": (pa.decimal128(9, 2), [Decimal(n * 25).scaleb(-2) for n in range(-4, 9)]),
}


def random_table(rng, domains, rows, with_nan):
    """Values come in runs from narrow windows, so that statistics often settle a block."""
    columns = {"id": pa.array(range(rows), pa.int64())}
    for name, (kind, domain) in domains.items():
        values = []
        while len(values) < rows:
            start = rng.randrange(len(domain))
            window = domain[start : start + rng.choice([1, 1, 2, 5])]
            extras = [[], [], [], [None], [math.nan] if with_nan and pa.types.is_floating(kind) else []]
            window = [*window[: rng.choice([0, 9, 9, 9, 9])], *rng.choice(extras)] or [None]
            values += rng.choices(window, k=rng.randint(rows // 12, rows // 3))
        columns[name] = pa.array([domain[1], *values[1:rows]], kind)
    return pa.table(columns)


class Predicate(NamedTuple):
    arrow: Any
    sql: str  # with Arrow's rule for NaN
    polars: Any


def literal(value, kind):
    quoted = "'" + str(value).replace("'", "''") + "'"
    names = {"int64": "bigint", "uint8": "utinyint", "date32[day]": "date", "timestamp[us]": "timestamp"}
    return f"{quoted}::{names.get(str(kind), str(kind).replace('128', ''))}"


def random_predicate(rng, domains, depth=2):
    choice = rng.random()
    if depth and choice < 0.45:
        a, b = random_predicate(rng, domains, depth - 1), random_predicate(rng, domains, depth - 1)
        if choice < 0.12:
            return Predicate(~a.arrow, f"not ({a.sql})", ~a.polars)
        if choice < 0.3:
            return Predicate(a.arrow & b.arrow, f"({a.sql}) and ({b.sql})", a.polars & b.polars)
        return Predicate(a.arrow | b.arrow, f"({a.sql}) or ({b.sql})", a.polars | b.polars)
    name = rng.choice(list(domains))
    (kind, domain), field, column, choice = domains[name], pc.field(name), pl.col(name), rng.random()
    is_float = pa.types.is_floating(kind)
    if choice < 0.1:
        return Predicate(field.is_null(), f"{name} is null", column.is_null())
    if choice < 0.2:
        return Predicate(field.is_valid(), f"{name} is not null", column.is_not_null())
    if choice < 0.3 and is_float:
        return Predicate(field.is_nan(), f"isnan({name})", column.is_nan())
    if choice < 0.4:
        values = rng.choices(domain, k=3)
        listed = ", ".join(literal(value, kind) for value in values)
        members = pa.array(values, kind)
        return Predicate(
            field.isin(members),
            f"coalesce({name} in ({listed}), false)",
            column.is_in(pl.Series(members).implode()),
        )
    if choice < 0.45:  # statistics say nothing about this one
        return Predicate(pc.bit_wise_and(pc.field("id"), 3) == 1, "id % 4 = 1", pl.col("id") % 4 == 1)
    sign, value = rng.choice(list(SIGNS)), rng.choice(domain)
    compare, is_mirrored = SIGNS[sign], rng.random() < 0.3

    def ordered(left, right):
        return (right, left) if is_mirrored else (left, right)

    sql = f" {sign} ".join(ordered(name, literal(value, kind)))
    if is_float:
        sql = f"case when isnan({name}) then {sign == '!='} else {sql} end"
    arrow = compare(*ordered(field, pc.scalar(pa.scalar(value, kind))))
    return Predicate(arrow, sql, compare(*ordered(column, pl.lit(value))))


class BlocksInMemory:
    """An Arrow table as typed blocks with exact statistics. It notes what it is asked to decode."""

    def __init__(self, table, block_rows):
        self.names, self._schema = table.column_names, table.schema
        self._blocks = table.combine_chunks().to_batches(block_rows)
        self.rows_in_blocks = [block.num_rows for block in self._blocks]
        self.decoded = []

    def schema(self, chosen):
        return pa.schema([self._schema.field(number) for number in chosen])

    def statistics(self, block, column):
        array = self._blocks[block].column(column)
        if pa.types.is_nested(array.type):
            return None
        has_nan = pa.types.is_floating(array.type) and pc.is_nan(array).true_count > 0
        if pa.types.is_dictionary(array.type) or array.type == pa.string_view():
            return Statistics(None, None, array.null_count, False)
        low, high = pc.min_max(array).as_py().values()
        return Statistics(low, high, array.null_count, has_nan)

    def open_block(self, block):
        return _BlockInMemory(self, block, self._blocks[block])


class _BlockInMemory(NamedTuple):
    owner: BlocksInMemory
    number: int
    batch: Any

    def array(self, column, low, high, encoded=False):
        self.owner.decoded.append((self.number, self.owner.names[column], low, high))
        array = self.batch.column(column)
        return (array.dictionary_encode() if encoded and array.type == pa.string() else array)[low:high]
