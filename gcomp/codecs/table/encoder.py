"""Writes a table: its lead, then blocks of rows, each compressed class by class."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from gcomp.codecs.table import format
from gcomp.codecs.table.format import Parameters
from gcomp.codecs.table.layouts.cutting import cut_blocks
from gcomp.codecs.table.layouts.layout import Layout
from gcomp.codecs.table.layouts.rows import split_block
from gcomp.codecs.table.planning import plan_input
from gcomp.coding.backends import Backend
from gcomp.coding.chained import compress_after, extend_history
from gcomp.coding.varint import pack_numbers
from gcomp.container.writer import ArchiveWriter
from gcomp.job import Job
from gcomp.source import Source

_MEMORY_PER_BYTE = 12  # the text, the bounds of its cells, one class and the result


class _Task(NamedTuple):
    data: bytes
    history: bytes | None  # given where the block must not lose to zstd -3


class _Block(NamedTuple):
    kind: int
    section: bytes
    size: int
    rows: int


def encode_table(source: Source, writer: ArchiveWriter, job: Job) -> None:
    parameters, backend = plan_input(source, job)
    is_table = parameters is not None
    parameters = parameters or Parameters(Layout("records", 1), backend.name, ((0,),))
    writer.begin(job.options["method"], parameters.pack())
    if lead := source.read(parameters.layout.lead_bytes):
        writer.add(format.LEAD, format.pack_bytes(backend, lead))
        job.progress.advance(len(lead))
    block_bytes = job.options["block_bytes"]
    tasks = _tasks(cut_blocks(source, parameters.layout, block_bytes), job.guarded)
    encode = partial(_encode_block, parameters, backend) if is_table else partial(_encode_bytes, backend)
    rows_in_blocks = []
    for block in job.map(encode, tasks, _MEMORY_PER_BYTE * block_bytes + backend.working_memory):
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


def _encode_bytes(backend: Backend, task: _Task) -> _Block:
    return _Block(format.TAIL, format.pack_bytes(backend, task.data), len(task.data), 0)


def _encode_block(parameters: Parameters, backend: Backend, task: _Task) -> _Block:
    if len(task.data) < parameters.layout.unit:
        return _encode_bytes(backend, task)
    split = split_block(task.data, parameters.layout)
    streams = [(len(side), backend.compress(side.data)) for side in (split.kinds, split.aside)]
    for members in parameters.classes:
        cells = split.cells.project(members)
        streams.append((len(cells), backend.compress(cells)))
    section = format.pack_block(split.rows, streams)
    if task.history is not None:
        plain = pack_numbers(split.rows) + compress_after(task.history, task.data)
        if len(plain) < len(section):
            return _Block(format.PLAIN, plain, len(task.data), split.rows)
    return _Block(format.ROWS, section, len(task.data), split.rows)
