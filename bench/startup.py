"""Small commands beside `python -c "import numpy"`: nearly all of their time is start-up."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import gcomp
from bench.measuring import GCOMP, table, usage_of
from corpora import generate

ROUNDS = 21
COMMANDS = {
    "`compress`, a 200 kB table": "compress -f trips.csv",
    "`decompress`": "decompress -f trips.csv.gcomp -o restored.csv",
    "`rows`": "rows trips.csv.gcomp --range 1000:1010",
    "`path`, 2,000 nodes": "path cpd.gcomp 1 500",
    "`tree`": "tree splz.gcomp 1",
    "`info`": "info trips.csv.gcomp",
}


def run(data: Path) -> Iterator[str]:
    # As an install does.
    subprocess.run([sys.executable, "-m", "gcomp.native"], check=True, stdout=sys.stderr)
    compileall.compile_dir(Path(gcomp.__file__).parent, quiet=1)
    commands = {"`import numpy`": [sys.executable, "-c", "import numpy"]}
    commands |= {name: [*GCOMP, *line.split()] for name, line in COMMANDS.items()}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "trips.csv").write_bytes(generate.trips(3900))
        Path(scratch, "roads.gr").write_bytes(generate.roads(2000))
        for codec in ("cpd", "splz"):
            gcomp.index(Path(scratch, "roads.gr"), Path(scratch, f"{codec}.gcomp"), codec)
        # Every run is a first one: the cache is empty, and is checked to stay so.
        cache = Path(scratch, "cache")
        options = {
            "cwd": scratch,
            "env": {**os.environ, "GCOMP_CACHE_DIR": str(cache)},
            "stderr": subprocess.DEVNULL,
        }
        rounds = [[usage_of(command, **options) for command in commands.values()] for _ in range(ROUNDS)]
        assert not list(cache.rglob("gcomp.*")), "a command compiled kernels"
    rows = []
    for name, usages in zip(commands, zip(*rounds, strict=True), strict=True):
        seconds, cpu_seconds, peak = map(statistics.median, zip(*usages, strict=True))
        rows.append(
            [name, 1e3 * seconds, seconds / (rows[0][1] / 1e3 if rows else seconds), 1e3 * cpu_seconds, peak]
        )
    yield table(["Command", "Wall, ms", "Wall / numpy's", "CPU, ms", "Peak MB"], rows)


if __name__ == "__main__":
    print(*run(Path()))
