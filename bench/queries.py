"""Reading and querying tables in place, beside Parquet, gzip and Vortex. Times are CPU times on one thread."""

import gzip
import math
import random
import statistics
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import vortex

import gcomp
from bench.measuring import inputs, medians, table, timed

TABLES = ("flights.csv", "weather.csv", "adult.csv")
ROUNDS = 7
COLUMN_CHOICES = 8
MOST_GROUPS = 1000
LARGEST_SELECTED_SHARE = 0.02
PLACES, ROWS_AT_A_PLACE = 40, 100
ZLIB_PIECES = 8


class Files(NamedTuple):
    text: bytes
    rows: Any
    default: Path
    fast: Path
    parquet: Path
    vortex: Path


class Times(NamedTuple):
    ours: float
    peer: float
    ratio: float


def run(data: Path) -> Iterator[str]:
    threads = pa.cpu_count()
    pa.set_cpu_count(1)
    try:
        with tempfile.TemporaryDirectory() as folder:
            files = [_prepare(inputs(data, f"tables/{name}")[0], Path(folder)) for name in TABLES]
            yield table(
                ["CPU time over the peer's", "Peer", "Target", *TABLES],
                [[*labels, *(_shown(measure(one)) for one in files)] for *labels, measure in MEASURES],
            )
            yield table(
                ["", *TABLES],
                [
                    ["Decoding on two threads, times as fast as on one", *map(_two_thread_gain, files)],
                    ["zlib, on the same text in pieces", *map(_two_thread_gain_of_zlib, files)],
                    ["Bytes, default", *(one.default.stat().st_size for one in files)],
                    ["Bytes, `fast`", *(one.fast.stat().st_size for one in files)],
                    ["Bytes, zstd Parquet", *(one.parquet.stat().st_size for one in files)],
                ],
            )
    finally:
        pa.set_cpu_count(threads)


def _prepare(source: Path, folder: Path) -> Files:
    default, fast, parquet, other = (
        folder / f"{source.name}.{end}" for end in ("1", "2", "parquet", "vortex")
    )
    gcomp.compress_file(source, default, "table")
    gcomp.compress_file(source, fast, "table", "fast")
    rows = _to_arrow(default)
    pq.write_table(rows, parquet, compression="zstd")
    vortex.io.VortexWriteOptions.compact().write(rows, str(other))
    return Files(source.read_bytes(), rows, default, fast, parquet, other)


def _shown(times: Times) -> str:
    return f"{times.ratio:.2f} ({times.ours * 1e3:,.1f} ÷ {times.peer * 1e3:,.1f} ms)"


def _compare(ours: Callable[[], Any], peer: Callable[[], Any], rounds: int = ROUNDS) -> Times:
    """The two take turns, so that a busy moment slows both alike."""
    pairs = [[timed(action, time.process_time)[0] for action in (ours, peer)] for _ in range(rounds)]
    own, other = map(statistics.median, zip(*pairs, strict=True))
    return Times(own, other, own / other)


def _to_arrow(archive: Path) -> Any:
    with gcomp.open(archive) as reader:
        return reader.to_arrow()


def _whole_table(level: str, files: Files) -> Times:
    ours = partial(_to_arrow, getattr(files, level))
    peer = partial(pq.read_table, files.parquet, use_threads=False)
    assert ours() == peer()
    return _compare(ours, peer)


def _column_pairs(rows: Any, keys: list[str]) -> list[tuple[str, str]]:
    """Seeded choices of one of these keys, and a numeric column to average."""
    numeric = [field.name for field in rows.schema if field.type in (pa.int64(), pa.float64())]
    pairs = [(key, value) for key in keys for value in numeric if key != value]
    return random.Random(0).sample(pairs, min(COLUMN_CHOICES, len(pairs)))


def _group_by(files: Files) -> Times:
    keys = [name for name in files.rows.column_names if 1 < len(files.rows[name].unique()) <= MOST_GROUPS]
    queries = [
        f'select "{key}", avg("{value}") from {{}} group by 1 order by 1'
        for key, value in _column_pairs(files.rows, keys)
    ]
    return _in_duckdb(files, queries)


def _selective_filter(files: Files) -> Times:
    """Each filter asks for its column's commonest value among those that at most 2% of the rows have."""
    wanted = {}
    for name in files.rows.column_names:
        counts = pc.value_counts(files.rows[name].drop_null()).sort("descending", by="counts")
        rare = counts.filter(pc.less_equal(counts.field("counts"), LARGEST_SELECTED_SHARE * len(files.rows)))
        if len(rare):
            wanted[name] = str(rare[0]["values"].as_py()).replace("'", "''")
    queries = [
        f"""select count(*), avg("{value}") from {{}} where "{key}" = '{wanted[key]}'"""
        for key, value in _column_pairs(files.rows, list(wanted))
    ]
    return _in_duckdb(files, queries)


def _in_duckdb(files: Files, queries: list[str]) -> Times:
    """The means over the queries. Opening the archive is part of each, as opening the Parquet file is."""
    database = duckdb.connect(config={"threads": 1})

    def ours(query: str) -> Any:
        archive = gcomp.dataset(files.default)  # noqa: F841 (DuckDB finds it by its name)
        return database.execute(query.replace("{}", "archive")).fetchall()

    def peer(query: str) -> Any:
        return database.execute(query.replace("{}", f"read_parquet('{files.parquet}')")).fetchall()

    for query in queries:
        for own, other in zip(ours(query), peer(query), strict=True):
            assert own == other or (own[0] == other[0] and math.isclose(own[1], other[1])), query
    measured = [_compare(partial(ours, query), partial(peer, query)) for query in queries]
    return Times(*map(statistics.mean, zip(*measured, strict=True)))


def _decompress(files: Files) -> Times:
    ours = partial(gcomp.decompress, files.default.read_bytes(), threads=1)
    assert ours() == files.text
    return _compare(ours, partial(gzip.decompress, gzip.compress(files.text, 6)))


def _few_rows(files: Files) -> Times:
    """The mean over random places, read as Arrow."""
    rng, peers_file = random.Random(0), vortex.open(str(files.vortex))
    firsts = [rng.randrange(len(files.rows) - ROWS_AT_A_PLACE) for _ in range(PLACES)]

    def peer(first: int) -> Any:
        indices = vortex.array(pa.array(np.arange(first, first + ROWS_AT_A_PLACE, dtype=np.uint64)))
        return peers_file.scan(indices=indices).to_arrow().read_all()

    with gcomp.open(files.default) as reader:

        def ours(first: int) -> Any:
            return reader.to_arrow(slice(first, first + ROWS_AT_A_PLACE))

        assert ours(firsts[0]).to_pylist() == peer(firsts[0]).to_pylist()
        times = _compare(lambda: list(map(ours, firsts)), lambda: list(map(peer, firsts)), rounds=3)
    return Times(times.ours / PLACES, times.peer / PLACES, times.ratio)


def _compress(files: Files) -> Times:
    ours = partial(gcomp.compress, files.text, threads=1)
    return _compare(ours, partial(gzip.compress, files.text, 6), rounds=3)


def _two_thread_gain(files: Files) -> float:
    """In wall time, so it needs two idle cores."""
    decode = partial(gcomp.decompress, files.default.read_bytes())
    one, two = medians(partial(decode, threads=1), partial(decode, threads=2), repeat=2 * ROUNDS + 1)
    return one / two


def _two_thread_gain_of_zlib(files: Files) -> float:
    """What this machine gives to work that never holds the GIL."""
    size = len(files.text) // ZLIB_PIECES + 1
    pieces = [zlib.compress(files.text[at : at + size], 1) for at in range(0, len(files.text), size)]

    def decode(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(partial(zlib.decompress, bufsize=size), pieces))

    one, two = medians(partial(decode, 1), partial(decode, 2), repeat=2 * ROUNDS + 1)
    return one / two


MEASURES = (
    ("`to_arrow`, default", "`read_table` of zstd Parquet", 1.5, partial(_whole_table, "default")),
    ("`to_arrow`, `fast`", "the same", 0.8, partial(_whole_table, "fast")),
    ("DuckDB, group by over two columns", "DuckDB on that Parquet file", 4, _group_by),
    ("DuckDB, a selective filter", "the same", 4, _selective_filter),
    ("`decompress`, default", "gzip -d (zlib)", 1, _decompress),
    ("100 rows from an open reader", "Vortex, compact", 3, _few_rows),
    ("`compress`, default, with its verification", "gzip -6 (zlib)", 0.6, _compress),
)

if __name__ == "__main__":  # prints the figures for a folder of corpora, and publishes nothing
    print(*run(Path(sys.argv[1])), sep="\n\n")
