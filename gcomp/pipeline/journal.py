"""The finished tasks of an index build, kept beside its target so that the same command can go on from them."""

import os
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, BinaryIO, TypeAlias

import xxhash

from gcomp.errors import BadInputError, about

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
            file = open(self._path, "a+b")  # noqa: SIM115
            try:
                _lock(file)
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
        if self._file is not None:
            with suppress(OSError):
                if is_finished or os.path.getsize(self._path) <= len(self._head):
                    os.unlink(self._path)
            with suppress(OSError):
                self._file.close()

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


def _lock(file: BinaryIO) -> None:
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise BadInputError("another process is building this index; wait for it") from None
    except (ImportError, OSError):  # not every system has locks
        pass
