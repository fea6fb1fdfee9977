"""FASTQ with four lines for each read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gcomp.codecs.table.columns.recipe import BASES, SCORES
from gcomp.codecs.table.layouts import genomic_marks
from gcomp.codecs.table.layouts.genomic import READS_FACTOR, Genomic

# A line of scores may start with @ too, but the second line after it never starts with +.
_RECORD = re.compile(rb"[\r\n]@[^\r\n]*+(?:\r\n?+|\n)[^\r\n]*+(?:\r\n?+|\n)\+")
_FIRST_REACH = 1 << 12  # from the end of a block, in which its last record is sought first
_RECORDS_SNIFFED = 50


@dataclass(frozen=True)
class Fastq(Genomic):
    name = "fastq"
    dialect = genomic_marks.FASTQ
    standard_names = ("name", "sequence", "quality")
    texts = (0, 1, 2)
    in_parts = (0,)
    columns_factor = READS_FACTOR

    @classmethod
    def is_like(cls, lead: bytes, lines: Sequence[bytes]) -> bool:
        filled = iter(lines[: 4 * _RECORDS_SNIFFED])
        records = list(zip(filled, filled, filled, filled, strict=False))
        is_regular = all(
            name[:1] == b"@" and third[:1] == b"+" for name, _, third, _ in records if name.strip()
        )
        return is_regular and bool(records) and 0 < len(records[0][1]) == len(records[0][3])

    def known_holdings(self) -> Mapping[bytes, int]:
        return {b"1": BASES, b"2": SCORES}

    def cut(self, text: bytes) -> int:
        for start in (max(len(text) - _FIRST_REACH, 0), 0):
            if starts := [found.start() + 1 for found in _RECORD.finditer(text, start)]:
                return starts[-1]
        return super().cut(text)

    def resume(self, text: bytes) -> int:
        found = _RECORD.search(text)
        return found.start() + 1 if found else 0


LAYOUT = Fastq
