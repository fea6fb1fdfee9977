"""JSON as a table, with a row for each record and a column for each key path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from gcomp.codecs.table.batch import joining
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.encodings import to_text
from gcomp.codecs.table.layouts.json.forms import Form, as_tokens, choose_forms, in_parts
from gcomp.codecs.table.layouts.json.marking import Marked
from gcomp.codecs.table.layouts.json.paths import FAULTY, OVERSIZE, RECORD, RECORD_KEY, ROOT_KEYS
from gcomp.codecs.table.layouts.json.records import (
    cut_records,
    last_end,
    sample_records,
)
from gcomp.codecs.table.layouts.json.sniffing import find_records_in, text_in
from gcomp.codecs.table.layouts.json.tokens import FRAMINGS, LINES, OBJECT
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.io.source import Source

_MAP_ROUNDS, _MOST_MAPS = 4, 256  # each round finds the maps within those of the last
# Under these sizes, a document is left to the general codec: one that has an array of records somewhere within it,
# and one that has none. It is more likely a configuration than a table.
_LEAST_WRAPPED_BYTES, _LEAST_DOCUMENT_BYTES = 1 << 12, 1 << 16
# So is one with more key paths than both of these allow, such as a schema: listing them would cost more than their
# columns save. A larger document than the last can afford any number.
_FEW_PATHS, _PATHS_FOR_A_RECORD, _LARGEST_JUDGED_BYTES = 64, 2, 16 << 20
# And so is an object of records with more than this share of the document before it. Such sections name and quote
# each other, which coding them apart would lose.
_MOST_LEAD_SHARE = 0.1


@dataclass(frozen=True)
class Json(Layout):
    name = "json"
    is_nested = True
    columns_factor = 0.8

    framing: int = LINES
    wrappers: tuple[bytes, ...] = ()  # the keys that lead to the records
    maps: tuple[int, ...] = ()  # the digests of the paths whose keys are cells
    forms: tuple[Form, ...] = ()

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        wants_fields = options.get("method") == "partition" or options["header"] is not None
        records = None if wants_fields and not is_asked else find_records_in(sample)
        if records is None:
            return cls(**sample.basics()) if is_asked else None
        lead = text_in(sample, len(sample.head))[: records.start] if records.start else b""
        return cls(**sample.basics(lead), framing=records.framing, wrappers=records.keys)

    def is_worthwhile(self, sample: Sample) -> bool:
        size = len(sample.head)
        is_small = size < _LEAST_DOCUMENT_BYTES
        if size > _LARGEST_JUDGED_BYTES or (self.framing == LINES and not is_small):
            return True
        if is_small and (self.framing == OBJECT or (self.wrappers and size < _LEAST_WRAPPED_BYTES)):
            return False
        if self.framing == OBJECT and self.lead_bytes > _MOST_LEAD_SHARE * size:
            return False
        batch = self._with_maps(self.sample_of(sample.head, size))[1].batch()
        is_regular = len(batch.keys) <= max(_FEW_PATHS, _PATHS_FOR_A_RECORD * batch.rows)
        return is_regular and batch.rows > is_small

    def cut(self, text: bytes) -> int:
        return last_end(text, self.framing)[0]

    def blocks_of(self, source: Source, size: int) -> Iterator[bytes]:
        return cut_records(source, self.framing, self.encoding, size)

    def sample_of(self, head: bytes, size: int) -> bytes:
        rest = head[self.lead_bytes :]
        return sample_records(to_text(rest[: len(rest) & -self.unit], self.encoding), self.framing, size)

    def split(self, text: bytes) -> Batch:
        return in_parts(self._marked(text).batch(), self.forms)

    def block_text(self, data: bytes) -> bytes:
        return data if self.encoding == "bytes" else type(data)(to_text(data, self.encoding))

    def _marked(self, text: bytes) -> Marked:
        return Marked(text, self.framing, self.maps)

    def join(self, batch: Batch) -> memoryview:
        return joining.join(self.tokens(batch))

    def tokens(self, batch: Batch) -> Batch:
        """With a whole token in each cell."""
        return as_tokens(batch, self.forms)

    @property
    def is_possible(self) -> bool:
        keys = [key for form in self.forms if form.is_possible for key in form.keys]
        return (
            super().is_possible
            and 0 <= self.framing < len(FRAMINGS)
            and len(self.maps) <= _MOST_MAPS
            and all(0 <= digest < 1 << 31 for digest in self.maps)
            and all(form.is_possible for form in self.forms)
            and len(set(keys)) == len(keys)
        )

    def with_fields(self, text: bytes) -> Self:
        layout, marked = self._with_maps(text)
        return replace(layout, forms=choose_forms(marked.batch()))

    def _with_maps(self, text: bytes) -> tuple[Self, Marked]:
        layout, marked = self, self._marked(text)
        for _ in range(_MAP_ROUNDS):
            if not (found := marked.new_maps()):
                break
            layout = replace(layout, maps=(*layout.maps, *found)[:_MOST_MAPS])
            marked = Marked(text, self.framing, layout.maps)
        return layout, marked

    @property
    def summary(self) -> str:
        return "JSON records"

    def following(self, planned: Self) -> Self:
        return replace(self, maps=planned.maps, forms=planned.forms)

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        faulty = batch.index_of(ROOT_KEYS[FAULTY])
        return faulty is None or batch.outline.cell_counts[faulty] < batch.rows

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        """The paths within records, and those of what could not be read as records."""
        roots = tuple(ROOT_KEYS[root] for root in (RECORD, RECORD_KEY, FAULTY, OVERSIZE))
        return [] if batch is None else [key for key in self.tokens(batch).keys if key.startswith(roots)]

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        raise TypeError("the fields of nested rows are put together by their reader")

    def details(self) -> dict[str, Any]:
        where = b".".join(self.wrappers).decode("utf-8", "replace")
        return {**super().details(), "records": FRAMINGS[self.framing] + (f" at {where}" if where else "")}
