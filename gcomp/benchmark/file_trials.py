"""Trials on one file: gcomp and the general compressors."""

import bz2
import gzip
import lzma
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import lz4.frame
import zstandard

from gcomp import api
from gcomp.benchmark.column_stores import column_store_trial, parse_table
from gcomp.benchmark.contenders import DUCKDB_ON_GCOMP
from gcomp.benchmark.trial import Contender, Queries, Trial

Pair: TypeAlias = tuple[Callable[[bytes], bytes], Callable[[bytes], bytes]]


def file_trial(path: Path, contender: Contender, threads: int, scratch: Path) -> Trial:
    data = path.read_bytes()
    if not contender.is_exact:
        return column_store_trial(data, contender.name, scratch)
    if contender.settings is None:
        encode, decode = _peer(contender.name, scratch)
        return Trial(len(data), partial(encode, data), decode, data.__eq__)
    return Trial(
        len(data),
        partial(api.compress, data, threads=threads, **contender.settings),
        partial(api.decompress, threads=threads),
        data.__eq__,
        queries=_queries(data, contender.name, contender.settings),
    )


def _queries(data: bytes, name: str, settings: dict[str, Any]) -> Queries | None:
    if settings["codec"] != "table":
        return None
    if name == DUCKDB_ON_GCOMP:
        from gcomp.benchmark.sql import queries_on_archive

        return queries_on_archive(parse_table(data))
    from gcomp.benchmark.rows import row_queries

    return row_queries(data, settings["method"])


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
