"""Datasets of several archives: where they are found, and the schema that they share."""

import datetime
import io
import os
import pickle

import fsspec
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import gcomp
from gcomp.integrations import archive_set


def packed(text):
    return gcomp.compress(text.encode(), "table", delimiter=",", header=True)


PARTS = [packed(f"id,name\n{n},x\n{n + 10},y\n") for n in range(3)]
IDS = [0, 10, 1, 11, 2, 12]


def ids(archives):
    return gcomp.dataset(archives).to_table()["id"].to_pylist()


def test_paths_globs_folders_bytes_files_and_readers(tmp_path):
    (folder := tmp_path / "parts [1]" / "2024").mkdir(parents=True)
    paths = [folder / f"{n}.gcomp" for n in range(3)]
    for path, part in zip(paths, PARTS, strict=True):
        path.write_bytes(part)
    assert ids(paths) == ids(folder.parent) == ids(f"{tmp_path}/**/?.gcomp") == IDS
    with gcomp.open(paths[2]) as reader:
        assert ids([PARTS[0], io.BytesIO(PARTS[1]), reader]) == IDS
        assert pickle.loads(pickle.dumps(gcomp.dataset([PARTS[0], reader]))).count_rows() == 4
        borrowed = gcomp.dataset(reader)
    with pytest.raises(gcomp.BadInputError, match="closed"):
        borrowed.to_table()


def test_remote_globs(tmp_path):
    for number, part in enumerate(PARTS):
        fsspec.filesystem("memory").pipe(f"/sets/{number}.gcomp", part)
        with fsspec.open(f"zip://{number}.gcomp::{tmp_path}/parts.zip", "wb", zip={"mode": "a"}) as file:
            file.write(part)
    assert ids("memory://sets/*.gcomp") == ids(f"zip://*.gcomp::{tmp_path}/parts.zip") == IDS
    assert gcomp.scan_polars("memory://sets/1.gcomp").collect()["id"].to_list() == [1, 11]


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs a list of open files")
def test_few_archives_are_open_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(archive_set, "_MOST_OPEN", 3)
    for number in range(30):
        (tmp_path / f"{number:02}.gcomp").write_bytes(PARTS[number % 3])
    before = len(os.listdir("/proc/self/fd"))
    many = gcomp.dataset(tmp_path)
    assert many.to_table()["id"].to_pylist() == IDS * 10
    assert len(os.listdir("/proc/self/fd")) <= before + 3


def test_schemas_that_differ_a_little_are_unified():
    both = [
        packed("id,price,note,when\n1,2,,2024-01-31\n"),
        packed("price,id,extra,note,when\n2.5,2,x,7,2024-02-01 08:00:00\n"),
    ]
    first = {"id": 1, "price": 2.0, "note": None, "when": datetime.datetime(2024, 1, 31), "extra": None}
    second = {"id": 2, "price": 2.5, "note": 7, "when": datetime.datetime(2024, 2, 1, 8), "extra": "x"}
    united = gcomp.dataset(both)
    assert united.schema.types == [pa.int64(), pa.float64(), pa.int64(), pa.timestamp("us"), pa.string()]
    assert united.to_table().to_pylist() == gcomp.scan_polars(both).collect().to_dicts() == [first, second]
    for name in first:
        is_first = pc.field(name).is_null() if first[name] is None else pc.field(name) == first[name]
        assert united.to_table(filter=is_first).to_pylist() == [first]
        assert united.to_table(filter=pc.field(name) == second[name]).to_pylist() == [second]


def test_an_integer_that_a_float_cannot_hold_is_not_rounded():
    with pytest.raises(gcomp.BadInputError, match="archive 1: the column 'id' is int64 here"):
        ids([packed(f"id,a\n{2**53 + 1},x\n"), packed("id,a\n0.5,x\n")])


@pytest.mark.parametrize(
    ("archives", "message"),
    [
        ([PARTS[0], packed("id,name\nA7,x\n")], "'id' is int64 in archive 1 and string in archive 2"),
        ([PARTS[0], packed("a,b\n1,2\n")], "no column in common"),
        ([PARTS[0], gcomp.compress(b"text", "zstd")], "archive 2: .* this one is zstd"),
        ([], "empty"),
        ("nowhere/*.gcomp", "no archive matches"),
        ("memory://nowhere/*.gcomp", "no archive matches"),
        ("nowhere.gcomp", "nowhere.gcomp: No such file"),
        (7, "not int"),
        (pa.table({"a": [1]}), "not Table"),
    ],
)
@pytest.mark.parametrize("function", [gcomp.dataset, gcomp.scan_polars])
def test_refusals(function, archives, message):
    with pytest.raises(gcomp.GcompError, match=message):
        function(archives)
