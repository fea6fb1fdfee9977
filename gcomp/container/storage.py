"""Random access to an archive's bytes: in memory, memory-mapped, or in a seekable file."""

import io
import mmap
import os
import threading
from contextlib import suppress
from typing import Any, BinaryIO, Protocol

from gcomp.container.format import cut_short, read_fully
from gcomp.container.remote import RemoteStorage, is_url
from gcomp.errors import BadInputError


class Storage(Protocol):
    size: int

    @property
    def place(self) -> str | bytes | None:
        """What another process would open."""

    def read(self, offset: int, size: int) -> memoryview:
        """Exactly these bytes, which lie within `size`."""

    def close(self) -> None: ...


class MemoryStorage:
    def __init__(self, buffer: bytes | mmap.mmap, place: str | bytes | None = None) -> None:
        self.place = place
        self._view = memoryview(buffer)
        self.size = len(buffer)

    def read(self, offset: int, size: int) -> memoryview:
        return self._view[offset : offset + size]

    def close(self) -> None:
        # A map goes when its last view does, so a query still running in another thread stays safe.
        self._view = memoryview(b"")


class FileStorage:
    """A file that the caller owns and closes."""

    place = None

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._lock = threading.Lock()
        self._start = file.tell()
        file.seek(0, os.SEEK_END)
        self.size = file.tell() - self._start

    def read(self, offset: int, size: int) -> memoryview:
        with self._lock:
            self._file.seek(self._start + offset)
            data = read_fully(self._file, size)
        if len(data) < size:
            raise cut_short()
        return memoryview(data)

    def close(self) -> None:
        pass


def open_storage(place: Any) -> Storage:
    if isinstance(place, bytes | bytearray | memoryview):
        return MemoryStorage(data := bytes(place), data)
    if is_url(place):
        return RemoteStorage(place)
    if isinstance(place, str | os.PathLike):
        with open(place, "rb") as file:
            with suppress(OSError, ValueError):  # a pipe, or an empty file
                return _mapped(file, os.path.abspath(place))
            return _spooled(file)
    if not hasattr(place, "read") or hasattr(place, "encoding"):
        raise BadInputError(f"expected a path, bytes or a binary file, not {type(place).__name__}")
    # A map has no position for forked processes to share.
    if isinstance(getattr(place, "raw", place), io.FileIO):
        with suppress(OSError, ValueError):
            if not place.tell():
                return _mapped(place)
    return FileStorage(place) if hasattr(place, "seekable") and place.seekable() else _spooled(place)


def _mapped(file: BinaryIO, path: str | None = None) -> MemoryStorage:
    return MemoryStorage(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), path)


def _spooled(pipe: BinaryIO) -> MemoryStorage:
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        return _mapped(copy) if copy.tell() else MemoryStorage(b"")
