"""Stockholm alignments. A row is a sequence's line within one stanza."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.marks import Marks, Part, batch_of, end_piece, mark_cell, new_marks
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE, padded
from gcomp.codecs.table.layouts import sniff_aligned
from gcomp.codecs.table.layouts.alignment import Alignment
from gcomp.codecs.table.layouts.lines import HASH, SPACE, TAB, is_blank, line_end, next_line
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.codecs.table.partition.grid import Grid
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import kernel

_SLASH = ord("/")
_SITES, _NAME, _MARKUP, _MARKUP_NAME = range(4)


@dataclass(frozen=True)
class Stockholm(Alignment):
    name = "stockholm"

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        if not is_asked and (sample.is_binary or not sniff_aligned.is_stockholm(sample.start)):
            return None
        return cls(
            **sample.basics(),
            columns=options["record_length"] or sniff_aligned.stockholm_width(sample.lines).columns,
        )

    def split(self, text: bytes) -> Batch:
        data, marks = padded(text), new_marks(2 * len(text), len(text))
        return batch_of(data, marks, _mark_lines(data[:-SPARE], marks), self._parts)

    @cached_property
    def _parts(self) -> list[list[Part]]:
        sites = [Part(b"%d" % site, site) for site in range(self.columns)]
        return [sites, [Part(b"name")], [Part(b"markup")], [Part(b"markup name")]]

    @property
    def grid(self) -> Grid:
        return Grid(self.name, self.columns, self.encoding)


@kernel
def _mark_lines(text: UInt8s, marks: Marks) -> int:
    """A line's last word is its sequence or its markup, and all before that its name."""
    position = pieces = cells = 0
    while position < len(text):
        stop, role = line_end(text, position), OUTSIDE_ROWS
        if not is_blank(text, position, stop):
            first = last = stop
            while is_blank(text, last - 1, last):
                first = last = last - 1
            while first > position and text[first - 1] != SPACE and text[first - 1] != TAB:
                first -= 1
            is_markup = text[position] == HASH or text[position] == _SLASH
            cells = mark_cell(marks, cells, position, first, _MARKUP_NAME if is_markup else _NAME)
            cells = mark_cell(marks, cells, first, last, _MARKUP if is_markup else _SITES)
            role = OUTSIDE_ROWS if is_markup else STARTS_ROW
        position = next_line(text, stop)
        pieces = end_piece(marks, pieces, cells, position, role)
    return pieces


LAYOUT = Stockholm
