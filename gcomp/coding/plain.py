"""A piece of a file under a general compressor: the back end's number, the size, and the stream."""

from collections.abc import Iterator

from gcomp.coding.backends import BACKENDS, Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers

PIECE_BYTES = 16 << 20


def pieces_of(data: bytes) -> Iterator[memoryview]:
    view = memoryview(data)
    return (view[start : start + PIECE_BYTES] for start in range(0, len(view), PIECE_BYTES))


def pack_plain(piece: bytes | memoryview, backend: Backend) -> bytes:
    return pack_numbers(BACKENDS.index(backend.name), len(piece)) + backend.compress(piece)


def unpack_plain(section: bytes | memoryview) -> bytes:
    cursor = Cursor(section)
    backend, size = BACKENDS[cursor.number(len(BACKENDS) - 1)], cursor.number(PIECE_BYTES)
    return expand(backend, cursor.rest(), size)
