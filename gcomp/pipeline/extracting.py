"""`--only`: some of a folder's entries, read in place."""

import os
from collections.abc import Iterator, Sequence
from typing import Any

from gcomp.codecs.site.reader import files_of
from gcomp.codecs.site.selection import tar_of_matching
from gcomp.errors import BadInputError, BadOptionError, output_too_large
from gcomp.io.files import PathOrFile, is_device, writing
from gcomp.io.folders import unpack_folder
from gcomp.pipeline.decompress import MAX_OUTPUT


def extract(
    reader: Any, globs: Sequence[str], target: PathOrFile, source: PathOrFile, max_output: int | None
) -> None:
    """A path becomes a folder, and a stream is given a tar."""
    if not globs:
        raise BadOptionError("the argument only is an empty list; name at least one path, or leave it out")
    if reader.codec != "site":
        raise BadInputError(
            f"--only chooses among a folder's files, and this archive is {reader.codec}; leave it out"
        )
    pieces = tar_of_matching(files_of(reader), globs)
    if max_output is not None:
        pieces = _capped(pieces, MAX_OUTPUT.parse(max_output))
    if isinstance(target, str | os.PathLike) and not is_device(target):
        unpack_folder(pieces, target)
        return
    with writing(target, source) as output:
        for piece in pieces:
            output.write(piece)


def _capped(pieces: Iterator[bytes], cap: int) -> Iterator[bytes]:
    total = 0
    for piece in pieces:
        if (total := total + len(piece)) > cap:
            raise output_too_large(cap)
        yield piece
