"""Restores a table's blocks."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from gcomp.codecs.table import format
from gcomp.codecs.table.format import BlockHead, Parameters
from gcomp.codecs.table.layouts.layout import from_text
from gcomp.codecs.table.layouts.rows import Joined, join_block
from gcomp.coding.backends import expand
from gcomp.coding.chained import expand_after, extend_history
from gcomp.coding.varint import Cursor
from gcomp.container.format import Header, Section
from gcomp.errors import corrupt
from gcomp.job import Job

_TASK_MEMORY = 6 * format.MAX_BLOCK_BYTES


def decode_table(header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
    parameters = format.unpack_parameters(header.parameters)
    history = b""
    for kind, data in job.map(partial(_decode_section, parameters), sections, _TASK_MEMORY):
        if kind == format.PLAIN:
            data = decode_plain(history, data)
        if kind != format.LEAD:
            history = extend_history(history, data)
        yield data


def decode_plain(history: bytes, section: bytes | memoryview) -> bytes:
    cursor = Cursor(section)
    cursor.number()
    return expand_after(history, cursor.rest(), format.MAX_BLOCK_BYTES)


def decode_rows(
    parameters: Parameters,
    head: BlockHead,
    read: Callable[[int, int], memoryview],
    chosen: Sequence[int] | None = None,
) -> tuple[bytes, Joined]:
    """A block's line kinds and text. `read(start, size)` is asked only for the streams that are needed."""

    def stream(index: int) -> bytes:
        start, stored, size = head.streams[index]
        return expand(parameters.backend, read(start, stored), size)

    wanted = [
        index
        for index, members in enumerate(parameters.classes)
        if chosen is None or not set(chosen).isdisjoint(members)
    ]
    kinds = stream(format.KINDS_STREAM)
    classes = [parameters.classes[index] for index in wanted]
    streams = [stream(format.FIRST_CLASS_STREAM + index) for index in wanted]
    return kinds, join_block(parameters.layout, kinds, stream(format.ASIDE_STREAM), classes, streams, chosen)


def decode_whole_rows(parameters: Parameters, section: bytes | memoryview) -> bytes:
    view = memoryview(section)
    head = format.unpack_block_head(view, len(view), parameters)
    _, joined = decode_rows(parameters, head, lambda start, size: view[start : start + size])
    return from_text(joined.text, parameters.layout.encoding)


def _decode_section(parameters: Parameters, section: Section) -> tuple[int, bytes]:
    """A PLAIN block is passed on as it is, since it needs the blocks before it."""
    if section.kind == format.ROWS:
        return section.kind, decode_whole_rows(parameters, section.data)
    if section.kind in (format.LEAD, format.TAIL):
        return section.kind, format.unpack_bytes(parameters.backend, section.data)
    if section.kind == format.PLAIN:
        return section
    if section.kind == format.INDEX:
        return section.kind, b""
    raise corrupt("a section is of an unknown kind")
