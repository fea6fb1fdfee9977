"""The shape of a table, as an archive's header records it."""

from dataclasses import dataclass
from typing import TypeVar

from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt

# Archives name both by position. "bytes" stands for UTF-8 and every code page that extends ASCII.
Text = TypeVar("Text", bytes, memoryview)

LAYOUTS = ("records", "delimited", "lines", "fasta", "stockholm")
ENCODINGS = ("bytes", "utf-16-le", "utf-16-be")

MAX_COLUMNS = 1 << 20
MAX_PADDING = 8  # a line is padded to at most this many times its length


@dataclass(frozen=True)
class Layout:
    kind: str
    columns: int  # fields if delimited, else bytes
    encoding: str = "bytes"
    delimiter: int = 0
    wrap: int = 0  # FASTA: residues on a full line
    has_header: bool = False  # the lead ends with the columns' names
    lead_bytes: int = 0  # what precedes the first row; the archive keeps it as a section

    @property
    def unit(self) -> int:
        """A block's size is a multiple of this."""
        if self.kind == "records":
            return self.columns
        return 1 if self.encoding == "bytes" else 2

    def pack(self) -> bytes:
        form = LAYOUTS.index(self.kind) | ENCODINGS.index(self.encoding) << 3 | self.has_header << 5
        return pack_numbers(form, self.columns, self.delimiter or self.wrap)


def unpack_layout(cursor: Cursor) -> Layout:
    form, columns, detail = cursor.number(63), cursor.number(MAX_COLUMNS), cursor.number(MAX_COLUMNS)
    if form & 7 >= len(LAYOUTS) or form >> 3 & 3 >= len(ENCODINGS) or not columns:
        raise corrupt("the table's layout is impossible")
    kind = LAYOUTS[form & 7]
    if (kind == "delimited" and not 0 < detail < 128) or (kind == "fasta" and not detail):
        raise corrupt("the table's layout is impossible")
    delimiter, wrap = (detail, 0) if kind == "delimited" else (0, detail)
    return Layout(kind, columns, ENCODINGS[form >> 3 & 3], delimiter, wrap, bool(form >> 5))


def to_text(data: bytes, encoding: str) -> bytes:
    """`data` with ASCII characters as single bytes. Any even number of bytes is UTF-16 that comes back."""
    if encoding == "bytes":
        return data
    return data.decode(encoding, "surrogatepass").encode("utf-8", "surrogatepass")


def from_text(text: Text, encoding: str) -> Text | bytes:
    if encoding == "bytes":
        return text
    try:
        return str(text, "utf-8", "surrogatepass").encode(encoding, "surrogatepass")
    except UnicodeError as error:
        raise corrupt("a block's text is not Unicode") from error
