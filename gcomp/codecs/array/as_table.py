"""An array's bytes as a table, for programs written when the table codec took arrays."""

from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO, cast

from gcomp.codecs.array.decoder import decode_array
from gcomp.codecs.array.layout import unpack_layout
from gcomp.container.archive import Archive
from gcomp.container.format import Section
from gcomp.container.local import map_or_empty
from gcomp.container.storage import MemoryStorage
from gcomp.io.pieces import file_of
from gcomp.pipeline.job import Job, count_threads

TABLE_PROPERTIES = ("columns", "num_rows")
TABLE_METHODS = ("read", "read_chunks", "to_arrow", "to_dask", "__arrow_c_stream__")


def open_as_table(outer: Archive) -> Any:
    """Decodes the whole array, and has the table codec code its bytes again in a temporary file."""
    import tempfile

    job = Job(threads=count_threads(None), members=outer.members)
    sections = (Section(entry.kind, bytes(outer.read(entry))) for entry in outer.entries)
    pieces = map(bytes, decode_array(unpack_layout(outer.header.parameters), sections, job))
    with tempfile.TemporaryFile() as file:
        job.member_coder.encode(file_of(pieces), file, job, "table")
        file.flush()
        archive, table = job.member_coder.open(MemoryStorage(map_or_empty(cast(BinaryIO, file))))
    archive.place = outer.place
    if outer.reopen:
        archive.reopen = partial(_reopen_table, outer.reopen, outer.size, outer.original_digest)
    return table


def _reopen_table(
    reopen: Callable[..., Any], size: int, digest: bytes, place: str | bytes, *_: object
) -> Any:
    return reopen(place, size, digest).as_table()
