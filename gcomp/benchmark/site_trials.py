"""Trials on a folder. The peers' sizes leave out names, times and any index, which gcomp's include."""

import io
import lzma
import random
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import zstandard

from gcomp import api
from gcomp.benchmark.trial import Contender, Queries, Trial
from gcomp.errors import BadInputError

CLUSTER_BYTES = 2 << 20
_DICTIONARY_BYTES = 112_640  # zstd's own default
_QUERY = "a page"


def _clusters_of(pages: Iterable[bytes]) -> Iterator[bytes]:
    cluster = bytearray()
    for page in pages:
        cluster += page
        if len(cluster) >= CLUSTER_BYTES:
            yield bytes(cluster)
            cluster.clear()
    if cluster:
        yield bytes(cluster)


def site_trial(folder: Path, contender: Contender, threads: int, scratch: Path) -> Trial:
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_symlink()]
    names, pages = (
        [path.relative_to(folder).as_posix() for path in files],
        [path.read_bytes() for path in files],
    )
    if not any(pages):
        raise BadInputError("the folder holds no data")
    asked = random.Random(1).choices(range(len(pages)), k=20)
    queries = partial(Queries, _QUERY, asked, is_right=lambda number, page: page == pages[number])
    size, whole = sum(map(len, pages)), b"".join(pages)
    if (settings := contender.settings) is not None:

        def encode() -> bytes:
            api.compress_file(folder, archive := io.BytesIO(), threads=threads, **settings)
            return archive.getvalue()

        def prepare(archive: bytes) -> Callable[[int], Any]:
            site = api.open(archive)
            return lambda number: site.read(names[number])

        decode = partial(api.decompress, threads=threads)
        return Trial(
            size, encode, decode, lambda tar: _files_in(tar, names) == pages, queries=queries(prepare)
        )
    if contender.name.startswith("solid"):
        return Trial(size, partial(lzma.compress, whole, preset=9), lzma.decompress, whole.__eq__)
    pack, unpack, find = cluster_peer(pages) if contender.name.startswith("clusters") else _dictionary(pages)
    return Trial(size, pack, unpack, whole.__eq__, lambda parts: sum(map(len, parts)), queries(find))


def _files_in(stream: bytes, names: list[str]) -> list[bytes]:
    import tarfile

    with tarfile.open(fileobj=io.BytesIO(stream)) as tar:
        members = {member.name.removeprefix("./"): member for member in tar}
    return [
        stream[member.offset_data : member.offset_data + member.size]
        for member in map(members.__getitem__, names)
    ]


def cluster_peer(pages: list[bytes]) -> tuple[Any, Any, Any]:
    """What packs the pages, what unpacks them all, and what makes a reader of a page by its number."""
    starts = list(accumulate(map(len, pages), initial=0))
    edges = list(accumulate(map(len, _clusters_of(pages)), initial=0))[:-1]
    decompressor = zstandard.ZstdDecompressor()

    def read(parts: list[bytes], number: int) -> bytes:
        cluster = bisect_right(edges, starts[number]) - 1
        first = starts[number] - edges[cluster]
        # It decodes the cluster only as far as the page's end.
        return decompressor.stream_reader(parts[cluster]).read(first + len(pages[number]))[first:]

    return (
        lambda: [zstandard.compress(cluster, 19) for cluster in _clusters_of(pages)],
        lambda parts: b"".join(map(zstandard.decompress, parts)),
        lambda parts: partial(read, parts),
    )


def _dictionary(pages: list[bytes]) -> tuple[Any, Any, Any]:
    """The last part is the dictionary."""

    def pack() -> list[bytes]:
        try:
            dictionary = zstandard.train_dictionary(_DICTIONARY_BYTES, list(pages), level=19)
        except zstandard.ZstdError:  # too few pages to train on
            dictionary = zstandard.ZstdCompressionDict(b"")
        compressor = zstandard.ZstdCompressor(19, dict_data=dictionary)
        return [*map(compressor.compress, pages), zstandard.compress(dictionary.as_bytes(), 19)]

    def prepare(parts: list[bytes]) -> Callable[[int], bytes]:
        dictionary = zstandard.ZstdCompressionDict(zstandard.decompress(parts[-1]))
        decompressor = zstandard.ZstdDecompressor(dictionary)
        return lambda number: decompressor.decompress(parts[number])

    return pack, lambda parts: b"".join(map(prepare(parts), range(len(pages)))), prepare
