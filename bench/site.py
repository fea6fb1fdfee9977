"""Sites: size, packing time and page reads beside clusters and a solid archive; Graph LZW; a very large site."""

import gzip
import io
import lzma
import random
import statistics
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gcomp
from bench.measuring import GCOMP, inputs, medians, table, timed, usage_of
from corpora import generate
from gcomp.benchmark.site_trials import cluster_peer
from gcomp.codecs.site.lzw import Dictionary


def pack(folder: Path, **options: Any) -> tuple[float, bytes]:
    archive = io.BytesIO()
    return timed(lambda: gcomp.compress_file(folder, archive, **options), time.process_time)[
        0
    ], archive.getvalue()


def solid(folder: Path) -> bytes:
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w", format=tarfile.GNU_FORMAT) as tar:
        tar.add(folder, folder.name)
    return lzma.compress(stream.getvalue(), preset=9)


def rows_for(folder: Path) -> tuple[list[Any], list[Any], list[Any]]:
    pages = {
        str(path.relative_to(folder)): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    pack_clusters, _, open_clusters = cluster_peer(list(pages.values()))
    clusters, numbers = pack_clusters(), {name: number for number, name in enumerate(pages)}
    solid_seconds, tar = timed(lambda: solid(folder), time.process_time)
    (seconds, default), (_, strongest), (_, lzw) = (
        pack(folder),
        pack(folder, level="max"),
        pack(folder, method="lzw"),
    )
    names = random.Random(1).choices(list(pages), k=300)
    with gcomp.open(default) as site, gcomp.open(strongest) as mixed:
        assert all(site.read(name) == data for name, data in pages.items())
        from_cluster = open_clusters(clusters)
        assert all(from_cluster(numbers[name]) == pages[name] for name in names)
        read, decode = medians(
            lambda: [site.read(name) for name in names],
            lambda: [from_cluster(numbers[name]) for name in names],
            repeat=9,
        )
        first = timed(lambda: mixed.read(names[0]))[0]
        slow = statistics.median(timed(lambda name=name: mixed.read(name))[0] for name in names[:100])
    gcomp.verify(strongest)
    read, decode = read / len(names), decode / len(names)
    per_page = sum(len(Dictionary(16).encode(data, 1)) for data in pages.values())
    gzipped = sum(len(gzip.compress(data, 9)) for data in pages.values())
    return (
        [
            folder.name,
            len(default),
            len(default) / sum(map(len, clusters)),
            read * 1e6,
            decode / read,
            seconds / solid_seconds,
        ],
        [folder.name, len(strongest), len(strongest) / len(tar), slow * 1e3, first],
        [folder.name, len(lzw), len(lzw) / per_page, len(lzw) / gzipped],
    )


def with_means(rows: tuple[list[Any], ...]) -> list[list[Any]]:
    means = [statistics.geometric_mean(column) for column in list(zip(*rows, strict=True))[2:]]
    return [*rows, ["Geometric mean", None, *means]]


def large_row(pages: int, scratch: Path) -> list[Any]:
    folder = generate.write_site(generate.manual(pages), scratch / f"manual{pages}")
    usage = usage_of([*GCOMP, "compress", "-q", folder])
    return [
        pages,
        usage.cpu_seconds,
        usage.peak_megabytes,
        usage_of([*GCOMP, "cat", f"{folder}.gcomp", "index.html"]).seconds,
    ]


def run(data: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        for path in inputs(data, "sites/*.tar.xz"):
            with tarfile.open(path) as tar:
                tar.extractall(scratch, filter="data")
        folders = sorted(Path(scratch).iterdir())
        for options in ({}, {"level": "max"}, {"method": "lzw"}):
            pack(generate.write_site(generate.manual(300), Path(scratch, "warm-up")), **options)
        default, strongest, lzw = zip(*map(rows_for, folders), strict=True)
        yield table(
            [
                "Default",
                "Bytes",
                "x clusters",
                "A read, µs",
                "x faster than a cluster",
                "Packing CPU, x tar with xz -9",
            ],
            with_means(default),
        )
        yield table(
            ["`--level max`", "Bytes", "x tar with xz -9", "Median read, ms", "First read, s"],
            with_means(strongest),
        )
        yield table(["`lzw`", "Bytes", "x LZW of each page", "x gzip -9 of each page"], with_means(lzw))
        yield table(
            ["Generated pages", "Packing, CPU s", "Peak MB", "`gcomp cat`, s"],
            [large_row(pages, Path(scratch)) for pages in (10_000, 100_000)],
        )
