"""A site's files, and where their contents are. codecs/site/FORMAT.md specifies it. It needs no numpy."""

import json
import sys
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain
from typing import Any, NamedTuple

from gcomp.coding.backends import Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.container import nested
from gcomp.errors import LimitExceededError, corrupt

# Kinds of section. From STORED on, each is a group; a member's archive may have parts before its section.
INDEX, DICTIONARY, STORED, ZSTD, MIXED, LZW, SOLID = range(1, 8)
MEMBER = nested.LAST
FILE, FOLDER, LINK = range(3)

MAX_ENTRIES = 1 << 22
MAX_INDEX_BYTES = 1 << 29
MAX_GROUP_BYTES = 16 << 20
MAX_DICTIONARY_BYTES = 4 << 20
NANOSECONDS = 10**9


class Entry(NamedTuple):
    name: bytes  # a path with slashes; empty for the top folder
    kind: int
    mode: int
    mtime: int  # in nanoseconds
    target: bytes = b""  # of a link
    blob: int = 0  # of a file


@dataclass
class Index:
    """Blobs, the distinct contents, stand end to end in one stream, which the groups cut up."""

    entries: list[Entry]
    blob_sizes: list[int]
    group_sizes: list[int]
    depths: list[int]  # lzw: of each group in the dominator tree, or else empty
    extras: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def blob_starts(self) -> list[int]:
        return list(accumulate(self.blob_sizes, initial=0))

    @cached_property
    def group_starts(self) -> list[int]:
        return list(accumulate(self.group_sizes, initial=0))

    def pack(self) -> bytes:
        entries = self.entries
        blobs = [entry.blob for entry in entries if entry.kind == FILE]
        strings = chain(
            (entry.name for entry in entries), (entry.target for entry in entries if entry.kind == LINK)
        )
        columns = [
            [entry.kind << 12 | entry.mode for entry in entries],
            _steps(entry.mtime // NANOSECONDS for entry in entries),
            [entry.mtime % NANOSECONDS for entry in entries],
            _steps(blobs),
            self.blob_sizes,
            self.group_sizes,
            self.depths,
        ]
        extras = json.dumps(self.extras, separators=(",", ":")).encode()
        data = b"".join([pack_string(b"\0".join(strings)), pack_string(extras), *map(_pack_column, columns)])
        if len(entries) > MAX_ENTRIES or len(data) > MAX_INDEX_BYTES:
            raise LimitExceededError(
                f"a site has at most {MAX_ENTRIES:,} entries and 512 MiB of names; split it"
            )
        return pack_numbers(len(data)) + Backend("xz", 6).compress(data)


def unpack_index(section: bytes | memoryview) -> Index:
    packed = Cursor(section)
    size = packed.number(MAX_INDEX_BYTES)
    cursor = Cursor(expand("xz", packed.rest(), size))
    strings, extras = cursor.string().split(b"\0"), cursor.string()
    forms, seconds, fractions, blobs, blob_sizes, group_sizes, depths = (
        _unpack_column(cursor) for _ in range(7)
    )
    targets, blob_of = iter(strings[len(forms) :]), _sums(blobs)
    try:
        entries = [
            Entry(
                name,
                form >> 12,
                form & 0o7777,
                second * NANOSECONDS + fraction,
                next(targets) if form >> 12 == LINK else b"",
                next(blob_of) if form >> 12 == FILE else 0,
            )
            for name, form, second, fraction in zip(
                strings[: len(forms)], forms, _sums(seconds), fractions, strict=True
            )
        ]
        index = Index(entries, blob_sizes, group_sizes, depths, dict(json.loads(extras)))
    except (StopIteration, ValueError, TypeError, RecursionError) as error:
        raise corrupt("the site's index is malformed") from error
    if (
        any(entry.kind > LINK or abs(entry.mtime) >> 63 for entry in entries)
        or {entry.blob for entry in entries if entry.kind == FILE} != set(range(len(blob_sizes)))
        or len({entry.name for entry in entries}) < len(entries)
        or sum(blob_sizes) != sum(group_sizes)
        or len(depths) not in (0, len(group_sizes))
    ):
        raise corrupt("the site's index contradicts itself")
    return index


def _steps(values: Iterable[int]) -> list[int]:
    steps, last = [], 0
    for value in values:
        steps.append(2 * abs(value - last) - (value < last))
        last = value
    return steps


def _sums(steps: list[int]) -> Any:
    return accumulate((step >> 1) ^ -(step & 1) for step in steps)


def _pack_column(values: list[int]) -> bytes:
    words = array("Q", values)
    if sys.byteorder == "big":
        words.byteswap()
    data, planes = words.tobytes(), max((max(values, default=0).bit_length() + 7) // 8, 1)
    return pack_numbers(len(values), planes - 1) + b"".join(data[plane::8] for plane in range(planes))


def _unpack_column(cursor: Cursor) -> list[int]:
    count, planes = cursor.number(4 * MAX_ENTRIES), cursor.number(7) + 1
    stored = cursor.take(count * planes)
    data = bytearray(8 * count)
    for plane in range(planes):
        data[plane::8] = stored[plane * count : (plane + 1) * count]
    words = array("Q", data)
    if sys.byteorder == "big":
        words.byteswap()
    return words.tolist()


def check_group(kind: int, size: int, version: int) -> None:
    """Only a member is decoded in pieces, so only it may have any size."""
    if size > MAX_GROUP_BYTES and kind not in (MEMBER, nested.PART):
        raise corrupt("the site's index contradicts itself")
    if kind > (LZW if version == 1 else nested.PART):
        raise corrupt("a group of pages is of an unknown kind")
