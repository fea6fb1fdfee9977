"""Fixed-width text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.layouts.base import Layout, with_own_endings
from gcomp.codecs.table.layouts.fixed import FixedLayout
from gcomp.codecs.table.layouts.sample import Sample

_LEAST_FILL = 1 / 8  # of a plan's width, below which lines are not those that it is for


@dataclass(frozen=True)
class FixedLines(FixedLayout):
    name = "lines"

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        if not is_asked and (sample.is_binary or not sample.lines_align):
            return None
        return cls(**sample.basics(), columns=options["record_length"] or sample.line_width.columns)

    @property
    def _record_bytes(self) -> int:
        return 0

    def with_fields(self, text: bytes) -> Self:
        return self._with_text_fields(self._matrix(text))

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return (
            not batch.rows or _LEAST_FILL * self.columns <= batch.most_bytes / batch.rows <= self.columns + 2
        )

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return with_own_endings(batch, self._padded_fields(batch, keys), b"", b"\n")


LAYOUT = FixedLines
