"""CSV and its kin."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, zip_longest
from typing import Any, Self

import numpy as np

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column
from gcomp.codecs.table.batch.marks import Marks, Part, batch_of, new_marks
from gcomp.codecs.table.batch.shapes import STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE, as_array, padded
from gcomp.codecs.table.layouts import MAX_COLUMNS, sniff_delimited, sniff_header, sniff_numbers
from gcomp.codecs.table.layouts.base import Layout, Reading, number_in, numbered, with_own_endings
from gcomp.codecs.table.layouts.delimited_rows import Syntax, mark_rows
from gcomp.codecs.table.layouts.header import DOUBLE_QUOTE, SPACE, Dialect
from gcomp.codecs.table.layouts.lines import last_line_end
from gcomp.codecs.table.layouts.repeats import first_of_like_columns
from gcomp.codecs.table.layouts.sample import LONGEST_WINDOW, Sample
from gcomp.codecs.table.layouts.sniff_header import Doubt
from gcomp.codecs.table.partition.grid import Grid
from gcomp.coding.charsets import decode_text
from gcomp.native.arrays import UInt8s

_MOST_EXTRA_FIELDS = 1024  # in a row, beyond the usual number
_MOST_KINDS = 16
_FEWEST_ROWS_OF_A_KIND = 20
_FOOTER_WINDOW = 1 << 16
_NO_DELIMITER = 0x1F  # for the partition, which needs one
_DOUBTS = {
    Doubt.FEWER_NAMES: "the header has fewer names than the rows have fields, so the last columns are numbered; "
    "set names if they belong elsewhere",
    Doubt.ROW_NAMES: "the header has one name too few, so the first column was taken to be R's row names; "
    "set names if it is not",
    Doubt.UNITS: "the header was taken to have more than one row; set header_rows=1 if the second is data",
    Doubt.LONG_TITLE: "many lines above the table have other numbers of fields, and were taken to be no rows; "
    "set skip_rows=0 if they are rows",
    Doubt.GROUPS_UNREAD: "some numbers may have a mark between their thousands, which was not read as one; "
    "set decimal=point if 1,234 is over a thousand, or decimal=comma if 1.234 is",
}
_REMARKS = {
    Doubt.WORDS_AS_HEADER: "the first row was taken to be the header, though all rows are text; "
    "set header=false if it is data",
    Doubt.GROUPS_READ: "numbers were read with a mark between their thousands; set decimal if it is the other mark",
}
_ROWS_FOR_NUMBERS = 200
_LIST, _COMMENT = b"list", b"comment"


@dataclass(frozen=True)
class Delimited(Layout):
    name = "delimited"

    columns: int = 1  # the usual number of fields
    delimiter: int = ord(",")  # 0 if a line is one field
    has_header: bool = False  # the lead ends with the columns' names
    # Rows with one of these numbers of fields are another kind of record, and have columns of their own.
    kinds: tuple[int, ...] = ()
    # Where the last fields are alike, such as a sample each, they are one list. This is the first one's number plus 1.
    list_after: int = 0
    quote: int = DOUBLE_QUOTE  # 0 for none
    escape: int = 0
    is_spaced: bool = False  # whether any run of spaces and tabs is one delimiter
    # What starts a comment. With none, # does, in a line that has not the usual number of fields.
    comment: bytes = b""
    has_comments: bool = True
    # Whether a quote that runs on over lines which look like rows is a stray one.
    lines_are_rows: bool = False
    # With a header: where its names start in the lead, how many rows they take, and how many names there are,
    # if not one for each of `columns`.
    names_at: int = 0
    name_rows: int = 1
    named: int = 0
    has_row_names: bool = False  # the first field has no name, as R writes it
    doubted: int = 0  # the bits of Doubt

    @classmethod
    def is_implied(cls, options: Mapping[str, Any]) -> bool:
        return any(options[name] is not None for name in ("delimiter", "quote", "escape"))

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        has_comments = options["comment"] not in ("none", "")
        comment = (options["comment"] or "").encode() if has_comments else b""
        if not (found := sniff_delimited.sniff_dialect(sample, comment, options, is_asked)):
            return None
        dialect = (
            found.dialect._replace(escape=0) if sample.declared.has_ascii_second_bytes else found.dialect
        )
        start, size = sample.start, sample.size
        while True:
            lead = sniff_header.find_lead(start, dialect, found.columns, comment, options)
            # A preamble may be longer than the first window.
            if (
                size >= LONGEST_WINDOW
                or not start.startswith(comment or b"#")
                or 0 < lead.size < len(start) // 2
            ):
                break
            size *= 8
            start = sample.window(0, size).removeprefix(sample.mark)
        above = start[: lead.names_at if lead.name_rows else lead.size]
        doubts = lead.doubts | Doubt.LONG_TITLE * sniff_header.may_hide_rows(above, dialect, comment)
        layout = cls(
            **sample.basics(start[: lead.size]),
            **dialect._asdict(),
            columns=found.columns,
            has_header=lead.name_rows > 0,
            comment=comment,
            has_comments=has_comments,
            lines_are_rows=options["quote"] is None and sniff_delimited.lines_are_rows(sample.lines, found),
            names_at=sample.lead_before + lead.names_at if lead.name_rows else 0,
            name_rows=lead.name_rows or 1,
            has_row_names=lead.has_row_names,
            doubted=int(doubts),
        )
        names = layout._names_in(start[lead.names_at : lead.size]) if lead.name_rows else []
        # A delimiter at the end of the header names no column.
        named = len(names) - (len(names) > 2 and not names[-1])
        return replace(layout, named=0 if named == found.columns else named)._with_grouping(
            start[lead.size :]
        )

    def _with_grouping(self, text: bytes) -> Self:
        # Between commas, a number with a comma has quotes.
        may_group = self.delimiter != ord(",") or b'"' in text
        if self.cells.decimal or not (may_group and sniff_numbers.ANY_GROUP.search(text)):
            return self
        rows = list(map(self._dialect.cells, self._dialect.rows(text)[:_ROWS_FOR_NUMBERS]))
        found = sniff_numbers.find_grouping(rows[: -1 if len(rows) > 2 else None], self.delimiter == ord(";"))
        doubt = Doubt.GROUPS_READ if found.decimal else Doubt.GROUPS_UNREAD * found.is_doubted
        return replace(
            self, cells=self.cells._replace(decimal=found.decimal), doubted=int(self.doubted | doubt)
        )

    @cached_property
    def _dialect(self) -> Dialect:
        return Dialect(self.delimiter, self.quote, self.escape, self.is_spaced)

    def cut(self, text: bytes) -> int:
        cut = last_line_end(text)
        if not self.quote or self.quote not in text:
            return cut
        marks, pieces = self._mark(as_array(text)[:cut], more_follows=True)
        return int(marks.piece_bytes[pieces])

    def footer_size(self, text: bytes, given: int | None) -> int:
        start = text.find(b"\n", -_FOOTER_WINDOW) + 1 if len(text) > _FOOTER_WINDOW else 0
        if self.quote and self.quote in text:
            marks, pieces = self._mark(as_array(text))
            start = int(marks.piece_bytes[np.searchsorted(marks.piece_bytes[:pieces], start)])
        return sniff_header.find_footer(text[start:], self._dialect, self.columns, given)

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
            self.delimiter or -1,
            self.quote or -1,
            self.escape or -1,
            self.is_spaced,
            self.lines_are_rows,
            as_array(self.comment),
            self.has_comments and not self.comment,
            self.columns,
            self._most_fields,
            self._list_from,
            offsets,
            comment_column,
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
            and all(
                0 <= mark < 128 and mark not in b"\r\n" for mark in (self.delimiter, self.quote, self.escape)
            )
            and (not self.delimiter or self.delimiter not in (self.quote, self.escape))
            and (not self.is_spaced or self.delimiter == SPACE)
            and 0 <= self.named <= MAX_COLUMNS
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
    def may_be_no_table(self) -> bool:
        return not self.has_header

    @property
    def grid(self) -> Grid:
        return Grid(self.name, self.columns, self.encoding, self.delimiter or _NO_DELIMITER)

    @property
    def summary(self) -> str:
        return f"{self.columns} columns (delimited split by {self._delimiter_name!r})"

    @property
    def _delimiter_name(self) -> str:
        return "whitespace" if self.is_spaced else chr(self.delimiter) if self.delimiter else "none"

    def as_options(self) -> dict[str, Any]:
        return {"layout": self.name, "delimiter": self._delimiter_name}

    def following(self, planned: Self) -> Self:
        own = self if self.columns == planned.columns else replace(self, lead_bytes=0, has_header=False)
        return replace(own, columns=planned.columns, kinds=planned.kinds, list_after=planned.list_after)

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return bool(2 * np.isin(_fields_in_rows(batch), [self.columns, *self.kinds]).sum() >= batch.rows)

    def field_keys(self, batch: Batch | None) -> list[bytes]:
        named = (self.named or self.columns) if self.has_header else self.columns
        count = int(_fields_in_rows(batch).max(initial=0)) if batch else 0
        # Delimiters at the end of rows make no column, unless it has a name.
        while batch and count > named and _is_empty(self.field(batch, b"%d" % (count - 1))):
            count -= 1
        return numbered(max(named, count))

    def reading(self, key: bytes) -> Reading:
        is_usual = self.quote in (0, DOUBLE_QUOTE) and not self.escape
        return Reading(
            is_quoted=bool(self.quote),
            has_decimal_comma=self.delimiter == ord(";") and not self.cells.decimal,
            dialect=None if is_usual else self._dialect,
            cells=self.cells,
        )

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        named = self._names_in(lead[self.names_at :]) if self.has_header else []
        return [*named, *super().names(lead, keys[len(named) :])][: len(keys)]

    def _names_in(self, header: bytes) -> list[str]:
        rows = [row for row in self._dialect.rows(header) if row.strip()][: self.name_rows]
        cells = [[decode_text(cell, self.cells.charset) for cell in self._dialect.cells(row)] for row in rows]
        # A name above several columns stands over the first of them.
        for row in cells[:-1]:
            row += [""] * (len(cells[-1]) - len(row))
            for field in range(1, len(row)):
                row[field] = row[field] or row[field - 1]
        names = [" ".join(filter(None, parts)) for parts in zip_longest(*cells, fillvalue="")]
        return [""] * self.has_row_names + names

    def header(self, lead: bytes, keys: Sequence[bytes] | None) -> bytes:
        rows = (
            [row for row in self._dialect.rows(lead[self.names_at :]) if row.strip()]
            if self.has_header
            else []
        )
        rows = [self._dialect.separator * self.has_row_names + row for row in rows[: self.name_rows]]
        return b"".join(
            row if keys is None else self._dialect.chosen(row, map(number_in, keys)) for row in rows
        )

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return with_own_endings(batch, [self.field(batch, key) for key in keys], self._dialect.separator)

    def details(self) -> dict[str, Any]:
        quoting = {
            "quote": None if self.quote == DOUBLE_QUOTE else chr(self.quote) if self.quote else "none",
            "escape": chr(self.escape) if self.escape else None,
        }
        return {
            **super().details(),
            "delimiter": self._delimiter_name,
            **quoting,
            "header": self.has_header,
            "columns": self.columns,
        }

    def doubts(self) -> list[str]:
        return super().doubts() + [text for doubt, text in _DOUBTS.items() if self.doubted & doubt]

    def remarks(self) -> list[str]:
        return [text for doubt, text in _REMARKS.items() if self.doubted & doubt]

    def field(self, batch: Batch, key: bytes) -> Column:
        number = number_in(key)
        if number >= self._list_from:
            return batch.by_row(_LIST, position=number - self._list_from)
        return batch.by_row(key, *(self._key_in_kind(count, number) for count in self.kinds))


def _is_empty(column: Column) -> bool:
    strings, codes = column.as_texts()
    return not strings.lengths.take(codes).any()


def _fields_in_rows(batch: Batch) -> Any:
    outline = batch.outline
    return (np.diff(outline.shapes.first_slots) - 1).take(outline.ids[outline.roles == STARTS_ROW])


LAYOUT = Delimited
