"""Time and memory as a stream grows."""

import filecmp
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.measuring import GCOMP, inputs, table, usage_of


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
