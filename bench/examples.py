"""One real input of each kind, with its size under gcomp's defaults and under the strongest usual peer."""

import bz2
import io
import lzma
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import bz3
import numpy as np
import zstandard
from pcodec import ChunkConfig, standalone

import gcomp
from bench.measuring import inputs, table
from bench.site import pack, solid
from gcomp.benchmark.report import size_text
from gcomp.benchmark.site_trials import cluster_peer


def run(data: Path) -> Iterator[str]:
    def named(name: str) -> Path:
        return inputs(data, name)[0]

    rows = [
        ["CSV: a year of flights", *_file(named("tables/flights.csv"))],
        ["JSON Lines: restaurants", *_file(named("json/restaurant.jsonl"))],
        ["Log: a Kafka broker", *_file(named("logs/kafka-state.log"))],
        ["Folder: a GTFS feed", *_folder(named("folders/gtfs-seattle"))],
        ["Array: air temperatures", *_array(named("arrays/air-temperature.npy"))],
        ["Road network: every route in Bremen", *_network(named("roads/bremen_time.gr.gz"))],
        ["Decision diagram: 13 x 13 rooks", *_file(named("bdd-paper/13x13rook.bdd"))],
        ["Site: PostgreSQL's manual", *_site(named("sites/postgresql.tar.xz"))],
    ]
    shown = [
        [name, size_text(plain), size_text(ours), size_text(size), peer]
        for name, plain, ours, size, peer in rows
    ]
    yield table(["Data", "Original", "gcomp", "Peer", "The peer is"], shown)


def _file(path: Path) -> tuple[int, int, int, str]:
    text = path.read_bytes()
    peers = {
        "xz -9": lzma.compress(text, preset=9),
        "bzip2 -9": bz2.compress(text),
        "bzip3": bz3.compress(text, 16 << 20),
        "zstd -19": zstandard.compress(text, 19),
    }
    return len(text), len(gcomp.compress(text)), *min((len(packed), name) for name, packed in peers.items())


def _pages(folder: Path) -> list[bytes]:
    return [path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()]


def _folder(folder: Path) -> tuple[int, int, int, str]:
    return sum(map(len, _pages(folder))), len(pack(folder)[1]), len(solid(folder)), "tar with xz -9"


def _array(path: Path) -> tuple[int, int, int, str]:
    plain, ours, *general = _file(path)
    numeric = len(standalone.simple_compress(np.load(path).ravel(), ChunkConfig())), "pcodec"
    return plain, ours, *min(numeric, tuple(general))


def _network(path: Path) -> tuple[int, int, int, str]:
    """The original is the table that the index stands for, with a byte for the first move of each route."""
    gcomp.index(path, archive := io.BytesIO())
    gcomp.index(path, runs := io.BytesIO(), method="src")
    with gcomp.open(archive.getvalue()) as index:
        return (
            len(index.nodes) ** 2,
            archive.tell(),
            runs.tell(),
            "Run-length coding (SRC), as gcomp implements it",
        )


def _site(path: Path) -> tuple[int, int, int, str]:
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(path) as tar:
        tar.extractall(scratch, filter="data")
        [folder] = Path(scratch).iterdir()
        pages, ours = _pages(folder), len(pack(folder)[1])
    return sum(map(len, pages)), ours, sum(map(len, cluster_peer(pages)[0]())), "zstd -19 on 2 MiB clusters"
