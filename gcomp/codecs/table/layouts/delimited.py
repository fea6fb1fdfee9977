"""CSV and its kin."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column
from gcomp.codecs.table.batch.marks import Marks, Part, batch_of, new_marks
from gcomp.codecs.table.batch.shapes import STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE, as_array, padded
from gcomp.codecs.table.layouts import MAX_COLUMNS, header, sniff_aligned, sniff_delimited
from gcomp.codecs.table.layouts.base import Layout, Reading, number_in, numbered, with_own_endings
from gcomp.codecs.table.layouts.delimited_rows import Syntax, mark_rows
from gcomp.codecs.table.layouts.lines import last_line_end
from gcomp.codecs.table.layouts.repeats import first_of_like_columns
from gcomp.codecs.table.layouts.sample import LONGEST_WINDOW, Sample
from gcomp.codecs.table.partition.grid import Grid
from gcomp.errors import BadOptionError
from gcomp.native.arrays import UInt8s

DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "caret": "^", "space": " "}

_MOST_EXTRA_FIELDS = 1024  # in a row, beyond the usual number
_MOST_KINDS = 16
_FEWEST_ROWS_OF_A_KIND = 20
_LIST, _COMMENT = b"list", b"comment"
_REGULAR_SPACED_ROWS = 0.9  # prose has spaces too, so rows that they divide must nearly all agree


@dataclass(frozen=True)
class Delimited(Layout):
    name = "delimited"

    columns: int = 1  # the usual number of fields
    delimiter: int = ord(",")
    has_header: bool = False  # the lead ends with the columns' names
    # Rows with one of these numbers of fields are another kind of record, and have columns of their own.
    kinds: tuple[int, ...] = ()
    # Where the last fields are alike, such as a sample each, they are one list. This is the first one's number plus 1.
    list_after: int = 0

    @classmethod
    def is_implied(cls, options: Mapping[str, Any]) -> bool:
        return options["delimiter"] is not None

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        if given := parse_delimiter(options["delimiter"]):
            found: sniff_delimited.Delimiting | None = sniff_delimited.count_fields(sample.lines, given)
        elif sample.has_lines:
            found = _sniff(sample) if is_asked or not sample.is_binary else None
        else:
            found = sniff_delimited.sniff_delimiter(sample.lines) if is_asked else None
        if not found:
            return None
        start, size = sample.start, sample.size
        while True:
            lead, has_header = sniff_delimited.find_lead(
                start, found.delimiter, found.columns, options["header"]
            )
            # A preamble may be longer than the first window.
            if size >= LONGEST_WINDOW or not start.startswith(b"#") or 0 < lead < len(start) // 2:
                break
            size *= 8
            start = sample.window(0, size).removeprefix(sample.mark)
        return cls(
            **sample.basics(start[:lead]),
            columns=found.columns,
            delimiter=found.delimiter,
            has_header=has_header,
        )

    def cut(self, text: bytes) -> int:
        cut = last_line_end(text)
        if b'"' not in text:
            return cut
        marks, pieces = self._mark(as_array(text)[:cut], more_follows=True)
        return int(marks.piece_bytes[pieces])

    def split(self, text: bytes) -> Batch:
        data = padded(text)
        marks, pieces = self._mark(data[:-SPARE])
        return batch_of(data, marks, pieces, self._parts)

    @cached_property
    def _parts(self) -> list[list[Part]]:
        """Of each marked column."""
        in_kinds = [self._key_in_kind(count, field) for count in self.kinds for field in range(count)]
        return [[Part(key)] for key in [*numbered(self._list_from), _LIST, *in_kinds, _COMMENT]]

    def _mark(self, text: UInt8s, more_follows: bool = False) -> tuple[Marks, int]:
        *firsts, comment_column = accumulate(self.kinds, initial=self._list_from + 1)
        offsets = np.zeros(max(self.kinds, default=0) + 1, np.int32)
        offsets[list(self.kinds)] = firsts
        marks = new_marks(len(text) + 1, len(text) + 1)
        syntax = Syntax(
            self.delimiter, self.columns, self._most_fields, self._list_from, offsets, comment_column
        )
        return marks, mark_rows(text, syntax, more_follows, marks)

    @property
    def _most_fields(self) -> int:
        return self.columns + _MOST_EXTRA_FIELDS

    @property
    def _list_from(self) -> int:
        return self.list_after - 1 if self.list_after else self._most_fields

    @staticmethod
    def _key_in_kind(count: int, field: int) -> bytes:
        return b"%d of %d" % (field, count)

    @property
    def is_possible(self) -> bool:
        return (
            super().is_possible
            and 0 < self.columns <= MAX_COLUMNS
            and 0 < self.delimiter < 128
            and self.delimiter not in b'"\r\n'
            and len(set(self.kinds)) == len(self.kinds) <= (0 if self.list_after else _MOST_KINDS)
            and all(0 < count <= self._most_fields for count in self.kinds)
            and 0 <= self.list_after <= self.columns
        )

    def alternatives(self, text: bytes) -> Iterator[Self]:
        batch = self.split(text)
        common = Counter(_fields_in_rows(batch).tolist()).most_common(_MOST_KINDS)
        if kinds := tuple(
            count for count, rows in common if rows >= _FEWEST_ROWS_OF_A_KIND and count != self.columns
        ):
            yield replace(self, kinds=kinds)
        elif (first := first_of_like_columns(batch, numbered(self.columns))) is not None:
            yield replace(self, list_after=first + 1)

    @property
    def grid(self) -> Grid:
        return Grid(self.name, self.columns, self.encoding, self.delimiter)

    @property
    def summary(self) -> str:
        return f"{self.columns} columns (delimited split by {chr(self.delimiter)!r})"

    def as_options(self) -> dict[str, Any]:
        return {"layout": self.name, "delimiter": chr(self.delimiter)}

    def following(self, planned: Self) -> Self:
        own = self if self.columns == planned.columns else replace(self, lead_bytes=0, has_header=False)
        return replace(own, columns=planned.columns, kinds=planned.kinds, list_after=planned.list_after)

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return bool(2 * np.isin(_fields_in_rows(batch), [self.columns, *self.kinds]).sum() >= batch.rows)

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        return numbered(max(self.columns, int(_fields_in_rows(batch).max(initial=0)) if batch else 0))

    def field(self, batch: Batch, key: bytes) -> Column:
        number = number_in(key)
        if number >= self._list_from:
            return batch.by_row(_LIST, position=number - self._list_from)
        return batch.by_row(key, *(self._key_in_kind(count, number) for count in self.kinds))

    def reading(self, key: bytes) -> Reading:
        return Reading(is_quoted=True, has_decimal_comma=self.delimiter == ord(";"))

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        named = header.column_names(lead, self.delimiter, self.columns) if self.has_header else []
        return [*named, *super().names(lead, keys[len(named) :])][: len(keys)]

    def header(self, lead: bytes, keys: Sequence[bytes] | None) -> bytes:
        row = header.header_row(lead, self.delimiter, self.columns) if self.has_header else b""
        return (
            row
            if keys is None or not row
            else header.chosen_fields(row, self.delimiter, map(number_in, keys))
        )

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return with_own_endings(batch, [self.field(batch, key) for key in keys], bytes([self.delimiter]))

    def details(self) -> dict[str, Any]:
        return {**super().details(), "delimiter": chr(self.delimiter), "columns": self.columns}


def parse_delimiter(given: str | None) -> int:
    if given is None:
        return 0
    character = DELIMITER_NAMES.get(given, "\t" if given == r"\t" else given)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise BadOptionError(
            f"delimiter is one ASCII character or {', '.join(DELIMITER_NAMES)}, not {given!r}"
        )
    return ord(character)


def _fields_in_rows(batch: Batch) -> Any:
    outline = batch.outline
    return (np.diff(outline.shapes.first_slots) - 1).take(outline.ids[outline.roles == STARTS_ROW])


def _sniff(sample: Sample) -> sniff_delimited.Delimiting | None:
    found = sniff_delimited.sniff_delimiter(sample.lines)
    is_even = sample.lines_align and sample.line_width.share > sniff_aligned.NEARLY_ALL_LINES
    if found and is_even and sniff_aligned.delimiters_wander(sample.lines, found.delimiter):
        return None
    if found or sample.lines_align:
        return found
    spaced = sniff_delimited.count_fields(sample.lines, ord(" "))
    return spaced if spaced.columns > 2 and spaced.share > _REGULAR_SPACED_ROWS else None


LAYOUT = Delimited
