"""The part of an input by which its layout is found."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from gcomp.codecs.table.layouts import sniff_aligned
from gcomp.codecs.table.layouts.charsets import Encoding, find_encoding, guess_code_page
from gcomp.codecs.table.layouts.encodings import from_text, to_text
from gcomp.codecs.table.layouts.header import UTF8_MARK
from gcomp.codecs.table.reading_options import SPLITTING, CellFormat

FIRST_WINDOW, LONGEST_WINDOW = 1 << 16, 1 << 22
_LINES_WANTED = 16
_CONTROLS = bytes(byte for byte in range(32) if byte not in b"\t\n\f\r\x1b")
_BYTES_FOR_EACH_CONTROL = 50  # text has at least this many


class Sample:
    """Whole lines from the start of the input and from its middle, past any long preamble."""

    def __init__(self, head: bytes, is_whole: bool, options: Mapping[str, Any]) -> None:
        self.head, self.is_whole = head, is_whole
        self._options, self.declared = options, find_encoding(head, options["encoding"])
        self.encoding = self.declared.stored
        self._first: int = options["header_bytes"] or 0
        if options["skip_rows"]:
            lines = self.window(0, LONGEST_WINDOW * 2).splitlines(keepends=True)[: options["skip_rows"]]
            self._first += len(from_text(b"".join(lines), self.encoding))
        size = FIRST_WINDOW
        while len(self.window(0, size).splitlines()) < _LINES_WANTED and size < min(
            len(head), LONGEST_WINDOW
        ):
            size *= 4
        start = self.window(0, size)
        self.mark = UTF8_MARK if start.startswith(UTF8_MARK) else b""
        self.start = self.lines = start.removeprefix(self.mark)
        if len(head) > 4 * size:
            self.lines += self.window(len(head) // 4 * 2, 2 * size).partition(b"\n")[2]
        self.size = size
        self.has_lines = len(self.lines.splitlines()) > 1
        raw = self.lines or head[:size]
        # Some programs divide fields by one of these.
        marks = [mark for mark in b"\x01\x1f" if self.has_lines and mark in raw and b"\0" not in raw]
        raw = raw.translate(None, bytes(marks[:1]))
        self.is_binary = len(raw) - len(raw.translate(None, _CONTROLS)) > len(raw) // _BYTES_FOR_EACH_CONTROL

    def window(self, offset: int, size: int) -> bytes:
        """As text, up to its last line end."""
        data = self.head[self._first + offset : self._first + offset + size]
        text = to_text(data if self.encoding == "bytes" else data[: len(data) & ~1], self.encoding)
        if self.is_whole and self._first + offset + size >= len(self.head):
            return text
        return text[: max(text.rfind(b"\n"), text.rfind(b"\r")) + 1]

    def basics(self, lead: bytes = b"") -> dict[str, Any]:
        """The fields that every layout has, if `lead` is the text before the first row."""
        lead_bytes = self._first + len(from_text(self.mark + lead, self.encoding))
        return {"encoding": self.encoding, "lead_bytes": lead_bytes, "cells": self.cell_format}

    @property
    def lead_before(self) -> int:
        """How much of the lead's text comes before `start`."""
        return len(
            to_text(self.head[: self._first if self.encoding == "bytes" else self._first & ~1], self.encoding)
            + self.mark
        )

    @cached_property
    def cell_format(self) -> CellFormat:
        found, options = self.declared, self._options
        if found == Encoding() and not (options["encoding"] or self.mark or self.is_binary):
            found = guess_code_page(self.head, FIRST_WINDOW)
        given = tuple(
            f"{option.name}={options[option.name]}"
            for option in SPLITTING
            if options[option.name] is not None
        )
        return CellFormat(found.charset, given=given, is_charset_a_guess=found.is_guess).with_options(options)

    @cached_property
    def line_width(self) -> sniff_aligned.Width:
        return sniff_aligned.line_width(self.lines)

    @property
    def lines_align(self) -> bool:
        return (
            self.has_lines
            and self.line_width.share >= sniff_aligned.MOST_LINES
            and self.line_width.columns > 1
        )
