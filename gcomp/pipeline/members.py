"""Codes the members of a folder or a tar as archives of their own, so that no codec needs to know another."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, BinaryIO

from gcomp.codec import Codec
from gcomp.container.archive import Archive, find_archives
from gcomp.container.format import Fingerprint, Header
from gcomp.container.storage import Storage
from gcomp.container.stream import read_archives
from gcomp.container.writer import Sink
from gcomp.errors import corrupt
from gcomp.io.source import Source
from gcomp.pipeline.job import Candidate, Job, Progress
from gcomp.registry import all_codecs, codec_for

# Enough for a tar in a folder, or in another tar. Each level holds buffers of its own.
_DEEPEST_HOLDER = 1


class Members:
    """The `MemberCoder` of an archive that is itself `depth` levels inside others."""

    def __init__(self, depth: int = 0) -> None:
        self._depth = depth

    def allows(self, codec: Codec) -> bool:
        """Whether an archive at this depth may have this codec."""
        if not self._depth:
            return True
        is_too_deep = codec.holds_members and self._depth > _DEEPEST_HOLDER
        return not (codec.is_index or codec.holds_folders or is_too_deep)

    def recognise(self, head: bytes, is_whole: bool) -> str | None:
        source, inner = Source(io.BytesIO(head)), Members(self._depth + 1)
        source.is_whole = is_whole
        codecs = filter(inner.allows, all_codecs())
        scores = {codec.name: codec.recognise(source, codec.parse_options({})) for codec in codecs}
        best = max(scores, key=scores.__getitem__)
        return best if scores[best] else None

    def select(
        self, files: Sequence[Candidate], solid_bytes: int, job: Job
    ) -> Iterator[tuple[int, bytes | None]]:
        from gcomp.pipeline.families import select_members

        return select_members(files, solid_bytes, job)

    def encode(
        self,
        file: BinaryIO,
        sink: Sink,
        job: Job,
        codec: str = "auto",
        options: Mapping[str, Any] | None = None,
    ) -> None:
        from gcomp.pipeline.compress import Encoder

        Encoder(codec, job.level, job.threads, options or {}).run_job(file, sink, self._job_inside(job))

    def decode(self, file: BinaryIO, size: int | None, job: Job) -> Iterator[bytes]:
        archive, restored = next(read_archives(file)), Fingerprint()
        cap = min((limit for limit in (size, job.max_output) if limit is not None), default=None)
        sections, inside = archive.sections(), replace(self._job_inside(job), max_output=cap)
        for piece in self._codec_for(archive.header).decode(archive.header, sections, inside):
            restored.update(piece)
            if size is not None and restored.size > size:
                raise corrupt("a member is longer than its stated size")
            yield bytes(piece)
        if next(sections, None) is not None or file.read(1):
            raise corrupt("a member has bytes left over")
        if size not in (None, restored.size) or (restored.size, restored.digest) != archive.original:
            raise corrupt("a member does not match its size or its hash")

    def open(self, storage: Storage) -> tuple[Archive, Any]:
        archive, *others = find_archives(storage)
        if others:
            raise corrupt("a member has bytes left over")
        archive.members = Members(self._depth + 1)
        return archive, self._codec_for(archive.header).open(archive)

    def reader_of(self, archive: Archive, options: Mapping[str, Any]) -> Any:
        return self._codec_for(archive.header).open_with(archive, options)

    def _codec_for(self, header: Header) -> Codec:
        if not Members(self._depth + 1).allows(codec := codec_for(header)):
            raise corrupt(f"an archive of the {codec.name} codec is nested where none may be")
        return codec

    def _job_inside(self, job: Job) -> Job:
        return replace(job, members=Members(self._depth + 1), progress=Progress(), journal=None, exclude=())
