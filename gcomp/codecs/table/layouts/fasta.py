"""Aligned FASTA, wrapped or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.marks import Marks, Part, batch_of, end_piece, mark_cell, new_marks
from gcomp.codecs.table.batch.shapes import CONTINUES_ROW, OUTSIDE_ROWS, STARTS_ROW
from gcomp.codecs.table.batch.strings import SPARE, padded
from gcomp.codecs.table.layouts import sniff_aligned
from gcomp.codecs.table.layouts.alignment import Alignment
from gcomp.codecs.table.layouts.lines import line_end, next_line
from gcomp.codecs.table.layouts.sample import Sample
from gcomp.codecs.table.partition.grid import Grid
from gcomp.native.arrays import UInt8s
from gcomp.native.decorators import kernel

_RECORD_MARK = ord(">")
_ALIGNED_SHARE = 0.5  # of the sequences, which must be of one length


@dataclass(frozen=True)
class Fasta(Alignment):
    name = "fasta"

    wrap: int = 1  # residues on a full line

    @classmethod
    def sniff(cls, sample: Sample, options: Mapping[str, Any], is_asked: bool) -> Self | None:
        if not is_asked and (sample.is_binary or not sniff_aligned.is_fasta(sample.start)):
            return None
        width = sniff_aligned.fasta_width(sample.lines)
        if not is_asked and width.share < _ALIGNED_SHARE:
            return None
        return cls(**sample.basics(), columns=options["record_length"] or width.columns, wrap=width.wrap)

    def cut(self, text: bytes) -> int:
        return max(text.rfind(b"\n>"), text.rfind(b"\r>")) + 1 or super().cut(text)

    def resume(self, text: bytes) -> int:
        return text.find(b"\n>") + 1

    def split(self, text: bytes) -> Batch:
        data, marks = padded(text), new_marks(len(text) + 1, len(text) + 1)
        return batch_of(data, marks, _mark_lines(data[:-SPARE], len(self._parts) - 2, marks), self._parts)

    @cached_property
    def _parts(self) -> list[list[Part]]:
        lines = [
            range(first, min(first + self.wrap, self.columns)) for first in range(0, self.columns, self.wrap)
        ]
        sites = [[Part(b"%d" % site, site - line.start) for site in line] for line in lines]
        return [*sites, [Part(b"other lines")], [Part(b"name")]]

    @property
    def is_possible(self) -> bool:
        return super().is_possible and self.wrap > 0

    @property
    def grid(self) -> Grid:
        return Grid(self.name, self.columns, self.encoding, wrap=self.wrap)


@kernel
def _mark_lines(text: UInt8s, lines: int, marks: Marks) -> int:
    """A record's line is marked as its number, or as `lines` if it has more than so many; its name as one more."""
    position = pieces = cells = 0
    line = -1
    while position < len(text):
        stop, role = line_end(text, position), OUTSIDE_ROWS
        if text[position] == _RECORD_MARK:
            cells, line, role = mark_cell(marks, cells, position + 1, stop, lines + 1), 0, STARTS_ROW
        elif stop > position and line >= 0:
            cells, line, role = (
                mark_cell(marks, cells, position, stop, min(line, lines)),
                line + 1,
                CONTINUES_ROW,
            )
        elif stop > position:
            cells = mark_cell(marks, cells, position, stop, lines)
        position = next_line(text, stop)
        pieces = end_piece(marks, pieces, cells, position, role)
    return pieces


LAYOUT = Fasta
