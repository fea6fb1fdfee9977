"""First moves and paths one at a time, beside the release that wrote format 1."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bench.measuring import MissingInputError, inputs, table

ROOT = Path(__file__).parent.parent
FORMAT_1 = "d1063ff"
ROUNDS = 31
QUERIES = {
    "random": ("`numba_first_move`, random pairs", "ns", 1e9),
    "following": ("`numba_first_move`, following paths", "ns", 1e9),
    "paths": ("`path`, random pairs", "µs", 1e6),
    "scenario": ("`path`, the scenario's pairs", "µs", 1e6),
}


def check_out_format_1(folder: str) -> None:
    found = subprocess.run(["git", "-C", ROOT, "archive", FORMAT_1, "gcomp"], capture_output=True)
    if found.returncode:
        raise MissingInputError(f"this checkout lacks the commit {FORMAT_1}")
    subprocess.run(["tar", "-xC", folder], input=found.stdout, check=True)


def seconds_of(worker: Any, query: str) -> float:
    print(query, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def rows_for(grid: Path, old: str) -> Iterator[list[Any]]:
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", Path(__file__).with_name("moves_worker.py"), grid],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env={**os.environ, "PYTHONPATH": str(folder)},
                )
            )
            for folder in (old, ROOT)
        ]
        for query, (name, unit, scale) in QUERIES.items():
            _, *rounds = ([seconds_of(worker, query) for worker in workers] for _ in range(ROUNDS + 1))
            before, now = (statistics.median(times) * scale for times in zip(*rounds, strict=True))
            ratio = statistics.median(theirs / ours for theirs, ours in rounds)
            yield [f"{grid.name}: {name}, {unit}", before, now, ratio]


def run(data: Path) -> Iterator[str]:
    grids = [
        inputs(data, f"grids/{name}.map")[0] for name in ("orz500d", "orz103d", "Berlin_0_256", "room-100-10")
    ]
    with tempfile.TemporaryDirectory() as old:
        check_out_format_1(old)
        rows = [row for grid in grids for row in rows_for(grid, old)]
    yield table(["", "Format 1's release", "Now", "x faster"], rows)
