"""Who takes part in a benchmark: gcomp's codecs, found through the registry, and their peers."""

import importlib.util
import os
import re
import shutil
from collections.abc import Iterator, Sequence

from gcomp.benchmark.trial import (
    ARRAY,
    BLOSC,
    BLOSC2,
    FILE,
    FPZIP,
    GRAPH,
    MATRIX,
    PCODEC,
    SITE,
    TABLE,
    Contender,
)
from gcomp.codec import Codec
from gcomp.errors import BadInputError
from gcomp.io.files import reading
from gcomp.io.source import Source
from gcomp.options import unknown
from gcomp.registry import all_codecs, find_codec

DUCKDB_ON_GCOMP, DUCKDB_ON_PARQUET = "gcomp under DuckDB", "DuckDB on Parquet"
JSON_LINES = "JSON Lines"
_FILE_PEERS = (
    *map(Contender, ("gzip -6", "bzip2 -9", "xz -9", "zstd -3", "zstd -19", "lz4 -1")),
    Contender("bzip3", needs=("bz3",)),
    Contender("brotli -9", needs=("brotli",)),
    Contender("zpaq -m5", needs=("/zpaq",)),
    Contender("OpenZL generic", needs=("openzl",)),
)
_PEERS = {
    FILE: _FILE_PEERS,
    TABLE: (
        *_FILE_PEERS,
        Contender("Parquet zstd", needs=("pyarrow",), is_exact=False),
        Contender("Vortex", needs=("pyarrow", "vortex"), is_exact=False),
        Contender(DUCKDB_ON_PARQUET, needs=("pyarrow", "duckdb"), is_exact=False),
        Contender(DUCKDB_ON_GCOMP, {"codec": "table"}, needs=("pyarrow", "duckdb")),
    ),
    ARRAY: (
        *_FILE_PEERS,
        Contender(BLOSC, needs=("numcodecs",), is_exact=False),
        Contender(BLOSC2, needs=("blosc2",), is_exact=False),
        Contender(FPZIP, needs=("fpzip",), is_exact=False),
        Contender(PCODEC, is_exact=False),
    ),
    SITE: tuple(map(Contender, ("clusters of 2 MiB", "dictionary for each page", "solid xz -9"))),
    GRAPH: (
        Contender("scipy Dijkstra", is_exact=False),
        Contender("routingkit-cch", needs=("routingkit_cch",), is_exact=False),
        *(Contender(f"gcomp {MATRIX} on {codec}", {"codec": codec}) for codec in ("cpd", "splz")),
        Contender(f"{MATRIX} on scipy", is_exact=False),
        Contender(f"{MATRIX} on routingkit-cch", needs=("routingkit_cch",), is_exact=False),
    ),
}
_GRAPH_FILE = re.compile(rb"^(p sp \d+ \d+|type octile)\s*$|<graphml", re.MULTILINE)


def fitting(path: str, is_graph: bool = False) -> tuple[str, list[Contender]]:
    """The input's kind; and every method and level of each codec that takes it, with the peers."""
    if os.path.isdir(path):
        kind, codecs = SITE, [codec for codec in all_codecs() if codec.holds_folders]
    elif os.path.exists(path) and not os.path.isfile(path):
        raise BadInputError("a benchmark reads its input many times; give a regular file or a folder")
    else:
        with reading(path) as file:
            source = Source(file)
        if is_graph or _is_graph_file(source):
            kind, codecs = GRAPH, [codec for codec in all_codecs() if codec.is_index]
        else:
            kind = ARRAY if _takes(find_codec(ARRAY), source) else TABLE if text_format_of(source) else FILE
            codecs = [codec for codec in all_codecs() if _takes(codec, source)]
    return kind, [*(one for codec in codecs for one in _variants(codec)), *_PEERS[kind]]


def text_format_of(source: Source) -> str | None:
    """The delimiter, or JSON_LINES, of a table that pyarrow can parse for the column stores."""
    from gcomp.codecs.table.layouts.detect import detect_layout

    layout = detect_layout(source, find_codec("table").parse_options({}))
    details = layout.details() if layout else {}
    if details.get("records") == "lines":
        return JSON_LINES
    delimiter = details.get("delimiter", "")
    return delimiter if len(delimiter) == 1 else None


def lacking(contender: Contender) -> str | None:
    """What it needs that is not installed."""
    for need in contender.needs:
        if not (shutil.which(need[1:]) if need.startswith("/") else importlib.util.find_spec(need)):
            return f"the program {need[1:]}" if need.startswith("/") else f"the module {need}"
    return None


def select(contenders: list[Contender], prefixes: Sequence[str]) -> list[Contender]:
    names = [contender.name for contender in contenders]
    prefixes = [prefix.strip().lower() for prefix in prefixes]
    for prefix in prefixes:
        if not any(name.lower().startswith(prefix) for name in names):
            raise unknown("contender", prefix, names)
    return [one for one in contenders if not prefixes or one.name.lower().startswith(tuple(prefixes))]


def _is_graph_file(source: Source) -> bool:
    from gcomp.graphs.readers.text import unpacked

    try:
        return bool(_GRAPH_FILE.search(unpacked(source.head)[: 1 << 14]))
    except BadInputError:
        return False


def _takes(codec: Codec, source: Source) -> bool:
    """A codec that recognises nothing in particular takes any file."""
    if codec.is_index or codec.holds_folders:
        return False
    return type(codec).recognise is Codec.recognise or codec.recognise(source, codec.parse_options({})) > 0


def _variants(codec: Codec) -> Iterator[Contender]:
    for method in codec.methods:
        levels = codec.levels_of(method)
        for level in levels:
            words = ["gcomp", codec.name, *[method] * (len(codec.methods) > 1), *[level] * (len(levels) > 1)]
            yield Contender(" ".join(words), {"codec": codec.name, "level": level, "method": method})
