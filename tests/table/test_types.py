"""A column's type keeps every digit of its cells."""

import datetime
import io
import struct
from decimal import Decimal

import numpy as np
import pandas
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from saved_tables import assumed, lines, read

import gcomp
from gcomp.codecs.table.batch import numerals
from gcomp.codecs.table.batch.column import Texts, as_numbers
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query import traits
from gcomp.codecs.table.query.conversion import as_arrow


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\u202f,", "'."])
def test_marks_between_thousands(marks):
    rows = [[number * 977, number * 1234.25 - 9000] for number in range(60)]
    spelt = [[f"{value:,}".translate(str.maketrans(",.", marks)) for value in row] for row in rows]
    text = lines([["a", "b"], *spelt], ";")
    assert read(text, block_bytes=500)[1] == rows and "set decimal" in assumed(text)


@pytest.mark.parametrize("mark", ",.")
def test_thousands_that_nothing_settles_are_reported(mark, caplog):
    read(
        lines(
            [["a", "b"], *([f"{number * 97:,}".replace(",", mark), "x"] for number in range(60))],
            "\t;"[mark == "."],
        )
    )
    assert "set decimal" in caplog.text


@pytest.mark.parametrize("style", ["%d %b %Y", "%d-%b-%Y", "%d%b%Y", '"%B %d, %Y"', "%b %d %Y"])
def test_months_by_name(style):
    days = [datetime.date(2019, 1, 1) + datetime.timedelta(13 * number) for number in range(40)]
    assert type_and_values([day.strftime(style) for day in days])[1].to_pylist() == days
    assert type_and_values(["31 Feb 2020"])[0] == type_and_values(["1 Marc 2020"])[0] == "string"


@given(
    st.builds(
        Spelling._make,
        st.tuples(
            st.just(0),
            st.sampled_from([0, 9]),
            st.integers(0, 1),
            st.integers(0, 3),
            *map(st.just, Spelling()[4:]),
        ),
    ),
    st.lists(st.integers(-2000, 2000), min_size=1),
)
@example(Spelling(digits=0, decimals=2), [0, 25])
def test_stored_numbers_read_as_their_text_does(spelling, values):
    strings = numerals.render(np.array(values), spelling)
    column = as_numbers(Texts(strings, np.arange(len(values), dtype=np.int32)), spelling)
    expected = [float(cell) if cell.strip() else None for cell in strings.listed()]
    assert as_arrow(column, pa.float64(), Reading()).to_pylist() == expected


def type_and_values(cells):
    with gcomp.open(gcomp.compress(lines([["k", "v"], *enumerate(cells)]).encode(), "table")) as reader:
        column = reader.to_arrow()["v"]
    return str(column.type), column


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        (["12345678901234567.001", "-1"], "decimal128(38, 3)", [Decimal("12345678901234567.001"), -1]),
        (["0.1" + "0" * 40 + "1"], "string", None),
        (
            ["10.357019999999999", "+0.30000000000000004", "1.7976931348623157e308"],
            "double",
            [10.357019999999999, 0.1 + 0.2, 1.7976931348623157e308],
        ),
        (["209e697", "10e100"], "string", None),
        (["999999999999998592", "0.5"], "double", [999999999999998592.0, 0.5]),
        (["999999999999998593", "1e-3"], "string", None),
        (["1e-400"], "string", None),
        (["9223372036854775807", "-9223372036854775808", "NA"], "int64", [2**63 - 1, -(2**63), None]),
        (["9223372036854775808"], "string", None),
        (["03/04/2020", "25/4/2020"], "date32[day]", [datetime.date(2020, 4, 3), datetime.date(2020, 4, 25)]),
        (
            ["3/4/2020 1:05 PM", "4/25/2020"],
            "timestamp[us]",
            [datetime.datetime(2020, 3, 4, 13, 5), datetime.datetime(2020, 4, 25)],
        ),
        (["03/04/2020", "05/06/2020"], "string", None),
        (["25/04/2020", "04/25/2020"], "string", None),
        (
            ["2020-01-01T10:00:00+0130"],
            "timestamp[us, tz=UTC]",
            [datetime.datetime(2020, 1, 1, 8, 30, tzinfo=datetime.UTC)],
        ),
    ],
)
def test_types_lose_no_digit(cells, kind, values):
    found, column = type_and_values(cells)
    assert (found, column.to_pylist()) == (kind, values or cells)


def test_nanoseconds_are_kept():
    kind, column = type_and_values([f"2020-01-01 10:00:{second:02}.123456789" for second in range(50)])
    assert (kind, column[1].value) == ("timestamp[ns]", 1577872801123456789)


@given(st.integers(10**15, 10**18 - 1), st.integers(1, 25))
def test_a_long_decimal_is_a_double_only_if_that_gives_its_digits_back(digits, decimals):
    exact = Decimal(digits).scaleb(-decimals).normalize()
    is_kept = Decimal(f"{float(exact):.{len(exact.as_tuple().digits) - 1}e}") == exact
    found = traits.traits_of(strings_of([f"{Decimal(digits).scaleb(-decimals):f}".encode()]), False)
    assert bool(found & traits.POINT_DECIMAL) == is_kept


def test_types_overrides_any_column():
    archive = gcomp.compress(b"zip,price,day\n007,1.50,03/04/2020\n120,2.25,05/06/2020\n")
    with gcomp.open(archive, types="price:decimal128(9, 2)") as reader:
        table = reader.to_arrow(types={"zip": pa.int32()}, filter=pc.field("zip") < 100)
        assert list(table.to_pylist()[0].values()) == [7, Decimal("1.50"), "03/04/2020"]
        assert reader.to_arrow(types={"price": pa.string()})["price"].to_pylist() == ["1.50", "2.25"]
        for types, message in [
            ({"price": pa.int64()}, "cannot be read as int64"),
            ({"day": "date32"}, "date_format"),
            ({"prize": "double"}, "did you mean 'price'"),
        ]:
            with pytest.raises(gcomp.BadInputError, match=message):
                reader.to_arrow(types=types)


def ibm(value):
    if value is None:
        return b"." + bytes(7)
    power = next(power for power in range(-64, 64) if abs(value) < 16.0**power)
    return bytes([power + 64 | 128 * (value < 0)]) + int(abs(value) / 16.0**power * 2**56).to_bytes(7, "big")


def test_sas_transport_against_pandas():
    def card(kind, digits=b"0" * 30):
        return b"HEADER RECORD*******%-8sHEADER RECORD!!!!!!!%s  " % (kind, digits)

    stamp, fields = b"01JAN20:00:00:00", [(1, 8, b"WEIGHT"), (2, 5, b"CODE"), (1, 4, b"AGE")]
    described = b"".join(
        struct.pack(">4H8s", kind, 0, width, place + 1, name.ljust(8)).ljust(140, b"\0")
        for place, (kind, width, name) in enumerate(fields)
    )
    data = card(b"LIBRARY") + b"SAS     SAS     SASLIB  ".ljust(64) + stamp + stamp.ljust(80)
    data += card(b"MEMBER", b"000000000000000001600000000140") + card(b"DSCRPTR")
    data += b"SAS     TREES   SASDATA ".ljust(64) + stamp + stamp.ljust(80)
    data += card(b"NAMESTR", b"0000000003" + b"0" * 20) + described.ljust(480) + card(b"OBS")
    rows = [
        [None if number == 4 else 1000.0 - number * 37.125, f"{number:03}", number + 1.0]
        for number in range(43)
    ]
    data += b"".join(ibm(weight) + code.encode().ljust(5) + ibm(age)[:4] for weight, code, age in rows)
    data += b" " * (-len(data) % 80)
    frame = pandas.read_sas(io.BytesIO(data), format="xport", encoding="ascii")[: len(rows)]
    assert read(data) == (
        list(frame.columns),
        frame.astype(object).where(frame.notna(), None).values.tolist(),
    )
    assert read(data)[1] == rows


@pytest.mark.parametrize("name", ["cdisc_adsl.xpt", "cdisc_mh.xpt"])
def test_real_sas_files(name, real_input):
    frame = pandas.read_sas(path := real_input(f"more-tables/{name}"), encoding="cp1252")
    names, rows = read(path.read_bytes())
    assert (names, len(rows)) == (list(frame.columns), len(frame))
    for row, expected in zip(rows, frame.values.tolist(), strict=True):
        # pandas reads a zero as 5e-79.
        assert row == [
            None if one != one or one == "" else one.strip() if isinstance(one, str) else pytest.approx(one)
            for one in expected
        ]
