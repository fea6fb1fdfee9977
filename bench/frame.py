"""Start-up times, and time and memory as a stream grows."""

import filecmp
import os
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.measuring import GCOMP, inputs, table, usage_of
from corpora import generate
from gcomp.registry import all_codecs


def start_up(folder: Path) -> str:
    cold = {**os.environ, "GCOMP_CACHE_DIR": str(folder / "kernels")}
    rows = []
    for codec in all_codecs():
        alone = {**os.environ, "GCOMP_CACHE_DIR": str(folder / codec.name)}
        rows.append(
            [
                f"`warm {codec.name}`, from nothing",
                usage_of([*GCOMP, "warm", "-q", codec.name], env=alone).seconds,
            ]
        )
    (folder / "small.csv").write_bytes(generate.trips(1000))
    for arguments in (["compress", "-fq", "small.csv"], ["info", "small.csv.gcomp"], ["--help"]):
        times = [usage_of([*GCOMP, *arguments], cwd=folder, env=cold).seconds for _ in range(8)]
        rows.append([f"`{' '.join(arguments)}`", statistics.median(times[1:])])
    return table(["Command", "Seconds"], rows)


def streaming(folder: Path, rows: bytes, size: int) -> list[object]:
    original, archive, restored = (folder / name for name in ("big", "big.gcomp", "restored"))
    with original.open("wb") as file:
        for _ in range(-(-size // len(rows))):
            file.write(rows)
    with subprocess.Popen(["cat", original], stdout=subprocess.PIPE) as pipe, archive.open("wb") as out:
        encode = usage_of([*GCOMP, "-q"], stdin=pipe.stdout, stdout=out)
    decode = usage_of([*GCOMP, "decompress", "-fq", archive, "-o", restored])
    assert filecmp.cmp(original, restored, shallow=False)
    label = f"{original.stat().st_size / 1e9:.2f} GB"
    cores = encode.cpu_seconds / encode.seconds
    return [label, encode.seconds, cores, encode.peak_megabytes, decode.seconds, decode.peak_megabytes]


def run(data: Path) -> Iterator[str]:
    flights = inputs(data, "tables/flights.csv")[0].read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        yield start_up(Path(folder))
        yield table(
            [
                "Copies of flights.csv",
                "Compress from a pipe, s",
                "Cores busy",
                "Peak MB",
                "Decompress, s",
                "Peak MB",
            ],
            [streaming(Path(folder), flights, size) for size in (300_000_000, 3_000_000_000)],
        )
