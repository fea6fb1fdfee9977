"""Restores a tar in one pass, and describes its archive. codecs/tar/FORMAT.md specifies it."""

import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gcomp.codec import Description
from gcomp.codecs.tar.headers import BLOCK, PIECE_BYTES
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.container.format import Section
from gcomp.container.nested import LAST, PART, NestedStorage, nested_bytes
from gcomp.errors import corrupt
from gcomp.io.pieces import file_of
from gcomp.pipeline.job import Job

MAP = 1  # a kind of section
WINDOW_BYTES = 64 << 20  # how far into a segment its members may reach, and so what is held in memory
_TASK_MEMORY = 200 << 20


class _Place(NamedTuple):
    gap: int  # the bytes of the rest that come between the member before and this one
    member: int
    size: int


def decode_tar(sections: Iterator[Section], job: Job) -> Iterator[bytes]:
    for section in sections:
        if section.kind != MAP:
            raise corrupt("a segment of the tar has no map")
        places, sizes = _read_map(section.data)
        tasks = zip(sizes, sections, strict=False)
        members = list(job.map(lambda task: _decode_member(*task, job), tasks, _TASK_MEMORY))
        if len(members) < len(sizes):
            raise corrupt("a member is missing")
        rest = file_of(job.member_coder.decode(file_of(nested_bytes(sections)), None, job))
        for place in places:
            if len(gap := rest.read(place.gap)) < place.gap:
                raise corrupt("a member lies beyond the end of its segment")
            yield gap
            yield members[place.member]
        del members
        while piece := rest.read(PIECE_BYTES):
            yield piece


def _read_map(data: bytes | memoryview) -> tuple[list[_Place], list[int]]:
    """The places, and the size of each distinct member."""
    cursor, places, end = Cursor(data), [], 0
    sizes: list[int] = []
    while cursor.position < len(data):
        place = _Place(cursor.number(WINDOW_BYTES), cursor.number(len(sizes)), cursor.number(PIECE_BYTES))
        if place.member == len(sizes):
            sizes.append(place.size)
        end += place.gap + place.size
        places.append(place)
        if end > WINDOW_BYTES or len(places) > WINDOW_BYTES // BLOCK or place.size != sizes[place.member]:
            raise corrupt("a map of members contradicts itself")
    return places, sizes


def _decode_member(size: int, section: Section, job: Job) -> bytes:
    if section.kind != LAST:
        raise corrupt("a member is missing")
    return b"".join(job.member_coder.decode(io.BytesIO(section.data), size, replace(job, threads=1)))


def describe_tar(archive: Archive) -> Description:
    parts: Counter[str] = Counter()
    waiting = []
    for entry in archive.entries:
        if entry.kind == MAP:
            parts["maps"] += entry.size
            continue
        waiting.append(entry)
        if entry.kind != PART:
            storage = NestedStorage(archive, waiting)
            parts[f"under {Archive(storage, storage.size).header.codec}"] += storage.size
            waiting = []
    kinds = Counter(entry.kind for entry in archive.entries)
    return Description({"segments": kinds[MAP], "inner_archives": kinds[LAST]}, dict(parts))
