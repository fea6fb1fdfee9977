"""Zarr beside Blosc, and an index build on one and two Dask workers."""

import io
import statistics
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from time import perf_counter
from typing import Any

import distributed
import numcodecs
import numpy as np
import pandas

from bench.measuring import inputs, table
from corpora import generate
from gcomp.pipeline.compress import index_encoder
from gcomp.pipeline.job import Progress

NODES = 60_000
CODECS = ("cpd", "splz")
ROUNDS = 5


def run(data: Path) -> Iterator[str]:
    yield _arrays(inputs(data, "tables/flights.csv")[0])
    yield from _cluster()


def _arrays(flights: Path) -> str:
    frame = pandas.read_csv(flights)
    columns = [
        values.to_numpy() if values.dtype.kind in "if" else values.fillna("").to_numpy(str).astype("S")
        for _, values in frame.items()
    ]
    array = np.asarray(np.rec.fromarrays(columns, names=list(frame)))
    codecs = numcodecs.get_codec({"id": "gcomp"}), numcodecs.Blosc("zstd", 9, numcodecs.Blosc.SHUFFLE)
    rows = []
    for chunk in (len(array), 65_536, 8192):
        pieces = [array[start : start + chunk] for start in range(0, len(array), chunk)]
        ours, blosc = ([codec.encode(piece) for piece in pieces] for codec in codecs)
        assert b"".join(map(codecs[0].decode, ours)) == array.tobytes()
        sizes = [sum(map(len, ours)), sum(map(len, blosc))]
        rows.append([f"{chunk:,} rows a chunk", *sizes, sizes[0] / sizes[1]])
    return table(["flights as a structured array", "gcomp", "Blosc, zstd -9, shuffle", "Ratio"], rows)


class _Clock(Progress):
    """The parallel part starts when the count of targets does."""

    def begin(self, total: int, unit: str) -> None:
        self.started = perf_counter()


def _build(graph: bytes, codec: str, client: Any, threads: int = 1) -> tuple[float, float, bytes]:
    archive, clock, start = io.BytesIO(), _Clock(), perf_counter()
    index_encoder(codec, "default", threads, {}, client).run(io.BytesIO(graph), archive, clock)
    return clock.started - start, perf_counter() - clock.started, archive.getvalue()


def _builds(graph: bytes, workers: int) -> list[tuple[float, float, bytes]]:
    """On a cluster of its own, since an idle one would take from the same cores. With no workers, on two threads."""
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=workers, **options) if workers else nullcontext() as cluster:
        setting = (cluster.scheduler_address, 1) if cluster else (None, 2)
        for codec in CODECS:
            _build(generate.roads(9000), codec, *setting)
        return [_build(graph, codec, *setting) for codec in CODECS]


def _cluster() -> Iterator[str]:
    graph, rows, estimates = generate.roads(NODES), [], []
    # Two local threads show what the machine's cores allow.
    measured = [[_builds(graph, workers) for workers in (1, 2, 0)] for _ in range(ROUNDS)]
    for number, codec in enumerate(CODECS):
        rounds = [[builds[number] for builds in settings] for settings in measured]
        assert len({archive for builds in rounds for *_, archive in builds}) == 1
        serial = statistics.median(builds[0][0] for builds in rounds)
        one, two, local = (statistics.median(builds[place][1] for builds in rounds) for place in range(3))
        gains = sorted(builds[0][1] / builds[1][1] for builds in rounds)
        scatter, share = f"{gains[0]:.2f} to {gains[-1]:.2f}", f"{serial / (serial + one):.0%}"
        rows.append([codec, serial, one, two, one / two, scatter, one / local, share])
        before, spread = serial * 1e6 / NODES, one * (1e6 / NODES) ** 2
        estimates.append(
            [codec, (before + spread) / 60, (before + spread / 100 / min(one / two / 2, 1)) / 60]
        )
    headings = [
        "Serial, s",
        "Parallel, 1 worker",
        "2 workers",
        "Speed-up",
        "In single rounds",
        "Of 2 local threads",
        "Serial share",
    ]
    yield table([f"{NODES:,} nodes", *headings], rows)
    yield table(["**Estimate** for a million nodes, minutes", "1 worker", "100 workers"], estimates)
