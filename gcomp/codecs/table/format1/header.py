"""Finds the names of the columns, which end the lead."""

from gcomp.codecs.table.layouts.header import UTF8_MARK, Dialect
from gcomp.coding.charsets import decode_text


def header_row(lead: bytes, delimiter: int, columns: int) -> bytes:
    """The last row of `lead`, which is text, with its line end."""
    lead, dialect = lead.removeprefix(UTF8_MARK), Dialect(delimiter)
    masked = dialect.mask(lead.rstrip(b"\r\n"))
    start = max(masked.rfind(b"\n"), masked.rfind(b"\r")) + 1
    ending = b"".join(lead[len(masked) :].splitlines(keepends=True)[:1])
    # R leaves the column of row names without a name.
    unnamed = bytes([delimiter]) * (columns - 1 - masked.count(delimiter, start))
    return unnamed + lead[start : len(masked)] + ending


def column_names(lead: bytes, delimiter: int, columns: int) -> list[str]:
    names = list(map(decode_text, Dialect(delimiter).cells(header_row(lead, delimiter, columns))))
    return (names + [""] * columns)[:columns]
