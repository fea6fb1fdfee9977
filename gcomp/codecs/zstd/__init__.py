"""Zstandard: the baseline, and the fallback for bytes with no structure."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from gcomp.codec import Codec
from gcomp.coding.backends import STRENGTH_LIMITS, Backend
from gcomp.coding.chained import BASELINE_STRENGTH, compress_after, expand_after, extend_history
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import corrupt
from gcomp.io.source import Source
from gcomp.options import Option
from gcomp.pipeline.job import Job

_BLOCK = 1  # the only kind of section
_BLOCK_BYTES = 32 << 20


class ZstdCodec(Codec):
    name = "zstd"
    summary = "Zstandard, for any bytes"
    methods = ("blocks",)
    options = (
        Option("strength", "zstd's own level [3; 19 at level max]", int, limits=STRENGTH_LIMITS["zstd"]),
    )

    def levels_of(self, method: str) -> tuple[str, ...]:
        return ("default", "max")

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        writer.begin(job.options["method"])
        strength = job.options["strength"] or (19 if job.level == "max" else BASELINE_STRENGTH)
        # On some data a stronger setting gives a larger result.
        strengths = sorted({strength, BASELINE_STRENGTH} if job.guarded else {strength})
        memory = 4 * _BLOCK_BYTES + Backend("zstd", strength).working_memory
        for size, block in job.map(partial(_encode_block, strengths), _with_history(source), memory):
            writer.add(_BLOCK, block)
            job.progress.advance(size)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        history = b""
        for section in sections:
            if section.kind != _BLOCK:
                raise corrupt("a section is of an unknown kind")
            data = expand_after(history, section.data, _BLOCK_BYTES)
            history = extend_history(history, data)
            yield data

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        yield b"".join(b"%d squared is %d. " % (n, n * n) for n in range(40)), {}


def _with_history(source: Source) -> Iterator[tuple[bytes, bytes]]:
    history = b""
    for data in source.chunks(_BLOCK_BYTES):
        yield history, data
        history = extend_history(history, data)


def _encode_block(strengths: list[int], task: tuple[bytes, bytes]) -> tuple[int, bytes]:
    history, data = task
    return len(data), min((compress_after(history, data, strength) for strength in strengths), key=len)


CODEC = ZstdCodec()
