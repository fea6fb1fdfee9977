"""What the layouts of sequence alignments have in common: a field for each site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, Texts
from gcomp.codecs.table.batch.strings import with_padding
from gcomp.codecs.table.layouts import MAX_COLUMNS
from gcomp.codecs.table.layouts.base import Layout, numbered, with_own_endings


@dataclass(frozen=True)
class Alignment(Layout):
    is_aligned = True

    columns: int = 1  # sites

    @property
    def is_possible(self) -> bool:
        return super().is_possible and 0 < self.columns <= MAX_COLUMNS

    def as_options(self) -> dict[str, Any]:
        return {"layout": self.name, "record_length": self.columns}

    def following(self, planned: Self) -> Self:
        return replace(self, columns=planned.columns)

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        return numbered(self.columns)

    def field(self, batch: Batch, key: bytes) -> Column:
        # The last site's column also holds whatever a longer sequence has after it.
        strings, codes = batch.by_row(key).as_texts()
        return Texts(with_padding(strings.cut(0, 1), 1), codes)

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return with_own_endings(batch, [self.field(batch, key) for key in keys], b"", b"\n")

    def details(self) -> dict[str, Any]:
        return {**super().details(), "columns": self.columns}
