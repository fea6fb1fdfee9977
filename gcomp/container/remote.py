"""Archives at an fsspec URL, fetched a range at a time."""

import errno
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeGuard

from gcomp.container.format import cut_short
from gcomp.errors import GcompError, about, require

_URL = re.compile(r"(\w+::)*[a-zA-Z][\w+.-]+://")
_PAGE = 4096  # headers and checksums are read a few bytes at a time
_LARGEST_KEPT, _MOST_KEPT = 1 << 20, 31  # neighbouring streams share their checked blocks


def is_url(place: object) -> TypeGuard[str]:
    return isinstance(place, str) and bool(_URL.match(place)) and not os.path.exists(place)


@contextmanager
def _fetching() -> Iterator[None]:
    """Each file system has errors of its own."""
    try:
        yield
    except GcompError:
        raise
    except FileNotFoundError as error:
        cause = f"Cannot be fetched ({error.__cause__})" if error.__cause__ else os.strerror(errno.ENOENT)
        raise FileNotFoundError(errno.ENOENT, " ".join(cause.split())) from error
    except Exception as error:
        raise OSError(errno.EIO, " ".join(f"{type(error).__name__}: {error}".split())) from error


def _locate(url: str) -> tuple[Any, str]:
    """The file system, and the path in it."""
    require("fsspec", "fsspec")
    import fsspec

    with _fetching():
        system, path = fsspec.core.url_to_fs(url)
    return system, path


class RemoteStorage:
    def __init__(self, url: str) -> None:
        self.place: str | None = url
        self._process = os.getpid()
        self._system, self._path = _locate(url)
        self._recent: tuple[tuple[int, bytes], ...] = ()
        self._whole: bytes | None = None  # from a server that serves no ranges
        with _fetching():
            size = self._system.size(self._path)
            if size is None:
                self._whole = self._system.cat_file(self._path)
        self.size: int = size if self._whole is None else len(self._whole)

    def read(self, offset: int, size: int) -> memoryview:
        for start, data in self._recent:
            if start <= offset and offset + size <= start + len(data):
                return memoryview(data)[offset - start :][:size]
        start = offset - offset % _PAGE
        data = self._fetch(start, min(-(-(offset + size) // _PAGE) * _PAGE, self.size))
        if len(data) <= _LARGEST_KEPT:
            self._recent = ((start, data), *self._recent[:_MOST_KEPT])
        return memoryview(data)[offset - start :][:size]

    def close(self) -> None:
        self._recent, self._whole = (), None

    def _fetch(self, start: int, stop: int) -> bytes:
        if self._whole is not None or start == stop:
            return (self._whole or b"")[start:stop]
        if self._process != os.getpid() and self.place:  # connections do not survive a fork
            (self._system, self._path), self._process = _locate(self.place), os.getpid()
        with about(self.place), _fetching():
            data: bytes = self._system.cat_file(self._path, start=start, end=stop)
        if len(data) == self.size:
            self._whole, data = data, data[start:stop]
        if len(data) != stop - start:
            raise cut_short()
        return data


class RemoteFile(io.RawIOBase):
    """For reading from front to back, under a large buffer."""

    def __init__(self, url: str) -> None:
        self._storage, self._position = RemoteStorage(url), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._storage.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        size = max(min(len(buffer), self._storage.size - self._position), 0)
        if size:
            buffer[:size] = self._storage.read(self._position, size)
        self._position += size
        return size
