"""Finds the files of a folder that another codec should take, and holds the archives of the small ones."""

from functools import partial
from typing import IO

from gcomp.codecs.site.inputs import Site
from gcomp.codecs.site.survey import PIECE_BYTES, Content, read_again, read_start
from gcomp.container.nested import LAST, NestedSink
from gcomp.container.writer import ArchiveWriter
from gcomp.io.pieces import file_of
from gcomp.pipeline.job import Candidate, Job

SOLID_BYTES = PIECE_BYTES  # of a solid group, all of which is decoded to read one file


class MemberWriter:
    """The index comes first and says which files are members, so their archives wait in `spool`."""

    def __init__(self, site: Site, spool: IO[bytes], job: Job) -> None:
        self._site, self._spool, self._job = site, spool, job
        self._spooled: dict[bytes, tuple[int, int]] = {}  # by digest: an archive's start and size

    def choose(self, contents: list[Content]) -> tuple[list[Content], list[Content]]:
        """The members; and the contents with a structure that take less room together, in solid groups."""
        coder = self._job.member_coder
        small = [
            one for one in contents if one.is_compressible and one.size <= PIECE_BYTES and not one.is_page
        ]
        files = [Candidate(one.files[0].name, one.size, partial(self._read, one)) for one in small]
        solid = []
        for number, archive in coder.select(files, SOLID_BYTES, self._job):
            if archive is None:
                solid.append(small[number])
            else:
                self._spooled[small[number].digest] = self._spool.tell(), self._spool.write(archive)
        members = [
            one
            for one in contents
            if one.digest in self._spooled
            or (one.size > PIECE_BYTES and coder.recognise(read_start(self._site, one, PIECE_BYTES), False))
        ]
        return members, solid

    def write(self, content: Content, writer: ArchiveWriter) -> None:
        if place := self._spooled.get(content.digest):
            self._spool.seek(place[0])
            writer.add(LAST, self._spool.read(place[1]))
            return
        sink = NestedSink(writer)
        self._job.member_coder.encode(file_of(read_again(self._site, content)), sink, self._job)
        sink.finish()

    def _read(self, content: Content) -> bytes:
        return b"".join(read_again(self._site, content))
