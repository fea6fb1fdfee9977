"""Opens whatever wrapper a file is, and gives what it holds."""

import io
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from typing import Any, BinaryIO, NamedTuple

from gcomp.container.format import read_fully
from gcomp.errors import GcompError
from gcomp.io.changes import changed_while_read, regular_descriptor, watched
from gcomp.io.pieces import PieceReader
from gcomp.io.wrappers import kinds
from gcomp.io.wrappers.members import Members
from gcomp.io.wrappers.streams import PIECE_BYTES, expand


class Contents(NamedTuple):
    wrapper: str  # such as "gzip" or "tar.gzip"; empty if the file is none, and is its own contents
    file: BinaryIO | None = None
    # Where there is no file: a folder's `Members`, or a table's record batches.
    parsed: Any = None


@contextmanager
def contents_of(file: BinaryIO) -> Iterator[Contents]:
    """A file that can be read twice is checked whole first, so that no work is spent on one that is refused."""
    is_in_place = (isinstance(file, io.BytesIO) or regular_descriptor(file) is not None) and not file.tell()
    head = read_fully(file, kinds.HEAD_BYTES)
    wrapper, size = kinds.recognise(head), file.seek(0, io.SEEK_END) if is_in_place else 0
    taken = 0

    def pieces() -> Iterator[bytes]:
        nonlocal taken
        if is_in_place:
            file.seek(len(head))
        rest, taken = watched(file, None), 0
        for piece in chain([head], iter(lambda: rest.read(PIECE_BYTES), b"")):
            taken += len(piece)
            yield piece

    with ExitStack() as stack:

        def spooled(given: Iterable[bytes] = ()) -> BinaryIO:
            spool = stack.enter_context(tempfile.TemporaryFile())
            spool.writelines(given)
            spool.seek(0)
            return spool

        if wrapper is None:
            yield Contents("", _as_file(pieces()))
            return
        if wrapper in kinds.STREAMS:
            for _ in expand(wrapper, pieces(), size) if is_in_place else ():
                pass
            stream = _as_file(expand(wrapper, pieces(), size))
            start = stream.read(kinds.HEAD_BYTES)
            expanded = chain([start], iter(lambda: stream.read(PIECE_BYTES), b""))
            if kinds.recognise(start) != "tar":
                yield Contents(wrapper, _as_file(expanded))
                return
            wrapper, whole = f"tar.{wrapper}", spooled(expanded)
        elif is_in_place:
            stack.enter_context(_unchanged(file))
            whole = file
            whole.seek(0)
        else:
            whole = spooled(pieces())
        if wrapper in kinds.TABLES:
            from gcomp.io.wrappers.tables import table_in

            parsed = stack.enter_context(table_in(wrapper, whole, size or taken))
        else:
            from gcomp.io.wrappers.tars import tar_members
            from gcomp.io.wrappers.zips import zip_members

            parsed = Members(
                (zip_members if wrapper == "zip" else tar_members)(whole, spooled(), size or taken)
            )
        yield Contents(wrapper, parsed=parsed)


def name_of_contents(path: str) -> str:
    """What the contents of the file at `path` are called. A pipe cannot be looked into, and keeps its name."""
    with suppress(OSError, GcompError):  # reading the file reports these
        if os.path.isfile(path):
            with open(path, "rb") as file:
                wrapper, start = kinds.recognise(file.read(kinds.HEAD_BYTES)), b""
                if wrapper in kinds.STREAMS:
                    file.seek(0)
                    expanded = expand(wrapper, iter(lambda: file.read(PIECE_BYTES), b""))
                    start = _as_file(expanded).read(kinds.HEAD_BYTES)
                return kinds.name_of_contents(path, wrapper, holds_tar=kinds.recognise(start) == "tar")
    return path


@contextmanager
def _unchanged(file: BinaryIO) -> Iterator[None]:
    def status() -> tuple[int, int] | None:
        found = None if regular_descriptor(file) is None else os.fstat(file.fileno())
        return found and (found.st_size, found.st_mtime_ns)

    before = status()
    yield
    if status() != before:
        raise changed_while_read()


def _as_file(pieces: Iterator[bytes]) -> BinaryIO:
    return io.BufferedReader(PieceReader(pieces))
