"""The Variant Call Format."""

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.columns.recipe import GENOTYPES
from gcomp.codecs.table.layouts import genomic_marks
from gcomp.codecs.table.layouts.base import numbered
from gcomp.codecs.table.layouts.genomic import GENOTYPES_KEY, Genomic
from gcomp.codecs.table.layouts.tabbed_lines import first_of_full_rows
from gcomp.coding.charsets import decode_text

_FEWEST_UNREAD_FIELDS = 25
_CALL = re.compile(rb"[\d.]+[|/:]")  # the start of a cell that is no number


@dataclass(frozen=True)
class Vcf(Genomic):
    name = "vcf"
    dialect = genomic_marks.VCF
    standard_names = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO")
    keyed = (genomic_marks.INFO, "INFO")
    repeated_from = genomic_marks.SAMPLES
    dotted = (standard_names.index("QUAL"),)

    @classmethod
    def is_like(cls, lead: bytes, lines: Sequence[bytes]) -> bool:
        is_tabbed = not lines or lines[0].count(b"\t") >= genomic_marks.INFO
        return is_tabbed and _names_line(lead).startswith("\t".join(cls.standard_names).encode())

    @classmethod
    def count_fields(cls, lead: bytes, lines: Sequence[bytes]) -> int:
        line = _names_line(lead) or b"".join(lines[:1])
        return max(line.count(b"\t") + 1, len(cls.standard_names))

    def known_holdings(self) -> Mapping[bytes, int]:
        return {GENOTYPES_KEY: GENOTYPES}

    def full_text_fields(self, text: bytes) -> Container[bytes]:
        """The samples of a wide file, where telling them apart would take a third of the time to compress."""
        if self.columns < _FEWEST_UNREAD_FIELDS:
            return ()
        start, stop = first_of_full_rows(padded(text), self.columns)
        cells = zip(numbered(self.columns), text[start:stop].split(b"\t"), strict=False)
        return {key for key, cell in islice(cells, genomic_marks.SAMPLES, None) if _CALL.match(cell)}

    def own_names(self, lead: bytes) -> Sequence[str]:
        line = _names_line(lead).rstrip(b"\r\n")
        named = [decode_text(name.strip(b" ")) for name in line.split(b"\t")]
        return named if line else (*self.standard_names, "FORMAT")

    def header(self, lead: bytes, keys: Sequence[bytes] | None) -> bytes:
        line = _names_line(lead)
        if keys is None or not line:
            return line
        body = line.rstrip(b"\r\n")
        spelt = {b"%d" % number: name for number, name in enumerate(body.split(b"\t"))}
        names = (
            spelt.get(key) or name.encode() for key, name in zip(keys, self.names(lead, keys), strict=True)
        )
        return b"\t".join(names) + line[len(body) :]


def _names_line(lead: bytes) -> bytes:
    """With its line end; empty if there is none."""
    start = lead.rfind(b"#CHROM\t")
    return lead[start:].splitlines(keepends=True)[0] if start >= 0 else b""


LAYOUT = Vcf
