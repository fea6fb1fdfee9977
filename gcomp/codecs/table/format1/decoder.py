"""Restores a table's blocks."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.format1 import blocks, format
from gcomp.codecs.table.format1.format import Parameters
from gcomp.codecs.table.layouts.encodings import from_text
from gcomp.codecs.table.partition.blocks import (
    ASIDE_STREAM,
    KINDS_STREAM,
    BlockHead,
    decode_classes,
    unpack_block_head,
)
from gcomp.codecs.table.partition.cells import Joined, lines_in
from gcomp.coding.backends import expand
from gcomp.coding.chained import expand_after, extend_history
from gcomp.coding.text import TextModel
from gcomp.coding.varint import Cursor
from gcomp.container.format import Header, Section
from gcomp.errors import corrupt
from gcomp.pipeline.job import Job

_TASK_MEMORY = 10 * MAX_BLOCK_BYTES


def decode_table(header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes | memoryview]:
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
    return expand_after(history, cursor.rest(), MAX_BLOCK_BYTES)


def decode_mixed(section: bytes | memoryview) -> bytes:
    cursor = Cursor(section)
    cursor.number()
    size = cursor.number(MAX_BLOCK_BYTES)
    return TextModel(size, is_tabular=True).decode(cursor.rest(), size)


def decode_rows(
    parameters: Parameters,
    kind: int,
    head: BlockHead,
    read: Callable[[int, int], memoryview],
    chosen: Sequence[int] | None = None,
    rows: int | None = None,
) -> tuple[bytes, Joined]:
    """A block's line kinds and text, for at least its first `rows`.

    `read(start, size)` is asked only for the streams that are needed.
    """
    if kind != format.COLUMNS:
        return decode_classes(parameters.partition, head, read, chosen)

    def stream(index: int) -> bytes:
        return expand(parameters.partition.backend, read(*head.streams[index][:2]), head.streams[index].size)

    def column(index: int) -> memoryview:
        return read(*head.streams[format.FIRST_COLUMN_STREAM + index][:2])

    grid, kinds, aside = parameters.partition.grid, stream(KINDS_STREAM), stream(ASIDE_STREAM)
    if grid.kind != "delimited":
        return kinds, blocks.decode_fixed(
            grid, parameters.parts, column, kinds, aside, stream(format.SELECTOR_STREAM)
        )
    lines = lines_in(kinds, rows)
    return kinds[:lines], blocks.decode_delimited(
        grid, parameters.parts[0], column, kinds, aside, chosen, lines
    )


def decode_alone(parameters: Parameters, kind: int, section: bytes | memoryview) -> bytes | memoryview:
    """Any block but a PLAIN one."""
    if kind == format.MIXED:
        return decode_mixed(section)
    view = memoryview(section)
    head = unpack_block_head(view, len(view), parameters.streams_in(kind))
    _, joined = decode_rows(parameters, kind, head, lambda start, size: view[start : start + size])
    return from_text(joined.text, parameters.partition.grid.encoding)


def _decode_section(parameters: Parameters, section: Section) -> tuple[int, bytes | memoryview]:
    """A PLAIN block is passed on as it is, since it needs the blocks before it."""
    if section.kind in (format.ROWS, format.COLUMNS, format.MIXED):
        return section.kind, decode_alone(parameters, *section)
    if section.kind in (format.LEAD, format.TAIL):
        return section.kind, format.unpack_bytes(parameters.partition.backend, section.data)
    if section.kind == format.PLAIN:
        return section
    if section.kind in (format.INDEX, format.SCHEMA):
        return section.kind, b""
    raise corrupt("a section is of an unknown kind")
