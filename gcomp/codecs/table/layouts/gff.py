"""Genome annotations: GTF, and GFF in its versions 2 and 3."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gcomp.codecs.table.columns.recipe import BASES
from gcomp.codecs.table.layouts import genomic_marks
from gcomp.codecs.table.layouts.genomic import Genomic, mostly_match

_ROW = re.compile(rb"(?:[^\t]+\t){3}\d+\t\d+\t[-+.\deE]+\t[-+.?]\t[.012]\t[^\t]*\t?$")


@dataclass(frozen=True)
class Gff(Genomic):
    name = "gff"
    dialect = genomic_marks.GFF
    standard_names = (
        "seqname",
        "source",
        "feature",
        "start",
        "end",
        "score",
        "strand",
        "frame",
        "attributes",
    )
    keyed = (genomic_marks.ATTRIBUTES, "attributes")
    dotted = (standard_names.index("score"), standard_names.index("frame"))

    @classmethod
    def is_like(cls, lead: bytes, lines: Sequence[bytes]) -> bool:
        return mostly_match(_ROW, lines)

    def known_holdings(self) -> Mapping[bytes, int]:
        # Many other lines are the genome with which a file may end.
        return {b"other lines": BASES}


LAYOUT = Gff
