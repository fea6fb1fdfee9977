import pickle
import random
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pandas
import pytest

import gcomp
from corpora import generate


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.answer()

    def do_GET(self):
        body = self.answer()
        self.server.sent += len(body)
        self.wfile.write(body)

    def answer(self):
        body = self.server.files.get(self.path[1:])
        span = self.server.has_ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        self.send_response(404 if body is None else 206 if span else 200)
        if body and span:
            self.send_header("Content-Range", f"bytes {span[1]}-{span[2]}/{len(body)}")
            body = body[int(span[1]) : int(span[2]) + 1]
        self.send_header("Content-Length", str(len(body or b"")))
        self.end_headers()
        return body or b""

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.sent, server.has_ranges = {}, 0, True
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def test_a_query_fetches_only_its_ranges(server, cli):
    chance = random.Random(1)
    lines = [b"%d,%d\n" % (n, chance.getrandbits(56)) for n in range(200_000)]
    archive = server.files["a"] = gcomp.compress(b"".join(lines), "table", "fast", block_bytes=200_000)
    with gcomp.open(f"{server.url}/a") as table:
        assert table.read(slice(90_000, 90_100)) == b"".join(lines[90_000:90_100])
        assert 0 < server.sent < 0.15 * len(archive)
        assert pickle.loads(pickle.dumps(table)).read(slice(5, 6)) == lines[5]
    assert cli("rows", f"{server.url}/a", "--range", "7:8").stdout == lines[7]
    gcomp.verify(f"{server.url}/a")


def test_a_path_over_http(server):
    archive = server.files["a"] = gcomp.compress(generate.roads(4000), "cpd", method="src")
    with gcomp.open(f"{server.url}/a") as remote, gcomp.open(archive) as local:
        assert remote.path(1, 2) == local.path(1, 2)


def test_servers_that_fall_short(server):
    server.files["a"], server.has_ranges = gcomp.compress(generate.trips(3000)), False
    with gcomp.open(f"{server.url}/a") as table:
        assert table.read(header=True) == generate.trips(3000)
    with gcomp.open_file(f"{server.url}/a") as file:
        assert (file.seek(-9, 2), file.read()) == (len(generate.trips(3000)) - 9, generate.trips(3000)[-9:])
    for read in (gcomp.open, gcomp.verify):
        with pytest.raises(gcomp.FileError, match="/missing"):
            read(f"{server.url}/missing")
    with pytest.raises(gcomp.FileError, match="nonsense"):
        gcomp.open("nonsense://a")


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
