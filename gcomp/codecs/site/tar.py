"""A site as one stream of bytes: a tar file. It is spelt out here, since an archive's hash depends on every byte."""

from collections import defaultdict
from collections.abc import Iterator

from gcomp.codecs.site.index import FILE, FOLDER, LINK, NANOSECONDS, Entry, Index

_BLOCK = 512
_TYPES = {FILE: b"0", FOLDER: b"5", LINK: b"2"}
_OCTAL_LIMIT = 8**11


def tar_of(index: Index, contents: Iterator[bytes]) -> Iterator[bytes]:
    """`contents` is the stream of the blobs. Folders come first, then files in the order of their blobs, then links."""
    files = defaultdict(list)
    for entry in index.entries:
        if entry.kind == FILE:
            files[entry.blob].append(entry)
    yield b"".join(_header(entry, _TYPES[FOLDER]) for entry in index.entries if entry.kind == FOLDER)
    piece, used = b"", 0
    for blob, size in enumerate(index.blob_sizes):
        first, *copies = files[blob]
        parts = [_header(first, _TYPES[FILE], size)]
        left = size
        while left:
            if used == len(piece):
                yield b"".join(parts)
                parts, piece, used = [], next(contents), 0
            parts.append(piece[used : used + left])
            used, left = used + len(parts[-1]), left - len(parts[-1])
        # A copy is written as a hard link, so that nothing is decoded twice. It is restored as a file of its own.
        links = (_header(copy._replace(target=first.name), b"1") for copy in copies)
        yield b"".join([*parts, bytes(-size % _BLOCK), *links])
    for _ in contents:
        pass
    yield b"".join(_header(entry, _TYPES[LINK]) for entry in index.entries if entry.kind == LINK) + bytes(
        2 * _BLOCK
    )


def _header(entry: Entry, kind: bytes, size: int = 0) -> bytes:
    name = entry.name or b"."
    seconds, fraction = divmod(entry.mtime, NANOSECONDS)
    records = b""
    for key, value in ((b"path", name), (b"linkpath", entry.target)):
        if len(value) > 100:
            records += _record(key, value)
    if fraction or not 0 <= seconds < _OCTAL_LIMIT:
        records += _record(
            b"mtime", b"-" * (entry.mtime < 0) + b"%d.%09d" % divmod(abs(entry.mtime), NANOSECONDS)
        )
    if size >= _OCTAL_LIMIT:
        records += _record(b"size", b"%d" % size)
    extended = _block(b"PaxHeader", b"x", 0, len(records), 0, b"") + records + bytes(-len(records) % _BLOCK)
    own = _block(name, kind, entry.mode, size % _OCTAL_LIMIT, seconds % _OCTAL_LIMIT, entry.target)
    return extended + own if records else own


def _record(key: bytes, value: bytes) -> bytes:
    body = b" %s=%s\n" % (key, value)
    return b"%d%s" % (len(body) + len(str(len(body) + len(str(len(body))))), body)


def _block(name: bytes, kind: bytes, mode: int, size: int, seconds: int, target: bytes) -> bytes:
    start = name[:100].ljust(100, b"\0") + b"%07o\0%07o\0%07o\0%011o\0%011o\0" % (mode, 0, 0, size, seconds)
    rest = kind + target[:100].ljust(100, b"\0") + b"ustar\x0000"
    return (start + b"%06o\0 " % (sum(start) + 8 * ord(" ") + sum(rest)) + rest).ljust(_BLOCK, b"\0")
