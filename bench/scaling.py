"""Time and memory of each codec and layout, at one and ten times a usual size."""

import io
import json
import random
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

from bench.measuring import GCOMP, table, usage_of
from corpora import generate

USUAL_BYTES, USUAL_NODES = 10_000_000, 8000
_WORDS = ["open", "close", "read", "write", "retry", "flush", "commit", "abort"]


def _time(number: int) -> str:
    return f"2024-03-{number // 86400 % 28 + 1:02} {number // 3600 % 24:02}:{number // 60 % 60:02}:{number % 60:02}"


def _bases(rng: random.Random) -> tuple[str, str]:
    return "".join(rng.choices("ACGT", k=100)), "".join(rng.choices("F:,#", [30, 3, 2, 1], k=100))


# For each layout: its first lines, and the record with a given number.
_RECORDS: dict[str, tuple[str, Callable[[int, random.Random], str]]] = {
    "CSV": (
        "at,action,user,seconds\n",
        lambda n, r: f"{_time(n)},{r.choice(_WORDS)},{r.randrange(900)},{r.random():.3f}\n",
    ),
    "JSON Lines": (
        "",
        lambda n, r: (
            json.dumps({"at": _time(n), "user": {"id": r.randrange(900)}, "did": r.sample(_WORDS, n % 3)})
            + "\n"
        ),
    ),
    "log": (
        "",
        lambda n, r: (
            f"{_time(n)} INFO {r.choice(_WORDS)} block {r.getrandbits(24):x} took={r.randrange(99)}\n"
        ),
    ),
    "VCF": (
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n",
        lambda n, r: (
            f"1\t{9 * n + r.randrange(9)}\t.\tA\tG\t{r.randrange(99)}\tPASS\tDP={r.randrange(60)}\tGT\t0/1\t1/1\n"
        ),
    ),
    "GFF": (
        "##gff-version 3\n",
        lambda n, r: (
            f"1\tmade\texon\t{90 * n}\t{90 * n + r.randrange(900)}\t.\t+\t.\tID=e{n};Parent=t{n // 7}\n"
        ),
    ),
    "SAM": (
        "@HD\tVN:1.6\n",
        lambda n, r: "r{}\t0\t1\t{}\t60\t100M\t*\t0\t0\t{}\t{}\tNM:i:0\n".format(n, 9 * n, *_bases(r)),
    ),
    "FASTQ": ("", lambda n, r: "@run:1:{}\n{}\n+\n{}\n".format(n, *_bases(r))),
}


def _text(layout: str, size: int) -> bytes:
    (head, record), rng, text = _RECORDS[layout], random.Random(1), io.StringIO()
    text.write(head)
    for number in count(1):
        text.write(record(number, rng))
        if text.tell() >= size:
            break
    return text.getvalue().encode()


def _array(size: int) -> bytes:
    steps = np.random.default_rng(1).normal(size=(size // 4000, 1000))
    np.save(file := io.BytesIO(), steps.cumsum(0).cumsum(1).astype(np.float32))
    return file.getvalue()


def _tar(size: int) -> bytes:
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as tar:
        for layout in ("CSV", "log"):
            member, content = tarfile.TarInfo(layout), _text(layout, size // 2)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return file.getvalue()


def _cases() -> Iterator[tuple[str, str, bytes]]:
    """Each one's label, codec and input."""
    makers: list[tuple[str, str, Callable[[int], bytes]]] = [
        *((f"table, {name}", "table", lambda size, name=name: _text(name, size)) for name in _RECORDS),
        ("array", "array", _array),
        ("tar", "tar", _tar),
        *((codec, codec, lambda size: _text("log", size)) for codec in ("general", "zstd", "lz4")),
    ]
    for label, codec, make in makers:
        for size in (USUAL_BYTES, 10 * USUAL_BYTES):
            yield f"{label}, {size // 10**6} MB", codec, make(size)
    for codec in ("cpd", "splz"):
        for nodes in (USUAL_NODES, 10 * USUAL_NODES):
            yield f"{codec}, {nodes:,} nodes", codec, generate.roads(nodes)


def run(data: Path) -> Iterator[str]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        source, archive = Path(scratch, "input"), Path(scratch, "archive")
        for label, codec, content in _cases():
            source.write_bytes(content)
            command = "index" if codec in ("cpd", "splz") else "compress"
            encode = usage_of([*GCOMP, command, "-fq", source, "-o", archive, "--codec", codec])
            rows.append([label, *encode[1:], *usage_of([*GCOMP, "verify", archive])[1:]])
    yield table(["Generated input", "Encode, CPU s", "Peak MB", "Verify, CPU s", "Peak MB"], rows)
