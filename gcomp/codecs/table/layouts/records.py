"""Fixed-length records with no line ends, as text or binary: dBase and SAS transport files among them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gcomp.codecs.table.batch import joining
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.spelling import BIG_ENDIAN, LITTLE_ENDIAN, Spelling
from gcomp.codecs.table.batch.strings import as_array
from gcomp.codecs.table.layouts import fixed_fields, sniff_records
from gcomp.codecs.table.layouts.base import Layout, Reading, number_in
from gcomp.codecs.table.layouts.fixed import FixedLayout
from gcomp.codecs.table.layouts.sample import Sample

# Its commas come at even steps, but it is one row.
_LIST_OF_NUMBERS = re.compile(rb"( *[-+]?[\d.]+([eE][-+]?\d+)?[,;\t]){32}")
_ROWS_TO_TELL_TEXT = 200
_LONGEST_NUMBER = 8
_SAS_NUMBER, _SAS_TEXT = 16, 17
_SAS_CARD = 80  # bytes; spaces fill the last one
_SAS_MEMBER = b"HEADER RECORD*******MEMB"


@dataclass(frozen=True)
class Records(FixedLayout):
    name = "records"
    has_lines = False

    is_binary: bool = False
    # If known, for each field: LITTLE_ENDIAN or BIG_ENDIAN where it is a binary integer, one of SAS's, or 0.
    styles: tuple[int, ...] = ()
    is_encoded: bool = (
        False  # the input is text that only `cells.charset` can read, and is stored as plain bytes
    )

    @property
    def has_rows(self) -> bool:
        return not self.is_encoded

    @property
    def may_be_no_table(self) -> bool:
        return self.is_binary

    @classmethod
    def is_implied(cls, options: Mapping[str, Any]) -> bool:
        return bool(options["record_length"])

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        head, lead_bytes = sample.head, options["header_bytes"]
        declared = sniff_records.declared_records(head)
        is_unbroken_text = not sample.has_lines and not _LIST_OF_NUMBERS.match(head)
        if not (is_asked or declared or sample.is_binary or is_unbroken_text):
            return None
        if not (
            length := options["record_length"]
            or (declared.length if declared else sniff_records.find_period(head))
        ):
            return None
        if lead_bytes is None:
            lead_bytes = (
                declared.lead_bytes if declared else sniff_records.find_lead(head, length, sample.is_whole)
            )
        rows = as_array(head)[lead_bytes:]
        rows = rows[: len(rows) // length * length].reshape(-1, length)
        # The first rows of a grid may be one constant that happens to look like text.
        judged = rows[:_ROWS_TO_TELL_TEXT] if declared else rows
        is_binary = len(rows) > 0 and not fixed_fields.is_text(judged)
        fields = declared.widths if declared and declared.length == length else ()
        kinds = declared.are_numbers if declared and fields else ()
        styles = tuple(
            _SAS_NUMBER if is_number and width <= _LONGEST_NUMBER else _SAS_TEXT
            for is_number, width in zip(kinds, fields, strict=False)
        )
        cells = sample.cell_format._replace(is_charset_a_guess=False, charset=sample.declared.charset)
        return cls(
            lead_bytes=lead_bytes,
            cells=cells,
            columns=length,
            fields=fields,
            is_binary=is_binary,
            styles=styles,
        )

    @classmethod
    def of_fields(cls, fields: Sequence[tuple[int, Spelling | None]]) -> Self:
        """Binary records, from each field's width and its spelling, if it is an integer."""
        widths = tuple(width for width, _ in fields)
        styles = tuple(spelling.style if spelling else 0 for _, spelling in fields)
        return cls(columns=sum(widths), fields=widths, is_binary=True, styles=styles)

    @property
    def _record_bytes(self) -> int:
        return self.columns

    @property
    def unit(self) -> int:
        return self.columns

    def cut(self, text: bytes) -> int:
        return len(text) - len(text) % self.columns

    def resume(self, text: bytes) -> int:
        return 0

    @property
    def is_possible(self) -> bool:
        return (
            super().is_possible
            and self.encoding == "bytes"
            and len(self.styles) in (0, len(self.fields))
            and all(
                style in (0, _SAS_TEXT)
                or (style in (LITTLE_ENDIAN, BIG_ENDIAN, _SAS_NUMBER) and width <= _LONGEST_NUMBER)
                for style, width in zip(self.styles, self.fields, strict=False)
            )
        )

    def with_fields(self, text: bytes) -> Self:
        if self.fields:
            return self
        matrix = self._matrix(text)
        if not self.is_binary or len(matrix) < 2:
            return self._with_text_fields(matrix)
        return replace(
            self.of_fields(fixed_fields.binary_fields(matrix)), lead_bytes=self.lead_bytes, cells=self.cells
        )

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return detected is None or isinstance(detected, Records)

    def following(self, planned: Self) -> Self:
        is_alike = self.columns == planned.columns
        return replace(
            super().following(planned), is_binary=self.is_binary if is_alike else planned.is_binary
        )

    def footer_size(self, text: bytes, given: int | None) -> int:
        """In a SAS file: the spaces that fill its last card, or the data sets after its first."""
        if _SAS_NUMBER not in self.styles and _SAS_TEXT not in self.styles:
            return min((given or 0) * self.columns, len(text))
        end = len(text.partition(_SAS_MEMBER)[0])
        rows = end // self.columns
        while (
            rows
            and end - (rows - 1) * self.columns < _SAS_CARD
            and not text[(rows - 1) * self.columns : end].strip(b" ")
        ):
            rows -= 1
        return len(text) - rows * self.columns

    def known_spellings(self) -> Mapping[bytes, Spelling | None]:
        readings = {key: self.reading(key) for key in self.field_keys(None) if self.styles}
        return {key: reading.spelling for key, reading in readings.items() if not reading.is_text}

    def reading(self, key: bytes) -> Reading:
        number = number_in(key)
        style = self.styles[number] if number < len(self.styles) else 0
        if style in (_SAS_NUMBER, _SAS_TEXT):
            return Reading(
                style == _SAS_NUMBER,
                is_text=style == _SAS_TEXT,
                is_ibm_float=style == _SAS_NUMBER,
                cells=self.cells,
            )
        return Reading(
            self.is_binary, Spelling(style, self.fields[number]) if style else None, cells=self.cells
        )

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        declared = sniff_records.declared_records(lead + bytes(80))
        is_declared = declared and declared.widths == self.fields and len(keys) == len(self.fields)
        return list(declared.names) if declared and is_declared else super().names(lead, keys)

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return joining.side_by_side(
            self._padded_fields(batch, keys), b"", [b""], np.zeros(batch.rows, np.int32)
        )


LAYOUT = Records
