"""Restores a whole site, in one pass."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from gcomp.codecs.site.groups import GroupCoder, unpack_dictionary
from gcomp.codecs.site.index import DICTIONARY, INDEX, LZW, MAX_GROUP_BYTES, Index, unpack_index
from gcomp.codecs.site.tar import tar_of
from gcomp.coding.varint import Cursor
from gcomp.container.format import Header, Section
from gcomp.errors import corrupt
from gcomp.pipeline.job import Job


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
    return tar_of(index, _contents(index, unpack_parameters(header.parameters).bits, sections, job))


def _contents(index: Index, bits: int, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
    coder, second = GroupCoder(b""), next(sections, None)
    if second and second.kind == DICTIONARY:
        coder = unpack_dictionary(second.data)
    elif second:
        sections = chain([second], sections)
    dictionary, number = None, -1
    # A missing group is reported last, so that those before it are all given out.
    tasks = zip(index.group_sizes, sections, strict=False)
    groups = job.map(partial(_decode_group, coder), tasks, 6 * MAX_GROUP_BYTES)
    for number, (kind, data) in enumerate(groups):
        if kind == LZW and index.depths:
            from gcomp.codecs.site.lzw import Dictionary

            dictionary = dictionary or Dictionary(bits)
            data = dictionary.decode(data, index.group_sizes[number], index.depths[number])
        elif kind == LZW:
            raise corrupt("the depths of the pages are missing")
        yield data
    if number + 1 < len(index.group_sizes):
        raise corrupt("a group of pages is missing")


def _decode_group(coder: GroupCoder, task: tuple[int, Section]) -> tuple[int, bytes]:
    """LZW is passed on as it is, since it needs the groups before it."""
    size, (kind, data) = task
    return kind, data if kind == LZW else coder.decode(kind, data, size)
