"""From a stream of archives to the original bytes."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

from gcomp.container.format import Fingerprint
from gcomp.container.stream import read_archives
from gcomp.errors import corrupt, output_too_large
from gcomp.io.files import PathOrFile, is_device, writing
from gcomp.options import Option
from gcomp.pipeline.job import Job, Progress, count_threads
from gcomp.registry import codec_for

_MAX_OUTPUT = Option("max_output", "", int, limits=(0, 1 << 63))


class Decoding:
    """Reads the first header at once, and the rest as its pieces are taken."""

    def __init__(self, file: BinaryIO, threads: int | None, max_output: int | None = None) -> None:
        cap = None if max_output is None else _MAX_OUTPUT.parse(max_output)
        self._job = Job(threads=count_threads(threads), max_output=cap)
        self._others = read_archives(file)
        self._first = next(self._others)
        self.holds_folders = codec_for(self._first.header).holds_folders

    def pieces(self, progress: Progress | None = None) -> Iterator[bytes | memoryview]:
        """The original. The last check comes after the last piece, so read to the end."""
        total, cap = 0, self._job.max_output
        for archive in chain([self._first], self._others):
            restored = Fingerprint()
            sections = archive.sections()
            for piece in codec_for(archive.header).decode(archive.header, sections, self._job):
                total += len(piece)
                if cap is not None and total > cap:
                    raise output_too_large(cap)
                restored.update(piece)
                (progress or self._job.progress).advance(len(piece))
                yield piece
            if next(sections, None) is not None:
                raise corrupt("a section is left over")
            if (restored.size, restored.digest) != archive.original:
                raise corrupt("the restored bytes do not match the original's hash")

    def write(self, target: PathOrFile, source: PathOrFile, progress: Progress | None = None) -> None:
        is_stream = not isinstance(target, str | os.PathLike) or is_device(target)
        if self.holds_folders and not is_stream:
            from gcomp.io.folders import unpack_folder

            unpack_folder(self.pieces(progress), target)  # type: ignore[arg-type]
            return
        with writing(target, source) as output:
            for piece in self.pieces(progress):
                output.write(piece)
