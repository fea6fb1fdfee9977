"""The byte layout of an archive's header, sections and trailer, for the writer and both readers."""

import zlib
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import xxhash

from gcomp.coding.varint import Cursor, pack_numbers, pack_string, read_number
from gcomp.errors import CorruptArchiveError, UnsupportedVersionError, corrupt

MAGIC = b"\x89GCZ"
FORMAT_VERSION = 2  # the newest; an archive that needs nothing new says 1
END_OF_SECTIONS = 0  # stands where a section's kind would

CHECK_BLOCK = 1 << 16
CHECKSUM_BYTES = 4
DIGEST_BYTES = 8
FOOTER_BYTES = 8
_ALIGNMENT = 64
_MAX_HEADER_BYTES = 1 << 24
_UNPACKED = b"<"  # starts a wrapper's name, where a codec's would stand


class _HeaderFields(NamedTuple):
    codec: str
    method: str
    parameters: bytes


class Header(_HeaderFields):
    """The format version is no fourth field, because plug-ins may unpack the three."""

    version = 1  # of the codec's own data
    wrapper = ""  # what the original was unpacked from, such as "gzip"

    @property
    def format_version(self) -> int:
        """That of the whole archive."""
        return max(self.version, 2 if self.wrapper else 1)

    @property
    def is_short_form(self) -> bool:
        """Whether it holds a whole archive, as short.py reads it."""
        return self.version > 1 and not self.codec

    def in_version(self, version: int, wrapper: str = "") -> "Header":
        header = Header(*self)
        header.version, header.wrapper = version, wrapper
        return header


class Section(NamedTuple):
    kind: int
    data: bytes


class Fingerprint:
    """The size and hash of the original, taken as it streams by."""

    def __init__(self) -> None:
        self.size = 0
        self._hash = xxhash.xxh3_64()

    def update(self, data: bytes | memoryview) -> None:
        self.size += len(data)
        self._hash.update(data)

    @property
    def digest(self) -> bytes:
        return self._hash.intdigest().to_bytes(DIGEST_BYTES, "little")


def checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(CHECKSUM_BYTES, "little")


def block_checksums(data: bytes | memoryview) -> bytes:
    view = memoryview(data)
    return b"".join(checksum(view[start : start + CHECK_BLOCK]) for start in range(0, len(view), CHECK_BLOCK))


def checksums_size(data_size: int) -> int:
    return -(-data_size // CHECK_BLOCK) * CHECKSUM_BYTES


def pack_header(header: Header) -> bytes:
    method = b"" if header.is_short_form else pack_string(header.method.encode())
    body = pack_string(header.codec.encode()) + method + header.parameters
    if header.wrapper:
        body = pack_string(_UNPACKED + header.wrapper.encode()) + pack_numbers(header.version) + body
    packed = MAGIC + bytes([header.format_version]) + pack_string(body)
    return packed + checksum(packed)


def read_header(magic: bytes, read: Callable[[int], bytes]) -> Header:
    """The header that starts with `magic` and goes on in `read`, which gives all it is asked for or raises."""
    if magic != MAGIC:
        raise not_an_archive()
    version = read(1)
    body = read(read_number(lambda: read(1)[0], _MAX_HEADER_BYTES))
    # The checksum comes first, so that a damaged version byte is not taken for a newer format.
    if read(CHECKSUM_BYTES) != checksum(MAGIC + version + pack_string(body)):
        raise corrupt("the header fails its checksum")
    if not 1 <= version[0] <= FORMAT_VERSION:
        raise UnsupportedVersionError(
            f"the archive has format version {version[0]}, and this gcomp reads up to {FORMAT_VERSION}; "
            "upgrade gcomp"
        )
    return _unpack_header(Cursor(body), version[0])


def _unpack_header(cursor: Cursor, version: int) -> Header:
    codec, wrapper = cursor.string(), b""
    if version > 1 and codec.startswith(_UNPACKED):
        wrapper, version, codec = codec.removeprefix(_UNPACKED), cursor.number(version), cursor.string()
        if not (wrapper and version and codec):
            raise corrupt("the header names no wrapper, version or codec")
    method = cursor.string() if codec or version == 1 else b""
    header = Header(codec.decode(errors="replace"), method.decode(errors="replace"), bytes(cursor.rest()))
    return header.in_version(version, wrapper.decode(errors="replace"))


def section_head(kind: int, size: int, offset: int) -> bytes:
    """What precedes the data of a section that starts `offset` bytes into the archive."""
    head = pack_numbers(kind, size)
    if size <= CHECK_BLOCK:
        return head
    # A long section's size is checked before it is acted on, and its data can be mapped as an array.
    head += checksum(head)
    return head + bytes(-(offset + len(head)) % _ALIGNMENT)


def pack_trailer(header_size: int, original_size: int, digest: bytes, directory: bytes) -> bytes:
    """`directory` is the kind and size of every section, as numbers."""
    body = pack_numbers(END_OF_SECTIONS, header_size, original_size) + digest + directory
    sized = body + len(body).to_bytes(FOOTER_BYTES - CHECKSUM_BYTES, "little")
    return sized + checksum(sized)


def not_an_archive() -> CorruptArchiveError:
    return CorruptArchiveError("not a gcomp archive, or a corrupt archive; check that this is the right file")


def cut_short() -> CorruptArchiveError:
    return corrupt("it is cut short")


def read_fully(file: BinaryIO, size: int) -> bytes:
    """`size` bytes, or all that are left. Memory follows what arrives, not what was asked for."""
    pieces = []
    while size and (piece := file.read(min(size, 32 << 20))):
        pieces.append(piece)
        size -= len(piece)
    return b"".join(pieces)
