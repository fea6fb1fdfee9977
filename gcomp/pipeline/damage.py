"""Damaged files of archives: what can still be had from them, and why nothing is appended to them."""

import os
import shlex
from contextlib import suppress
from typing import BinaryIO

from gcomp.container.archive import Archive
from gcomp.container.format import MAGIC
from gcomp.container.storage import FileStorage
from gcomp.errors import CorruptArchiveError, GcompError
from gcomp.io.changes import regular_descriptor
from gcomp.io.files import PathOrFile, descriptor_named, name_of

# More would find older damage, and make each append to a long log slower.
_ARCHIVES_CHECKED_BEFORE_APPENDING = 256


def with_advice(
    error: CorruptArchiveError, name: str | None, intact: int, is_folder: bool
) -> CorruptArchiveError:
    """`error`, saying also how to get the `intact` bytes before the damage, and whole archives after it."""
    advice = [str(error.args[0])]
    command = f"gcomp decompress -c {_as_argument(name)}"
    if intact and is_folder:
        unpack = f"mkdir PART && {command} | tar -xf - -C PART"
        advice.append(f"`{unpack}` gives the files before the damage, the last perhaps in part")
    elif intact:
        advice.append(f"the first {intact:,} bytes are intact, and `{command} > PART` gives them")
    if name and os.path.isfile(name):
        with suppress(OSError), open(name, "rb") as file:
            if 0 < (start := _start_of_last_archives(file, None)) < file.seek(0, os.SEEK_END):
                later = f"tail -c +{start + 1} {_as_argument(name)} | gcomp -d > REST"
                advice.append(f"`{later}` gives the archives after the damage")
    return CorruptArchiveError("; ".join(advice))


def refuse_torn_end(file: BinaryIO, name: str | None) -> None:
    """Raise unless `file` is empty or ends in whole archives, since no reader would get past a torn one."""
    if not _start_of_last_archives(file, _ARCHIVES_CHECKED_BEFORE_APPENDING):
        return
    if not _starts_as_archive(file):
        raise CorruptArchiveError("not a gcomp archive, so nothing appended could be read; name another file")
    raise CorruptArchiveError(
        "an archive in it is cut short, as after a killed append, so nothing appended could be read; "
        f"save the intact part with `gcomp decompress -c {_as_argument(name)} > PART`, and compress that anew"
    )


def refuse_torn_stream(target: PathOrFile) -> None:
    """As `refuse_torn_end`, for a stream that appends to a file of archives, as the shell's >> does."""
    descriptor = descriptor_named(target)
    descriptor = regular_descriptor(target) if descriptor is None else descriptor
    if descriptor is None or not os.path.isfile(link := f"/proc/self/fd/{descriptor}"):
        return
    import fcntl

    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND and os.access(link, os.R_OK):
        if hasattr(target, "flush"):
            target.flush()
        with open(link, "rb") as file:
            try:
                if _starts_as_archive(file):
                    refuse_torn_end(file, os.path.realpath(link))
            except GcompError as error:
                error.path = name_of(target)
                raise


def _starts_as_archive(file: BinaryIO) -> bool:
    file.seek(0)
    return MAGIC.startswith(file.read(len(MAGIC)))


def _start_of_last_archives(file: BinaryIO, most: int | None) -> int:
    """Where the run of whole archives that ends `file` starts; 0 if there are `most` of them."""
    file.seek(0)
    storage = FileStorage(file)
    start, count = storage.size, 0
    with suppress(CorruptArchiveError):
        while start and count != most:
            start, count = Archive(storage, start).start, count + 1
        return 0
    return start


def _as_argument(name: str | None) -> str:
    if not (name and os.path.isfile(name) and name.isprintable()):
        return "ARCHIVE"
    return shlex.quote(os.path.join(os.curdir, name) if name.startswith("-") else name)
