"""Restores a table's blocks."""

from collections.abc import Iterator
from functools import partial

from gcomp.codecs.table import format
from gcomp.codecs.table.columns.block import Block
from gcomp.codecs.table.columns.forms import Forms
from gcomp.codecs.table.layouts.encodings import from_text
from gcomp.codecs.table.parameters import Parameters, unpack_parameters
from gcomp.container.format import Header, Section
from gcomp.errors import corrupt
from gcomp.pipeline.job import Job

_TASK_MEMORY = 10 * format.MAX_BLOCK_BYTES


def decode_table(header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes | memoryview]:
    return job.map(
        partial(_restore_section, unpack_parameters(header.parameters), Forms()), sections, _TASK_MEMORY
    )


def restore_block(
    parameters: Parameters, kind: int, section: bytes | memoryview, forms: Forms | None = None
) -> bytes | memoryview:
    if kind == format.COLUMNS:
        view, layout = memoryview(section), parameters.layout
        block = Block(lambda start, size: view[start : start + size], len(view), forms or Forms())
        return from_text(layout.join(block.batch()), layout.encoding)
    if kind == format.CLASSES and parameters.partition:
        from gcomp.codecs.table.partition.blocks import restore_classes

        return restore_classes(parameters.partition, section)
    if kind in (format.LEAD, format.WHOLE, format.TAIL):
        return format.unpack_bytes(section)
    if kind == format.JOINED:
        return format.unpack_joined(section)[1]
    raise corrupt("a section is of an unknown kind")


def _restore_section(parameters: Parameters, forms: Forms, section: Section) -> bytes | memoryview:
    return (
        b""
        if section.kind in (format.INDEX, format.SCHEMA, format.KEPT)
        else restore_block(parameters, *section, forms)
    )
