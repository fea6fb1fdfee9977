"""Tables are read as their owners mean them, and gcomp says what it assumed."""

import csv
import datetime
import io
import random
from pathlib import Path

import duckdb
import numpy as np
import pandas
import pytest
from saved_tables import CLEAN, DAYS, NAMES, ROWS, TREES, assumed, lines, read

import gcomp
from corpora import generate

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


def test_numbers_that_line_up_only_at_first():
    rows = np.random.default_rng(0).normal([[9] * 4 + [0] * 4], size=(80, 8)).clip(-9, 9.9).round(5).tolist()
    assert read(lines([[f"{value:.5f}" for value in row] for row in rows], " "))[1] == rows


def test_one_long_line_of_numbers_is_one_row():
    assert read(",".join(f"{number % 7}.25" for number in range(900)), "table")[1] == [
        [number % 7 + 0.25 for number in range(900)]
    ]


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


def test_a_small_map_is_not_taken_for_a_table():
    assert gcomp.info(gcomp.compress(generate.rooms(28).replace(b"@", b"T")))["codec"] == "general"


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


def test_many_divided_lines_above_the_table_are_pointed_out(caplog):
    text = lines([[n, "x"] for n in range(40)]) + lines([[f"a{n % 5}", n, "z"] for n in range(100)])
    assert gcomp.open(gcomp.compress(text.encode())).num_rows == 100
    assert "skip_rows=0" in caplog.text
    caplog.clear()
    assert gcomp.open(gcomp.compress(text.encode(), skip_rows=0, header=False)).num_rows == 140
    gcomp.compress(("# a, comment\n" * 40 + SAME_TABLE["facts above"]).encode())
    assert "skip_rows=0" not in caplog.text
