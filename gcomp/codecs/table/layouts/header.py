"""Splits a few delimited rows in plain Python, for sniffing, column names and odd rows."""

import re
from collections.abc import Iterable
from functools import cache

from gcomp.coding.charsets import decode_text

UTF8_MARK = b"\xef\xbb\xbf"


@cache
def quoted_field(delimiter: int) -> re.Pattern[bytes]:
    mark = re.escape(bytes([delimiter]))
    spaces = b"" if delimiter == ord(" ") else b" *+"
    return re.compile(rb'(?<![^%s\r\n])%s"(?:[^"]++|"")*+"%s(?![^%s\r\n])' % (mark, spaces, spaces, mark))


def mask_quoted(text: bytes, delimiter: int) -> bytes:
    """`text` with its quoted fields blotted out, so that its delimiters and line ends are all real."""
    if b'"' not in text:
        return text
    return quoted_field(delimiter).sub(lambda field: b"q" * len(field[0]), text)


def split_fields(row: bytes, delimiter: int) -> list[bytes]:
    """The fields as they are spelt, quotes included. `row` has no line end."""
    fields, start = [], 0
    for masked in mask_quoted(row, delimiter).split(bytes([delimiter])):
        fields.append(row[start : start + len(masked)])
        start += len(masked) + 1
    return fields


def unquote(field: bytes) -> bytes:
    field = field.strip(b" ")
    is_quoted = len(field) > 1 and field[0] == field[-1] == ord('"')
    return field[1:-1].replace(b'""', b'"') if is_quoted else field


def header_row(lead: bytes, delimiter: int, columns: int) -> bytes:
    """The last row of `lead`, which is text, with its line end."""
    lead = lead.removeprefix(UTF8_MARK)
    masked = mask_quoted(lead.rstrip(b"\r\n"), delimiter)
    start = max(masked.rfind(b"\n"), masked.rfind(b"\r")) + 1
    ending = b"".join(lead[len(masked) :].splitlines(keepends=True)[:1])
    # R leaves the column of row names without a name.
    unnamed = bytes([delimiter]) * (columns - 1 - masked.count(delimiter, start))
    return unnamed + lead[start : len(masked)] + ending


def column_names(lead: bytes, delimiter: int, columns: int) -> list[str]:
    row = header_row(lead, delimiter, columns).rstrip(b"\r\n")
    names = [decode_text(unquote(field)) for field in split_fields(row, delimiter)]
    return (names + [""] * columns)[:columns]


def chosen_fields(row: bytes, delimiter: int, chosen: Iterable[int]) -> bytes:
    """With the row's own line end. Fields that it lacks are empty."""
    body = row.rstrip(b"\r\n")
    fields = split_fields(body, delimiter)
    kept = (fields[number] if number < len(fields) else b"" for number in chosen)
    return bytes([delimiter]).join(kept) + row[len(body) :]
