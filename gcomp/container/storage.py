"""Random access to an archive's bytes: in memory, on disk, at a URL, or in a seekable file."""

import io
import mmap
import os
import stat
import threading
from contextlib import suppress
from typing import Any, BinaryIO, Protocol

from gcomp.container.format import read_fully
from gcomp.container.local import LARGEST_COPIED, LocalStorage, changed, map_or_empty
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


class MappedStorage(MemoryStorage):
    """A large file, which is checked for a change before each view of it is given out."""

    def __init__(self, file: BinaryIO, path: str | None) -> None:
        self._local = LocalStorage(file, path)
        super().__init__(mmap.mmap(file.fileno(), self._local.size, access=mmap.ACCESS_READ), path)

    def read(self, offset: int, size: int) -> memoryview:
        self._local.read(0, 0)
        return super().read(offset, size)

    def close(self) -> None:
        super().close()
        self._local.close()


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
            raise changed()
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
                return _on_disk(file, os.path.abspath(place))
            return _spooled(file)
    if not hasattr(place, "read") or hasattr(place, "encoding"):
        raise BadInputError(f"expected a path, bytes or a binary file, not {type(place).__name__}")
    # Forked processes would share the file's position, so a real file is read without it.
    if isinstance(getattr(place, "raw", place), io.FileIO):
        with suppress(OSError, ValueError):
            if not place.tell():
                return _on_disk(place, None)
    return FileStorage(place) if hasattr(place, "seekable") and place.seekable() else _spooled(place)


def _on_disk(file: BinaryIO, path: str | None) -> Storage:
    status = os.fstat(file.fileno())
    if not (stat.S_ISREG(status.st_mode) and status.st_size):
        raise ValueError("only a regular file has a size to go by")
    if not hasattr(os, "pread"):  # Windows, which lets nobody cut short a file that is mapped
        return MemoryStorage(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), path)
    return LocalStorage(file, path) if status.st_size <= LARGEST_COPIED else MappedStorage(file, path)


def _spooled(pipe: BinaryIO) -> MemoryStorage:
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(pipe, copy)
        return MemoryStorage(map_or_empty(copy))
