"""Folders beside their files compressed alone, and beside tar with xz -9: python -m bench.folders FOLDER..."""

import argparse
import importlib.util
import io
import lzma
import random
import shutil
import statistics
import tarfile
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import gcomp
from bench.measuring import inputs, table, timed
from bench.site import pack

PACKAGES = ("click", "networkx", "pygments", "werkzeug")


def _tar(folder: Path) -> bytes:
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w", format=tarfile.GNU_FORMAT) as tar:
        tar.add(folder, folder.name)
    return stream.getvalue()


def _beside_files(folder: Path) -> list[object]:
    files = [path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file()]
    alone = sum(len(gcomp.compress(data)) for data in files)
    archive, tar = pack(folder)[1], gcomp.compress(_tar(folder))
    gcomp.verify(archive + tar)
    return [folder.name, len(archive), f"{len(archive) / alone:.3f}", f"{len(tar) / alone:.3f}"]


def _beside_xz(folder: Path) -> list[object]:
    xz_seconds, xz = timed(partial(lzma.compress, _tar(folder), preset=9), time.process_time)
    (seconds, default), (_, strongest) = pack(folder), pack(folder, level="max")
    reads = []
    with gcomp.open(default) as site:
        names = site.names()
    for name in random.Random(1).choices(names, k=9):
        with gcomp.open(default) as site:  # anew, so that no group is cached
            reads.append(timed(partial(site.read, name))[0])
    sizes = (f"{len(archive) / len(xz):.3f}" for archive in (default, strongest))
    return [folder.name, len(default), *sizes, seconds / xz_seconds, 1000 * statistics.median(reads)]


def data_sets(folders: Sequence[Path]) -> str:
    headings = ["Folder", "Bytes", "x its files alone (target 1.05)", "As a tar (target 1.1)"]
    return table(headings, [_beside_files(folder) for folder in folders])


def trees(folders: Sequence[Path]) -> str:
    sizes = ["Bytes", "x tar with xz -9 (target 1.08)", "At max (target 1.02)"]
    headings = ["Folder", *sizes, "Packing CPU, x xz", "First read, ms"]
    return table(headings, [_beside_xz(folder) for folder in folders])


def _daily_exports(flights: Path, folder: Path) -> Path:
    """A file for each day of January and February."""
    head, *rows = flights.read_bytes().splitlines(keepends=True)
    days = defaultdict(list)
    for row in rows:
        year, month, day = map(int, row.split(b",")[:3])
        if month <= 2:
            days[f"{year}-{month:02}-{day:02}.csv"].append(row)
    folder.mkdir()
    for name, lines in days.items():
        (folder / name).write_bytes(head + b"".join(lines))
    return folder


def run(data: Path) -> Iterator[str]:
    [flights], manuals = inputs(data, "tables/flights.csv"), inputs(data, "sites/*.tar.xz")
    given = [*sorted(data.glob("folders/*")), *inputs(data, "bdd")]
    with tempfile.TemporaryDirectory() as scratch:
        yield data_sets([*given, _daily_exports(flights, Path(scratch, "daily exports"))])
    with tempfile.TemporaryDirectory() as scratch:
        for path in manuals:
            with tarfile.open(path) as tar:
                tar.extractall(scratch, filter="data")
        for name in PACKAGES:
            if (spec := importlib.util.find_spec(name)) and spec.origin:
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(Path(spec.origin).parent, Path(scratch, name), ignore=ignore)
        yield trees(sorted(Path(scratch).iterdir()))


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure folders against both kinds of target.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    folders = parser.parse_args().folders
    print(data_sets(folders), trees(folders), sep="\n\n")


if __name__ == "__main__":
    main()
