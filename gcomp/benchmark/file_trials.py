"""Trials on one file: gcomp, the general compressors, and the column stores."""

import bz2
import gzip
import io
import lzma
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import lz4.frame
import zstandard

from gcomp import api
from gcomp.benchmark.contenders import delimiter_of
from gcomp.benchmark.trial import Contender, Queries, Trial
from gcomp.io.source import Source

Pair: TypeAlias = tuple[Callable[[bytes], bytes], Callable[[bytes], bytes]]

_QUERY, _ROWS, _PLACES = "100 rows", 100, 5


def file_trial(path: Path, contender: Contender, threads: int, scratch: Path) -> Trial:
    data = path.read_bytes()
    if not contender.is_exact:
        return _column_store(data, contender.name, scratch)
    if contender.settings is None:
        encode, decode = _peer(contender.name, scratch)
        return Trial(len(data), partial(encode, data), decode, data.__eq__)

    def are_in_data(place: int, rows: bytes) -> bool:
        """Line by line where comments or blank lines came between them."""
        return rows in data or all(line in data for line in rows.splitlines())

    queries = Queries(_QUERY, range(_PLACES), _rows_of, are_in_data)
    return Trial(
        len(data),
        partial(api.compress, data, threads=threads, **contender.settings),
        partial(api.decompress, threads=threads),
        data.__eq__,
        queries=queries if contender.settings["codec"] == "table" else None,
    )


def _first_row(place: int, rows: int) -> int:
    return rows * (2 * place + 1) // (2 * _PLACES)


def _rows_of(archive: bytes) -> Callable[[int], Any]:
    table = api.open(archive)
    return lambda place: table.read(slice(first := _first_row(place, table.num_rows), first + _ROWS))


def _peer(name: str, scratch: Path) -> Pair:
    if name == "bzip3":
        import bz3

        return partial(bz3.compress, block_size=16 << 20), bz3.decompress
    if name == "brotli -9":
        import brotli

        return partial(brotli.compress, quality=9, lgwin=24), brotli.decompress
    if name == "OpenZL generic":
        return _openzl()
    peers: dict[str, Pair] = {
        "gzip -6": (partial(gzip.compress, compresslevel=6, mtime=0), gzip.decompress),
        "bzip2 -9": (partial(bz2.compress, compresslevel=9), bz2.decompress),
        "xz -9": (partial(lzma.compress, preset=9), lzma.decompress),
        "zstd -3": (partial(zstandard.compress, level=3), zstandard.decompress),
        "zstd -19": (partial(zstandard.compress, level=19), zstandard.decompress),
        "lz4 -1": (lz4.frame.compress, lz4.frame.decompress),
        "zpaq -m5": (
            partial(_zpaq, scratch, "data", "a.zpaq", ["add", "a.zpaq", "data", "-m5"]),
            partial(_zpaq, scratch, "a.zpaq", "data", ["extract", "a.zpaq"]),
        ),
    }
    return peers[name]


def _zpaq(scratch: Path, source: str, target: str, arguments: list[str], data: bytes) -> bytes:
    (scratch / source).write_bytes(data)
    (scratch / target).unlink(missing_ok=True)
    subprocess.run(["zpaq", *arguments, "-t1"], cwd=scratch, check=True, capture_output=True)
    return (scratch / target).read_bytes()


def _openzl() -> Pair:
    import openzl.ext as zl

    compressor = zl.Compressor()
    compressor.select_starting_graph(zl.graphs.Compress()(compressor))

    def encode(data: bytes) -> bytes:
        context = zl.CCtx()
        context.ref_compressor(compressor)
        context.set_parameter(zl.CParam.FormatVersion, zl.MAX_FORMAT_VERSION)
        return bytes(context.compress([zl.Input(zl.Type.Serial, data)]))

    return encode, lambda packed: zl.DCtx().decompress(packed)[0].content.as_bytes()


def _column_store(data: bytes, name: str, scratch: Path) -> Trial:
    """Encoding includes parsing the text. Decoding ends at an Arrow table, and not at text."""
    import pyarrow as pa
    import pyarrow.csv

    pa.set_cpu_count(1)
    dialect = pyarrow.csv.ParseOptions(
        delimiter=delimiter_of(Source(io.BytesIO(data))), newlines_in_values=True
    )
    parse = partial(pyarrow.csv.read_csv, parse_options=dialect)
    expected, path = parse(pa.py_buffer(data)), str(scratch / "table")
    write, read, prepare = _parquet(path) if name.startswith("Parquet") else _vortex(path)

    def matches(table: Any, first: int = 0, count: int | None = None) -> bool:
        return bool(table.cast(expected.schema).equals(expected.slice(first, count)))

    firsts = [_first_row(place, expected.num_rows) for place in range(_PLACES)]
    return Trial(
        len(data),
        lambda: write(parse(pa.py_buffer(data))),
        lambda _: read(),
        matches,
        lambda _: Path(path).stat().st_size,
        Queries(_QUERY, firsts, lambda _: prepare(), lambda first, rows: matches(rows, first, _ROWS)),
    )


def _parquet(path: str) -> tuple[Any, Any, Any]:
    import pyarrow.parquet as pq

    group = 1 << 17

    def prepare() -> Callable[[int], Any]:
        file = pq.ParquetFile(path)

        def rows(first: int) -> Any:
            last = min((first + _ROWS - 1) // group, file.num_row_groups - 1)
            return file.read_row_groups(range(first // group, last + 1)).slice(first % group, _ROWS)

        return rows

    options = {"compression": "zstd", "compression_level": 9, "row_group_size": group}
    return partial(pq.write_table, where=path, **options), partial(pq.read_table, path), prepare


def _vortex(path: str) -> tuple[Any, Any, Any]:
    import numpy as np
    import pyarrow as pa
    import vortex

    def prepare() -> Callable[[int], Any]:
        file = vortex.open(path)

        def rows(first: int) -> Any:
            indices = vortex.array(pa.array(np.arange(first, min(first + _ROWS, len(file)), dtype=np.uint64)))
            return file.scan(indices=indices).to_arrow().read_all()

        return rows

    return (
        lambda table: vortex.io.VortexWriteOptions.compact().write(table, path),
        lambda: vortex.open(path).to_arrow().read_all(),
        prepare,
    )
