"""Writes a table: its lead, then blocks of rows."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from gcomp.codecs.table import format
from gcomp.codecs.table.block_coding import encode_block, is_small
from gcomp.codecs.table.format import Parameters
from gcomp.codecs.table.layouts.cutting import cut_blocks
from gcomp.codecs.table.layouts.layout import Layout
from gcomp.codecs.table.planning import plan_input
from gcomp.coding.backends import Backend
from gcomp.coding.chained import compress_after, extend_history
from gcomp.coding.varint import pack_numbers
from gcomp.container.writer import ArchiveWriter
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

_MEMORY_PER_BYTE = 16  # the text, the bounds of its cells, its columns and the result


class _Task(NamedTuple):
    data: bytes
    history: bytes | None  # given where the block must not lose to zstd -3


class _Coder(NamedTuple):
    code_rows: Callable[[bytes], tuple[bytes, int]] | None
    kind: int
    unit: int
    backend: Backend


class _Block(NamedTuple):
    kind: int
    section: bytes
    size: int
    rows: int


def encode_table(source: Source, writer: ArchiveWriter, job: Job) -> None:
    method, found, backend, kind = plan_input(source, job)
    parameters = found or Parameters(Layout("records", 1), backend.name, ((0,),))
    writer.begin(method, parameters.pack())
    if source.parsed and source.parsed.schema:
        writer.add(format.SCHEMA, source.parsed.schema)
    if lead := source.read(parameters.layout.lead_bytes):
        writer.add(format.LEAD, format.pack_bytes(backend, lead))
        job.progress.advance(len(lead))
    block_bytes = job.options["block_bytes"]
    tasks = _tasks(cut_blocks(source, parameters.layout, block_bytes), job.guarded)
    code_rows = partial(encode_block, parameters, backend, kind, job.level, is_small(source))
    encode = _Coder(code_rows if found else None, kind, parameters.layout.unit, backend)
    rows_in_blocks = []
    for block in job.spread(_encode, encode, tasks, _MEMORY_PER_BYTE * block_bytes + backend.working_memory):
        writer.add(block.kind, block.section)
        job.progress.advance(block.size)
        if block.kind != format.TAIL:
            rows_in_blocks.append(block.rows)
    if len(rows_in_blocks) > 1:
        writer.add(format.INDEX, pack_numbers(*rows_in_blocks))


def _tasks(blocks: Iterator[bytes], guarded: bool) -> Iterator[_Task]:
    history = b""
    for data in blocks:
        yield _Task(data, history if guarded else None)
        if guarded:
            history = extend_history(history, data)


def _encode(coder: _Coder, task: _Task) -> _Block:
    if coder.code_rows is None or len(task.data) < coder.unit:
        return _Block(format.TAIL, format.pack_bytes(coder.backend, task.data), len(task.data), 0)
    section, rows = coder.code_rows(task.data)
    if task.history is not None:
        plain = pack_numbers(rows) + compress_after(task.history, task.data)
        if len(plain) < len(section):
            return _Block(format.PLAIN, plain, len(task.data), rows)
    return _Block(coder.kind, section, len(task.data), rows)
