"""Decision diagrams: bits for each node, exact sizes, speed and memory."""

import lzma
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gcomp
from bench.measuring import GCOMP, inputs, medians, quoted, table, timed, usage_of
from gcomp.codecs.bdd.diagram import Diagram
from gcomp.codecs.bdd.formats.writing import write_diagram


def paper_row(path: Path) -> list[Any]:
    data, paper = path.read_bytes(), (quoted(path, "bdd-paper") or 0) / 100
    nodes = int(data.split(maxsplit=1)[0]) + 2
    sizes = [len(gcomp.compress(data, "bdd", method=method, exact=False)) for method in ("tree", "mixing")]
    tree, mixing = ((size - 64) * 8 / nodes for size in sizes)
    return [path.stem, nodes, paper, tree, mixing, tree / paper, mixing / paper]


def exact_row(path: Path) -> list[Any]:
    data = path.read_bytes()
    archive, peer, cudd = (
        gcomp.compress(data),
        len(lzma.compress(data, preset=9)),
        quoted(path, "dddmp-binary+xz"),
    )
    assert gcomp.decompress(archive) == data
    return [path.name, peer, len(archive), len(archive) / peer, cudd and len(archive) / cudd]


def random_diagram(nodes: int, width: int) -> Diagram:
    """The hardest kind: every low edge is to a node of its own, and every high edge is at random."""
    levels = nodes // width + width
    low = np.arange(2 - width, 2 + nodes - width)
    high = (low - 2) // width * width + 2 + np.random.default_rng(1).integers(width, size=nodes)
    # The lowest nodes are a chain, so that they differ and nothing above them reduces.
    low[:width], high[:width] = np.arange(1, width + 1), 0
    level = levels - 1 - np.minimum(np.arange(nodes), width - 1) - np.arange(nodes) // width
    arrays = (
        np.append(start, rest).astype(np.int32)
        for start, rest in (([levels] * 2, level), ([0, 1], low), ([0, 1], high))
    )
    roots = np.arange(2 + nodes - width, 2 + nodes, dtype=np.int32)
    return Diagram("bdd", *arrays, roots, [f"x{index}" for index in range(levels)], [False, True])


def large_row(size: int) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.dddmp")
        with path.open("wb") as file:
            file.writelines(write_diagram(random_diagram(size * 101 // 100, 1000), "dddmp"))
        encode = usage_of([*GCOMP, "compress", "-q", path])
        decode = usage_of([*GCOMP, "verify", "-q", f"{path}.gcomp"])
        nodes = gcomp.info(f"{path}.gcomp")["details"]["nodes"]
    return [nodes, encode.seconds, encode.peak_megabytes, decode.seconds, decode.peak_megabytes]


def run(data: Path) -> Iterator[str]:
    instances = inputs(data, "bdd-paper/*")
    rows = [paper_row(path) for path in instances]
    means = [statistics.geometric_mean(row[column] for row in rows) for column in (5, 6)]
    headings = [
        "Bits a node",
        "Nodes",
        "The paper (quoted)",
        "`tree`",
        "`mixing`",
        "`tree` / paper",
        "`mixing` / paper",
    ]
    yield table(headings, [*rows, ["Geometric mean", None, None, None, None, *means]])

    rows = [exact_row(path) for path in [*instances, *inputs(data, "bdd/*")] if path.stat().st_size > 10_000]
    mean = statistics.geometric_mean(row[3] for row in rows)
    headings = ["Exact, bytes", "xz -9", "gcomp", "x xz", "x CUDD's binary with xz (quoted; not exact)"]
    yield table(headings, [*rows, ["Geometric mean", None, None, mean, None]])

    text = inputs(data, "bdd-paper/5x27queens.bdd")[0].read_bytes()
    archive = gcomp.compress(text)
    encode, peer = medians(
        lambda: gcomp.compress(text, threads=1), lambda: lzma.compress(text, preset=9), repeat=3
    )
    nodes = gcomp.info(archive)["details"]["nodes"]
    rates = sorted(nodes / timed(lambda: gcomp.decompress(archive, threads=1))[0] / 1e6 for _ in range(41))
    yield (
        f"5x27queens.bdd compresses {peer / encode:.1f} x as fast as with xz -9, "
        f"and decodes at {statistics.median(rates):.2f} million nodes a second "
        f"({rates[0]:.2f} to {rates[-1]:.2f} in single runs)."
    )
    yield table(
        ["Random nodes", "Compress, s", "Peak MB", "Verify, s", "Peak MB"],
        [large_row(10**6), large_row(10**7)],
    )
