"""The Sequence Alignment/Map format."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from gcomp.codecs.table.columns.recipe import BASES, SCORES
from gcomp.codecs.table.layouts import genomic_marks
from gcomp.codecs.table.layouts.genomic import READS_FACTOR, Genomic, mostly_match

_ROW = re.compile(
    rb"[^\t]+\t\d+\t[^\t]+\t\d+\t\d+\t(?:\*|(?:\d+[A-Z=])++)\t[^\t]+\t\d+\t-?\d+\t[A-Za-z=.*]+\t"
)


@dataclass(frozen=True)
class Sam(Genomic):
    name = "sam"
    dialect = genomic_marks.SAM
    standard_names = (
        "QNAME",
        "FLAG",
        "RNAME",
        "POS",
        "MAPQ",
        "CIGAR",
        "RNEXT",
        "PNEXT",
        "TLEN",
        "SEQ",
        "QUAL",
    )
    remark = b"@"
    keyed = (genomic_marks.TAGS, "tags")
    repeated_from = genomic_marks.TAGS
    texts = (standard_names.index("SEQ"), standard_names.index("QUAL"))
    in_parts = (0,)
    columns_factor = READS_FACTOR

    @classmethod
    def is_like(cls, lead: bytes, lines: Sequence[bytes]) -> bool:
        return mostly_match(_ROW, lines)

    @classmethod
    def count_fields(cls, lead: bytes, lines: Sequence[bytes]) -> int:
        """Tags can also be read by their places, as in any delimited text."""
        return max([len(cls.standard_names), *(line.count(b"\t") + 1 for line in lines)])

    def known_holdings(self) -> Mapping[bytes, int]:
        return {b"9": BASES, b"10": SCORES}

    def alternatives(self, text: bytes) -> Iterator[Self]:
        # The two reads of a pair have one name, which is cheaper to repeat whole.
        yield replace(self, splits_names=False)


LAYOUT = Sam
