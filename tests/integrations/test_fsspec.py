"""`gcomp://`, with fsspec's zip file system as the oracle, and `.gcomp` as a compression."""

import io
import os
import pickle
import random
import subprocess
import sys
import zipfile

import fsspec
import networkx
import numpy
import pandas
import pytest

import gcomp
from corpora import generate


def test_a_site_as_a_file_system(tmp_path, server):
    files = generate.manual(12) | {"deep/er/a.txt": b"hello"}
    (generate.write_site(files, tmp_path / "site") / "link").symlink_to("deep/er/a.txt")
    gcomp.compress_file(tmp_path / "site", tmp_path / "a")
    system = fsspec.filesystem("gcomp", fo=str(tmp_path / "a"))
    assert {name: system.cat(name) for name in system.find("")} == files | {"link": b"hello"}
    assert system.glob("deep/**/*.txt") == system.ls("/deep/er", detail=False) == ["deep/er/a.txt"]
    assert pickle.loads(pickle.dumps(system)).size("link") == 5
    with pytest.raises(FileNotFoundError):
        system.open("nothing")
    with pytest.raises(OSError, match="read-only"):
        system.open("new", "wb")
    server.files["a"] = (tmp_path / "a").read_bytes()
    for archive in (tmp_path / "a", f"{server.url}/a"):
        with fsspec.open(f"gcomp://deep/er/a.txt::{archive}", "rt") as file:
            assert file.read() == "hello"


@pytest.fixture(scope="module", params=[{"level": "fast"}, {"method": "lzw"}], ids=["chains", "lzw"])
def twins(request, tmp_path_factory):
    """A folder as a site and as a zip file, which has copies where the site has links."""
    import zarr

    files = {
        "tables/a.csv": generate.trips(900),
        "tables/b.csv": generate.trips(500),
        "tables/old/empty": b"",
        "noise": random.Random(1).randbytes(200_000),
        "long": b"".join(b"%0999d\n" % n for n in range(4300)),
    }
    top = generate.write_site(files, tmp_path_factory.mktemp("twins") / "site")
    (top / "linked").symlink_to("tables")
    (top / "hollow").mkdir()
    zarr.create_array(top / "z", data=numpy.arange(4096).reshape(64, 64), chunks=(8, 8), shards=(32, 32))
    gcomp.compress_file(top, top.parent / "a.gcomp", **request.param)
    with zipfile.ZipFile(top.parent / "a.zip", "w") as archive:
        for folder, folders, names in os.walk(top, followlinks=True):
            for path in (os.path.join(folder, name) for name in folders + names):
                archive.write(path, os.path.relpath(path, top))
    return [fsspec.filesystem(kind, fo=top.parent / f"a.{kind}") for kind in ("gcomp", "zip")]


def outcome(call, *arguments, **options):
    try:
        result = call(*arguments, **options)
    except OSError as error:
        return type(error)
    return list(result) if hasattr(result, "__next__") else result


@pytest.mark.parametrize(
    "path", ["", "tables", "tables/", "linked", "linked/old", "linked/a.csv", "hollow", "noise", "missing"]
)
def test_listings_are_those_of_a_zip_file(twins, path):
    def answers(system):
        calls = (system.exists, system.isdir, system.isfile, system.size, system.find, system.du, system.walk)
        return [
            *(outcome(call, path) for call in calls),
            outcome(system.ls, path, detail=False),
            outcome(system.find, path, maxdepth=1),
            outcome(system.glob, f"{path.rstrip('/')}/**/*.csv"),
            outcome(lambda: [system.info(path)[key] for key in ("name", "type", "size")]),
        ]

    assert answers(twins[0]) == answers(twins[1])


@pytest.mark.parametrize("name", ["linked/a.csv", "tables/old/empty", "noise", "long"])
def test_reads_are_those_of_a_zip_file(twins, name):
    def answers(system):
        chance, size = random.Random(2), system.size(name)
        for start, end in [(None, None), (-16, None), (-30, -10), (5, -5), (None, 9), (-size - 9, size + 9)]:
            yield system.cat_file(name, start, end)
        yield system.cat_ranges([name] * 2, [0, -4], [4, None]), system.head(name, 9), system.tail(name, 9)
        for offset, length in [(0, 100), (size // 2, 5000), (size // 3, None), (size, 10)]:
            yield system.read_block(name, offset, length), system.read_block(name, offset, length, b"\n")
        with system.open(name) as file:
            yield file.size, file.name, file.seek(9, 2), file.seek(-size - 9, 1), file.readline()
            for position in [*chance.choices(range(size + 1), k=6), max(size - 110_000, 0)]:
                yield file.seek(position), file.read(chance.choice([1, 70_000])), file.readline(), file.tell()
            yield file.read(), file.read(5)

    assert list(answers(twins[0])) == list(answers(twins[1]))


def test_dask_reads_csv_files(twins):
    import dask.dataframe

    ours, theirs = (
        dask.dataframe.read_csv(url, blocksize=9000, dtype=str).compute()
        for url in (f"gcomp://linked/*.csv::{twins[0].fo}", f"zip://linked/*.csv::{twins[1].of.path}")
    )
    assert len(ours) == 1400 and ours.equals(theirs)


def test_sharded_zarr(twins):
    import zarr

    array = zarr.open_array(f"gcomp://z::{twins[0].fo}", mode="r")
    assert (array[3:12, 30:41] == numpy.arange(4096).reshape(64, 64)[3:12, 30:41]).all()


def test_an_open_file_pickles(twins):
    with twins[0].open("noise") as file:
        file.read(70_000)
        assert pickle.loads(pickle.dumps(file)).read() == twins[1].cat("noise")[70_000:]


def test_links_that_loop_or_leave(tmp_path):
    top = generate.write_site({"a/x": b"x", "b/y": b"y"}, tmp_path / "site")
    for name, target in {
        "self": ".",
        "a/up": "..",
        "a/b": "../b",
        "b/a": "../a",
        "out": "..",
        "o": "o",
    }.items():
        (top / name).symlink_to(target)
    gcomp.compress_file(top, tmp_path / "a.gcomp")
    system = fsspec.filesystem("gcomp", fo=tmp_path / "a.gcomp")
    assert system.find("") == ["a/b/y", "a/x", "b/a/x", "b/y"]
    assert system.cat("self/a/up/b/y") == b"y" and not system.exists("out")


def test_keys_follow_the_contents(tmp_path):
    def key_of(data):
        gcomp.compress_file(generate.write_site({"a": data}, tmp_path / "site"), tmp_path / "a.gcomp")
        return fsspec.filesystem("gcomp", fo=tmp_path / "a.gcomp").ukey("a")

    assert key_of(b"one") != key_of(b"two") == fsspec.filesystem("gcomp", fo=tmp_path / "a.gcomp").ukey("/a")


def test_a_graph_has_the_folders_that_its_names_imply():
    graph = networkx.DiGraph()
    graph.add_node("a/b/c", data=b"data")
    system = fsspec.filesystem("gcomp", fo=io.BytesIO(gcomp.compress(graph)))
    assert system.find("a", withdirs=True) == ["a", "a/b", "a/b/c"]


def test_a_site_inside_another_file_system(tmp_path, server):
    gcomp.compress_file(generate.write_site({"a": b"inner"}, tmp_path / "site"), tmp_path / "a.gcomp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.gcomp", "a.gcomp")
    with fsspec.open(f"gcomp://a::zip://a.gcomp::{tmp_path / 'a.zip'}") as file:
        assert file.read() == b"inner"
    server.files["a"] = (tmp_path / "a.gcomp").read_bytes()
    with fsspec.open(f"gcomp://a::{server.url}/a", http={"headers": {"X-Token": "mine"}}) as file:
        assert file.read() == b"inner" and server.last_headers["X-Token"] == "mine"


def test_pandas_through_the_compression(tmp_path):
    frame, path = pandas.DataFrame({"a": range(500), "b": ["x", "ø"] * 250}), str(tmp_path / "a.csv.gcomp")
    with fsspec.open(path, "wt", compression="infer", encoding="utf-8") as file:
        frame.to_csv(file, index=False)
    gcomp.verify(path)
    with fsspec.open(path, compression="infer") as file:
        assert pandas.read_csv(file).equals(frame)


@pytest.mark.parametrize("order", ["gcomp, fsspec", "fsspec, gcomp"])
def test_the_compression_is_there_in_either_order_of_imports(order):
    subprocess.run(
        [sys.executable, "-c", f"import {order}; assert 'gcomp' in fsspec.available_compressions()"],
        check=True,
    )
