"""Splits a few delimited rows in plain Python, for sniffing and for the names of columns."""

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

UTF8_MARK = b"\xef\xbb\xbf"
DOUBLE_QUOTE, BACKSLASH, SPACE = b'"\\ '


class Dialect(NamedTuple):
    delimiter: int = ord(",")  # 0 if a line is one field
    quote: int = DOUBLE_QUOTE  # 0 for none
    escape: int = 0  # what takes the meaning from the byte after it, if anything does
    is_spaced: bool = False  # whether any run of spaces and tabs is one delimiter

    @property
    def separator(self) -> bytes:
        return bytes([self.delimiter or ord(",")])

    def mask(self, text: bytes) -> bytes:
        """`text` with its quoted fields and escaped bytes blotted out, so that every delimiter is real."""
        if self.escape:
            text = re.sub(re.escape(bytes([self.escape])) + rb"[^\r\n]", b"qq", text)
        if not self.quote or self.quote not in text:
            return text
        return _quoted_field(self).sub(lambda field: b"q" * len(field[0]), text)

    def count(self, masked_row: bytes) -> int:
        if self.is_spaced:
            return len(masked_row.split())
        return masked_row.count(self.delimiter) + 1 if self.delimiter else 1

    def split(self, row: bytes) -> list[bytes]:
        """The fields as they are spelt, quotes included. `row` has no line end."""
        masked = self.mask(row)
        if self.is_spaced:
            return [row[slice(*field.span())] for field in re.finditer(rb"\S+", masked)]
        fields, start = [], 0
        for field in masked.split(self.separator) if self.delimiter else [masked]:
            fields.append(row[start : start + len(field)])
            start += len(field) + 1
        return fields

    def unquote(self, field: bytes) -> bytes:
        field, quote = field.strip(b" \t" if self.is_spaced else b" "), bytes([self.quote])
        is_quoted = self.quote and len(field) > 1 and field[0] == field[-1] == self.quote
        field = field[1:-1] if is_quoted else field
        if not self.escape:
            return field.replace(2 * quote, quote) if is_quoted else field
        escape, special = (
            re.escape(bytes([self.escape])),
            re.escape(bytes([self.escape, self.quote, self.delimiter])),
        )
        doubled = b"|%s(%s)" % (re.escape(quote), re.escape(quote)) if is_quoted else b""
        return re.sub(
            b"%s([%s])%s" % (escape, special, doubled), lambda found: found[found.lastindex or 0], field
        )

    def cells(self, row: bytes) -> list[bytes]:
        return list(map(self.unquote, self.split(row.rstrip(b"\r\n"))))

    def rows(self, text: bytes) -> list[bytes]:
        """With their line ends. A quoted field may hold some."""
        rows, start = [], 0
        for masked in self.mask(text).splitlines(keepends=True):
            rows.append(text[start : start + len(masked)])
            start += len(masked)
        return rows

    def chosen(self, row: bytes, numbers: Iterable[int]) -> bytes:
        """These fields, with the row's own line end. Those that it lacks are empty."""
        body = row.rstrip(b"\r\n")
        fields = self.split(body)
        return (
            self.separator.join(fields[number] if number < len(fields) else b"" for number in numbers)
            + row[len(body) :]
        )


@cache
def _quoted_field(dialect: Dialect) -> re.Pattern[bytes]:
    mark = rb" \t" if dialect.is_spaced else re.escape(bytes([dialect.delimiter]))
    spaces, quote = b"" if dialect.delimiter == SPACE else b" *+", re.escape(bytes([dialect.quote]))
    inside = b"%s(?:[^%s]++|%s%s)*+%s" % ((quote,) * 5)
    return re.compile(rb"(?<![^%s\r\n])%s%s%s(?![^%s\r\n])" % (mark, spaces, inside, spaces, mark))
