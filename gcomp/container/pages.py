"""A whole archive as one array for kernels, checked a page at a time as queries reach it."""

import mmap
import threading
from bisect import bisect_right
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from gcomp.container.archive import Archive
from gcomp.container.local import LARGEST_COPIED
from gcomp.container.remote import is_url
from gcomp.errors import CorruptArchiveError

PAGE_BITS = 16
CHECKED, UNCHECKED, WANTED = 0, 1, 2
# A kernel's result when it met a page that is not checked. It has marked the page WANTED.
RETRY = -3
_SMALL_ARCHIVE = 1 << 30


class Pages:
    """Kernels read `data` only within sections of the given kinds, and pages whose `states` are CHECKED."""

    def __init__(self, archive: Archive, kinds: tuple[int, ...]) -> None:
        self._archive = archive
        self._entries = [entry for entry in archive.entries if entry.kind in kinds]
        self._ends = [entry.offset + entry.size for entry in self._entries]
        self._lock = threading.Lock()
        mapped = archive.mapped()
        # Where the file is not mapped, pages are copied in as they are checked. Only those take up memory,
        # whereas numpy's own zeros would take 2 MiB for each on a system with huge pages.
        self._copy = None
        if mapped is None:
            self._copy = np.frombuffer(mmap.mmap(-1, archive.size, access=mmap.ACCESS_COPY), np.uint8)
        self.data = np.frombuffer(self._copy if mapped is None else mapped, np.uint8)  # type: ignore[arg-type]
        self.data.flags.writeable = False
        self.states = np.full((archive.size >> PAGE_BITS) + 1, CHECKED, np.uint8)
        for entry in self._entries:
            self.states[entry.offset >> PAGE_BITS : ((entry.offset + entry.size - 1) >> PAGE_BITS) + 1] = (
                UNCHECKED
            )
        self.all_checked = False
        self._unchecked_at_first = np.count_nonzero(self.states)
        largest = LARGEST_COPIED if mapped is None else _SMALL_ARCHIVE
        self._may_finish = archive.size <= largest and not is_url(archive.place)

    @property
    def states_to_heed(self) -> NDArray[np.uint8]:
        """None once all are checked, which spares kernels the look."""
        return self.states[:0] if self.all_checked else self.states

    def check_wanted(self) -> None:
        self.check(np.flatnonzero(self.states == WANTED).tolist())
        # Once half is checked, the rest costs no more, and spares every later query the look.
        if self._may_finish and 2 * np.count_nonzero(self.states) < self._unchecked_at_first:
            self._may_finish = False
            with suppress(CorruptArchiveError):
                self.check_all()

    def check_all(self) -> None:
        if not self.all_checked:
            self.check(range(len(self.states)))

    def check(self, pages: range | list[int]) -> None:
        with self._lock:
            # A damaged page must not stay wanted, or queries that never touch it would fail too.
            pending = [page for page in pages if self.states[page] != CHECKED]
            self.states[pending] = UNCHECKED
            while pending:
                last = first = pending.pop()
                while pending and pending[-1] == first - 1 and last - first < 255:
                    first = pending.pop()
                self._check_bytes(first << PAGE_BITS, (last + 1) << PAGE_BITS)
                self.states[first : last + 1] = CHECKED
            self.all_checked = not self.states.any()

    def _check_bytes(self, start: int, stop: int) -> None:
        for index in range(bisect_right(self._ends, start), len(self._ends)):
            entry = self._entries[index]
            if entry.offset >= stop:
                break
            low, high = max(start, entry.offset), min(stop, self._ends[index])
            checked = self._archive.read(entry, low - entry.offset, high - low)
            if self._copy is not None:
                self._copy[low:high] = np.frombuffer(checked, np.uint8)
