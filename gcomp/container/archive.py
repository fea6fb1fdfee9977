"""Reads any part of an archive through its directory, checking only the blocks that are read."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gcomp.coding.varint import Cursor
from gcomp.container import format, short
from gcomp.container.format import CHECK_BLOCK, CHECKSUM_BYTES, FOOTER_BYTES, Header
from gcomp.container.storage import MemoryStorage, Storage
from gcomp.errors import BadInputError, corrupt


class Entry(NamedTuple):
    """A section, whose data begins `offset` bytes into its archive."""

    kind: int
    offset: int
    size: int


class Archive:
    """The archive that ends at byte `end` of `storage`."""

    def __init__(self, storage: Storage, end: int) -> None:
        self._storage = storage
        self.place = storage.place
        # Set by whoever opened it: gives its reader in another process, from its place, size and digest.
        self.reopen: Callable[[str | bytes, int, bytes], object] | None = None
        self.members: Any = None  # likewise: the MemberCoder that reads the archives inside it
        self.closed = False
        self.copies: list[Archive] = []  # that a reader made of it in another form, and that close with it
        self.entries: list[Entry] = []
        self._short = _read_short(storage, end)  # all of a short archive, which one checksum covers
        if self._short:
            outer = _read_header(storage, end - len(self._short), len(self._short))
            contents, offsets = short.unpack_short(outer)
            self.header, sections, self.original_size, self.original_digest = contents
            self.entries = [
                Entry(kind, at, len(data)) for (kind, data), at in zip(sections, offsets, strict=True)
            ]
            self.size, self.start = len(self._short), end - len(self._short)
        else:
            self._read_directory(end)

    def _read_directory(self, end: int) -> None:
        trailer = _read_trailer(self._storage, end)
        cursor = Cursor(trailer)
        cursor.number(limit=format.END_OF_SECTIONS)
        offset = header_size = cursor.number()
        self.original_size = cursor.number()
        self.original_digest = bytes(cursor.take(format.DIGEST_BYTES))
        while cursor.position < len(trailer):
            kind, size = cursor.number(), cursor.number()
            offset += len(format.section_head(kind, size, offset))
            self.entries.append(Entry(kind, offset, size))
            offset += size + format.checksums_size(size)
        self.size = offset + len(trailer) + FOOTER_BYTES
        self.start = end - self.size
        if self.start < 0:
            raise corrupt("the directory lists more than the file holds")
        self.header = _read_header(self._storage, self.start, header_size)

    def only(self, kind: int) -> Entry:
        """The one section of a kind."""
        found = [entry for entry in self.entries if entry.kind == kind]
        if len(found) != 1:
            raise corrupt("a section is missing or repeated")
        return found[0]

    def read(self, entry: Entry, start: int = 0, size: int | None = None) -> memoryview:
        """A section's data, or a range of it, checked."""
        if self.closed:
            raise BadInputError("the archive is closed; open it again")
        stop = entry.size if size is None else start + size
        if not 0 <= start <= stop <= entry.size:
            raise corrupt("a range lies outside its section")
        if self._short:
            return memoryview(self._short)[entry.offset + start : entry.offset + stop]
        first, last = start // CHECK_BLOCK, -(-stop // CHECK_BLOCK)
        base, skipped = self.start + entry.offset, first * CHECK_BLOCK
        blocks = self._storage.read(base + skipped, min(last * CHECK_BLOCK, entry.size) - skipped)
        stored = self._storage.read(
            base + entry.size + first * CHECKSUM_BYTES, (last - first) * CHECKSUM_BYTES
        )
        if format.block_checksums(blocks) != stored:
            raise corrupt(f"the section at byte {entry.offset} fails its checksum")
        return blocks[start - skipped : stop - skipped]

    def mapped(self) -> memoryview | None:
        """All of the archive, unchecked, if it is in memory or mapped into it."""
        return self._storage.read(self.start, self.size) if isinstance(self._storage, MemoryStorage) else None

    def close(self) -> None:
        self.closed = True
        self._storage.close()
        for copy in self.copies:
            copy.close()


def find_archives(storage: Storage) -> list[Archive]:
    """The concatenated archives that fill `storage`: at least one."""
    # The first header tells a stranger's file or a newer format from damage.
    _read_header(storage, 0, storage.size)
    archives = [Archive(storage, storage.size)]
    while archives[-1].start:
        archives.append(Archive(storage, archives[-1].start))
    return archives[::-1]


def _read_header(storage: Storage, start: int, limit: int) -> Header:
    position = start

    def read(size: int) -> bytes:
        nonlocal position
        position += size
        if position > start + limit:
            raise format.cut_short()
        return bytes(storage.read(position - size, size))

    return format.read_header(read(min(len(format.MAGIC), limit)), read)


def _read_short(storage: Storage, end: int) -> bytes:
    """The short archive that ends at `end`, if there is one. Most long ones have zeros where its size would be."""
    if end >= FOOTER_BYTES:
        tail = storage.read(end - FOOTER_BYTES, FOOTER_BYTES)[:-CHECKSUM_BYTES]
        if FOOTER_BYTES < (size := int.from_bytes(tail[-short.SIZE_BYTES :], "little")) <= end:
            data = bytes(storage.read(end - size, size))
            if data.startswith(format.MAGIC) and data.endswith(format.checksum(data[:-CHECKSUM_BYTES])):
                return data
    return b""


def _read_trailer(storage: Storage, end: int) -> memoryview:
    if end >= FOOTER_BYTES:
        footer = storage.read(end - FOOTER_BYTES, FOOTER_BYTES)
        size = int.from_bytes(footer[:-CHECKSUM_BYTES], "little")
        start = end - FOOTER_BYTES - size
        if start >= 0 and storage.read(start, 1)[0] == format.END_OF_SECTIONS:
            sized = storage.read(start, end - CHECKSUM_BYTES - start)
            if format.checksum(sized) == footer[-CHECKSUM_BYTES:]:
                return sized[:size]
    raise corrupt("its directory is damaged, or it is cut short")
