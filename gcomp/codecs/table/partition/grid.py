"""A table as the paper's method sees it: rows of a fixed number of fields or bytes. Format 1 saw every table so."""

from dataclasses import dataclass

from gcomp.codecs.table.layouts.encodings import ENCODINGS
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt

# Archives name these by position.
KINDS = ("records", "delimited", "lines", "fasta", "stockholm")

MAX_COLUMNS = 1 << 20
MAX_PADDING = 8  # a line is padded to at most this many times its length


@dataclass(frozen=True)
class Grid:
    kind: str
    columns: int  # fields if delimited, else bytes
    encoding: str = "bytes"
    delimiter: int = 0
    wrap: int = 0  # FASTA: residues on a full line
    has_header: bool = False  # in format 1, the lead ends with the columns' names

    @property
    def unit(self) -> int:
        """A block's size is a multiple of this."""
        if self.kind == "records":
            return self.columns
        return 1 if self.encoding == "bytes" else 2

    def pack(self) -> bytes:
        form = KINDS.index(self.kind) | ENCODINGS.index(self.encoding) << 3 | self.has_header << 5
        return pack_numbers(form, self.columns, self.delimiter or self.wrap)


def unpack_grid(cursor: Cursor) -> Grid:
    form, columns, detail = cursor.number(63), cursor.number(MAX_COLUMNS), cursor.number(MAX_COLUMNS)
    if form & 7 >= len(KINDS) or form >> 3 & 3 >= len(ENCODINGS) or not columns:
        raise corrupt("the table's layout is impossible")
    kind = KINDS[form & 7]
    if (kind == "delimited" and not 0 < detail < 128) or (kind == "fasta" and not detail):
        raise corrupt("the table's layout is impossible")
    delimiter, wrap = (detail, 0) if kind == "delimited" else (0, detail)
    return Grid(kind, columns, ENCODINGS[form >> 3 & 3], delimiter, wrap, bool(form >> 5))
