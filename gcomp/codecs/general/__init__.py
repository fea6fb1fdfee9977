"""The strong coder for any bytes, and the fallback for those with no structure that gcomp knows."""

import random
from collections import Counter
from collections.abc import Iterator
from typing import Any

from gcomp.codec import Codec, Description
from gcomp.codecs.general import blocks
from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option
from gcomp.pipeline.job import Job


class GeneralCodec(Codec):
    name = "general"
    summary = "LZMA, block sorting or context mixing, whichever suits each block of any bytes"
    methods = ("blocks",)
    options = (
        Option(
            "block_bits",
            "blocks have 2^N bytes; smaller ones take less memory but compress less",
            int,
            blocks.USUAL_BITS,
            limits=blocks.BITS_LIMITS,
        ),
    )

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        bits = job.options["block_bits"]
        writer.begin(job.options["method"], blocks.pack_parameters(bits), version=2)
        for section in blocks.encode(source, 1 << bits, job):
            writer.add(*section)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        return blocks.decode(sections, blocks.block_size(header.parameters), job)

    def describe(self, archive: Archive) -> Description:
        size = blocks.block_size(archive.header.parameters)
        parts: Counter[str] = Counter()
        for entry in archive.entries:
            parts.update(blocks.parts_of(archive, entry))
        return Description({"blocks": len(archive.entries), "block_bytes": size}, dict(parts))

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        chance = random.Random(1)
        yield b"".join(b"%d squared is %d. " % (n, n * n) for n in range(40)), {}
        lines = [bytes(chance.choices(b"acgt", k=90)) + b"\n" for _ in range(4)]
        yield b"".join(chance.choices(lines, k=25)), {"block_bits": 10}


CODEC = GeneralCodec()
