"""Runs a codec's own check, of the parts of an archive that a whole decode does not read."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import BinaryIO

from gcomp.codec import Codec
from gcomp.container.archive import find_archives
from gcomp.container.storage import open_storage
from gcomp.container.writer import Sink
from gcomp.errors import CorruptArchiveError, GcompError
from gcomp.io.files import Output
from gcomp.pipeline.job import Job
from gcomp.registry import codec_for


def has_check(codec: Codec) -> bool:
    return type(codec).check is not Codec.check


def check_archives(place: object, job: Job) -> None:
    """Check each of the concatenated archives at a path, or in a file from its position on."""
    with closing(open_storage(place)) as storage:
        for archive in find_archives(storage):
            codec_for(archive.header).check(archive, job)


@contextmanager
def checked_afterwards(sink: Sink, job: Job) -> Iterator[Sink]:
    """A sink for one archive, which is read back and checked when the block ends."""
    if isinstance(sink, Output) and sink.draft:
        yield sink
        _check_written(sink.draft, job)
    else:
        import tempfile

        with tempfile.TemporaryFile() as copy:
            yield _Both(sink, copy)
            _check_written(copy, job)


class _Both:
    def __init__(self, sink: Sink, copy: BinaryIO) -> None:
        self._sink, self._copy = sink, copy

    def write(self, data: bytes | memoryview) -> None:
        self._sink.write(data)
        self._copy.write(data)


def _check_written(file: BinaryIO, job: Job) -> None:
    job.progress.note("verifying")
    file.flush()
    file.seek(0)
    try:
        check_archives(file, job)
    except CorruptArchiveError as error:
        if job.journal:  # or the next build would go on from the same wrong results
            job.journal.close(is_finished=True)
        cause = str(error.args[0]).removeprefix("corrupt archive: ").partition(";")[0]
        raise GcompError(
            f"verification failed for the new archive ({cause}); try another method, and report this as a bug"
        ) from error
