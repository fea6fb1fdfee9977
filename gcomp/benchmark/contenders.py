"""Who takes part in a benchmark: gcomp's codecs, found through the registry, and their peers."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import lz4.frame
import zstandard

from gcomp import api
from gcomp.files import reading
from gcomp.options import LEVELS, unknown
from gcomp.registry import all_codecs
from gcomp.source import Source

Transform: TypeAlias = Callable[[bytes], bytes]

_PEERS: dict[str, tuple[Transform, Transform]] = {
    "gzip -6": (partial(gzip.compress, compresslevel=6, mtime=0), gzip.decompress),
    "bzip2 -9": (partial(bz2.compress, compresslevel=9), bz2.decompress),
    "xz -9": (partial(lzma.compress, preset=9), lzma.decompress),
    "zstd -3": (partial(zstandard.compress, level=3), zstandard.decompress),
    "zstd -19": (partial(zstandard.compress, level=19), zstandard.decompress),
    "lz4 -1": (lz4.frame.compress, lz4.frame.decompress),
}


@dataclass(frozen=True)
class Contender:
    name: str
    # The arguments of `gcomp.compress`; None for a peer.
    settings: dict[str, Any] | None = field(default=None)

    def transforms(self, threads: int) -> tuple[Transform, Transform]:
        if self.settings is None:
            return _PEERS[self.name]
        return partial(api.compress, threads=threads, **self.settings), partial(
            api.decompress, threads=threads
        )


def fitting(path: str) -> list[Contender]:
    """Every level of each codec that recognises the file, the plain codecs, and the peers."""
    with reading(path) as file:
        source = Source(file)
    ours = [
        Contender(f"gcomp {codec.name} {level}", {"codec": codec.name, "level": level})
        for codec in all_codecs()
        if codec.recognise(source, codec.parse_options({}))
        for level in LEVELS
    ]
    plain = [Contender(f"gcomp {name}", {"codec": name}) for name in ("zstd", "lz4")]
    return [*ours, *plain, *map(Contender, _PEERS)]


def select(contenders: list[Contender], prefixes: Sequence[str]) -> list[Contender]:
    names = [contender.name for contender in contenders]
    for prefix in prefixes:
        if not any(name.startswith(prefix) for name in names):
            raise unknown("contender", prefix, names)
    return [one for one in contenders if not prefixes or one.name.startswith(tuple(prefixes))]
