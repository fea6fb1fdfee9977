"""Files at an fsspec URL, fetched a range at a time, and always from the version that was opened."""

import io
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, BinaryIO, TypeGuard

from gcomp.container.fetching import Fetcher, Version, fetcher_for
from gcomp.container.local import TAIL_BYTES, changed, map_or_empty
from gcomp.container.retrying import retried
from gcomp.errors import about

_URL = re.compile(r"(\w+::)*[a-zA-Z][\w+.-]+://")
_PAGE = 4096  # headers and checksums are read a few bytes at a time
_LARGEST_KEPT, _MOST_KEPT = 1 << 20, 31  # neighbouring streams share their checked blocks


def is_url(place: object) -> TypeGuard[str]:
    return isinstance(place, str) and bool(_URL.match(place)) and not os.path.exists(place)


class RemoteStorage:
    """Pins the file's size and its ETag or modification time, and refuses bytes that come with others.

    Some servers give neither. An archive is then known by its last bytes, which hold a checksum of its
    directory and hash. Any other file is fetched in one request, which cannot blend two versions.
    """

    def __init__(self, url: str, options: Mapping[str, Any] | None = None, is_archive: bool = True) -> None:
        self.place: str | None = url
        self._url, self._options = url, options or {}
        self._connection: tuple[int, Fetcher] | None = None
        self._recent: tuple[tuple[int, bytes], ...] = ()
        self._whole: memoryview | None = None
        self._tail: bytes | None = None
        first = retried(lambda: self._fetcher().part(0, _PAGE))
        self._version: Version | None = first.version if first else None
        self.size: int = first.version.size if first else 0
        if first and len(first.data) == self.size:
            self._whole = memoryview(first.data)
        elif first and (first.version.tag or is_archive):
            self._recent = ((0, first.data),)
            if not first.version.tag:
                self._tail = self._fetch_tail()
        else:
            self.size = len(self._fetch_whole())

    def read(self, offset: int, size: int) -> memoryview:
        if self._whole is not None:
            return self._whole[offset : offset + size]
        for start, data in self._recent:
            if start <= offset and offset + size <= start + len(data):
                return memoryview(data)[offset - start :][:size]
        start = offset - offset % _PAGE
        with about(self.place):
            data = self._fetch(start, min(-(-(offset + size) // _PAGE) * _PAGE, self.size))
            if self._tail is not None and self._fetch_tail() != self._tail:
                raise changed()
        if len(data) <= _LARGEST_KEPT:
            self._recent = ((start, data), *self._recent[:_MOST_KEPT])
        return memoryview(data)[offset - start :][:size]

    def close(self) -> None:
        self._recent, self._whole = (), None

    def _fetcher(self) -> Fetcher:
        if not self._connection or self._connection[0] != os.getpid():  # connections do not survive a fork
            self._connection = os.getpid(), fetcher_for(self._url, self._options)
        return self._connection[1]

    def _fetch_tail(self) -> bytes:
        return self._fetch(max(self.size - TAIL_BYTES, 0), self.size)

    def _fetch(self, start: int, stop: int) -> bytes:
        """A short answer is kept, and the rest is asked for."""
        parts = []
        while start < stop:
            data = None if self._whole is not None else retried(partial(self._fetch_part, start, stop))
            if data is None:
                data = bytes(self._fetch_whole()[start:stop])
            parts.append(data)
            start += len(data)
        return b"".join(parts)

    def _fetch_part(self, start: int, stop: int) -> bytes | None:
        if (part := self._fetcher().part(start, stop)) is None:
            return None
        if part.version != self._version:
            raise changed()
        if not 0 < len(part.data) <= stop - start:
            raise ConnectionError("the answer is not the range that was asked for")
        return part.data

    def _fetch_whole(self) -> memoryview:
        """Into a temporary file, since it may be larger than memory."""
        import tempfile

        def fetch_into(copy: BinaryIO) -> str | None:
            copy.seek(0)
            copy.truncate()
            return self._fetcher().whole(copy)

        if self._whole is None:
            with tempfile.TemporaryFile() as copy:
                tag = retried(partial(fetch_into, copy))
                whole = memoryview(map_or_empty(copy))
            if self._version and (
                self._version != (len(whole), tag) or self._tail not in (None, whole[-TAIL_BYTES:])
            ):
                raise changed()
            self._whole = whole
        return self._whole


class RemoteFile(io.RawIOBase):
    """A `RemoteStorage` as a file. Each read is a request, so put a large buffer over it."""

    def __init__(self, url: str, options: Mapping[str, Any] | None = None, is_archive: bool = False) -> None:
        self._storage, self._position = RemoteStorage(url, options, is_archive), 0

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
