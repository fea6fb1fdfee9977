"""An archive inside another. Its bytes are cut into sections: any number that are parts, and then a last one."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate

from gcomp.container.archive import Archive, Entry
from gcomp.container.format import Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import corrupt

LAST, PART = 8, 9  # kinds of section
_PART_BYTES = 4 << 20


class NestedSink:
    """Takes one archive's bytes. Call `finish` after the last."""

    def __init__(self, writer: ArchiveWriter) -> None:
        self._writer = writer
        self._waiting = bytearray()

    def write(self, data: bytes | memoryview) -> None:
        self._waiting += data
        while len(self._waiting) > _PART_BYTES:
            self._writer.add(PART, bytes(self._waiting[:_PART_BYTES]))
            del self._waiting[:_PART_BYTES]

    def finish(self) -> None:
        self._writer.add(LAST, bytes(self._waiting))


def nested_bytes(sections: Iterator[Section]) -> Iterator[bytes]:
    """The archive that the next sections hold. No section after its last is taken."""
    for kind, data in sections:
        if kind not in (LAST, PART):
            break
        yield data
        if kind == LAST:
            return
    raise corrupt("a member is cut short")


class NestedStorage:
    """Random access to an inner archive. Closing it leaves the outer one open."""

    def __init__(self, outer: Archive, sections: Sequence[Entry]) -> None:
        self.place = outer.place
        self._outer, self._sections = outer, sections
        self._starts = list(accumulate((section.size for section in sections), initial=0))
        self.size = self._starts[-1]

    def read(self, offset: int, size: int) -> memoryview:
        if not 0 <= offset <= offset + size <= self.size:
            raise corrupt("a range lies outside its member")
        pieces, end = [], offset + size
        while offset < end:
            number = bisect_right(self._starts, offset) - 1
            count = min(end, self._starts[number + 1]) - offset
            pieces.append(self._outer.read(self._sections[number], offset - self._starts[number], count))
            offset += count
        return pieces[0] if len(pieces) == 1 else memoryview(b"".join(pieces))

    def close(self) -> None:
        pass
