"""Reads an archive on a local disk, and notices if it is overwritten meanwhile."""

import errno
import mmap
import os
from collections.abc import Callable
from typing import BinaryIO

from gcomp.errors import BadInputError, FileError, about

# An archive ends with a checksum of its directory and of its original's hash. So its last bytes tell it from
# another, whereas its modification time also changes with a `touch` or an append, which harm no reader.
TAIL_BYTES = 64
# Touching a map of a file that was cut short kills the process, so a smaller archive is never mapped. A larger
# one is, since queries might otherwise copy more of it than memory holds.
LARGEST_COPIED = 256 << 20


def changed() -> FileError:
    """The error for a file that is no longer the one that was opened."""
    error = FileError("it changed while it was being read; try again")
    error.errno = errno.ESTALE
    return error


def map_or_empty(file: BinaryIO) -> mmap.mmap | bytes:
    """The contents of a temporary file that has just been written."""
    file.flush()
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if file.tell() else b""


class _Descriptor:
    """Closed with its last reference, so that a read in another thread never meets a reused number."""

    def __init__(self, number: int) -> None:
        self.number = number

    def __del__(self, close: Callable[[int], None] = os.close) -> None:
        close(self.number)


class LocalStorage:
    """A regular file, read with no position for threads or forked processes to share."""

    def __init__(self, file: BinaryIO, path: str | None) -> None:
        self.place = path
        self.size = os.fstat(file.fileno()).st_size
        self._descriptor: _Descriptor | None = _Descriptor(os.dup(file.fileno()))
        self._tail_start = max(self.size - TAIL_BYTES, 0)
        self._tail = os.pread(file.fileno(), self.size - self._tail_start, self._tail_start)

    def read(self, offset: int, size: int) -> memoryview:
        if (descriptor := self._descriptor) is None:
            raise BadInputError("the archive is closed; open it again")
        try:
            data = os.pread(descriptor.number, size, offset)
            tail = os.pread(descriptor.number, self.size - self._tail_start, self._tail_start)
            if len(data) < size or tail != self._tail:
                raise changed()
        except OSError:
            with about(self.place):
                raise
        return memoryview(data)

    def close(self) -> None:
        self._descriptor = None
