"""Time and memory of each codec at one and ten times a usual size."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.measuring import GCOMP, table, usage_of
from corpora import generate


def _repeated(rows: bytes, times: int) -> bytes:
    return rows + rows.partition(b"\n")[2] * (times - 1)


def run(data: Path) -> Iterator[str]:
    rows, trips = [], generate.trips(300_000)
    subprocess.run([*GCOMP, "warm", "-q", "table", "cpd", "splz"], check=True)
    with tempfile.TemporaryDirectory() as scratch:
        source, archive = Path(scratch, "input"), Path(scratch, "archive")
        for codec in ("table", "zstd", "lz4", "cpd", "splz"):
            for times in (1, 10):
                is_index = codec in ("cpd", "splz")
                source.write_bytes(generate.roads(8000 * times) if is_index else _repeated(trips, times))
                encode = usage_of(
                    [
                        *GCOMP,
                        "index" if is_index else "compress",
                        "-fq",
                        source,
                        "-o",
                        archive,
                        "--codec",
                        codec,
                    ]
                )
                decode = usage_of([*GCOMP, "verify", archive])
                size = f"{8000 * times:,} nodes" if is_index else f"{source.stat().st_size / 1e6:.0f} MB"
                rows.append([f"{codec}, {size}", *encode[1:], *decode[1:]])
    yield table(["Generated input", "Encode, CPU s", "Peak MB", "Verify, CPU s", "Peak MB"], rows)
