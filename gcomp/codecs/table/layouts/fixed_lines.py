"""Fixed-width text."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, Self

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.layouts import fixed_fields, gutters
from gcomp.codecs.table.layouts.base import Layout, number_in, with_own_endings
from gcomp.codecs.table.layouts.fixed import FixedLayout, Group, Kind
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.codecs.table.layouts.sniff_header import is_header
from gcomp.codecs.table.reading_options import parse_widths
from gcomp.coding.charsets import decode_text

_GUESSED_FIELDS = (
    "the fields' places in the line were guessed from the rows; set widths, such as widths=4,12,8"
)
_ROWS_TO_JUDGE, _FEWEST_TELLING_LINES = 50, 8
_FEWEST_BYTES_WITHOUT_FIELDS = 2048  # below this, a table's index and layout cost over 2% of the archive
_LEAST_FILL = 1 / 8  # of a plan's width, below which lines are not those that it is for


@dataclass(frozen=True)
class FixedLines(FixedLayout):
    name = "lines"

    has_header: bool = False  # the lead's first line from `names_at` on has a name above each field
    names_at: int = 0
    has_known_fields: bool = False  # from the header or the user

    @classmethod
    def is_implied(cls, options: Mapping[str, Any]) -> bool:
        return options["widths"] is not None

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        if not is_asked and (sample.is_binary or not sample.lines_align or _is_one_named_column(sample)):
            return None
        columns, widths = (
            options["record_length"] or sample.line_width.columns,
            parse_widths(options["widths"]),
        )
        first = b"".join(sample.start.splitlines(keepends=True)[:1])
        size = len(first) if options["header"] else 0
        if widths:
            widths = (*widths, columns - sum(widths)) if columns > sum(widths) else widths
            names, *rows = (
                _cut(line, widths) for line in sample.start.splitlines()[:_ROWS_TO_JUDGE] or [b""]
            )
            size = len(first) if options["header"] is None and is_header(names, rows) else size
        elif first and not options["record_length"]:
            if options["header"] is not False:
                size, widths = gutters.find_named_fields(sample.lines) or (size, ())
            # Under the paper's method, each byte is a column.
            if not widths and options["method"] != "partition":
                widths = gutters.find_word_fields(sample.lines[size:], columns)
        return cls(
            **sample.basics(sample.start[:size]),
            columns=sum(widths) or columns,
            fields=widths,
            has_header=size > 0,
            names_at=sample.lead_before if size else 0,
            has_known_fields=bool(widths),
        )

    def is_worthwhile(self, sample: Sample) -> bool:
        """A short block of characters with no spaces, such as a small map, has no fields to ask for."""
        body = sample.lines.splitlines()[-_FEWEST_TELLING_LINES:]
        is_short = sample.is_whole and len(sample.head) < _FEWEST_BYTES_WITHOUT_FIELDS
        return not is_short or any(b" " in line for line in body)

    @property
    def _record_bytes(self) -> int:
        return 0

    def with_fields(self, text: bytes) -> Self:
        matrix = self._matrix(text)
        if not self.has_known_fields:
            return self._with_text_fields(matrix)
        tied = fixed_fields.tie_neighbours(matrix, self.fields) if len(matrix) > 1 else self.fields
        return replace(self, kinds=(Kind(b"", tuple(tied)),))

    def alternatives(self, text: bytes) -> Iterator[Self]:
        """Known fields stay as they are, so a repeated group is narrowed to those that repeat with it."""
        for other in super().alternatives(text):
            if not self.has_known_fields:
                yield other
                continue
            start, period, times = other.group
            first = next(edge for edge in self._edges if edge >= start)
            offsets, count = self._edges_in(first, period), 0
            while count < times and self._edges_in(first + count * period, period) == offsets:
                count += 1
            if count > 1 and offsets[-1] == period:
                yield replace(self, kinds=(), group=Group(first, period, count))

    def _edges_in(self, start: int, size: int) -> list[int]:
        inside = self._edges[bisect_left(self._edges, start) : bisect_right(self._edges, start + size)]
        return [edge - start for edge in inside]

    def following(self, planned: Self) -> Self:
        return replace(super().following(planned), has_header=self.has_header, names_at=self.names_at)

    def remarks(self) -> list[str]:
        return [] if self.has_known_fields else [_GUESSED_FIELDS]

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        line = self.header(lead, None).rstrip(b"\r\n")
        named = [decode_text(name, self.cells.charset) for name in _cut(line, self.fields)] if line else []
        return [*named, *super().names(lead, keys[len(named) :])][: len(keys)]

    def header(self, lead: bytes, keys: Sequence[bytes] | None) -> bytes:
        line = b"".join(lead[self.names_at :].splitlines(keepends=True)[: self.has_header])
        if keys is None or not line:
            return line
        body = line.rstrip(b"\r\n")
        spans = [self._edges[number : number + 2] for number in map(number_in, keys)]
        names = (body[span[0] : span[1]].ljust(span[1] - span[0]) for span in spans if len(span) == 2)
        return b"".join(names) + line[len(body) :]

    def details(self) -> dict[str, Any]:
        return {**super().details(), "header": self.has_header or None}

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return (
            not batch.rows or _LEAST_FILL * self.columns <= batch.most_bytes / batch.rows <= self.columns + 2
        )

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return with_own_endings(batch, self._padded_fields(batch, keys), b"", b"\n")


def _cut(line: bytes, widths: Sequence[int]) -> list[bytes]:
    """The last field takes the rest."""
    edges = [*accumulate(widths[:-1], initial=0), len(line)]
    return [line[start:stop].strip() for start, stop in pairwise(edges)]


def _is_one_named_column(sample: Sample) -> bool:
    """One word above phrases, whose spaces may line up by chance but are no padding."""
    return (
        len(sample.start.partition(b"\n")[0].split()) == 1
        and b" " in sample.lines
        and b"  " not in sample.lines
    )


LAYOUT = FixedLines
