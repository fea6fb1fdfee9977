"""Writes the golden archives and plans that do not exist yet. It never replaces one: python tests/add_golden.py"""

import gzip
import hashlib
import io
import json
import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT))

import numpy  # noqa: E402
import pyarrow.csv  # noqa: E402
from forging import as_if_long  # noqa: E402

import gcomp  # noqa: E402
from corpora import generate  # noqa: E402
from gcomp.registry import all_codecs  # noqa: E402


def add(label, archive):
    facts = gcomp.info(archive)
    folder = ROOT / "codecs" / facts["codec"] / "golden"
    name = f"v{facts['format_version']}-{facts['method']}-{label}.gcomp"
    folder.mkdir(parents=True, exist_ok=True)
    index = folder / "sha256.json"
    digests = json.loads(index.read_text()) if index.exists() else {}
    if name not in digests:
        (folder / name).write_bytes(archive)
        digests[name] = hashlib.sha256(gcomp.decompress(archive)).hexdigest()
        index.write_text(json.dumps(digests, indent=1, sort_keys=True) + "\n")
        print("added", folder / name)


def graphs_of_format_2():
    links = b"3 1 9 1\n1 4 9 1\n3 4 9 10\n4 2 9 1\n"
    return {
        "zones": b"<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<END OF METADATA>\n" + links,
        "costs": [[1, 9, 1], [2.5, 3, 1], [1, -1, 1]],
        "degrees": b"u,v,length,lon1,lat1,lon2,lat2\n1,2,5,24.9384,60.1699,-0.1275862,51.5072178\n",
        "plane": b"u,v,length,x1,y1,x2,y2\n1,2,5,0,0.3333333333333333,700,1e-12\n",
    }


def path_database_with_a_core():
    """53 nodes that all meet, which is too many to contract, and a one-way loop that leaves them."""
    arcs = [(tail, head, 2 + (tail + head) % 2) for tail in range(1, 54) for head in range(1, 54)]
    arcs += [(53, 54, 1), (54, 55, 0), (55, 7, 1)]
    return gcomp.compress(b"".join(b"a %d %d %d\n" % arc for arc in arcs), "cpd", hierarchy=True)


def larger_archives():
    """Large enough for the models' hashes and tables to matter."""
    for level in ("fast", "default", "max"):
        yield f"trips-{level}", gcomp.compress(generate.trips(1500), "table", level, block_bytes=50_000)
        yield f"choices-{level}", gcomp.compress(generate.choices(8), "bdd", level)
        yield f"roads-{level}", gcomp.compress(generate.roads(200), "splz", level)
        with tempfile.TemporaryDirectory() as scratch:
            folder = generate.write_site(generate.manual(25), Path(scratch, "manual"))
            for path in (folder, *folder.rglob("*")):
                os.utime(path, (0, 0))
            gcomp.compress_file(folder, archive := io.BytesIO(), "site", level)
        yield f"manual-{level}", archive.getvalue()
    with tempfile.TemporaryDirectory() as scratch:
        cells = generate.rooms(200).partition(b"map\n")[2].replace(b"\n", b"")
        folder = generate.write_site(
            {"choices": generate.choices(8), "cells": cells}, Path(scratch, "members")
        )
        for path in (folder, *folder.rglob("*")):
            os.utime(path, (0, 0))
        gcomp.compress_file(folder, archive := io.BytesIO())
    yield "members", archive.getvalue()
    yield "diagram", gcomp.compress(gcomp.decompress(archive.getvalue()), "tar")
    planes, rows, columns = numpy.indices((3, 40, 300))
    waves = (rows * columns * (planes + 5) // 7 + (rows * rows + columns) % 11) % 3001
    yield (
        "grids",
        gcomp.compress(numpy.where(rows + columns < 20, numpy.nan, waves / 64 + planes / 3).astype(">f4")),
    )
    with as_if_long():
        for level in ("fast", "default"):
            yield f"long-{level}", gcomp.compress(generate.trips(1500), "table", level, block_bytes=50_000)
    yield "joined", gcomp.compress(b"Trips\n" + generate.trips(8) + b"Total,8\n", "table")
    yield "alignment", gcomp.compress(generate.stockholm(60), "table")
    yield "arrow", gcomp.compress(pyarrow.csv.read_csv(io.BytesIO(generate.trips(200))))
    yield "rooms", gcomp.compress(generate.rooms(24), "cpd")
    yield "core", path_database_with_a_core()
    for label, graph in graphs_of_format_2().items():
        for codec in ("cpd", "splz"):
            gcomp.index(graph, archive := io.BytesIO(), codec)
            yield label, archive.getvalue()
    yield "unpacked", gcomp.compress(gzip.compress(b"to be or not to be"), "zstd", unpack=True)
    yield "short", gcomp.compress(b"to be or not to be, " * 9)
    yield "primed", gcomp.compress(generate.trips(20), "general")
    yield "trips", gcomp.compress(generate.trips(1000) * 2, "general", block_bits=15)
    yield "rooms", gcomp.compress(generate.rooms(740), "general")
    calls = b"".join(
        b"\x31\xf6\xe8" + (n * n % 7 - 7 * n - 9).to_bytes(4, "little", signed=True) for n in range(20_000)
    )
    yield "calls", gcomp.compress(calls, "general", block_bits=17)


if __name__ == "__main__":
    for codec in all_codecs():
        for number, (data, options) in enumerate(codec.samples()):
            add(number, gcomp.compress(data, codec.name, **options))
    for label, archive in larger_archives():
        add(label, archive)
    for method in ("columns", "partition"):
        if not (plan := ROOT / "codecs/table/golden" / f"v2-{method}.plan").exists():
            gcomp.train(generate.trips(1500), plan, method=method)
