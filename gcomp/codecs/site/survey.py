"""The first look at a site's files: which are the same, and which are worth compressing."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gcomp.codecs.site.index import FILE, Entry
from gcomp.codecs.site.inputs import Site
from gcomp.coding.backends import Backend
from gcomp.errors import BadInputError

PIECE_BYTES = 4 << 20
_COMPRESSED = (
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"GIF8",
    b"wOFF",
    b"wOF2",
    b"\x1f\x8b",
    b"\x28\xb5\x2f\xfd",
    b"\xfd7zXZ",
)
_TRIAL = Backend("zstd", 3)
_SHORTEST_TRIED = 1024  # bytes; a shorter file gains from its neighbours more than from itself
_WORTH_DECODING = 0.97


@dataclass
class Content:
    """One file's bytes, and the files that have them."""

    files: list[Entry]
    size: int
    digest: bytes
    is_compressible: bool
    notes: Any = None  # what the method wants to remember of the first piece

    @property
    def is_page(self) -> bool:
        """Whether a browser is likely to ask for it, so that it should be quick to read."""
        return self.files[0].name.lower().endswith((b".html", b".htm", b".xhtml", b".md"))


def survey(site: Site) -> Iterator[tuple[Content, bytes]]:
    """Each file, with its first piece."""
    for entry in site.entries:
        if entry.kind == FILE:
            digest, size, first = hashlib.sha256(), 0, b""
            for piece in _pieces(site, entry):
                digest.update(piece)
                size, first = size + len(piece), first or piece
            yield Content([entry], size, digest.digest(), _is_compressible(first)), first


def read_again(site: Site, content: Content) -> Iterator[bytes]:
    digest = hashlib.sha256()
    for piece in _pieces(site, content.files[0], content.size):
        digest.update(piece)
        yield piece
    if digest.digest() != content.digest:
        name = content.files[0].name.decode(errors="backslashreplace")
        raise BadInputError(f"{name} changed while it was being packed; pack the folder again")


def read_start(site: Site, content: Content, size: int) -> bytes:
    """For a look that decides only how the content is coded, so it is not checked."""
    return b"".join(_pieces(site, content.files[0], min(size, content.size)))


def _pieces(site: Site, entry: Entry, limit: int = 2**63) -> Iterator[bytes]:
    with site.open(entry) as file:
        while piece := file.read(min(PIECE_BYTES, limit)):
            limit -= len(piece)
            yield piece


def _is_compressible(start: bytes) -> bool:
    """A format's signature decides only for a short file, since images are often saved with little compression."""
    if len(start) < _SHORTEST_TRIED:
        return not (start.startswith(_COMPRESSED) or start[8:12] in (b"WEBP", b"avif"))
    return len(_TRIAL.compress(start)) < _WORTH_DECODING * len(start)
