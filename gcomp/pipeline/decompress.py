"""From a stream of archives to the original bytes."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from gcomp.container.format import Fingerprint, Section
from gcomp.container.stream import StreamedArchive, read_archives
from gcomp.errors import BadInputError, CorruptArchiveError, corrupt, output_too_large
from gcomp.io.changes import regular_descriptor
from gcomp.io.files import PathOrFile, is_device, name_of, writing
from gcomp.options import Option
from gcomp.pipeline.checking import check_archives, has_check
from gcomp.pipeline.damage import with_advice
from gcomp.pipeline.job import Job, Progress, count_threads
from gcomp.pipeline.members import Members
from gcomp.registry import codec_for

MAX_OUTPUT = Option("max_output", "", int, limits=(0, 1 << 63))


class Decoding:
    """Reads the first header at once, and the rest as its pieces are taken."""

    def __init__(self, file: BinaryIO, threads: int | None, max_output: int | None = None) -> None:
        cap = None if max_output is None else MAX_OUTPUT.parse(max_output)
        self._job = Job(threads=count_threads(threads), max_output=cap, members=Members())
        self._file = file
        # Of a file that can be read again in place.
        self._start = None if regular_descriptor(file) is None else file.tell()
        self._others = read_archives(file)
        try:
            self._first = next(self._others)
        except CorruptArchiveError as error:
            raise with_advice(error, name_of(file), 0, False) from error
        self.holds_folders = codec_for(self._first.header).holds_folders

    def pieces(self, progress: Progress | None = None) -> Iterator[bytes | memoryview]:
        """The original. The last check comes after the last piece, so read to the end."""
        return self._pieces(self._archives(), progress)

    def write(self, target: PathOrFile, source: PathOrFile, progress: Progress | None = None) -> None:
        is_stream = not isinstance(target, str | os.PathLike) or is_device(target)
        pieces = self._pieces(self._archives() if is_stream else self._archives_of_one_kind(), progress)
        if self.holds_folders and not is_stream:
            from gcomp.io.folders import unpack_folder

            unpack_folder(pieces, target)  # type: ignore[arg-type]
            return
        with writing(target, source) as output:
            for piece in pieces:
                output.write(piece)

    def verify(self) -> None:
        """Decode everything and keep nothing, then run the codecs' own checks."""
        for _ in self._pieces(self._checked_archives(), None):
            pass

    def _archives(self) -> Iterator[StreamedArchive]:
        return chain([self._first], self._others)

    def _archives_of_one_kind(self) -> Iterator[StreamedArchive]:
        """A path becomes a file or a folder, and cannot take both."""
        offset = 0
        for archive in self._archives():
            if codec_for(archive.header).holds_folders != self.holds_folders:
                kinds = ("folder", "file") if self.holds_folders else ("file", "folder")
                raise BadInputError(
                    f"the archive of a {kinds[0]} is followed by that of a {kinds[1]}, and one output cannot "
                    f"hold both; split them with `head -c {offset}` and `tail -c +{offset + 1}`, and restore each"
                )
            yield archive
            offset += archive.size

    def _checked_archives(self) -> Iterator[StreamedArchive]:
        """A check needs random access, so an archive that has one is copied as it streams by from a pipe."""
        needs_check = False
        for archive in self._archives():
            if not has_check(codec_for(archive.header)):
                yield archive
            elif self._start is not None:
                needs_check = True
                yield archive
            else:
                import tempfile

                with tempfile.TemporaryFile() as copy:
                    archive.copy_to(copy)
                    yield archive
                    copy.seek(0)
                    check_archives(copy, self._job)
        if needs_check:
            self._file.seek(self._start or 0)
            check_archives(self._file, self._job)

    def _pieces(
        self, archives: Iterator[StreamedArchive], progress: Progress | None
    ) -> Iterator[bytes | memoryview]:
        total, intact, cap = 0, 0, self._job.max_output
        try:
            for archive in archives:
                restored, before = Fingerprint(), total
                for piece in self._decode(archive):
                    total += len(piece)
                    if cap is not None and total > cap:
                        raise output_too_large(cap)
                    restored.update(piece)
                    (progress or self._job.progress).advance(len(piece))
                    yield piece
                    intact = total
                if (restored.size, restored.digest) != archive.original:
                    intact = before
                    raise corrupt("the restored bytes do not match the original's hash")
        except CorruptArchiveError as error:
            raise with_advice(error, name_of(self._file), intact, self.holds_folders) from error

    def _decode(self, archive: StreamedArchive) -> Iterator[bytes | memoryview]:
        """Damage ends the sections, and is raised last, so that blocks in other threads are not lost with it."""
        damage: list[CorruptArchiveError] = []

        def sound_sections() -> Iterator[Section]:
            try:
                yield from archive.sections()
            except CorruptArchiveError as error:
                damage.append(error)

        sections = sound_sections()
        try:
            yield from codec_for(archive.header).decode(archive.header, sections, self._job)
            if next(sections, None) is not None:
                raise corrupt("a section is left over")
        except Exception:
            if not damage:  # otherwise the decoder only missed the sections that the damage took
                raise
        if damage:
            raise damage[0]
