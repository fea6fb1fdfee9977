"""From a stream of archives to the original bytes."""

from collections.abc import Iterator
from typing import BinaryIO

from gcomp.container.format import Fingerprint
from gcomp.container.stream import read_archives
from gcomp.errors import corrupt
from gcomp.job import Job, count_threads
from gcomp.registry import codec_for


def decode(file: BinaryIO, threads: int | None) -> Iterator[bytes]:
    """The original in pieces. The last check comes after the last piece, so read to the end."""
    job = Job(threads=count_threads(threads))
    for archive in read_archives(file):
        restored = Fingerprint()
        sections = archive.sections()
        for piece in codec_for(archive.header).decode(archive.header, sections, job):
            restored.update(piece)
            yield piece
        if next(sections, None) is not None:
            raise corrupt("a section is left over")
        if (restored.size, restored.digest) != archive.original:
            raise corrupt("the restored bytes do not match the original's hash")
