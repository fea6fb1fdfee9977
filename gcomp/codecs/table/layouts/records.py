"""Fixed-length records with no line ends, as text or binary: dBase and SAS transport files among them."""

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

_ROWS_TO_TELL_TEXT = 200
_LONGEST_NUMBER = 8


@dataclass(frozen=True)
class Records(FixedLayout):
    name = "records"

    is_binary: bool = False
    # If known, for each field: LITTLE_ENDIAN or BIG_ENDIAN where it is a binary integer, and else 0.
    styles: tuple[int, ...] = ()

    @classmethod
    def is_implied(cls, options: Mapping[str, Any]) -> bool:
        return bool(options["record_length"])

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        head, lead_bytes = sample.head, options["header_bytes"]
        declared = sniff_records.declared_records(head)
        if not (is_asked or declared or sample.is_binary or not sample.has_lines):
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
        rows = head[lead_bytes : lead_bytes + _ROWS_TO_TELL_TEXT * length]
        is_binary = len(rows) >= length and not fixed_fields.is_text(
            as_array(rows)[: len(rows) // length * length].reshape(-1, length)
        )
        fields = declared.widths if declared and declared.length == length else ()
        return cls(lead_bytes=lead_bytes, columns=length, fields=fields, is_binary=is_binary)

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
                not style or (style in (LITTLE_ENDIAN, BIG_ENDIAN) and width <= _LONGEST_NUMBER)
                for style, width in zip(self.styles, self.fields, strict=False)
            )
        )

    def with_fields(self, text: bytes) -> Self:
        if self.fields:
            return self
        matrix = self._matrix(text)
        if not self.is_binary or len(matrix) < 2:
            return self._with_text_fields(matrix)
        return replace(self.of_fields(fixed_fields.binary_fields(matrix)), lead_bytes=self.lead_bytes)

    def suits(self, batch: Batch, detected: Layout | None) -> bool:
        return detected is None or isinstance(detected, Records)

    def following(self, planned: Self) -> Self:
        is_alike = self.columns == planned.columns
        return replace(
            super().following(planned), is_binary=self.is_binary if is_alike else planned.is_binary
        )

    def known_spellings(self) -> Mapping[bytes, Spelling | None]:
        return {key: self.reading(key).spelling for key in self.field_keys(None) if self.styles}

    def reading(self, key: bytes) -> Reading:
        number = number_in(key)
        style = self.styles[number] if number < len(self.styles) else 0
        return Reading(self.is_binary, Spelling(style, self.fields[number]) if style else None)

    def names(self, lead: bytes, keys: Sequence[bytes]) -> list[str]:
        declared = sniff_records.declared_records(lead + bytes(80))
        is_declared = declared and declared.widths == self.fields and len(keys) == len(self.fields)
        return list(declared.names) if declared and is_declared else super().names(lead, keys)

    def select(self, batch: Batch, keys: Sequence[bytes]) -> Batch:
        return joining.side_by_side(
            self._padded_fields(batch, keys), b"", [b""], np.zeros(batch.rows, np.int32)
        )


LAYOUT = Records
