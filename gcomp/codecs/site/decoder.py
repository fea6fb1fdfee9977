"""Restores a whole site, in one pass."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from typing import NamedTuple

from gcomp.codecs.site.groups import GroupCoder, unpack_dictionary
from gcomp.codecs.site.index import (
    DICTIONARY,
    INDEX,
    LZW,
    MAX_GROUP_BYTES,
    MEMBER,
    Index,
    check_group,
    unpack_index,
)
from gcomp.codecs.site.tar import tar_of
from gcomp.coding.varint import Cursor
from gcomp.container.format import Header, Section
from gcomp.container.nested import PART, nested_bytes
from gcomp.errors import corrupt
from gcomp.io.pieces import file_of
from gcomp.pipeline.job import Job

_LARGEST_HELD_MEMBER = 4 << 20  # such members are decoded side by side; a larger one has all the threads
_TASK_MEMORY = 10 * MAX_GROUP_BYTES


class Parameters(NamedTuple):
    entries: int
    blobs: int
    bits: int


def unpack_parameters(data: bytes) -> Parameters:
    cursor = Cursor(data)
    parameters = Parameters(cursor.number(), cursor.number(), cursor.number(16))
    if parameters.bits < 9:
        raise corrupt("the width of the codes is impossible")
    return parameters


def decode_site(header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
    first = next(sections, None)
    if first is None or first.kind != INDEX:
        raise corrupt("the site's index is missing")
    index = unpack_index(first.data)
    return tar_of(index, _contents(index, header, sections, job))


def _contents(index: Index, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
    bits = unpack_parameters(header.parameters).bits
    coder, second = GroupCoder(b""), next(sections, None)
    if second and second.kind == DICTIONARY:
        coder = unpack_dictionary(second.data)
    elif second:
        sections = chain([second], sections)
    dictionary, number = None, -1
    # A missing group is reported last, so that those before it are all given out.
    tasks = zip(index.group_sizes, sections, strict=False)
    for number, (kind, pieces) in enumerate(_groups(coder, tasks, sections, header.version, job)):
        if kind == LZW and index.depths:
            from gcomp.codecs.site.lzw import Dictionary

            dictionary = dictionary or Dictionary(bits)
            yield dictionary.decode(next(pieces), index.group_sizes[number], index.depths[number])
        elif kind == LZW:
            raise corrupt("the depths of the pages are missing")
        else:
            yield from pieces
    if number + 1 < len(index.group_sizes):
        raise corrupt("a group of pages is missing")


def _groups(
    coder: GroupCoder,
    tasks: Iterator[tuple[int, Section]],
    sections: Iterator[Section],
    version: int,
    job: Job,
) -> Iterator[tuple[int, Iterator[bytes]]]:
    """Each group's kind and pieces. A large member takes its later sections from `sections` as it is read."""

    def is_streamed(task: tuple[int, Section]) -> bool:
        size, section = task
        check_group(section.kind, size, version)
        return section.kind == PART or (section.kind == MEMBER and size > _LARGEST_HELD_MEMBER)

    for streams, run in groupby(tasks, is_streamed):
        if streams:
            for size, first in run:
                yield (
                    MEMBER,
                    job.member_coder.decode(file_of(nested_bytes(chain([first], sections))), size, job),
                )
        else:
            for kind, data in job.map(
                partial(_decode_group, coder, replace(job, threads=1)), run, _TASK_MEMORY
            ):
                yield kind, iter([data])


def _decode_group(coder: GroupCoder, job: Job, task: tuple[int, Section]) -> tuple[int, bytes]:
    """LZW is passed on as it is, since it needs the groups before it."""
    size, (kind, data) = task
    if kind == MEMBER:
        return kind, b"".join(job.member_coder.decode(io.BytesIO(data), size, job))
    return kind, data if kind == LZW else coder.decode(kind, data, size)
