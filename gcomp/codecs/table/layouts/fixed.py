"""What the layouts whose fields stand at fixed places have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, Texts, blanks
from gcomp.codecs.table.batch.marks import Marks, Part, batch_of, end_piece, mark_cell, new_marks
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE, Strings, padded, strings_of, with_padding
from gcomp.codecs.table.layouts import MAX_COLUMNS, fixed_fields, gutters
from gcomp.codecs.table.layouts.base import Layout, number_in, numbered
from gcomp.codecs.table.layouts.lines import is_blank, line_end, next_line
from gcomp.codecs.table.layouts.repeats import repeated_bytes
from gcomp.codecs.table.partition.cells import ByteCells, split_text
from gcomp.codecs.table.partition.grid import Grid
from gcomp.native.arrays import UInt8Grid, UInt8s
from gcomp.native.decorators import helper, kernel, signed


class Kind(NamedTuple):
    """The rows that begin with `keyword`, and with no earlier kind's."""

    keyword: bytes = b""
    widths: tuple[int, ...] = ()  # of their columns, each of which holds one field or several


class Group(NamedTuple):
    """Bytes that repeat `times` times from `start` on. Each of their fields is one list column."""

    start: int = 0
    period: int = 0
    times: int = 0


@dataclass(frozen=True)
class FixedLayout(Layout):
    is_padded = True

    columns: int = 1  # bytes in a row
    fields: tuple[int, ...] = ()  # their widths; with none, each byte is a field
    kinds: tuple[Kind, ...] = ()  # with none, each field is a column
    group: Group = Group()  # noqa: RUF009

    @property
    @abstractmethod
    def _record_bytes(self) -> int:
        """0 if rows are lines."""

    def split(self, text: bytes) -> Batch:
        data, marks = padded(text), new_marks(len(text) + 1, len(text) + 1)
        keywords = strings_of(kind.keyword for kind in self.kinds[:-1])
        pieces = _mark_rows(data[:-SPARE], self._record_bytes, keywords, self.group, marks)
        return batch_of(data, marks, pieces, self._parts)

    @cached_property
    def _edges(self) -> list[int]:
        return list(accumulate(self.fields, initial=0)) if self.fields else list(range(self.columns + 1))

    @cached_property
    def _parts(self) -> list[list[Part]]:
        """Of each marked column: the kinds of row, or else what stands before the group, in it, and after it."""
        edges, (start, period, times) = self._edges, self.group
        if times:
            spans = [(0, start), (start, start + period), (start + period * times, self.columns)]
            return [
                [
                    Part(b"%d" % field, edge - low)
                    for field, edge in enumerate(edges[:-1])
                    if low <= edge < high
                ]
                or [Part(b"after")]
                for low, high in spans
            ]
        numbers = {edge: field for field, edge in enumerate(edges)}
        parts = []
        for place, kind in enumerate(self.kinds or [Kind()]):
            own = list(accumulate(kind.widths, initial=0)) if kind.widths else edges
            if place:
                keys = [b"%d of kind %d" % (field, place) for field in range(len(own) - 1)]
            else:
                spans = [(numbers[low], numbers[high] - 1) for low, high in pairwise(own)]
                keys = [b"%d" % first if first == last else b"%d-%d" % (first, last) for first, last in spans]
            parts.append(list(map(Part, keys, own)))
        return parts

    @property
    def column_keys(self) -> list[list[bytes]]:
        """Those of each kind of row."""
        return [[part.key for part in parts] for parts in self._parts]

    @property
    def is_possible(self) -> bool:
        start, period, times = self.group
        if not (
            super().is_possible
            and 0 < self.columns <= MAX_COLUMNS
            and len(self.kinds) <= fixed_fields.MOST_KINDS
        ):
            return False
        for widths in filter(None, [self.fields, *(kind.widths for kind in self.kinds)]):
            if min(widths) < 1 or sum(widths) != self.columns:
                return False
        needed = set(accumulate(self.kinds[0].widths)) if self.kinds else set()
        if times and (
            self.kinds or min(period, times) < 1 or start < 0 or start + period * times > self.columns
        ):
            return False
        return needed.union(start + period * repeat for repeat in range(times + 1)) <= set(self._edges)

    def _matrix(self, text: bytes) -> UInt8Grid:
        cells = split_text(text, self.grid).cells
        assert isinstance(cells, ByteCells)
        return cells.cells.reshape(-1, self.columns)

    def _with_text_fields(self, matrix: UInt8Grid) -> Self:
        """Fields are found apart for each kind of row. Readers see those of the commonest."""
        if len(matrix) < 2:
            return replace(self, fields=(self.columns,))
        keywords = fixed_fields.find_keywords(matrix)
        starts = (
            np.ascontiguousarray(matrix[:, : len(keywords[0])]).view(f"V{len(keywords[0])}")[:, 0]
            if keywords
            else None
        )
        rows = [matrix[starts == np.void(keyword)] for keyword in keywords] or [matrix]
        found = [gutters.whole_values(own, fixed_fields.text_widths(own)) for own in rows]
        kinds = [
            Kind(keyword, tuple(fixed_fields.tie_neighbours(own, widths)))
            for keyword, own, widths in zip(keywords or [b""], rows, found, strict=True)
        ]
        return replace(
            self, fields=tuple(found[0]), kinds=(*kinds, *[Kind(b"", (self.columns,))] * bool(keywords))
        )

    def alternatives(self, text: bytes) -> Iterator[Self]:
        matrix = self._matrix(text)
        if len(self.kinds) != 1 or len(matrix) < 2 or not (found := repeated_bytes(matrix)):
            return
        start, period, times = found
        stop = start + period * times
        before, inside, after = matrix[:, :start], matrix[:, start:stop].reshape(-1, period), matrix[:, stop:]
        widths = [fixed_fields.text_widths(part) if part.size else [] for part in (before, inside, after)]
        yield replace(
            self, fields=(*widths[0], *widths[1] * times, *widths[2]), kinds=(), group=Group(*found)
        )

    @property
    def grid(self) -> Grid:
        return Grid(self.name, self.columns, self.encoding)

    def as_options(self) -> dict[str, Any]:
        return {"layout": self.name, "record_length": self.columns}

    def following(self, planned: Self) -> Self:
        return replace(planned, encoding=self.encoding, lead_bytes=self.lead_bytes, cells=self.cells)

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        return numbered(len(self._edges) - 1)

    def field(self, batch: Batch, key: bytes) -> Column:
        number, (start, period, times) = number_in(key), self.group
        if number + 1 >= len(self._edges):
            return blanks(batch.rows)
        low, high = self._edges[number : number + 2]
        if times and start <= low < start + period * times:
            position, offset = divmod(low - start, period)
            part = next((part for part in self._parts[1] if part.offset == offset), self._parts[1][0])
            return batch.by_row(part.key, position=position)
        if len(self.kinds) > 1:
            plain = replace(self, kinds=())
            return plain.field(batch.derived(plain, lambda: plain.split(bytes(self.join(batch)))), key)
        if not self.kinds:
            return batch.by_row(key)
        part = max((part for part in self._parts[0] if part.offset <= low), key=lambda part: part.offset)
        if part.key == key:
            return batch.by_row(key)
        strings, codes = batch.by_row(part.key).as_texts()
        stop = high - part.offset if high < self.columns else batch.most_bytes
        return Texts(strings.cut(low - part.offset, stop), codes)

    def _padded_fields(self, batch: Batch, keys: Sequence[bytes]) -> list[Column]:
        """Each cell at its field's width, whatever its line's length."""
        columns: list[Column] = []
        for key in keys:
            (strings, codes), number = self.field(batch, key).as_texts(), number_in(key)
            width = self._edges[number + 1] - self._edges[number] if number + 1 < len(self._edges) else 0
            columns.append(Texts(with_padding(strings.cut(0, width), width), codes))
        return columns

    def details(self) -> dict[str, Any]:
        return {**super().details(), "columns": self.columns, "fields": len(self.fields) or None}


@helper
def _kind_of(text: UInt8s, start: int, stop: int, keywords: Strings) -> int:
    for kind in range(len(keywords.starts) - 1):
        first, length = keywords.starts[kind], keywords.starts[kind + 1] - keywords.starts[kind]
        same = 0
        while same < min(length, stop - start) and text[start + same] == keywords.data[first + same]:
            same += 1
        if same == length:
            return kind
    return len(keywords.starts) - 1


@kernel
def _mark_rows(text: UInt8s, record_bytes: int, keywords: Strings, group: Group, marks: Marks) -> int:
    """No cell is empty, so `marks` needs room for len(text) cells and pieces."""
    position = pieces = cells = 0
    while position < len(text):
        stop = min(position + record_bytes, len(text)) if record_bytes else line_end(text, position)
        is_row = record_bytes > 0 or not is_blank(text, position, stop)
        if is_row and not group.times:
            cells = mark_cell(marks, cells, position, stop, _kind_of(text, position, stop, keywords))
        elif is_row:
            for repeat in range(-1, group.times + 1):
                end = min(position + (group.period if repeat >= 0 else group.start), stop)
                end = stop if repeat == group.times else end
                if end > position:
                    cells = mark_cell(
                        marks, cells, position, end, signed(repeat >= 0) + signed(repeat == group.times)
                    )
                position = end
        position = stop if record_bytes else next_line(text, stop)
        pieces = end_piece(marks, pieces, cells, position, signed(STARTS_ROW if is_row else OUTSIDE_ROWS))
    return pieces
