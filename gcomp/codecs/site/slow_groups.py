"""Reads a folder's groups that are slow to decode, and keeps the latest so that reading on is quick."""

import threading
from collections.abc import Iterator, Sequence
from functools import lru_cache

from gcomp.coding.general import unpack
from gcomp.container.archive import Archive, Entry
from gcomp.container.nested import NestedStorage
from gcomp.io.pieces import file_of
from gcomp.pipeline.job import Job, count_threads

_SOLID_GROUPS_KEPT = 4
_MEMBERS_KEPT = 2
_READ_BYTES = 1 << 20


class _Progress:
    """A member that is partly decoded: the pieces to come, and the last piece with its position."""

    def __init__(self, group: int, pieces: Iterator[bytes]) -> None:
        self.group, self.pieces = group, pieces
        self.start, self.piece = 0, b""


class SlowGroups:
    """Safe to share between threads."""

    def __init__(self, archive: Archive, sections: Sequence[Sequence[Entry]], sizes: Sequence[int]) -> None:
        self._archive, self._sections, self._sizes = archive, sections, sizes
        self._lock = threading.Lock()
        self._paused: list[_Progress] = []
        self.solid = lru_cache(_SOLID_GROUPS_KEPT)(
            lambda group: unpack(archive.read(sections[group][0]), sizes[group])
        )

    def storage(self, group: int) -> NestedStorage:
        """A member's archive."""
        return NestedStorage(self._archive, self._sections[group])

    def member(self, group: int, start: int, stop: int) -> Iterator[bytes]:
        """A range of a member. It is decoded from its start, unless an earlier read stopped before this range."""
        state = self._resume(group, start) or _Progress(group, self._decode(group))
        while start < stop:
            while state.start + len(state.piece) <= start:
                state.start += len(state.piece)
                state.piece = next(state.pieces)
            data = state.piece[start - state.start : stop - state.start]
            start += len(data)
            if start == self._sizes[group]:
                for _ in state.pieces:  # its hash is checked at the end
                    pass
            yield data
        with self._lock:
            self._paused = [state, *self._paused][:_MEMBERS_KEPT]

    def _resume(self, group: int, start: int) -> _Progress | None:
        with self._lock:
            for state in self._paused:
                if state.group == group and state.start <= start:
                    self._paused.remove(state)
                    return state
        return None

    def _decode(self, group: int) -> Iterator[bytes]:
        storage, job = self.storage(group), Job(threads=count_threads(None), members=self._archive.members)
        starts = range(0, storage.size, _READ_BYTES)
        pieces = (bytes(storage.read(start, min(_READ_BYTES, storage.size - start))) for start in starts)
        return job.member_coder.decode(file_of(pieces), self._sizes[group], job)
