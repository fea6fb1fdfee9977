"""Time and memory to read large graph files, beside pandas and scipy doing the same."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from bench.measuring import table, usage_of

_OURS = """
import sys
from gcomp.graphs.readers.dispatch import read_graph
assert len(read_graph(open(sys.argv[1], "rb").read(), None, {}).arcs.head) > 0.99 * int(sys.argv[2])
"""
_PANDAS = """
import sys, pandas, scipy.sparse
is_dimacs = sys.argv[1].endswith(".gr")
frame = pandas.read_csv(sys.argv[1], **{"sep": " ", "names": ["a", "u", "v", "length"]} if is_dimacs else {})
codes, names = pandas.factorize(pandas.concat([frame.u, frame.v]))
matrix = scipy.sparse.csr_array((frame.length, codes.reshape(2, -1)), (len(names),) * 2)
assert matrix.nnz > 0.99 * int(sys.argv[2])
"""


def write_files(folder: Path, arcs: int) -> Iterator[tuple[str, Path]]:
    """Random arcs, four to a node."""
    rng = np.random.default_rng(1)
    tails, heads = rng.integers(1, arcs // 4, (2, arcs))
    lengths = rng.integers(1, 10_000, arcs)

    def named(ids: np.ndarray) -> pa.Array:
        return pyarrow.compute.binary_join_element_wise("stop", pa.array(ids).cast(pa.string()), " ")

    tables = {
        "CSV, small ids": lambda: {"u": tails, "v": heads, "length": lengths},
        "CSV, 10-digit ids, 17-digit lengths, oneway": lambda: {
            "u": tails * 3001,
            "v": heads * 3001,
            "length": rng.random(arcs) * 100,
            "oneway": np.ones(arcs, bool),
        },
        "CSV, quoted names": lambda: {"u": named(tails), "v": named(heads), "length": lengths / 10},
    }
    for label, columns in tables.items():
        pyarrow.csv.write_csv(pa.table(columns()), path := folder / "edges.csv")
        yield label, path
    dimacs = pa.table({"a": pa.repeat("a", arcs), "u": tails, "v": heads, "length": lengths})
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    pyarrow.csv.write_csv(dimacs, path := folder / "edges.gr", options)
    yield "DIMACS", path


def run(data: Path) -> Iterator[str]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for arcs in (1_000_000, 10_000_000):
            for label, path in write_files(Path(folder), arcs):
                ours, peer = (usage_of([sys.executable, "-c", code, path, arcs]) for code in (_OURS, _PANDAS))
                ratio = ours.cpu_seconds / peer.cpu_seconds
                megabytes = path.stat().st_size / 1e6
                rows.append(
                    [
                        label,
                        arcs,
                        megabytes,
                        ours.cpu_seconds,
                        ratio,
                        ours.peak_megabytes,
                        peer.peak_megabytes,
                    ]
                )
    yield table(["File", "Arcs", "MB", "CPU, s", "Times pandas' CPU", "Peak MB", "pandas' peak MB"], rows)
