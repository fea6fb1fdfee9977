"""The table paper's searches against gzip, and the time that training takes."""

import gzip
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import gcomp
from bench.measuring import inputs, medians, table, timed
from corpora import generate

SEARCHES = ("greedyt", "greedy", "dp", "tsp")
partition = partial(gcomp.compress, codec="table", method="partition")


def size_row(path: Path) -> list[object]:
    data = path.read_bytes()
    archives = [partition(data, partition=search, backend="zlib") for search in SEARCHES]
    assert all(gcomp.decompress(archive) == data for archive in archives)
    baseline = len(gzip.compress(data, 6))
    _, greedy, dp, tsp = sizes = [len(archive) for archive in archives]
    return [path.name, baseline, *sizes, f"{1 - greedy / baseline:.0%}", f"{1 - tsp / dp:.0%}"]


def run(data: Path) -> Iterator[str]:
    headings = ["Bytes, zlib back end", "gzip -6", *SEARCHES, "greedy below gzip", "tsp below dp"]
    yield table(headings, map(size_row, inputs(data, "tables/*")))

    flights = inputs(data, "tables/flights.csv")[0].read_bytes()
    ours, theirs = medians(
        lambda: partition(flights, partition="greedy", backend="zstd", threads=1),
        lambda: gzip.compress(flights, 6),
    )
    yield f"On one core, with training, greedy over zstd encodes flights.csv {theirs / ours:.2f} x as fast as gzip -6."

    wide = generate.wide(2000)
    with tempfile.TemporaryDirectory() as folder:
        train = partial(gcomp.train, wide, Path(folder, "plan"), method="partition")
        rows = [
            [backend, *(timed(partial(train, partition=search, backend=backend))[0] for search in SEARCHES)]
            for backend in ("zstd", "lz4", "zlib", "xz")
        ]
    yield table(["Seconds to train on 2,000 columns", *SEARCHES], rows)
