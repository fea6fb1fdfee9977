import io
import os
import signal
import socket
import subprocess
import sys
import time

import distributed
import pandas
import pytest

import gcomp
from corpora import generate
from gcomp.codecs.table.contents import OpenBlock
from gcomp.pipeline.compress import index_encoder
from gcomp.pipeline.job import Progress

ROADS = generate.roads(5000)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def shared_values(client):
    return [name for name in client.cluster.scheduler.worker_plugins if name.startswith("gcomp")]


@pytest.mark.parametrize(
    ("data", "codec", "options"),
    [
        (ROADS, "cpd", {}),
        (ROADS, "cpd", {"method": "src"}),
        (ROADS, "splz", {}),
        (generate.trips(5000), "auto", {"block_bytes": 20_000}),
        (generate.trips(1000) * 2, "general", {"block_bits": 15}),
    ],
    ids=["cpd", "src", "splz", "table", "general"],
)
def test_the_same_archive_as_a_local_build(client, data, codec, options):
    local = gcomp.compress(data, codec, **options)
    before = client.cluster.scheduler.n_tasks
    assert gcomp.compress(data, codec, scheduler=client, **options) == local
    assert client.cluster.scheduler.n_tasks > before
    assert not shared_values(client)


def test_a_worker_is_killed_half_way(client):
    class Killer(Progress):
        done = 0
        victim = next(iter(client.run(os.getpid).values()))

        def advance(self, amount, produced=0):
            self.done += amount
            if self.done > 2000 and self.victim:
                os.kill(self.victim, signal.SIGKILL)
                self.victim = None

    archive, killer = io.BytesIO(), Killer()
    index_encoder("splz", "fast", 1, {}, client).run(io.BytesIO(ROADS), archive, killer)
    assert killer.victim is None
    assert archive.getvalue() == gcomp.compress(ROADS, "splz", "fast")


def test_the_client_is_killed_and_run_again(client, tmp_path, process):
    (tmp_path / "g.gr").write_bytes(roads := generate.roads(12_000))
    arguments = [
        "index",
        "g.gr",
        "--codec",
        "splz",
        "--level",
        "fast",
        "--scheduler",
        client.scheduler.address,
    ]
    journal = tmp_path / "g.gr.gcomp.partial"
    with subprocess.Popen([sys.executable, "-m", "gcomp", *arguments], cwd=tmp_path) as child:
        while child.poll() is None and not (journal.exists() and journal.stat().st_size > 1000):
            time.sleep(0.005)
        child.kill()
    assert sorted(os.listdir(tmp_path))[-2:] == ["g.gr", journal.name]
    assert process(*arguments).returncode == 0
    assert (tmp_path / "g.gr.gcomp").read_bytes() == gcomp.compress(roads, "splz", "fast")
    assert not journal.exists()
    assert not shared_values(client)


def test_an_unreachable_scheduler(cli, tmp_path):
    (tmp_path / "g.gr").write_bytes(ROADS)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = cli("index", "g.gr", "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert result.returncode == 1
    assert "cannot reach the Dask scheduler" in result.stderr
    assert os.listdir(tmp_path) == ["g.gr"]


def test_a_data_frame_decodes_only_the_columns_it_needs(client, tmp_path, monkeypatch):
    data = generate.trips(4000)
    gcomp.compress_file(io.BytesIO(data), tmp_path / "a", block_bytes=30_000)
    expected = pandas.read_csv(io.BytesIO(data))
    with gcomp.open(tmp_path / "a") as table:
        frame, fare = table.to_dask(), table.columns.index("fare")
    assert frame.npartitions > 3
    means = client.compute(frame.groupby("origin").seats.mean()).result()
    assert means.to_dict() == pytest.approx(expected.groupby("origin").seats.mean().to_dict())
    asked, cells = [], OpenBlock.cells
    monkeypatch.setattr(OpenBlock, "cells", lambda *given: (asked.append([given[1]]), cells(*given))[1])
    assert frame.fare.sum().compute(scheduler="sync") == pytest.approx(expected.fare.sum())
    assert asked == [[fare]] * frame.npartitions
    assert frame.index.size.compute(scheduler="sync") == 4000
