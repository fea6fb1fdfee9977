"""The finished tasks of an index build, kept beside its target so that the same command can go on from them."""

import os
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO, TypeAlias

import xxhash

from gcomp.errors import BadInputError, about
from gcomp.io.files import try_lock
from gcomp.io.permissions import PRIVATE

Result: TypeAlias = tuple[bytes, int]

_MAGIC = b"gcomp partial\n"
_RECORD = struct.Struct("<QQQ")  # the size, the result's number, and a hash of those and the bytes


class Journal:
    """It is read only by the version that wrote it, and so is no part of the format."""

    def __init__(self, target: str) -> None:
        self._path = f"{target}.partial"
        self._file: BinaryIO | None = None
        self._head = b""

    def begin(self, identity: bytes) -> None:
        """`identity` is all that the results depend on."""
        head = _MAGIC + xxhash.xxh3_128_digest(identity)
        with about(self._path):
            file = open(self._path, "a+b", opener=lambda name, flags: os.open(name, flags, PRIVATE))  # noqa: SIM115
            try:
                if not try_lock(file):
                    raise BadInputError("another process is building this index; wait for it")
                file.seek(0)
                if not head.startswith(found := file.read(len(head))):
                    raise BadInputError(
                        "this is left from a build of another graph, or with other options or another version; "
                        "finish that build, or delete it"
                    )
                file.write(head[len(found) :])
            except BaseException:
                file.close()
                raise
        self._file, self._head = file, head

    def resume(self, run: Callable[[Iterable[Any]], Iterator[Any]], tasks: Iterable[Any]) -> Iterator[Any]:
        """The saved results, and then those of the remaining tasks, each saved as it comes."""
        if (file := self._file) is None:
            yield from run(tasks)
            return
        done = 0
        for result in self._saved(file):
            done += 1
            yield result
        for data, number in run(islice(tasks, done, None)):
            with about(self._path):
                file.write(_RECORD.pack(len(data), number, _hash(data, number)) + data)
                file.flush()
            yield data, number

    def close(self, is_finished: bool) -> None:
        """Keep the file only if it holds results that a later build could use."""
        file, self._file = self._file, None
        if file is None:
            return
        is_needed = True
        with suppress(OSError):
            is_needed = not is_finished and os.fstat(file.fileno()).st_size > len(self._head)
        # It goes while it is still locked, except on Windows, which deletes no open file.
        is_done = is_needed or self._remove()
        with suppress(OSError):
            file.close()
        if not is_done:
            self._remove()

    def _remove(self) -> bool:
        try:
            os.unlink(self._path)
        except OSError:
            return False
        return True

    def _saved(self, file: BinaryIO) -> Iterator[Result]:
        """Up to the first record that is torn or damaged, where the file is cut."""
        with about(self._path):
            end, position = file.seek(0, os.SEEK_END), file.seek(len(self._head))
            while position + _RECORD.size <= end:
                size, number, expected = _RECORD.unpack(file.read(_RECORD.size))
                if size > end - file.tell() or _hash(data := file.read(size), number) != expected:
                    break
                position = file.tell()
                yield data, number
            file.truncate(position)
            file.seek(position)


def _hash(data: bytes, number: int) -> int:
    return xxhash.xxh3_64_intdigest(data, seed=number)
