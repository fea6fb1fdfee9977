"""LZ4 in independent blocks: the baseline for speed."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from gcomp.codec import Codec
from gcomp.coding.backends import STRENGTH_LIMITS, Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import corrupt
from gcomp.io.source import Source
from gcomp.options import Option
from gcomp.pipeline.job import Job

_BLOCK = 1  # the only kind of section
_BLOCK_BYTES = 4 << 20
_TASK_MEMORY = 4 * _BLOCK_BYTES


class Lz4Codec(Codec):
    name = "lz4"
    summary = "LZ4, for any bytes: the fastest and the largest"
    methods = ("blocks",)
    options = (
        Option(
            "strength",
            "0 is plain LZ4, and 1 to 12 are the slower LZ4-HC [0; 12 at level max]",
            int,
            limits=STRENGTH_LIMITS["lz4"],
        ),
    )

    def levels_of(self, method: str) -> tuple[str, ...]:
        return ("default", "max")

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        writer.begin(job.options["method"])
        strength = job.options["strength"]
        if strength is None:
            strength = 12 if job.level == "max" else 0
        encode_block = partial(_encode_block, Backend("lz4", strength))
        for size, block in job.map(encode_block, source.chunks(_BLOCK_BYTES), _TASK_MEMORY):
            writer.add(_BLOCK, block)
            job.progress.advance(size)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        return job.map(_decode_block, sections, _TASK_MEMORY)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        yield b"".join(b"%d cubed is %d. " % (n, n**3) for n in range(40)), {}


def _encode_block(backend: Backend, data: bytes) -> tuple[int, bytes]:
    return len(data), pack_numbers(len(data)) + backend.compress(data)


def _decode_block(section: Section) -> bytes:
    if section.kind != _BLOCK:
        raise corrupt("a section is of an unknown kind")
    cursor = Cursor(section.data)
    size = cursor.number(_BLOCK_BYTES)
    return expand("lz4", cursor.rest(), size)


CODEC = Lz4Codec()
