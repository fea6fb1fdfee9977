"""The progress bar."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gcomp.cli.shared import printable
from gcomp.pipeline.job import Progress

# A job that ends sooner shows no bar, and is spared the import of tqdm.
_DELAY_SECONDS = 0.3


class _Bar(Progress):
    """Keeps count from the start, and draws once `show` is called."""

    def __init__(self, label: str, total: int | None) -> None:
        self._label, self._total, self._unit = label, total, "B"
        self._done = self._produced = 0
        self._note = ""
        self._drawn: Any = None
        self._lock = threading.RLock()

    def show(self) -> None:
        from tqdm import tqdm

        with self._lock:
            self._drawn = tqdm(
                desc=self._label,
                total=self._total,
                initial=self._done,
                unit=self._unit,
                postfix=self._note,
                unit_scale=True,
                leave=False,
                file=sys.stderr,
            )

    def close(self) -> None:
        if self._drawn is not None:
            self._drawn.close()

    def begin(self, total: int, unit: str) -> None:
        with self._lock:
            self._total, self._unit, self._done = total, f" {unit}", 0
            if self._drawn is not None:
                self._drawn.unit, self._drawn.initial = self._unit, 0
                self._drawn.reset(total)
            self.note("")

    def advance(self, amount: int, produced: int = 0) -> None:
        with self._lock:
            self._done += amount
            self._produced += produced
            if self._drawn is not None:
                self._drawn.update(amount)
                if produced and self._total:
                    estimate = self._produced * self._total / self._done
                    self.note(f"about {self._drawn.format_sizeof(estimate, 'B')} in all")

    def note(self, text: str) -> None:
        with self._lock:
            self._note = text
            if self._drawn is not None:
                self._drawn.set_postfix_str(text)


@contextmanager
def progress_bar(name: str, total: int | None, quiet: bool) -> Iterator[Progress]:
    if quiet or not (sys.stderr and sys.stderr.isatty()):
        yield Progress()
        return
    bar = _Bar(printable(os.path.basename(name)), total)
    timer = threading.Timer(_DELAY_SECONDS, bar.show)
    timer.start()
    try:
        yield bar
    finally:
        timer.cancel()
        timer.join()
        bar.close()
