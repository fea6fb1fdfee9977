"""A tar file, byte for byte, with its tables and other structured members under their own codecs."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

from gcomp.codec import Codec, Description
from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.io.source import Source
from gcomp.options import LEVELS
from gcomp.pipeline.job import Job

_MAGIC_AT = 257


class TarCodec(Codec):
    name = "tar"
    summary = "a tar file, exactly, with each member under the codec that suits it"
    methods = ("members",)
    is_self_bounded = True
    holds_members = True

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS

    def recognise(self, source: Source, options: Mapping[str, Any]) -> int:
        if not source.head.startswith(b"ustar", _MAGIC_AT):
            return 0
        from gcomp.codecs.tar.headers import BLOCK, read_header

        return 90 if read_header(source.head[:BLOCK]) else 0

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        from gcomp.codecs.tar.encoder import encode_tar

        writer.begin(job.options["method"], version=2)
        encode_tar(source, writer, job)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        from gcomp.codecs.tar.decoder import decode_tar

        return decode_tar(sections, job)

    def describe(self, archive: Archive) -> Description:
        from gcomp.codecs.tar.decoder import describe_tar

        return describe_tar(archive)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        import tarfile

        data = b"n,square\n" + b"".join(b"%d,%d\n" % (n, 7 * n) for n in range(300))
        with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as tar:
            for name, contents in (("a.csv", data), ("notes", b"Two copies of a table."), ("b.csv", data)):
                member = tarfile.TarInfo(name)
                member.size = len(contents)
                tar.addfile(member, io.BytesIO(contents))
        yield stream.getvalue(), {}


CODEC = TarCodec()
