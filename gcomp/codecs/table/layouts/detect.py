"""Decides a table's layout from the head of the input and the user's options."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gcomp.codecs.table.layouts import sniff_aligned, sniff_delimited, sniff_records
from gcomp.codecs.table.layouts.fields import UTF8_MARK
from gcomp.codecs.table.layouts.layout import MAX_COLUMNS, Layout, from_text, to_text
from gcomp.errors import BadOptionError, LimitExceededError
from gcomp.io.source import Source

DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "caret": "^", "space": " "}

_WINDOW = 1 << 16
_LONGEST_WINDOW = 1 << 22
_LINES_WANTED = 16
_CONTROLS = bytes(byte for byte in range(32) if byte not in b"\t\n\f\r\x1b")


def detect_layout(source: Source, options: Mapping[str, Any]) -> Layout | None:
    """None if the input does not look like a table and the options do not make it one."""
    head = source.head
    kind, delimiter, length = (
        options["layout"],
        parse_delimiter(options["delimiter"]),
        options["record_length"],
    )
    if delimiter and (length or kind not in (None, "delimited")):
        raise BadOptionError("delimiter goes only with layout=delimited, and without record_length")
    kind = "delimited" if delimiter else kind or ("records" if length else None)
    lead_bytes = options["header_bytes"]

    layout = None
    declared = sniff_records.declared_records(head)
    encoding = options["encoding"] or _sniff_encoding(head)
    if kind != "records" and (kind or not declared):
        text = _Text(head, encoding, lead_bytes, source.is_whole)
        if kind or not text.is_binary:
            layout = _text_layout(text, kind, delimiter, length, options["header"])
        if not (layout or kind or text.is_binary or not text.has_lines) or (kind and not layout):
            return None
    if layout is None:
        length = length or (declared.length if declared else sniff_records.find_period(head))
        if not length:
            return None
        if lead_bytes is None:
            lead_bytes = (
                declared.lead_bytes if declared else sniff_records.find_lead(head, length, source.is_whole)
            )
        layout = Layout("records", length, lead_bytes=lead_bytes)
    if layout.columns <= MAX_COLUMNS:
        return layout
    if kind:
        raise LimitExceededError(f"a table has at most {MAX_COLUMNS:,} columns; use the zstd codec")
    return None


def lone_row_layout(source: Source, options: Mapping[str, Any]) -> Layout | None:
    """For an export with no rows. One line is too little to guess a table by, but enough once one is asked for."""
    if options["layout"] or len(source.head) > _WINDOW:
        return None
    text = _Text(
        source.head, options["encoding"] or _sniff_encoding(source.head), options["header_bytes"], True
    )
    found = None if text.has_lines or text.is_binary else sniff_delimited.sniff_delimiter(text.sample)
    return _delimited_layout(text, found, options["header"]) if found else None


def parse_delimiter(given: str | None) -> int:
    if given is None:
        return 0
    character = DELIMITER_NAMES.get(given, "\t" if given == r"\t" else given)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise BadOptionError(
            f"delimiter is one ASCII character or {', '.join(DELIMITER_NAMES)}, not {given!r}"
        )
    return ord(character)


def _sniff_encoding(head: bytes) -> str:
    start = head[:4096]
    for encoding, mark, high in (("utf-16-le", b"\xff\xfe", 1), ("utf-16-be", b"\xfe\xff", 0)):
        zeros_high, zeros_low = start[high::2].count(0), start[1 - high :: 2].count(0)
        if start.startswith(mark) or zeros_high > len(start) // 4 + 8 * zeros_low:
            return encoding
    return "bytes"


class _Text:
    """Whole lines from the start of the input and from its middle, past any long preamble."""

    def __init__(self, head: bytes, encoding: str, lead_bytes: int | None, is_whole: bool) -> None:
        self.encoding = encoding
        self.given_lead = lead_bytes
        self._head = head
        self._is_whole = is_whole
        self._first = lead_bytes or 0
        size = _WINDOW
        while len(self.window(0, size).splitlines()) < _LINES_WANTED and size < min(
            len(head), _LONGEST_WINDOW
        ):
            size *= 4
        start = self.window(0, size)
        self.mark = UTF8_MARK if start.startswith(UTF8_MARK) else b""
        self.start = start.removeprefix(self.mark)
        self.sample = self.start
        if len(head) > 4 * size:
            self.sample += self.window(len(head) // 4 * 2, 2 * size).partition(b"\n")[2]
        self.size = size
        self.has_lines = len(self.sample.splitlines()) > 1
        raw = self.sample or head[:size]
        self.is_binary = len(raw) - len(raw.translate(None, _CONTROLS)) > len(raw) // 50

    def window(self, offset: int, size: int) -> bytes:
        data = self._head[self._first + offset : self._first + offset + size]
        text = to_text(data if self.encoding == "bytes" else data[: len(data) & ~1], self.encoding)
        if self._is_whole and self._first + offset + size >= len(self._head):
            return text
        return text[: max(text.rfind(b"\n"), text.rfind(b"\r")) + 1]

    def with_lead(self, layout: Layout, lead: bytes) -> Layout:
        found = len(from_text(self.mark + lead, self.encoding))
        return replace(layout, encoding=self.encoding, lead_bytes=self._first + found)


def _text_layout(
    text: _Text, kind: str | None, delimiter: int, length: int | None, header: bool | None
) -> Layout | None:
    sample = text.sample
    if kind == "stockholm" or (not kind and sniff_aligned.is_stockholm(text.start)):
        width = sniff_aligned.stockholm_width(sample)
        return text.with_lead(Layout("stockholm", length or width.columns), b"")
    if kind == "fasta" or (not kind and sniff_aligned.is_fasta(text.start)):
        width = sniff_aligned.fasta_width(sample)
        if kind or width.share >= 0.5:
            return text.with_lead(Layout("fasta", length or width.columns, wrap=width.wrap), b"")
    width = sniff_aligned.line_width(sample)
    is_fixed = width.share >= 0.6 and width.columns > 1 and text.has_lines
    if kind != "lines":
        found = (
            sniff_delimited.count_fields(sample, delimiter) if delimiter else _sniff(text, is_fixed, width)
        )
        if found:
            return _delimited_layout(text, found, header)
    if kind == "lines" or (not kind and is_fixed):
        return text.with_lead(Layout("lines", length or width.columns), b"")
    return None


def _sniff(text: _Text, is_fixed: bool, width: sniff_aligned.Width) -> sniff_delimited.Delimiting | None:
    if not text.has_lines:
        return None
    found = sniff_delimited.sniff_delimiter(text.sample)
    if (
        found
        and is_fixed
        and width.share > 0.95
        and sniff_aligned.delimiters_wander(text.sample, found.delimiter)
    ):
        return None
    if found or is_fixed:
        return found
    spaced = sniff_delimited.count_fields(text.sample, ord(" "))
    return spaced if spaced.columns > 2 and spaced.share > 0.9 else None


def _delimited_layout(text: _Text, found: sniff_delimited.Delimiting, header: bool | None) -> Layout:
    start, size = text.start, text.size
    while True:
        lead, has_header = sniff_delimited.find_lead(start, found.delimiter, found.columns, header)
        # A preamble may be longer than the first window.
        if size >= _LONGEST_WINDOW or not start.startswith(b"#") or 0 < lead < len(start) // 2:
            break
        size *= 8
        start = text.window(0, size).removeprefix(text.mark)
    layout = Layout("delimited", found.columns, delimiter=found.delimiter, has_header=has_header)
    return text.with_lead(layout, start[:lead])
