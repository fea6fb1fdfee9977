"""Finds a document's records, and cuts an input into blocks that each start at one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.strings import SPARE, padded
from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts.encodings import from_text, to_text
from gcomp.codecs.table.layouts.json.tokens import (
    ARRAY,
    LINES,
    NEWLINE,
    OBJECT,
    OPEN_ARRAY,
    VALUES,
    after_last_comma,
    find_records,
)
from gcomp.io.source import Source
from gcomp.native.arrays import Int32s, UInt8s

_MEMBER = re.compile(rb'\s*"((?:[^"\\]|\\.){0,1000})"\s*:\s*(?=[\[{])')
_MOST_WRAPPERS = 6  # objects around the records; each takes a pass over the input's head
_FEWEST_MEMBERS = 16  # an object with fewer is no table of its members
_LONGEST_LEAD = MAX_BLOCK_BYTES // 2
_SAMPLE_RUNS = 4


class Outside(bytes):
    """A block that does not start at a record, and so has none."""


class Oversize(Outside):
    """The start of a record that is longer than any block."""


class Ends(NamedTuple):
    positions: Int32s  # after each record
    is_closed: bool  # whether the records' array or object ends at the last


class Records(NamedTuple):
    framing: int
    start: int = 0
    keys: tuple[bytes, ...] = ()  # those that lead to them


def record_ends(data: UInt8s, framing: int, start: int = 0) -> Ends:
    """`data` is padded."""
    if framing == LINES:
        return Ends(np.flatnonzero(data[start:] == NEWLINE).astype(np.int32) + np.int32(start + 1), False)
    ends = np.empty(len(data), np.int32)
    count, is_closed = find_records(data, start, len(data) - SPARE, framing, ends)
    return Ends(ends[:count], is_closed)


def find_collection(text: bytes, start: int, is_whole: bool) -> Records:
    """The array or large object that is most of the document at `start`; or else the document, as one record."""
    data, keys = padded(text), list[bytes]()
    while len(keys) <= _MOST_WRAPPERS and start < _LONGEST_LEAD:
        if text[start] == OPEN_ARRAY:
            return Records(ARRAY, start + 1, tuple(keys))
        ends, is_closed = record_ends(data, OBJECT, start + 1)
        edges = np.concatenate([[start + 1], ends, [] if is_closed else [len(text)]]).astype(np.int64)
        sizes = np.diff(edges)
        largest = int(sizes.argmax())
        member = _MEMBER.match(text, int(edges[largest]))
        # A document that is longer than its head cannot be one record, so its largest member will do.
        if member and (2 * sizes[largest] > len(text) or (not is_whole and len(sizes) < _FEWEST_MEMBERS)):
            start = member.end()
            keys.append(member[1])
        elif len(sizes) >= _FEWEST_MEMBERS:
            return Records(OBJECT, start + 1, tuple(keys))
        else:
            break
    return Records(VALUES)


def last_end(text: bytes, framing: int) -> tuple[int, bool]:
    """Where the last record that surely ends in `text` does, or 0; and whether no more can follow it."""
    if framing == LINES:
        return text.rfind(b"\n") + 1, False
    ends, is_closed = record_ends(padded(text), framing)
    return int(ends[-1]) if len(ends) else 0, is_closed


def cut_records(source: Source, framing: int, encoding: str, size: int) -> Iterator[bytes]:
    """Blocks of about `size` bytes. One grows to hold a longer record, as far as the format allows."""
    window, wanted, kind = b"", size, bytes
    while len(window := window + source.read(max(wanted - len(window), 0))) >= wanted:
        text, following = to_text(window, encoding), kind
        if kind is bytes:
            cut, is_closed = last_end(text, framing)
            if not cut and not is_closed and wanted < MAX_BLOCK_BYTES:
                wanted = min(2 * wanted, MAX_BLOCK_BYTES)
                continue
            if is_closed or not cut:
                following = Outside
                kind = bytes if is_closed else Oversize
        if kind is not bytes:
            line = text.find(b"\n") + 1 if framing == LINES else 0
            cut, following = line or after_last_comma(padded(text), len(text)), bytes if line else Outside
            cut = cut or len(text)
        if cut := len(window) - len(from_text(text[cut:], encoding)):
            yield kind(window[:cut])
        window, wanted, kind = window[cut:], size, following
    whole = len(window) if encoding == "bytes" else len(window) & ~1
    yield from filter(None, (kind(window[:whole]), window[whole:]))


def sample_records(text: bytes, framing: int, size: int) -> bytes:
    """About `size` bytes in a few runs of whole records, or more if records are longer."""
    if len(text) <= size:
        return text
    edges = np.append(0, record_ends(padded(text), framing).positions)
    if len(edges) == 1:
        return Outside(text[:size])
    runs, stop, run = list[bytes](), 0, size // _SAMPLE_RUNS
    for index in range(_SAMPLE_RUNS):
        middle = int(edges[-1]) * (2 * index + 1) // (2 * _SAMPLE_RUNS)
        first = max(int(np.searchsorted(edges, middle - run // 2, "right")) - 1, stop)
        if first < len(edges) - 1 and sum(map(len, runs)) < size:
            stop = min(int(np.searchsorted(edges, edges[first] + run)), len(edges) - 1)
            runs.append(text[edges[first] : edges[stop]])
    return b"".join(runs)
