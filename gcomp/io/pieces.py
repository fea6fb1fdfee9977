"""Bytes that arrive in pieces, as a file to read."""

import io
from collections.abc import Iterator
from typing import Any, BinaryIO


class PieceReader(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes | memoryview]) -> None:
        self._pieces = pieces
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._left:
            if (piece := next(self._pieces, None)) is None:
                return 0
            self._left = memoryview(piece)
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        return size


def file_of(pieces: Iterator[bytes | memoryview]) -> BinaryIO:
    """A file whose `read` gives all that it is asked for, until the pieces end."""
    return io.BufferedReader(PieceReader(pieces))
