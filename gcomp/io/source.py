"""The input of an encoder."""

import io
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from gcomp.container.format import Fingerprint, read_fully
from gcomp.io.changes import watched

HEAD_BYTES = 32 << 20


class Source:
    """A stream that is read once, whose start can be looked at beforehand.

    Codecs decide everything from `head`, so that a file and a pipe give the same archive.
    """

    def __init__(
        self, file: BinaryIO, path: str | None = None, parsed: Any = None, wrapper: str = ""
    ) -> None:
        self.path = path  # for finding files that go with it
        self.parsed = parsed  # see Codec.convert
        self.wrapper = wrapper  # what it was unpacked from, such as "gzip"
        self.recognised: Any = None  # what a codec found in the head, so that it need not look again
        self._file = watched(file, path)
        self._position = 0
        self.head = read_fully(self._file, HEAD_BYTES)
        self.is_whole = len(self.head) < HEAD_BYTES
        self.fingerprint = Fingerprint()

    def read(self, size: int) -> bytes:
        """The next `size` bytes; fewer only at the end."""
        data = self.head[self._position : self._position + size]
        self._position += len(data)
        if len(data) < size and not self.is_whole:
            data += read_fully(self._file, size - len(data))
        self.fingerprint.update(data)
        return data

    def chunks(self, size: int) -> Iterator[bytes]:
        while chunk := self.read(size):
            yield chunk

    def extend_head(self, limit: int) -> None:
        """Before anything is read: take the whole input into the head, if it has under `limit` bytes."""
        if not self.is_whole and limit > len(self.head):
            buffer = io.BytesIO(self.head)
            buffer.seek(0, io.SEEK_END)
            while buffer.tell() < limit and (piece := self._file.read(HEAD_BYTES)):
                buffer.write(piece)
            self.head, self.is_whole = buffer.getvalue(), buffer.tell() < limit

    def stand_for(self, pieces: Iterable[bytes]) -> None:
        """The archive will decode to these bytes, and not to the input's."""
        self.fingerprint = Fingerprint()
        for piece in pieces:
            self.fingerprint.update(piece)

    def rewind(self) -> None:
        """Start again. Only an input that `is_whole` in the head can."""
        assert self.is_whole
        self._position = 0
        self.fingerprint = Fingerprint()
