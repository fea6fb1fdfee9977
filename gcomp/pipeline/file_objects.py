"""File objects that compress and decompress as they go, in the manner of `gzip.open`."""

import atexit
import errno
import io
import os
import queue
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, BinaryIO

from gcomp.container.archive import find_archives
from gcomp.container.storage import FileStorage
from gcomp.errors import BadInputError, BadOptionError, GcompError, about
from gcomp.io.files import FilePath, PathOrFile, is_device, name_of, reading, try_lock, writing
from gcomp.pipeline.compress import Encoder
from gcomp.pipeline.damage import refuse_torn_end, refuse_torn_stream
from gcomp.pipeline.decompress import Decoding

_BUFFER_BYTES = 1 << 20
_unclosed: weakref.WeakSet[Any] = weakref.WeakSet()


def open_file(
    file: PathOrFile,
    mode: str = "rb",
    codec: str = "auto",
    level: str = "default",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    threads: int | None = None,
    verify: bool | None = None,
    **options: Any,
) -> IO[Any]:
    """Open an archive as a file of its original bytes, as `gzip.open` does.

    Args:
        file: A path or a binary file; for reading, also a URL.
        mode: "r", "w", "x" or "a", followed by "b" for bytes (the default) or "t" for text.
        codec: A codec's name, or "auto" to choose by the content.
        level: "fast", "default" or "max". A higher level takes longer and gives a smaller archive.
        encoding: For text, as for the built-in `open`. The default is UTF-8.
        errors: For text, as for the built-in `open`.
        newline: For text, as for the built-in `open`.
        threads: How many to use. The default is one for each core.
        verify: Whether to decode and compare each block as it is written. The default is yes, except at "fast".
        options: The codec's own, such as `delimiter=";"`. `gcomp compress --help` lists them.

    Example:
        >>> with gcomp.open_file("rain.gcomp", "wt") as file:
        ...     file.write("day,rain\\n1,2.5\\n")
    """
    if mode[:1] not in tuple("rwxa") or mode[1:] not in ("", "b", "t"):
        raise BadOptionError(f"the mode is r, w, x or a, with b or t, and not {mode!r}")
    is_text = mode.endswith("t")
    if not is_text and (encoding, errors, newline) != (None, None, None):
        raise BadOptionError("encoding, errors and newline are for text; add t to the mode")
    text = (encoding or "utf-8", errors, newline)
    io.TextIOWrapper(io.BytesIO(), *text)  # refuses them before any file is touched
    if mode.startswith("r"):
        reader = io.BufferedReader(_Reader(file, threads), _BUFFER_BYTES)
        return io.TextIOWrapper(reader, *text) if is_text else reader
    encoder = Encoder(codec, level, threads, options, verify=verify)
    writer = _BinaryWriter(_Writer(file, mode[0], encoder), _BUFFER_BYTES)
    _unclosed.add(outermost := _TextWriter(writer, *text) if is_text else writer)
    return outermost


@atexit.register
def _close_writers() -> None:
    # Later the threads that they wait for are stopped.
    for writer in list(_unclosed):
        writer.close()


class _Reader(io.RawIOBase):
    """Seeking back decodes again from the start."""

    _piece: memoryview
    _piece_start: int

    def __init__(self, source: PathOrFile, threads: int | None) -> None:
        self._name, self._threads, self._stack = name_of(source), threads, ExitStack()
        self._file = self._stack.enter_context(reading(source))
        self._start = self._file.tell() if self.seekable() else 0
        self._position = 0
        try:
            self._rewind()
        except BaseException:
            self.close()
            raise

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return hasattr(self._file, "seekable") and self._file.seekable()

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        base = self._size() if whence == os.SEEK_END else self._position if whence == os.SEEK_CUR else 0
        if base + offset < 0:
            raise BadInputError("cannot seek to before the start")
        self._position = base + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position < self._piece_start:
            self._file.seek(self._start)
            self._rewind()
        while self._position >= self._piece_start + len(self._piece):
            if (piece := self._next_piece()) is None:
                return 0
            self._piece_start, self._piece = self._piece_start + len(self._piece), memoryview(piece)
        data = self._piece[self._position - self._piece_start :][: len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        self._stack.close()
        super().close()

    def _rewind(self) -> None:
        self._piece, self._piece_start = memoryview(b""), 0
        self._failure: BaseException | None = None
        with about(self._name):
            self._pieces: Iterator[bytes | memoryview] = Decoding(self._file, self._threads).pieces()

    def _next_piece(self) -> bytes | memoryview | None:
        # A second try after damage must not look like the end of the file.
        if self._failure:
            raise self._failure
        try:
            with about(self._name):
                return next(self._pieces, None)
        except BaseException as error:
            self._failure = error
            raise

    def _size(self) -> int:
        here = self._file.tell()
        try:
            with about(self._name):
                self._file.seek(self._start)
                return sum(archive.original_size for archive in find_archives(FileStorage(self._file)))
        finally:
            self._file.seek(here)


class _Pipe:
    """What the encoder's thread reads. None in the queue abandons the archive."""

    def __init__(self) -> None:
        self.pieces: queue.Queue[bytes | None] = queue.Queue(4)
        self._rest = memoryview(b"")
        self.has_ended = False

    def read(self, size: int) -> bytes:
        if not self._rest and not self.has_ended:
            piece = self.pieces.get()
            self.has_ended = not piece
            if piece is None:
                raise GcompError("the archive was abandoned")
            self._rest = memoryview(piece)
        data, self._rest = self._rest[:size], self._rest[size:]
        return bytes(data)


class _Writer(io.RawIOBase):
    def __init__(self, target: PathOrFile, mode: str, encoder: Encoder) -> None:
        self._pipe, self._failures, self._position = _Pipe(), list[BaseException](), 0
        self._thread: threading.Thread | None = None
        self.is_abandoned = False
        with ExitStack() as stack, about(name_of(target)):
            if isinstance(target, str | os.PathLike) and os.path.lexists(target):
                if mode == "x":
                    raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
                if mode == "a" and not is_device(target):
                    target = stack.enter_context(_appending(target))
            else:
                refuse_torn_stream(target)
            output = stack.enter_context(writing(target))
            # The thread must not refer to this object, which is closed when it is dropped.
            arguments = (encoder, self._pipe, output, stack.pop_all(), self._failures)
        self._thread = threading.Thread(target=_encode, args=arguments, name="gcomp-writer", daemon=True)
        self._thread.start()

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        if self._failures:
            raise self._failures[0]
        if piece := bytes(memoryview(data)[:_BUFFER_BYTES]):
            self._pipe.pieces.put(piece)
        self._position += len(piece)
        return len(piece)

    def close(self) -> None:
        super().close()
        thread, self._thread = self._thread, None
        if thread:
            self._pipe.pieces.put(None if self.is_abandoned else b"")
            thread.join()
            if self._failures and not self.is_abandoned:
                raise self._failures[0]


@contextmanager
def _appending(path: FilePath) -> Iterator[BinaryIO]:
    """The end of a file of whole archives, which is put back as it was if the block fails."""
    with open(path, "a+b", buffering=0) as file:
        if not try_lock(file):
            raise BadInputError("another writer is appending to it; wait until that one has closed it")
        refuse_torn_end(file, name_of(path))
        end = file.seek(0, os.SEEK_END)
        try:
            yield file
            os.fsync(file.fileno())
        except BaseException:
            file.truncate(end)
            raise


def _encode(
    encoder: Encoder, pipe: Any, output: Any, stack: ExitStack, failures: list[BaseException]
) -> None:
    try:
        with stack, about(None):
            encoder.run(pipe, output)
    except BaseException as error:
        failures.append(error)
        with suppress(GcompError):  # so that the writer never waits on a full queue
            while pipe.read(_BUFFER_BYTES):
                pass


class _BinaryWriter(io.BufferedWriter):
    raw: Any

    def __exit__(self, kind: Any, *rest: Any) -> None:
        self.raw.is_abandoned = kind is not None
        self.close()


class _TextWriter(io.TextIOWrapper):
    buffer: Any

    def __exit__(self, kind: Any, *rest: Any) -> None:
        self.buffer.raw.is_abandoned = kind is not None
        self.close()
