import datetime
import decimal
import io
import math

import duckdb
import pandas
import polars
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcomp
from corpora import generate

ROWS = [
    (
        f"{n:03}",
        n * 7 - 100,
        n / 4,
        datetime.date(2020, 1, 1) + datetime.timedelta(n),
        "Zoë" * (n % 3 + 1),
        "03/04/2020",
    )
    for n in range(60)
]
NAMES = ["code", "count", "price", "day", "name", "when"]


def spelt(delimiter=",", point=".", ending="\n"):
    cells = [[str(cell).replace(".", point) for cell in row] for row in [NAMES, *ROWS]]
    return "".join(delimiter.join(row) + ending for row in cells)


def table_of(data, **options):
    with gcomp.open(gcomp.compress(data, "table", **options)) as table:
        return table.to_arrow()


@pytest.mark.parametrize(
    "options", [{}, {"level": "fast"}, {"level": "max"}, {"method": "partition"}, {"block_bytes": 300}]
)
@pytest.mark.parametrize(
    "data",
    [
        spelt().encode(),
        spelt(ending="\r\n").encode("utf-8-sig"),
        spelt("\t").encode("utf-16"),
        spelt(";", ",").encode("cp1252"),
        ("Sales by day\n\n" + spelt()).encode(),
    ],
    ids=["plain", "excel", "utf-16", "decimal commas", "title"],
)
def test_values_do_not_depend_on_how_the_file_was_saved(data, options):
    table = table_of(data, **options)
    assert table.schema.types == [
        pa.string(),
        pa.int64(),
        pa.float64(),
        pa.date32(),
        pa.string(),
        pa.string(),
    ]
    assert table.to_pylist() == [dict(zip(NAMES, row, strict=True)) for row in ROWS]


def test_spellings_that_could_mislead():
    data = "id;price;sold;day;note\n" + "1;2,5;1.234;2024/02/29;Zoë\n2;inf;n/a;2024/03/01;Zoë\n" * 20
    first, second = table_of(data.encode().replace("ë".encode(), "ë".encode() + b"\xe9", 1)).to_pylist()[:2]
    assert list(first.values()) == [1, 2.5, "1.234", datetime.date(2024, 2, 29), "Zoëé"]
    assert (second["price"], second["note"]) == (math.inf, "Zoë")


def test_one_late_cell_decides_a_type_for_every_range():
    data = b"a,b\n" + b"".join(b"%d,%d\n" % (n, n) for n in range(500)) + b"007,NA\n"
    with gcomp.open(gcomp.compress(data, "table", block_bytes=1000)) as table:
        assert table.to_arrow(slice(1, 2)).to_pylist() == [{"a": "1", "b": 1}]
        assert table.to_arrow(slice(500, None), ["b", "a"]).to_pylist() == [{"b": None, "a": "007"}]


def test_duckdb_polars_and_pandas_read_an_archive():
    data = generate.trips(3000)
    expected = pandas.read_csv(io.BytesIO(data))
    with gcomp.open(gcomp.compress(data, block_bytes=50_000)) as trips:
        for _ in range(2):
            [(count, fare)] = duckdb.sql("select count(*), sum(fare) from trips").fetchall()
            assert (count, fare) == (3000, pytest.approx(expected.fare.sum()))
        assert polars.DataFrame(trips)["origin"].to_list() == expected.origin.tolist()
        assert pandas.DataFrame.from_arrow(trips).fare.equals(expected.fare)


def test_fixed_width_fields_are_typed():
    lines = [f"{n:5} {'ab' if n % 2 else 'cde':<4} {n * 1.25:8.2f}\n" for n in range(1000, 1400)]
    table = table_of("".join(lines).encode(), layout="lines")
    assert list(table.to_pylist()[1].values()) == [1001, "ab", 1251.25]


def test_an_arrow_table_keeps_its_schema_and_nulls():
    columns = {
        "small": pa.array([1, None, -3], pa.int8()),
        "huge": pa.array([2**64 - 1, 0, None], pa.uint64()),
        "real": pa.array([0.1, None, -math.inf], pa.float32()),
        'odd "name",\n': ["", None, 'a,"b"\r\n'],
        "flag": [True, None, False],
        "at": pa.array([1, None, 10**18], pa.timestamp("ns", "Europe/Oslo")),
        "day": [datetime.date(1, 1, 1), None, datetime.date(2024, 2, 29)],
        "money": [decimal.Decimal("1.50"), None, decimal.Decimal("-0.01")],
        "blob": [b"\0\xff", None, b""],
        "lists": [[1, None], None, []],
        "kind": pa.array(["x", None, "x"]).dictionary_encode(),
        "none": pa.nulls(3),
    }
    for rows in (0, 3, 300):
        given = (
            pa.table(columns)
            .replace_schema_metadata({"by": "us"})
            .take(pa.array([n % 3 for n in range(rows)], pa.int64()))
        )
        with gcomp.open(gcomp.compress(given, block_bytes=5000)) as table:
            assert table.to_arrow().schema.equals(given.schema, check_metadata=True)
            assert table.to_arrow().to_pylist() == given.to_pylist()
            assert (
                table.to_arrow(slice(1, 200), ["lists"]).to_pylist()
                == given.select(["lists"])[1:200].to_pylist()
            )


@given(st.lists(st.none() | st.text('ab,"#\r\n é', max_size=4), max_size=50), st.booleans())
def test_text_and_nulls_in_a_lone_column(cells, is_first):
    given = pa.table({"a": pa.array(cells, pa.string())})
    assert table_of(given if is_first else given.append_column("b", given["a"]))["a"].to_pylist() == cells


def test_data_frames_come_back():
    frame = pandas.read_csv(io.BytesIO(generate.trips(500)), parse_dates=["day"]).set_index("origin")
    pandas.testing.assert_frame_equal(table_of(frame).to_pandas(), frame)
    frame = polars.read_csv(generate.trips(500), try_parse_dates=True, null_values="NA")
    assert polars.from_arrow(table_of(frame)).equals(frame)


@pytest.mark.parametrize("level", ["fast", "default", "max"])
@pytest.mark.parametrize(
    ("data", "names", "rows"),
    [
        (b"day,town,rain\r\n", ["day", "town", "rain"], 0),
        ("day;town".encode("utf-16"), ["day", "town"], 0),
        (b"1,2,3\n", ["0", "1", "2"], 1),
    ],
)
def test_a_table_of_one_line(data, names, rows, level):
    archive = gcomp.compress(data, "table", level)
    assert gcomp.decompress(archive) == data
    with gcomp.open(archive) as table:
        assert (table.to_arrow().column_names, table.to_arrow().num_rows) == (names, rows)
