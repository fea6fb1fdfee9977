"""Writes an archive in one pass, never seeking."""

from typing import Protocol

from gcomp.coding.varint import pack_numbers
from gcomp.container.format import (
    END_OF_SECTIONS,
    Fingerprint,
    Header,
    block_checksums,
    pack_header,
    pack_trailer,
    section_head,
)


class Sink(Protocol):
    def write(self, data: bytes | memoryview, /) -> object: ...


class ArchiveWriter:
    """Call `begin`, then `add` for each section, then `finish`."""

    def __init__(self, sink: Sink, codec: str, wrapper: str = "") -> None:
        self._sink = sink
        self._codec = codec
        self._wrapper = wrapper
        self._header_size = 0
        self._directory = bytearray()
        self.size = 0

    def begin(self, method: str, parameters: bytes = b"", version: int = 1) -> None:
        """`version` is the oldest format that has all that this archive will use."""
        self._write(pack_header(Header(self._codec, method, parameters).in_version(version, self._wrapper)))
        self._header_size = self.size

    def add(self, kind: int, data: bytes | memoryview) -> None:
        assert self._header_size and kind != END_OF_SECTIONS
        self._write(section_head(kind, len(data), self.size))
        self._write(data)
        self._write(block_checksums(data))
        self._directory += pack_numbers(kind, len(data))

    def finish(self, original: Fingerprint) -> None:
        self._write(pack_trailer(self._header_size, original.size, original.digest, bytes(self._directory)))

    def _write(self, data: bytes | memoryview) -> None:
        self._sink.write(data)
        self.size += len(data)
