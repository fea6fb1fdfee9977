"""What the suites of both path codecs share."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

import gcomp
from bench.measuring import GCOMP, Usage, timed, usage_of

# Removed at exit.
SCRATCH = tempfile.TemporaryDirectory()


def archive_path(graph: Path, *settings: object) -> Path:
    return Path(SCRATCH.name, "-".join(map(str, [graph.name, *settings])))


def build(graph: Path, codec: str, level: str = "default", **options: object) -> tuple[Path, Usage]:
    """With the command, kernels compiled, so that its whole time and memory count."""
    archive = archive_path(graph, codec, level, *options.values())
    settings = [f"--set={key}={value}" for key, value in options.items()]
    usage = usage_of(
        [*GCOMP, "index", "-fq", graph, "-o", archive, "--codec", codec, "--level", level, *settings]
    )
    return archive, usage


def warm(codec: str) -> None:
    subprocess.run([*GCOMP, "warm", "-q", codec], check=True)


def matrix_of(archive: Path) -> Any:
    with gcomp.open(archive) as reader:
        return reader._graph.arcs.matrix()


def dijkstra_seconds(matrix: Any) -> float:
    """CPU time for one source, over 40 random ones."""
    sources = np.random.default_rng(1).integers(matrix.shape[0], size=40)
    return timed(lambda: dijkstra(matrix, indices=sources), time.process_time)[0] / len(sources)
