"""Tables as CSV, JSON Lines, Parquet and Arrow files, read back by other parsers."""

import csv
import datetime
import io
import json
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest
from query_cases import BlocksInMemory

import gcomp
from gcomp.codecs.table.query.export import export
from gcomp.codecs.table.query.members import Member, spans_of
from gcomp.codecs.table.query.scan import Scan

NOON = datetime.datetime(2024, 1, 31, 12)
TABLE = pa.table(
    {
        "n": [1, None, -(2**63)],
        "x": [2.0, 1e-7, float("-inf")],
        'a "b", c': ['say "é"\\', "", "two\r\nlines\x01"],
        "kind": pa.array(["p", None, "q"]).dictionary_encode(),
        "money": [Decimal("1.50"), None, Decimal("-3.00")],
        "at": pa.array([NOON, NOON.replace(microsecond=5), None], pa.timestamp("us", "UTC")),
        "day": [NOON.date(), None, None],
        "ok": [True, False, None],
        "raw": [b"\xff\x00", None, b"a"],
        "user": [{"id": 1, "tags": ["a", None]}, None, {"id": None, "tags": []}],
        "pairs": pa.array([[("k", 1.5)], [], None], pa.map_(pa.string(), pa.float64())),
        "void": pa.nulls(3),
    }
)


def exported(table, format, threads=2):
    blocks = BlocksInMemory(table, 2)
    member = Member(lambda: blocks)
    return blocks, export(Scan(member.schema), spans_of(member), format, threads)


def converted(table, format):
    return b"".join(exported(table, format)[1])


def test_csv():
    header, *rows = csv.reader(io.StringIO(converted(TABLE, "csv").decode(), newline=""))
    assert header == TABLE.column_names
    assert list(zip(*rows, strict=True)) == [
        ("1", "", "-9223372036854775808"),
        ("2.0", "1e-7", "-Infinity"),
        tuple(TABLE[2].to_pylist()),
        ("p", "", "q"),
        ("1.50", "", "-3.00"),
        ("2024-01-31T12:00:00Z", "2024-01-31T12:00:00.000005Z", ""),
        ("2024-01-31", "", ""),
        ("true", "false", ""),
        ("/wA=", "", "YQ=="),
        ('{"id":1,"tags":["a",null]}', "", '{"id":null,"tags":[]}'),
        ('[{"key":"k","value":1.5}]', "[]", ""),
        ("", "", ""),
    ]


def test_csv_tells_an_empty_string_from_a_null_and_writes_no_blank_line():
    assert converted(pa.table({"a": ["", None], "b": [1, 2]}), "csv") == b'a,b\n"",1\n,2\n'
    assert converted(pa.table({"a": [1, None]}), "csv") == b'a\n1\n""\n'


def test_json_lines():
    rows = [json.loads(line, parse_constant=pytest.fail) for line in converted(TABLE, "jsonl").splitlines()]
    assert {name: [row[name] for row in rows] for name in rows[0]} == TABLE.to_pydict() | {
        "x": [2.0, 1e-7, "-Infinity"],
        "at": ["2024-01-31T12:00:00Z", "2024-01-31T12:00:00.000005Z", None],
        "day": ["2024-01-31", None, None],
        "raw": ["/wA=", None, "YQ=="],
        "pairs": [[{"key": "k", "value": 1.5}], [], None],
    }


@pytest.mark.parametrize("table", [TABLE, TABLE.slice(0, 0)], ids=["rows", "no rows"])
def test_parquet_and_arrow_keep_values_and_types(table):
    parquet = pyarrow.parquet.read_table(pa.BufferReader(converted(table, "parquet")))
    assert (parquet.to_pylist(), parquet.schema) == (table.to_pylist(), table.schema)
    arrow = pa.ipc.open_file(converted(table, "arrow")).read_all()
    assert arrow == table.set_column(3, "kind", table["kind"].cast(pa.string()))


@pytest.mark.parametrize("format", ["csv", "jsonl", "parquet", "arrow"])
def test_output_begins_before_the_table_is_decoded(format):
    blocks, pieces = exported(pa.table({"n": range(200)}), format, threads=1)
    next(pieces), next(pieces)
    assert len(blocks.decoded) <= 2


def test_a_type_that_the_format_lacks_is_refused():
    table = pa.table({"gap": [pa.MonthDayNano([1, 2, 3])]})
    with pytest.raises(gcomp.BadInputError, match="cannot be written as parquet"):
        converted(table, "parquet")
