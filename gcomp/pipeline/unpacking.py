"""`--unpack`: what a wrapper holds, as the input of a codec."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

from gcomp.codec import Codec
from gcomp.errors import BadInputError
from gcomp.io.files import name_of
from gcomp.io.source import Source
from gcomp.io.wrappers.contents import contents_of
from gcomp.io.wrappers.members import Members
from gcomp.pipeline.job import Job


@contextmanager
def unpacked(
    file: BinaryIO, candidates: Mapping[Codec, dict[str, Any]], job: Job
) -> Iterator[tuple[Source, Codec | None]]:
    """The contents; and for a folder or a table, the one codec of `candidates` that takes them."""
    with contents_of(file) as contents:
        if contents.file is not None:
            yield Source(contents.file, name_of(file), wrapper=contents.wrapper), None
            return
        kind, name = ("folder", "site") if isinstance(contents.parsed, Members) else ("table", "table")
        codec = next((one for one in candidates if one.name == name), None)
        if codec is None:
            raise BadInputError(
                f"it holds a {kind}, which only the {name} codec takes; leave out --codec and --set"
            )
        if kind == "folder":
            from gcomp.codecs.site.unpacked import from_members

            parsed, data = from_members(contents.parsed), b""
        else:
            parsed, data = codec.convert(contents.parsed, replace(job, options=candidates[codec]))
        yield Source(io.BytesIO(data), parsed=parsed, wrapper=contents.wrapper), codec
