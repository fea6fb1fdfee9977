"""An output in memory that other threads need not wait for."""

import io
from contextlib import suppress
from typing import Any

_SHORTEST_UNLOCKED_COPY = 1 << 20  # a shorter one is not worth loading numpy for


class MemoryOutput(io.BytesIO):
    """BytesIO holds the GIL while it grows and copies. This one has its room from the start, and lets the GIL go.

    The size is only a guess. Room that is never written takes no memory.
    """

    def __init__(self, expected_size: int) -> None:
        super().__init__()
        self._room = 0
        with suppress(MemoryError):
            super().__init__(bytes(expected_size))
            self._room = expected_size

    def write(self, piece: Any) -> int:
        start, size = self.tell(), len(piece)
        if size < _SHORTEST_UNLOCKED_COPY or start + size > self._room:
            return super().write(piece)
        import numpy as np

        with self.getbuffer() as room:
            np.copyto(np.frombuffer(room, np.uint8, size, start), np.frombuffer(piece, np.uint8))
        self.seek(start + size)
        return size

    def finish(self) -> bytes:
        """All that was written."""
        self.truncate()
        return self.getvalue()
