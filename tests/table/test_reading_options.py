"""The options that say how a table is read, when it is compressed and when it is opened."""

import pickle
from pathlib import Path

import pyarrow.compute as pc
import pytest
from saved_tables import CLEAN, DAYS, NAMES, ROWS, lines, read

import gcomp


def test_options_for_a_member_of_a_folder(cli):
    Path("data").mkdir()
    Path("data/a.csv").write_text(CLEAN)
    cli("compress", "data")
    asked = ["--member", "a.csv", "--set", "header=false", "--range", ":1", "--columns", "2"]
    assert cli("rows", "data.gcomp", *asked).stdout == b"tree\n"
    with gcomp.open("data.gcomp") as folder:
        copy = pickle.loads(pickle.dumps(folder.open("a.csv", null="oak")))
        assert copy.to_arrow(slice(1))["tree"].to_pylist() == [None]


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
