"""Notices a file that changes while it is read, so that no archive holds a part or a blend of versions."""

import io
import logging
import os
import stat
from typing import BinaryIO, cast

from gcomp.container.format import Fingerprint
from gcomp.errors import BadInputError

_PIECE_BYTES = 4 << 20


def regular_descriptor(file: object) -> int | None:
    """The descriptor of a file object that is a regular file as it stands, and not a gzip file or a pipe."""
    raw = getattr(file, "raw", file)
    if isinstance(raw, io.FileIO) and stat.S_ISREG(os.fstat(raw.fileno()).st_mode):
        return raw.fileno()
    return None


def watched(file: BinaryIO, name: str | None) -> BinaryIO:
    """`file` for reading from front to back. Reaching its end raises if what was read is no longer there."""
    return file if regular_descriptor(file) is None else cast(BinaryIO, _WatchedFile(file, name))


def changed_while_read() -> BadInputError:
    return BadInputError("it changed while it was read; compress it again when nothing is writing to it")


def warn_of_growth(name: str | None) -> None:
    logging.getLogger("gcomp").warning(
        "%r grew while it was read; the archive may lack its newest bytes", name or "the input"
    )


class _WatchedFile:
    def __init__(self, file: BinaryIO, name: str | None) -> None:
        self._file, self._name = file, name
        self._start, self._before = file.tell(), os.fstat(file.fileno())
        self._seen = Fingerprint()
        self._has_ended = False

    def read(self, size: int) -> bytes:
        if self._has_ended or not size:
            return b""
        if data := self._file.read(size):
            self._seen.update(data)
        else:
            self._has_ended = True
            self._check()
        return data

    def _check(self) -> None:
        before, after = self._before, os.fstat(self._file.fileno())
        if (before.st_size, before.st_mtime_ns) == (after.st_size, after.st_mtime_ns):
            return
        # A log that was only added to, or a file that was only touched, still starts with what was read.
        if min(after.st_size, self._start + self._seen.size) < before.st_size or not self._is_still_there():
            raise changed_while_read()
        if after.st_size > before.st_size:
            warn_of_growth(self._name)

    def _is_still_there(self) -> bool:
        again = Fingerprint()
        self._file.seek(self._start)
        while piece := self._file.read(min(_PIECE_BYTES, self._seen.size - again.size)):
            again.update(piece)
        return (again.size, again.digest) == (self._seen.size, self._seen.digest)
