"""`decompress --to`: a table or a decision diagram in another format."""

import os
from collections.abc import Iterator
from typing import BinaryIO

from gcomp import api
from gcomp.cli.targets import without_suffix
from gcomp.codecs.bdd.formats.kinds import FORMATS
from gcomp.errors import BadInputError, output_too_large
from gcomp.io.files import PathOrFile, writing
from gcomp.pipeline.job import count_threads

TABLE_FORMATS = ("csv", "jsonl", "parquet", "arrow")
CONVERSIONS = (*TABLE_FORMATS, *(format.name for format in FORMATS))


def converted_name(format: str | None, archive: str) -> str:
    """The default output for an archive. A converted table's name ends in its new format."""
    name = without_suffix(archive)
    return f"{os.path.splitext(name)[0]}.{format}" if format in TABLE_FORMATS else name


def convert(
    file: BinaryIO, source: PathOrFile, target: PathOrFile, format: str, threads: int, max_output: int | None
) -> None:
    size = 0
    with writing(target, source) as output:
        for piece in _pieces(file, format, threads):
            size += len(piece)
            if max_output is not None and size > max_output:
                raise output_too_large(max_output)
            output.write(piece)


def _pieces(file: BinaryIO, format: str, threads: int) -> Iterator[bytes]:
    codec, kind = ("table", "tables") if format in TABLE_FORMATS else ("bdd", "decision diagrams")
    with api.open(file) as reader:
        if reader.codec != codec:
            raise BadInputError(
                f"--to {format} converts {kind}, and this archive is {reader.codec}; leave it out"
            )
        if codec == "bdd":
            yield reader.export(format)
        else:
            from gcomp.codecs.table.query.reader import converted

            yield from converted(reader, format, count_threads(threads))
