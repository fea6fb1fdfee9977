"""Reads archives front to back, as from a pipe."""

from collections.abc import Iterator
from typing import BinaryIO

from gcomp.coding.varint import pack_numbers, read_number
from gcomp.container import format
from gcomp.container.format import Section
from gcomp.container.short import unpack_short
from gcomp.errors import corrupt


class StreamedArchive:
    def __init__(self, file: BinaryIO, magic: bytes) -> None:
        self._file = file
        self._copy: BinaryIO | None = None
        self._offset = len(magic)
        self._outer = format.read_header(magic, self._read)
        self._short = unpack_short(self._outer)[0] if self._outer.is_short_form else None
        self.header = self._short.header if self._short else self._outer
        self._header_size = self._offset
        # The original's size and hash, known once `sections` has run out.
        self.original: tuple[int, bytes] | None = None

    @property
    def size(self) -> int:
        """The bytes read so far: all of the archive's, once `sections` has run out."""
        return self._offset

    def copy_to(self, copy: BinaryIO) -> None:
        """Before any section is read: write the archive to `copy` as it streams by."""
        copy.write(format.pack_header(self._outer))
        self._copy = copy

    def sections(self) -> Iterator[Section]:
        if self._short:
            yield from self._short.sections
            self.original = (self._short.original_size, self._short.original_digest)
            return
        directory = bytearray()
        while True:
            start = self._offset
            kind = self._number()
            if kind == format.END_OF_SECTIONS:
                break
            size = self._number()
            entry = pack_numbers(kind, size)
            self._expect(format.section_head(kind, size, start)[len(entry) :], "a section's head")
            data = self._read(size)
            self._expect(format.block_checksums(data), f"the section at byte {start}")
            directory += entry
            yield Section(kind, data)
        header_size, original_size, digest = self._number(), self._number(), self._read(format.DIGEST_BYTES)
        if header_size != self._header_size:
            raise corrupt("the directory does not match the header")
        trailer = format.pack_trailer(header_size, original_size, digest, bytes(directory))
        self._expect(trailer[self._offset - start :], "the directory")
        self.original = (original_size, digest)

    def _read(self, size: int) -> bytes:
        data = format.read_fully(self._file, size)
        if len(data) < size:
            raise format.cut_short()
        self._offset += size
        if self._copy:
            self._copy.write(data)
        return data

    def _number(self) -> int:
        return read_number(lambda: self._read(1)[0])

    def _expect(self, expected: bytes, what: str) -> None:
        if self._read(len(expected)) != expected:
            raise corrupt(f"{what} fails its checksum")


def read_archives(file: BinaryIO) -> Iterator[StreamedArchive]:
    """Each of the concatenated archives in `file`. Read one's sections to the end before taking the next."""
    yield StreamedArchive(file, format.read_fully(file, len(format.MAGIC)))
    while magic := format.read_fully(file, len(format.MAGIC)):
        if magic != format.MAGIC:
            raise corrupt("other bytes follow its end")
        yield StreamedArchive(file, magic)
