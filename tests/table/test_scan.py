"""Filters, statistics and projections, on blocks in memory whose statistics are as tight as they can be."""

import datetime
import operator
import random
import zoneinfo
from decimal import Decimal
from functools import reduce

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from query_cases import ARROW_DOMAINS, BlocksInMemory, random_predicate, random_table

import gcomp
from gcomp.codecs.table.query.expressions import as_filter
from gcomp.codecs.table.query.members import Member, spans_of
from gcomp.codecs.table.query.scan import Scan
from gcomp.codecs.table.query.where import read_conditions

field = pc.field


def scanned(blocks, columns=None, filter=None, threads=1):
    member = Member(lambda: blocks)
    scan = Scan(member.schema, columns, None if filter is None else as_filter(filter))
    return pa.Table.from_batches(list(scan.batches(spans_of(member), threads)), scan.schema)


def counting(rows=100):
    numbers = range(rows)
    users = [{"id": n, "home": {"zip": n % 7}} for n in numbers]
    table = pa.table(
        {"n": numbers, "odd": [n % 2 for n in numbers], "s": [f"s{n % 5}" for n in numbers], "user": users}
    )
    return BlocksInMemory(table, 10)


@pytest.mark.parametrize("seed", range(4))
def test_filters_give_duckdbs_rows(seed):
    rng = random.Random(seed)
    table = random_table(rng, ARROW_DOMAINS, 120, with_nan=True)
    blocks, database = BlocksInMemory(table, 8), duckdb.connect()
    database.from_arrow(table).create("original")
    member = Member(lambda: blocks)
    spans, skipped = spans_of(member), 0
    for _ in range(60):
        predicate = random_predicate(rng, ARROW_DOMAINS)
        expected = [
            row for (row,) in database.execute(f"select id from original where {predicate.sql}").fetchall()
        ]
        assert scanned(blocks, ["id"], predicate.arrow)["id"].to_pylist() == expected, predicate.sql
        scan = Scan(member.schema, [], as_filter(predicate.arrow))
        assert scan.count(spans) == len(expected)
        skipped += sum(not scan.may_match(span) for span in spans)
    assert skipped > 60 * len(spans) // 4


def test_only_what_a_query_needs_is_decoded():
    blocks = counting()
    found = scanned(blocks, ["s"], (field("n") >= 27) & (field("n") < 40))
    assert found["s"].to_pylist() == [f"s{n % 5}" for n in range(27, 40)]
    assert blocks.decoded == [(2, "n", 0, 10), (2, "s", 7, 10), (3, "s", 0, 10)]


def test_a_block_with_no_match_decodes_only_the_filters_column():
    blocks = counting()
    assert not scanned(blocks, None, field("s") == "s2x").num_rows
    assert {name for _, name, _, _ in blocks.decoded} == {"s"}


def test_counting_decodes_nothing_that_statistics_settle():
    blocks = counting()
    member = Member(lambda: blocks)
    assert Scan(member.schema, []).count(spans_of(member)) == 100
    assert Scan(member.schema, [], as_filter(field("n") >= 30)).count(spans_of(member)) == 70
    assert scanned(blocks, []).num_rows == 100
    assert blocks.decoded == []


def test_threads_keep_the_order_and_read_only_a_little_ahead():
    blocks = counting(1000)
    member = Member(lambda: blocks)
    batches = Scan(member.schema, ["n"]).batches(spans_of(member), 3)
    first = next(batches)
    assert len(blocks.decoded) <= 4
    assert pa.Table.from_batches([first, *batches])["n"].to_pylist() == list(range(1000))


@pytest.mark.parametrize(
    "filter",
    [
        field(0) > 90,
        field("n") + field("odd") == 12,
        field("n") > field("user", "home", "zip") * 15,
        field("n").cast(pa.string()) == "7",
        pc.match_substring(field("s"), "3"),
        field("n").isin([3, None]),
        field("n").isin(["3", "44"]),
        field("n").isin([]),
        field("n") < 12.5,
        field("n") == pa.scalar(None, pa.int64()),
        field("n") != float("nan"),
        pc.if_else(field("n") < 50, field("odd") == 1, field("n") > 95),
        pc.xor(field("n") < 5, field("odd") == 1),
        pc.scalar(True),
        pc.scalar(False),
        pc.scalar(1) + 1 == 2,
        reduce(operator.or_, [field("n") == n for n in range(50, 1250)]),
    ],
    ids=lambda filter: str(filter)[:30],
)
def test_any_expression_gives_arrows_own_answer(filter):
    blocks = counting()
    assert scanned(blocks, ["n"], filter) == scanned(blocks).filter(filter).select(["n"])


PARIS = zoneinfo.ZoneInfo("Europe/Paris")
REPEATED_HOUR = [
    datetime.datetime(2024, 10, 27, 2, minute, tzinfo=PARIS, fold=fold)
    for fold in (0, 1)
    for minute in (10, 50)
]


@pytest.mark.parametrize(
    ("array", "filter"),
    [
        (pa.array([0.1, 0.5], pa.float32()), field("x").isin([0.1])),
        (pa.array([0.1, 0.5], pa.float32()), field("x") > 0.1),
        (pa.array([0.0, -0.0]), field("x").isin([0.0])),
        (pa.array([0.0, -0.0]), field("x").isin([0])),
        (pa.array([Decimal("0.1")]), field("x") == 0.1),
        (pa.array([float("nan"), None, 1.0]), field("x").is_null(nan_is_null=True)),
        (pa.array([float("nan"), None, 1.0]), field("x").isin([float("nan")])),
        (pa.array([datetime.date(2024, 1, 1)]), field("x") == datetime.datetime(2024, 1, 1)),
        (pa.array(REPEATED_HOUR), field("x") > pa.array(REPEATED_HOUR)[1]),
        (pa.array(REPEATED_HOUR), field("x") == pa.array(REPEATED_HOUR)[2]),
        (pa.array([5, 6], pa.timestamp("s")), field("x") < pa.scalar(2**40, pa.timestamp("s"))),
        (pa.array(["a", None]), field("x").is_null() | (field("x") == "b")),
        (pa.array([True, None, False]), ~field("x")),
    ],
)
@pytest.mark.parametrize("block_rows", [1, 9])
def test_statistics_follow_arrows_rules_where_pythons_differ(array, filter, block_rows):
    table = pa.table({"x": array, "id": range(len(array))})
    assert scanned(BlocksInMemory(table, block_rows), ["id"], filter)["id"] == table.filter(filter)["id"]


def test_names_may_hold_anything():
    name = "a'\n\"b\" call: 'é'.c"
    blocks = BlocksInMemory(pa.table({name: [1, 2], "z": [3, 4]}), 1)
    assert scanned(blocks, [name], field(name) == 2).to_pydict() == {name: [2]}
    assert blocks.decoded == [(1, name, 0, 1)]


def test_nested_fields_and_computed_columns():
    blocks = counting()
    found = scanned(blocks, ["user.home.zip", "n", "n"], field("user", "id") == 12)
    assert (found.column_names, [column[0].as_py() for column in found]) == (
        ["user.home.zip", "n", "n"],
        [5, 12, 12],
    )
    computed = scanned(blocks, {"twice": field("n") * 2, "one": pc.scalar(1)}, field("n") < 2)
    assert computed.to_pydict() == {"twice": [0, 2], "one": [1, 1]}
    assert scanned(blocks, {"one": pc.scalar(1)}).num_rows == 100


def test_view_types_can_be_filtered():
    table = pa.table({"n": [1, 2, 1, 1], "s": pa.array(["a", "b", None, "d"], pa.string_view())})
    assert scanned(BlocksInMemory(table, 9), ["s"], field("n") == 1)["s"].to_pylist() == ["a", None, "d"]


@pytest.mark.parametrize(
    ("columns", "filter", "message"),
    [
        (["od"], None, "no column 'od'; did you mean 'odd'"),
        (["user.name"], None, "no column 'user.name'"),
        ([[1]], None, "no column"),
        ({"a": 1}, None, "expected a pyarrow expression"),
        (None, field("od") == 1, "no column 'od'"),
        (None, (field("n") > 500) & (field("s") == 1), "does not fit"),
        (None, field("user", "name") == 1, "does not fit"),
        (None, field("n") + 1, "true or false"),
        (None, "n > 3", "expected a pyarrow expression"),
    ],
)
def test_a_wrong_query_is_refused_in_one_line(columns, filter, message):
    with pytest.raises(gcomp.BadInputError, match=message) as error:
        scanned(counting(), columns, filter)
    assert "\n" not in str(error.value)


NOON = datetime.datetime(2024, 1, 31, 12)
TYPED = pa.table(
    {
        "id": range(4),
        "n": pa.array([-3, 2, 3, None], pa.int8()),
        "x": [0.1, float("nan"), float("inf"), None],
        "f": pa.array([0.1, 0.2, 0.3, None], pa.float32()),
        "money": [Decimal("1.10"), Decimal("2.00"), Decimal("300.00"), None],
        "s": ["NA", "null", "a=b, c", None],
        "kind": pa.array(["p", "q", "", None]).dictionary_encode(),
        "view": pa.array(["p", "q", "p", None], pa.string_view()),
        "day": [NOON.date() + datetime.timedelta(n) for n in range(4)],
        "at": pa.array([NOON + datetime.timedelta(hours=6 * n) for n in range(4)], pa.timestamp("s")),
        "zoned": pa.array(
            [NOON + datetime.timedelta(hours=n) for n in range(4)], pa.timestamp("us", "Europe/Paris")
        ),
        "clock": pa.array([datetime.time(n) for n in range(4)], pa.time32("s")),
        "ok": [True, False, None, True],
        "raw": [b"ab", b"\xff", b"", None],
        "n<2": [7, 8, 9, 10],
        "user": [{"age": n} for n in range(4)],
    }
)


@pytest.mark.parametrize(
    ("conditions", "ids"),
    [
        ("n=3", [2]),
        ("n == 3.0", [2]),
        ("1<>3", [0, 1]),
        ("n>=-3;n<3", [0, 1]),
        ("n<2.5", [0, 1]),
        ("n>=2.5", [2]),
        ("n>-3.5", [0, 1, 2]),
        ("n<=-2.5", [0]),
        ("n=2.5", []),
        ("n!=2.5", [0, 1, 2]),
        ("n<1e30", [0, 1, 2]),
        ("n>999", []),
        ("n=", [3]),
        ("n=NA", [3]),
        ("n!=null", [0, 1, 2]),
        ("n IS NULL", [3]),
        ("s is not null", [0, 1, 2]),
        ("x=0.1", [0]),
        ("x=inf", [2]),
        ("x=NaN", [1, 3]),
        ("f=0.1", [0]),
        ("money=1.1", [0]),
        ("money>1.105;money<1e2", [1]),
        ("s=NA", [0]),
        ("s=null", [3]),
        ("s='null'", [1]),
        ('"s" = a=b, c', [2]),
        ("kind>p", [1]),
        ("kind=''", [2, 3]),
        ("view=p", [0, 2]),
        ("day>=2024/02/02", [2, 3]),
        ("at<2024-02-01", [0, 1]),
        ("at=2024-01-31 18:00", [1]),
        ("zoned=2024-01-31T13:00:00Z", [1]),
        ("zoned=2024-01-31T13:00:00", [0]),
        ("clock>01:30", [2, 3]),
        ("ok=TRUE", [0, 3]),
        ("raw=ab", [0]),
        ("raw=0xff", [1]),
        ("n<2=8", [1]),
        ("user.age>2", [3]),
    ],
)
def test_where_reads_a_value_by_its_columns_type(conditions, ids):
    blocks = BlocksInMemory(TYPED, 2)
    assert scanned(blocks, ["id"], read_conditions(conditions.split(";"), blocks))["id"].to_pylist() == ids


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("n", "not a condition"),
        ("dya=3", "did you mean 'day'"),
        ("n=three", "is int8; give a number"),
        ("n=>3", "give a number"),
        ("x=1,5", "with a point"),
        ("n<", "nothing is below or above null"),
        ("day=01/02/2024", "such as 2024-01-31"),
        ("at=2024-01-31T12:00Z", "with no zone"),
        ("ok=maybe", "true or false"),
        ("user=3", "such as user.age"),
    ],
)
def test_where_refuses_what_it_cannot_read(condition, message):
    with pytest.raises(gcomp.BadInputError, match=message):
        read_conditions([condition], BlocksInMemory(TYPED, 2))
