"""Writes a table: its lead, then blocks of rows, then the index."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from gcomp.codecs.table import format
from gcomp.codecs.table.block_coding import Coded, Coder, code_block, code_bytes
from gcomp.codecs.table.index import IndexWriter, footer_note
from gcomp.codecs.table.joined import joined_section
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.cutting import cut_blocks, without_footer
from gcomp.codecs.table.layouts.records import Records
from gcomp.codecs.table.levels import LEVELS
from gcomp.codecs.table.parameters import Parameters
from gcomp.codecs.table.plan.inputs import plan_input
from gcomp.coding.verification import warn_of_fallback
from gcomp.container import short
from gcomp.container.format import Section
from gcomp.container.writer import ArchiveWriter
from gcomp.io.source import Source
from gcomp.pipeline.job import Job, Progress

_MEMORY_PER_BYTE = 20  # the text, the marks of its cells, its columns and the result
_BLOCK_SLACK = 1.02  # so that rows cut off at the ends of blocks do not make one more
_SECTION_BYTES, _SHORT_SECTION_BYTES = 10, 2  # about what the container adds to each, in its two forms


class _Encoding(NamedTuple):
    method: str
    parameters: bytes
    sections: Iterator[Section]
    layout: Layout
    totals: IndexWriter  # complete once the sections have been taken


def encode_table(source: Source, writer: ArchiveWriter, job: Job) -> None:
    method, parameters, sections, layout, index = _encode(source, job)
    if (other := LEVELS[job.level].never_above) and source.is_whole and source.head:
        own = list(sections)
        source.rewind()
        _, other_parameters, others, _, _ = _encode(source, replace(job, level=other, progress=Progress()))
        parameters, kept = min(
            [(parameters, own), (other_parameters, list(others))],
            key=lambda way: len(way[0]) + _size_of(way[1]),
        )
        sections = iter(kept)
    writer.begin(method, parameters, format.VERSION)
    for section in sections:
        writer.add(*section)
    for doubt in [*layout.doubts(), *[footer_note(index.footer_lines)] * bool(index.footer_lines)]:
        logging.getLogger("gcomp").warning("%s", f"{source.path}: {doubt}" if source.path else doubt)


def _encode(source: Source, job: Job) -> _Encoding:
    if source.parsed and not isinstance(source.parsed, Layout):
        from gcomp.codecs.table.frames.encoder import encode_frame

        method, coder, coded = encode_frame(source.parsed, source, job)
        index = IndexWriter(layout := coder.parameters.layout)
        return _Encoding(method, coder.parameters.pack(), _sections(coded, index, job), layout, index)
    plan, level = plan_input(source, job), LEVELS[job.level]
    parameters = Parameters(plan.layout or Records(), plan.partition)
    size, block_bytes = (
        len(source.head) - parameters.layout.lead_bytes,
        job.options["block_bytes"] or plan.block_bytes,
    )
    is_lone = source.is_whole and size < block_bytes
    if source.is_whole and not is_lone and not job.options["block_bytes"]:
        # Blocks of one size keep all threads busy to the end.
        block_bytes = int(_BLOCK_SLACK * size / -(-size // block_bytes)) + parameters.layout.unit
    coder = Coder.of(plan, parameters, level, is_lone, job.verify)
    index = IndexWriter(parameters.layout)
    coded = _code(source, coder, block_bytes, plan.layout is not None and plan.layout.has_rows, index, job)
    is_tiny = is_lone and len(source.head) <= format.MOST_JOINED_BYTES
    sections = (
        _joined_or_not(coder, list(coded), source.head, index, job)
        if is_tiny
        else _sections(coded, index, job)
    )
    return _Encoding(plan.method, parameters.pack(), sections, parameters.layout, index)


def _code(
    source: Source, coder: Coder, block_bytes: int, is_table: bool, index: IndexWriter, job: Job
) -> Iterator[Coded]:
    layout = coder.parameters.layout
    if lead := source.read(layout.lead_bytes):
        yield code_bytes(coder, format.LEAD, lead)
        index.add_lead(lead)
    memory, tail = _MEMORY_PER_BYTE * block_bytes + coder.backend.working_memory, bytearray()
    blocks = cut_blocks(source, layout, block_bytes)
    if is_table:
        blocks = without_footer(blocks, layout, job.options["skip_footer"], tail)
    yield from job.spread(code_block if is_table else _code_tail, coder, blocks, memory)
    if tail:
        yield _code_tail(coder, bytes(tail))
        index.add_tail(bytes(tail))


def _code_tail(coder: Coder, data: bytes) -> Coded:
    return code_bytes(coder, format.TAIL, data)


def _joined_or_not(
    coder: Coder, coded: list[Coded], original: bytes, index: IndexWriter, job: Job
) -> Iterator[Section]:
    sections, joined = list(_sections(coded, index, job)), joined_section(coder, coded, original)
    return iter([joined] if joined and _size_of([joined]) < _size_of(sections) else sections)


def _size_of(sections: list[Section]) -> int:
    size = sum(len(section.data) for section in sections)
    return size + len(sections) * (_SHORT_SECTION_BYTES if size < short.LONGEST else _SECTION_BYTES)


def _sections(coded: Iterable[Coded], index: IndexWriter, job: Job) -> Iterator[Section]:
    failures = 0
    for section, size, facts, has_failed in coded:
        yield section
        job.progress.advance(size)
        failures += has_failed
        if facts:
            index.add(facts)
    yield Section(format.INDEX, index.pack())
    warn_of_fallback("table", failures)
