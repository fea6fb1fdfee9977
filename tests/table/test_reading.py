"""Tables are read as their owners mean them, and gcomp says what it assumed."""

import csv
import datetime
import io
import pickle
import random
import struct
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gcomp
from gcomp.codecs.table.batch import numerals
from gcomp.codecs.table.batch.column import Texts, as_numbers
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.batch.strings import strings_of
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.query import traits
from gcomp.codecs.table.query.conversion import as_arrow

TREES = ["oak", "silver birch", "elm", "yew"]
ROWS = [[number, number * 3 + 0.5, TREES[number * number % 7 % 4]] for number in range(120)]
NAMES = ["id", "size", "tree"]


def lines(rows, delimiter=",", end=""):
    return "".join(delimiter.join(map(str, row)) + end + "\n" for row in rows)


def read(text, codec="auto", opened=None, **options):
    """The names and the rows."""
    data = text if isinstance(text, bytes) else text.encode()
    archive = gcomp.compress(data, codec, **options)
    assert gcomp.decompress(archive) == data
    with gcomp.open(archive, **(opened or {})) as reader:
        table = reader.to_arrow()
    return table.column_names, [list(row.values()) for row in table.to_pylist()]


def assumed(text, **options):
    return " ".join(
        gcomp.info(gcomp.compress(text.encode(), "table", **options))["details"].get("assumed", [])
    )


CLEAN = lines([NAMES, *ROWS])
SAME_TABLE = {
    "a delimiter ends the rows": lines([NAMES]) + lines(ROWS, end=","),
    "a delimiter ends all lines": lines([NAMES, *ROWS], "\t", "\t"),
    "control-A": lines([NAMES, *ROWS], "\x01"),
    "runs of spaces": "".join(f' {a}{" " * (1 + len(str(b)) % 3)}{b} "{c}" \n' for a, b, c in [NAMES, *ROWS]),
    "aligned": "".join(f"{a:>5} {b:>8} {chr(34) + c + chr(34):>15}\n" for a, b, c in [NAMES, *ROWS]),
    "units": lines([NAMES, ["", "(m)", ""], *ROWS]),
    "a rule": lines([NAMES, ["--", "----", "----"], *ROWS]),
    "a count": CLEAN + "\n(120 rows affected)\n",
    "a total": CLEAN + "Total,21480,\n",
    "a total and notes": CLEAN + "Sum:,21480,\n,,\nSource: the county,,\nAll sizes in metres\n",
    "empty rows": CLEAN + ",,\n" * 20,
    "three rows of names": lines([NAMES, ["Units", "m", ""], ["[0]", "tree_size", "tree_kind"], *ROWS]),
    "names in apostrophes": lines([[f"'{name}'" for name in NAMES], *ROWS]),
    "a fence": "```csv\n" + CLEAN + "```\n",
    "dashes for units": lines([NAMES, ["", "-", ""], *ROWS]),
    "laid out": "".join(f"{a:>3} {b:>6} {c:>12}\n" for a, b, c in [NAMES, *ROWS]),
    "laid out to the left": "".join(
        f"{a:<5}{b:<8}{c}\n" for a, b, c in [NAMES, ["--", "----", "----"], *ROWS]
    ),
    "facts above": "site,north\nyear,2020\n\n" + CLEAN,
}


@pytest.mark.parametrize(
    "options", [{}, {"block_bytes": 1100}, {"level": "fast"}, {"method": "partition"}], ids=str
)
@pytest.mark.parametrize("form", SAME_TABLE)
def test_forms_of_one_table(form, options):
    assert read(SAME_TABLE[form], **options) == (NAMES, ROWS)


@pytest.mark.parametrize("first", [3, 40, 100])
def test_a_field_that_appears_later(first):
    rows = [row[: 2 + (row[0] >= first)] for row in ROWS]
    assert read(lines([NAMES[:2], *rows])) == (["id", "size", "2"], [[*row, None][:3] for row in rows])
    assert read(lines(rows))[1] == [[*row, None][:3] for row in rows]


def test_more_names_than_fields():
    rows = [row[: 2 + (row[0] % 3 == 2)] for row in ROWS]
    assert read(lines([[*NAMES, "note"], *rows])) == (
        [*NAMES, "note"],
        [[*row, None, None][:4] for row in rows],
    )


@pytest.mark.parametrize("style", ["%.18e", "%9.3f"])
@pytest.mark.parametrize("header", ["", "x y z"])
def test_what_numpy_saves(style, header):
    text = io.StringIO()
    np.savetxt(text, np.random.default_rng(0).uniform(1, 9, (60, 3)), style, header=header)
    assert read(text.getvalue()) == (
        header.split() or ["0", "1", "2"],
        np.loadtxt(io.StringIO(text.getvalue())).tolist(),
    )


def test_fixed_widths_cut_no_value_and_say_that_they_are_a_guess():
    rows = [[DAYS[a % 9], round(b * 1.013, 3), c] for a, b, c in ROWS]
    text = "".join(f"{a} {b:8.3f} {c:<12}\n" for a, b, c in rows)
    assert [row[:2] for row in read(text)[1]] == [row[:2] for row in rows]
    assert "set widths" in assumed(text)
    assert read(text, widths="10,9")[1] == rows and not assumed(text, widths=[10, 9])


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


def test_options_for_a_member_of_a_folder(cli):
    Path("data").mkdir()
    Path("data/a.csv").write_text(CLEAN)
    cli("compress", "data")
    asked = ["--member", "a.csv", "--set", "header=false", "--range", ":1", "--columns", "2"]
    assert cli("rows", "data.gcomp", *asked).stdout == b"tree\n"
    with gcomp.open("data.gcomp") as folder:
        copy = pickle.loads(pickle.dumps(folder.open("a.csv", null="oak")))
        assert copy.to_arrow(slice(1))["tree"].to_pylist() == [None]


def test_numbers_that_line_up_only_at_first():
    rows = np.random.default_rng(0).normal([[9] * 4 + [0] * 4], size=(80, 8)).clip(-9, 9.9).round(5).tolist()
    assert read(lines([[f"{value:.5f}" for value in row] for row in rows], " "))[1] == rows


def test_one_long_line_of_numbers_is_one_row():
    assert read(",".join(f"{number % 7}.25" for number in range(900)), "table")[1] == [
        [number % 7 + 0.25 for number in range(900)]
    ]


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


def test_names_above_an_index_and_booleans():
    rows = [[number, number % 3 == 0] for number in range(30)]
    assert read(lines([["", "ok"], *rows])) == (["0", "ok"], rows)


def test_rs_row_names():
    text = lines([['"size"', '"tree"'], *([f'"{a + 1}"', b, f'"{c}"'] for a, b, c in ROWS)])
    assert read(text) == (["0", "size", "tree"], [[a + 1, b, c] for a, b, c in ROWS])
    assert "set names" in assumed(text)


@pytest.mark.parametrize(
    "values",
    [
        [round(10 + number * 0.613 % 80, 3) for number in range(99)],
        [datetime.date(2011, 4, 25) + datetime.timedelta(7 * number) for number in range(99)],
        [None if number % 10 == 4 else number for number in range(99)],
        [f"{TREES[number % 4]} no {number}" for number in range(99)],
    ],
    ids=["floats", "dates", "blanks", "words"],
)
def test_one_column(values):
    text = lines([["v"], *([""] if value is None else [value] for value in values)])
    assert read(text, "table" if isinstance(values[0], str) else "auto") == (
        ["v"],
        [[value] for value in values],
    )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("place,2020-01-22,2020-01-23\n", ["place", "2020-01-22", "2020-01-23"]),
        ("place,2019,2020\n", ["place", "2019", "2020"]),
        (",0,1\n", ["0_0", "0", "1"]),
        (",Sales,\nplace,north,south\n", ["place", "Sales north", "Sales south"]),
    ],
)
def test_headers_that_look_like_something_else(header, names):
    rows = [[f"p{number}", number * 7, number * 9] for number in range(60)]
    assert read(header + lines(rows)) == (names, rows)


def test_a_stray_quote_swallows_no_rows():
    rows = [[number, {5: '"Big tree', 9: 'a 12"'}.get(number, "ash"), number] for number in range(60)]
    assert read(lines([NAMES, *rows], "\t"))[1] == rows


def test_a_tiny_table_and_a_lone_line():
    assert read("id,size\n1,2\n3,4\n") == (["id", "size"], [[1, 2], [3, 4]])
    assert read("just some words", "table")[1] == [["just some words"]]


def saved_at_random(chance):
    rows = [
        [number, round(chance.uniform(-9, 9), 2), "".join(chance.choices('ab ,;"\n', k=4)).strip() + "x"]
        for number in range(80)
    ]
    dialect = {
        "delimiter": chance.choice(",;\t|"),
        "lineterminator": chance.choice(["\n", "\r\n"]),
        "quoting": chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    }
    if dialect["quoting"] != csv.QUOTE_MINIMAL and chance.random() < 0.4:
        dialect |= {"escapechar": "\\", "doublequote": False}
    shortness, text = chance.choice([0, 0, 0.1, 0.4]), io.StringIO()
    csv.writer(text, **dialect).writerows(
        [NAMES, *(row[: 3 - (chance.random() < shortness)] for row in rows)]
    )
    return text.getvalue(), dialect


@pytest.mark.parametrize("seed", range(40))
def test_dialects_and_raggedness_against_duckdb_and_pandas(seed, tmp_path):
    text, dialect = saved_at_random(random.Random(seed))
    (path := tmp_path / "a.csv").write_bytes(text.encode())
    escape = dialect.get("escapechar")
    settings = {"sep": dialect["delimiter"], "quotechar": '"', "escapechar": escape or '"'}
    by_duckdb = duckdb.read_csv(path, header=True, null_padding=True, parallel=False, **settings).fetchall()
    frame = pandas.read_csv(path, sep=dialect["delimiter"], escapechar=escape)
    by_pandas = frame.astype(object).where(frame.notna(), None).values.tolist()
    assert read(text) == (NAMES, by_pandas) == (NAMES, list(map(list, by_duckdb)))


DAYS = [datetime.date(2020, 1, 1) + datetime.timedelta(31 * number) for number in range(9)]
OPTIONS = [
    ({"quote": "'"}, "a,b\n1,'x, ''y'''\n2,z\n", [[1, "x, 'y'"], [2, "z"]]),
    ({"quote": "none"}, 'a,b\n1,"x"\n2,"y\n', [[1, '"x"'], [2, '"y']]),
    ({"escape": "\\"}, "a,b\n1,x\\,y\n2,z\\\\\n", [[1, "x,y"], [2, "z\\"]]),
    ({"comment": "//"}, "// by, us\na,b\n1,2\n//3,4\n5,6\n", [[1, 2], [5, 6]]),
    ({"comment": "none"}, "a,b\nx,2\n#y\nz,6\nw,7\n", [["x", 2], ["#y", None], ["z", 6], ["w", 7]]),
    ({"skip_rows": 2}, "x,y\n7,8\na,b\n1,2\n", [[1, 2]]),
    ({"skip_footer": 1}, "a,b\n1,2\n3,4\n4,6\n", [[1, 2], [3, 4]]),
    ({"skip_footer": 0}, "a,b\nx,2\ny,4\nTotal,6\n", [["x", 2], ["y", 4], ["Total", 6]]),
    ({"header_rows": 2}, "a,b\n1,2\n3,4\n", [[3, 4]]),
    ({"widths": "2,3"}, "a b\n12345\n 6  7\n", [[12, 345], [6, 7]]),
    ({"names": "a,b"}, "1,2\n3,4\n", [[1, 2], [3, 4]]),
    ({"null": "?,-999"}, "a,b\n?,x\n-999,?\n3,z\n", [[None, "x"], [None, None], [3, "z"]]),
    ({"decimal": ","}, "a;b\n1.234;x\n2.000,5;1.5\n", [[1234.0, "x"], [2000.5, "1.5"]]),
    ({"decimal": "."}, 'a,b\n"1,234",x\n"12,000",y\n', [[1234, "x"], [12000, "y"]]),
    (
        {"date_format": "%d/%m/%y"},
        "a,b\n" + lines([f"{day:%d/%m/%y}", 1] for day in DAYS),
        [[day, 1] for day in DAYS],
    ),
    *(
        ({"encoding": name}, f"a|b\n1|{word}\n2|x\n".encode(name), [[1, word], [2, "x"]])
        for name, word in [("koi8_r", "Дуб"), ("shift_jis", "ポ表"), ("cp037", "Zoë"), ("utf-32", "樹")]
    ),
]


@pytest.mark.parametrize(
    ("options", "text", "rows"), OPTIONS, ids=lambda value: str(value) if isinstance(value, dict) else ""
)
def test_an_option_when_compressing_and_when_opening(options, text, rows):
    assert read(text, "table", **options) == read(text, "table", options) == (["a", "b"], rows)


def test_options_apply_to_format_1_and_survive_pickling(cli):
    path = Path(__file__).parents[2] / "codecs/table/golden/v1-columns-trips-default.gcomp"
    with (
        gcomp.open(path, header=False, names=["first"]) as reader,
        pickle.loads(pickle.dumps(reader)) as copy,
    ):
        assert (copy.num_rows, copy.to_arrow(slice(1))["first"].to_pylist()) == (1501, ["day"])
    assert cli("rows", path, "--set", "header=false", "--range", ":1", "--columns", "0").stdout == b"day\n"


def test_statistics_are_not_trusted_under_other_nulls():
    archive = gcomp.compress(lines([NAMES, *ROWS]).encode(), "table", block_bytes=400)
    with gcomp.open(archive, null=[7]) as reader:
        assert reader.to_arrow(filter=pc.field("id").is_null())["size"].to_pylist() == [21.5]


@pytest.mark.parametrize(
    "options",
    [
        {"quote": "ab"},
        {"encoding": "rot13"},
        {"date_format": "%Q"},
        {"null": {}},
        {"level": "max"},
        {"delimiter": "'", "quote": "'"},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused(options):
    with pytest.raises(gcomp.BadOptionError):
        gcomp.open(gcomp.compress(CLEAN.encode()), **options)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cp1251", "Москва Новосибирск Екатеринбург Казань Нижний Новгород Челябинск Самара Ростов-на-Дону"),
        (
            "cp1250",
            "Łódź Wrocław Białystok Częstochowa Bielsko-Biała Dąbrowa Elbląg Płock Wałbrzych Włocławek",
        ),
        ("cp1252", "Köln Málaga Besançon Tromsø Västerås Zürich"),
        ("shift_jis", "とうきょう 大阪府 さっぽろ市 京都の町 なごや 福岡県"),
    ],
)
def test_code_pages_are_detected_and_reported(name, words, caplog):
    rows = list(map(list, enumerate(words.split() * 9)))
    assert read(lines([["id", "town"], *rows]).encode(name))[1] == rows
    assert "set encoding" in caplog.text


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


def test_info_shows_the_schema_and_what_was_assumed(cli, caplog):
    Path("a.csv").write_text("Trees\n\nname,day\n" + "oak,03/04/2020\n\n" * 30 + "(30 rows)\n")
    cli("compress", "a.csv")
    assert "skip_footer=0" in caplog.text
    shown = cli("info", "a.csv.gcomp").stdout.decode()
    assert "day     string" in shown and "set date_format" in shown
    assert gcomp.info("a.csv.gcomp")["details"]["lines_set_aside"] == 33


def test_the_line_for_a_terminal(cli, monkeypatch):
    Path("trees.csv").write_text(CLEAN)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert (
        "trees.csv: table, 120 rows x 3 columns, header, comma; 1.9 kB -> "
        in cli("compress", "trees.csv").stderr
    )
