"""Files as people save them stay tables, and restore exactly."""

import csv
import io
import random
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gcomp
from corpora import generate
from gcomp.io.source import Source
from gcomp.registry import find_codec

ROWS = generate.trip_rows(3000)


def saved(rows=ROWS, delimiter=",", ending="\n", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, **dialect).writerows(rows)
    return text.getvalue()


def packed(data, **options):
    archive = gcomp.compress(data, **options)
    assert gcomp.decompress(archive) == data
    return archive


def details(archive):
    facts = gcomp.info(archive)
    assert facts["codec"] == "table"
    return facts["details"]


def mixed_endings(text):
    return "".join(
        line + ("\n", "\r\n", "\r")[index // 7 % 3] for index, line in enumerate(text.splitlines())
    )


CLEAN = saved()
SPELLINGS = {
    "semicolon": saved(delimiter=";").encode(),
    "tab": saved(delimiter="\t").encode(),
    "pipe": saved(delimiter="|").encode(),
    "caret": saved(delimiter="^").encode(),
    "space": saved(delimiter=" ").encode(),
    "decimal commas": saved(delimiter=";").replace(".", ",").encode(),
    "all quoted": saved(quoting=csv.QUOTE_ALL).encode(),
    "quoted delimiters": saved([[field.replace("a", "a, ") for field in row] for row in ROWS]).encode(),
    "quoted newlines": saved([[field.replace("g", 'g"\n') for field in row] for row in ROWS]).encode(),
    "crlf": saved(ending="\r\n").encode(),
    "cr": saved(ending="\r").encode(),
    "mixed endings": mixed_endings(CLEAN).encode(),
    "no final newline": CLEAN.rstrip().encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 cut in half a character": CLEAN.encode("utf-16") + b"x",
    "cp1252": CLEAN.encode("cp1252"),
    "mac roman": CLEAN.encode("mac-roman"),
    "title": ("Trips, by day\n\n" + CLEAN).encode(),
    "padded title": ("Trips,,,,,,,,,\n,,,,,,,,,\n" + CLEAN).encode(),
    "comments": ("# made by, say, a script\n" * 5000 + CLEAN).encode(),
    "blank rows": CLEAN.replace("5\n", "5\n\n   \n").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_delimited_text_as_people_save_it(spelling):
    archive = packed(SPELLINGS[spelling])
    assert (details(archive)["rows"], details(archive)["columns"]) == (3000, 10)
    assert len(archive) < 1.2 * len(gcomp.compress(CLEAN.encode()))
    with gcomp.open(archive) as table:
        assert table.columns[6:9] == ["due", "left", "km"]
        encoding = details(archive).get("encoding", "ascii")
        assert table.read(columns=["km"]).decode(encoding).replace('"', "").split() == [
            row[8] for row in ROWS[1:]
        ]


@pytest.mark.parametrize(
    "odd",
    [
        "too,few",
        "1," * 30,
        '2024-01-01,"never closed,1',
        'a,b,c,"d,e,f,g,h,i,j',
        "nul\0" + ",1" * 9,
        '5" disk',
    ],
)
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_an_odd_row_costs_only_itself(odd, quoting):
    lines = saved(quoting=quoting).splitlines(keepends=True)
    clean = packed("".join(lines).encode())
    archive = packed("".join([*lines[:100], odd + "\n", *lines[100:]]).encode())
    assert details(archive)["rows"] == 3001
    assert len(archive) < len(clean) + len(odd) + 200


def test_numbers_keep_their_spelling():
    rng = random.Random(1)
    spellings = ["007", '"001"', "1.50", "-0", "1e5", '"1,5"', " 12", "+3", ""]
    data = "".join(
        f"{index},{rng.choice(spellings)},{rng.choice(spellings)}\n" for index in range(2000)
    ).encode()
    assert details(packed(data))["rows"] == 2000


def test_decimal_commas_without_a_header_are_not_delimiters():
    data = "".join(f"{n},5;{n % 7},25;{n % 3},0\n" for n in range(500)).encode()
    assert details(packed(data, codec="table"))["delimiter"] == ";"


def test_a_list_inside_a_field_is_not_the_delimiter():
    data = ("id\ttags\n" + "".join(f"{n}\ta,b,c{n % 5},d\n" for n in range(500))).encode()
    assert details(packed(data, codec="table"))["delimiter"] == "\t"


def test_the_header_can_be_overruled():
    data = b"name,town\nann,oslo\nbob,lima\n"
    assert details(packed(data, codec="table"))["rows"] == 2
    assert details(packed(data, codec="table", header=False))["rows"] == 3
    assert details(packed(b"1,2\n3,4\n5,6\n", codec="table", header=True))["rows"] == 2


def dbase(count):
    fields = b"".join(struct.pack("<11sc4xB15x", name, b"C", 12) for name in (b"%d" % n for n in range(10)))
    header = struct.pack("<4BIHH20x", 3, 99, 1, 1, count, 33 + len(fields), 121) + fields + b"\r"
    return header + b"".join(b" " + line for line in generate.fixed_width(count).splitlines()) + b"\x1a"


def sas_transport(count):
    def card(kind, digits=b"0" * 30):
        return b"HEADER RECORD*******%-8sHEADER RECORD!!!!!!!%s  " % (kind, digits)

    names = b"".join(
        struct.pack(">4H", 1, 0, length, n).ljust(140) for n, length in enumerate([4, 2, 8, 5, 4])
    )
    member = card(b"MEMBER", b"000000000000000001600000000140") + card(b"DSCRPTR") + b" " * 160
    header = card(b"LIBRARY") + b" " * 160 + member + card(b"NAMESTR") + names.ljust(720) + card(b"OBS")
    return header + generate.records(count)


def trimmed_lines():
    rows = [[*row[:-1], "late" if int(row[2]) > 4 else ""] for row in ROWS[1:]]
    return "".join("".join(field.ljust(12) for field in row).rstrip() + "\n" for row in rows).encode(
        "latin-1"
    )


@pytest.mark.parametrize(
    ("data", "layout", "columns", "rows"),
    [
        (generate.fixed_width(2000), "lines", 120, 2000),
        (b"Title\r\n\r\n" + generate.fixed_width(2000).replace(b"\n", b"\r\n")[:-2], "lines", 120, 2001),
        (generate.fixed_width(2000).decode("latin-1").encode("utf-16"), "lines", 122, 2000),
        (trimmed_lines(), "lines", 112, 3000),
        (generate.fixed_width(2000).replace(b"\n", b""), "records", 120, 2000),
        (generate.records(2000), "records", 23, 2000),
        (b"Some instrument's header. " * 20 + generate.records(2000), "records", 23, 2000),
        (dbase(2000), "records", 121, 2000),
        (sas_transport(2000), "records", 23, 2000),
        (generate.fasta(1000), "fasta", 150, 1000),
        (mixed_endings(generate.fasta(1000).decode()).encode() + b">short\nAC", "fasta", 150, 1001),
        (generate.stockholm(1000), "stockholm", 60, 2000),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_layouts_are_found_from_the_data(data, layout, columns, rows):
    found = details(packed(data, codec="table"))
    assert find_codec("table").recognise(Source(io.BytesIO(data)), find_codec("table").parse_options({}))
    assert (found["layout"], found["columns"], found["rows"]) == (layout, columns, rows)


def test_layouts_can_be_given():
    found = details(packed(b"12345" + generate.records(100), record_length=46, header_bytes=5))
    assert (found["columns"], found["rows"]) == (46, 50)
    assert details(packed(saved(delimiter=":").encode(), delimiter=":"))["columns"] == 10
    assert details(packed(CLEAN.encode(), layout="lines"))["layout"] == "lines"


AWKWARD = st.lists(
    st.sampled_from([*',,,\n\n\r"" \0>#;\tab1', "é", "\r\n", "ACGT", "a,b\n"]), max_size=120
).map("".join)
GIVEN_LAYOUTS = [
    {},
    {"delimiter": ","},
    {"delimiter": "space"},
    {"layout": "delimited"},
    {"layout": "lines"},
    {"layout": "fasta"},
    {"layout": "stockholm"},
    {"layout": "records"},
    {"record_length": 7, "header_bytes": 3},
    {"delimiter": ",", "encoding": "utf-16-be", "header_bytes": 1},
]


@settings(max_examples=600)
@given(
    AWKWARD, st.sampled_from(["utf-8", "utf-16"]), st.sampled_from(GIVEN_LAYOUTS), st.sampled_from([64, 9999])
)
def test_anything_round_trips_under_any_layout(text, encoding, options, block_bytes):
    archive = packed(text.encode(encoding), codec="table", block_bytes=block_bytes, **options)
    with gcomp.open(archive) as table:
        half = table.num_rows // 2
        assert table.read(slice(half)) + table.read(slice(half, None)) == table.read()


def test_lone_surrogates_round_trip():
    assert (
        details(packed(CLEAN.replace("Hull", "\udc00\ud800").encode("utf-16", "surrogatepass")))["columns"]
        == 10
    )


@pytest.mark.parametrize(
    ("name", "layout", "columns", "rows"),
    [
        ("3o21.pdb", "lines", 80, 13693),
        ("NAT.dbf", "records", 810, 3085),
        ("PF00014.afa", "fasta", 53, 13600),
        ("UnicodeData.txt", "delimited", 15, 34924),
        ("adult.csv", "delimited", 15, 32561),
        ("finals2000A.all", "lines", 187, 20116),
        ("flights.csv", "delimited", 19, 336776),
        ("kstars_unnamed.dat", "records", 32, 41249),
        ("nsfg2002preg.dat", "lines", 447, 13593),
        ("oui.csv", "delimited", 4, 32530),
        ("tRNA1415G.sto", "stockholm", 50, 5660),
        ("weather.csv", "delimited", 15, 26115),
        ("zipcodes.csv", "delimited", 6, 42049),
    ],
)
def test_real_tables(name, layout, columns, rows, real_input):
    found = details(packed(real_input(f"tables/{name}").read_bytes()))
    assert (found["layout"], found["columns"], found["rows"]) == (layout, columns, rows)


def test_a_dbase_file_has_its_own_fields_at_every_level():
    seen = []
    for level in ("fast", "default", "max"):
        with gcomp.open(gcomp.compress(dbase(300), "table", level)) as table:
            seen.append((table.columns, table.read(slice(5, 9), [2])))
    assert seen[0][0][0] == "deleted" and seen == seen[:1] * 3


def test_binary_records_that_start_like_text_are_binary():
    numbers = [0x41424344] * 300 + [0x41424344 + 40 * n for n in range(5000)]
    archive = packed(
        b"".join(number.to_bytes(4, "little") for number in numbers), record_length=4, header_bytes=0
    )
    assert gcomp.open(archive).to_arrow().column(0).to_pylist() == numbers
