import datetime
import decimal
import io
import os
import random
from pathlib import Path

import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from forging import mutate

import gcomp

ROWS = range(500)
TABLE = pa.table(
    {
        "id": pa.array(ROWS, pa.int16()),
        "fare": [None if row % 7 == 0 else row / 3 for row in ROWS],
        "note": [(None, "", 'a,"b"\n', "é")[row % 4] for row in ROWS],
        "city": pa.array([f"c{row // 90}" for row in ROWS]).dictionary_encode(),
        "at": pa.array([row * 10**9 + 1 for row in ROWS], pa.timestamp("ns", "Europe/London")),
        "day": [datetime.date(2020, 1, 1 + row % 28) for row in ROWS],
        "price": [decimal.Decimal(row).scaleb(-2) for row in ROWS],
        "raw": [bytes([row % 256, 0]) for row in ROWS],
        "stops": [[{"x": row}] * (row % 3) for row in ROWS],
    },
    metadata={"source": "a test"},
)
TABLE = TABLE.cast(TABLE.schema.set(0, pa.field("id", pa.int16(), False, {"unit": "rides"})))


def parquet_of(table, **options):
    pq.write_table(table, file := io.BytesIO(), **{"row_group_size": 128, **options})
    return file.getvalue()


def arrow_of(table, start=pa.ipc.new_stream):
    with start(
        file := io.BytesIO(), table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")
    ) as writer:
        writer.write_table(table, 128)
    return file.getvalue()


def assert_same(one, other):
    assert one.schema.equals(other.schema, check_metadata=True) and one.to_pylist() == other.to_pylist()


@pytest.mark.parametrize("table", [TABLE, TABLE.slice(0, 0)], ids=len)
def test_parquet_comes_back_with_equal_values(table, cli):
    Path("a.parquet").write_bytes(parquet_of(table))
    original = pq.read_table("a.parquet")
    assert cli("compress", "--unpack", "--rm", "a.parquet").returncode == 0 and os.listdir() == [
        "a.csv.gcomp"
    ]
    assert gcomp.info("a.csv.gcomp")["details"]["unpacked_from"] == "parquet"
    assert cli("decompress", "a.csv.gcomp", "--to", "parquet").returncode == 0
    assert_same(pq.read_table("a.parquet"), original)


@pytest.mark.parametrize("start", [pa.ipc.new_stream, pa.ipc.new_file])
def test_arrow_comes_back_with_equal_values(start, cli):
    Path("a.feather").write_bytes(arrow_of(TABLE, start))
    assert cli("compress", "--unpack", "a.feather").returncode == 0
    assert cli("decompress", "a.csv.gcomp", "--to", "arrow").returncode == 0
    # An Arrow file has one dictionary for a column, and blocks have one each, so --to arrow writes the values.
    plain = TABLE.set_column(3, "city", TABLE["city"].cast(pa.string()))
    assert_same(pyarrow.feather.read_table("a.arrow"), plain)
    with gcomp.open("a.csv.gcomp") as table:
        assert_same(table.to_arrow(), TABLE)


def test_metadata_that_only_the_footer_has():
    with pq.ParquetWriter(file := io.BytesIO(), TABLE.schema) as writer:
        writer.write_table(TABLE)
        writer.add_key_value_metadata({"geo": "{}"})
    with gcomp.open(gcomp.compress(file.getvalue(), unpack=True)) as table:
        assert table.to_arrow().schema.metadata == {b"source": b"a test", b"geo": b"{}"}


@pytest.mark.parametrize("write", [parquet_of, arrow_of])
def test_a_pipe_gives_the_same_archive(write, process):
    data = write(TABLE)
    assert process("compress", "--unpack", "-", input=data).stdout == gcomp.compress(data, unpack=True)


def test_refusals(cli):
    checked = parquet_of(TABLE, write_page_checksum=True, compression="none")
    for data, cause in (
        (checked[:-9], "parquet file is damaged"),
        (checked.replace(b"c5", b"c6"), "checksum"),
        (b"PARE\x20\0\0\0" + bytes(99) + b"\x20\0\0\0PARE", "encrypted"),
        (arrow_of(TABLE)[:-99], "arrow file is damaged"),
        (arrow_of(TABLE) * 2, "other bytes follow"),
        (arrow_of(TABLE, pa.ipc.new_file)[:-9], "arrow file is damaged"),
        (arrow_of(pa.table({})), "no columns"),
    ):
        Path("a").write_bytes(data)
        result = cli("compress", "--unpack", "--rm", "a")
        assert (result.returncode, os.listdir()) == (1, ["a"]) and cause in result.stderr
    with pytest.raises(gcomp.BadInputError, match=r"holds a table.*leave out --codec"):
        gcomp.compress(checked, "zstd", unpack=True)


@pytest.mark.parametrize("write", [parquet_of, arrow_of])
def test_contents_past_the_limit(write, monkeypatch):
    monkeypatch.setattr("gcomp.io.wrappers.refusals.ALWAYS_ALLOWED_BYTES", 1 << 20)
    with pytest.raises(gcomp.LimitExceededError, match="pass the limit"):
        gcomp.compress(write(pa.table({"a": ["x" * 10_000] * 500})), unpack=True)


@pytest.mark.parametrize("write", [parquet_of, arrow_of])
def test_mutated_files_are_refused_or_restore(write):
    data, chance, refused = write(TABLE.slice(0, 9)), random.Random(0), 0
    for _ in range(60):
        try:
            gcomp.verify(gcomp.compress(mutate(data, chance), level="fast", unpack=True))
        except (gcomp.BadInputError, gcomp.LimitExceededError):
            refused += 1
    assert 0 < refused < 60
