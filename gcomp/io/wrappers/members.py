"""The folder that a zip or a tar holds: its members' names, checked, and where their bytes lie."""

import io
import re
import stat
import threading
from collections.abc import Iterable
from typing import Any, BinaryIO, NamedTuple

from gcomp.io.wrappers.refusals import refused, too_large

MAX_MEMBERS = 1 << 20
_LONGEST_NAME = 4096  # what Linux allows in a path
FILE_MODE, FOLDER_MODE = 0o644, 0o755  # where the wrapper gives none


class Member(NamedTuple):
    name: bytes
    kind: int  # stat.S_IFREG, S_IFDIR or S_IFLNK
    mode: int
    mtime: int  # in nanoseconds
    target: bytes = b""  # of a link
    # A file's bytes are a range of a file that can seek.
    store: BinaryIO | None = None
    offset: int = 0
    size: int = 0


class Members:
    """Sorted by name, from the top folder, whose name is empty. Every member's folder is a member too."""

    def __init__(self, given: Iterable[Member]) -> None:
        self._lock = threading.Lock()
        self._by_name: dict[bytes, Member] = {}
        for member in given:
            earlier = self._by_name.get(member.name)
            if earlier and not earlier.kind == member.kind == stat.S_IFDIR:
                raise refused(f"it holds {shown(member.name)} twice")
            self._add(member)
        newest = max((member.mtime for member in self._by_name.values()), default=0)
        if self._by_name.setdefault(b"", Member(b"", stat.S_IFDIR, FOLDER_MODE, newest)).kind != stat.S_IFDIR:
            raise refused("it holds a file that has no name")
        for name in list(self._by_name):
            while (name := name.rpartition(b"/")[0]) not in self._by_name:
                self._add(Member(name, stat.S_IFDIR, FOLDER_MODE, newest))
            if self._by_name[name].kind != stat.S_IFDIR:
                raise refused(f"it holds members inside {shown(name)}, which is a file or a link")
        self.members = [self._by_name[name] for name in sorted(self._by_name)]

    def open(self, name: bytes) -> BinaryIO:
        """A file's bytes. Any number may be open at once, in any threads."""
        return io.BufferedReader(_Range(self._by_name[name], self._lock))

    def _add(self, member: Member) -> None:
        self._by_name[member.name] = member
        if len(self._by_name) > MAX_MEMBERS:
            raise too_large(f"it holds more than {MAX_MEMBERS:,} members")


def safe_name(given: bytes) -> bytes:
    """The name without its empty and `.` parts. Raises if it would lead out of the folder, on any system."""
    if len(given) > _LONGEST_NAME:
        raise too_large(f"the name {shown(given)} has more than {_LONGEST_NAME:,} bytes")
    if re.search(rb"\A(?:[/\\]|[A-Za-z]:[/\\])|(?:\A|[/\\])\.\.(?:[/\\]|\Z)|\0", given):
        raise refused(f"the name {shown(given)} would lead out of the folder")
    return b"/".join(part for part in given.split(b"/") if part not in (b"", b"."))


def safe_target(name: bytes, target: bytes) -> bytes:
    if not 0 < len(target) < _LONGEST_NAME or b"\0" in target:
        raise refused(f"the link {shown(name)} has no target that a file system could hold")
    return target


def shown(name: bytes) -> str:
    return repr(name[:200].decode(errors="replace"))


class _Range(io.RawIOBase):
    def __init__(self, member: Member, lock: threading.Lock) -> None:
        self._member, self._lock, self._position = member, lock, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._member.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        store, size = self._member.store, min(len(buffer), self._member.size - self._position)
        if store is None or size <= 0:
            return 0
        with self._lock:
            store.seek(self._member.offset + self._position)
            data = store.read(size)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
