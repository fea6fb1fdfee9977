"""`gcomp rows --where`, `gcomp decompress --to`, and queries that an archive cannot answer."""

import json
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet
import pytest

import gcomp
from corpora import generate

HEADER = b"id;town;price\r\n"
LINES = [b'%d;"T\xf6wn %d";%s\r\n' % (n, n % 4, b"%d,50" % (n % 9) if n % 5 else b"NA") for n in range(300)]


@pytest.fixture
def sales(cli):
    Path("sales.csv.gcomp").write_bytes(gcomp.compress(HEADER + b"".join(LINES), "table", block_bytes=1500))
    return "sales.csv.gcomp"


def test_where_prints_rows_as_the_input_spells_them(cli, sales):
    found = cli("rows", sales, "--where", "town=Töwn 1", "--where", "price>=7.5", "--header")
    expected = [line for n, line in enumerate(LINES) if n % 4 == 1 and n % 9 >= 7 and n % 5]
    assert (found.returncode, found.stdout) == (0, HEADER + b"".join(expected))


def test_where_with_a_range_and_columns(cli, sales):
    found = cli("rows", sales, "--where", "price=null", "--range", "90:101", "--columns", "price,id")
    assert found.stdout == b"NA;90\r\nNA;95\r\nNA;100\r\n"
    assert cli("rows", sales, "--where", "id<0", "--header").stdout == HEADER


def test_where_on_fixed_width_lines(cli):
    text = generate.fixed_width(200)
    Path("fixed.gcomp").write_bytes(gcomp.compress(text, "table"))
    with gcomp.open("fixed.gcomp") as reader:
        values = reader.to_arrow(columns=[0])[0].to_pylist()
    expected = [line for line, value in zip(text.splitlines(True), values, strict=True) if value == values[7]]
    assert cli("rows", "fixed.gcomp", "--where", f"0={values[7]}").stdout == b"".join(expected)


@pytest.mark.parametrize(
    ("condition", "message"), [("prize=1", "did you mean 'price'"), ("id=x", "give a number")]
)
def test_a_wrong_condition_prints_no_rows(cli, sales, condition, message):
    refused = cli("rows", sales, "--header", "--where", condition)
    assert (refused.returncode, refused.stdout) == (1, b"")
    assert message in refused.stderr and refused.stderr.count("\n") == 1


READERS = {
    "csv": lambda path: duckdb.read_csv(path).to_arrow_table().to_pylist(),
    "jsonl": lambda path: [json.loads(line) for line in Path(path).read_bytes().splitlines()],
    "parquet": lambda path: pyarrow.parquet.read_table(path).to_pylist(),
    "arrow": lambda path: pa.ipc.open_file(path).read_all().to_pylist(),
}


@pytest.mark.parametrize("format", READERS)
def test_converting(cli, sales, format):
    expected = [
        {"id": n, "town": f"Töwn {n % 4}", "price": n % 9 + 0.5 if n % 5 else None} for n in range(300)
    ]
    assert cli("decompress", sales, "--to", format).returncode == 0
    assert READERS[format](f"sales.{format}") == expected
    assert cli("decompress", sales, "--to", format, "-c").stdout == Path(f"sales.{format}").read_bytes()
    assert "exists already" in cli("decompress", sales, "--to", format).stderr


def test_a_conversion_that_fails_leaves_no_file(cli, sales):
    assert "cap of 100 bytes" in cli("decompress", sales, "--to", "jsonl", "--max-output", "100").stderr
    Path("text.gcomp").write_bytes(gcomp.compress(b"text", "zstd"))
    assert "this archive is zstd" in cli("decompress", "text.gcomp", "--to", "csv").stderr
    assert "this archive is table" in cli("decompress", sales, "--to", "dddmp").stderr
    assert sorted(path.name for path in Path().iterdir()) == [sales, "text.gcomp"]


def test_a_query_that_the_codec_lacks_says_what_to_do():
    with gcomp.open(gcomp.compress(b"a,b\n1,2\n", "zstd")) as reader:
        with pytest.raises(gcomp.GcompError, match=r"to_arrow.* is zstd.*--codec table"):
            reader.to_arrow()
        assert not hasattr(reader, "to_arrow") and not hasattr(reader, "__arrow_c_stream__")
        with pytest.raises(AttributeError, match="no attribute 'nonsense'") as error:
            _ = reader.nonsense
        assert not isinstance(error.value, gcomp.GcompError)
