"""Reads an archive under other options than those that it was made with."""

import codecs
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, cast

from gcomp.codec import Codec
from gcomp.codecs.table.layouts.base import Reading
from gcomp.codecs.table.layouts.charsets import find_encoding
from gcomp.codecs.table.query.blocks import NestedBlocks
from gcomp.codecs.table.query.stored import StoredTable
from gcomp.codecs.table.reading_options import MEANING, SPLITTING, TYPES, CellFormat, check_options
from gcomp.container.archive import Archive, find_archives
from gcomp.container.format import Section
from gcomp.container.storage import FileStorage
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadOptionError
from gcomp.io.pieces import file_of
from gcomp.io.source import Source
from gcomp.options import parse_options
from gcomp.pipeline.job import Job, count_threads

_RIVALS = ("layout", "delimiter", "record_length", "widths")  # a new one of these replaces all the old
_KEPT_IN_MEMORY = 64 << 20  # of the new archive; a larger one goes to a temporary file


class Reinterpreted:
    """A StoredTable with the same rows and fields, whose cells or names mean something else."""

    def __init__(self, stored: StoredTable, options: Mapping[str, Any]) -> None:
        self._stored, self._options = stored, options
        given = CellFormat().with_options(options)
        self.names: Sequence[str] = [*given.names, *stored.names[len(given.names) :]][: len(stored.names)]
        self._keeps_meanings = given._replace(names=()) == CellFormat()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stored, name)

    def reading(self, field: int) -> Reading:
        reading = self._stored.reading(field)
        cells = reading.cells.with_options(self._options)
        return reading._replace(
            cells=cells, has_decimal_comma=reading.has_decimal_comma and not cells.decimal
        )

    def traits(self, field: int) -> int | None:
        return self._stored.traits(field) if self._keeps_meanings else None

    def summary(self, block: int, field: int) -> Any:
        return self._stored.summary(block, field) if self._keeps_meanings else None


def reread(
    codec: Codec,
    archive: Archive,
    stored: StoredTable,
    options: Mapping[str, Any],
    opened: Callable[[Archive], StoredTable],
) -> StoredTable:
    given = parse_options([*SPLITTING, *MEANING, TYPES], options)
    check_options(given)
    given = {name: value for name, value in given.items() if value is not None and name != TYPES.name}
    if given and stored.arrow_schema() is not None:
        raise BadOptionError("this table came with its own schema, so types is the only option that it takes")
    if not stored.needs_decoding and not any(option.name in given for option in SPLITTING):
        if given and isinstance(stored, NestedBlocks):
            raise BadOptionError(
                "JSON has its own names and values, so names, null, decimal and date_format do not apply; use types"
            )
        return cast(StoredTable, Reinterpreted(stored, given)) if given else stored
    cells = stored.cell_format
    earlier: dict[str, Any] = dict(pair.partition("=")[::2] for pair in cells.given)
    earlier |= {
        "names": cells.names,
        "null": cells.nulls,
        "decimal": cells.decimal,
        "date_format": cells.date_format,
    }
    if any(name in given for name in _RIVALS):
        earlier |= dict.fromkeys(_RIVALS)
    asked = {name: value for name, value in earlier.items() if value} | given
    encoding = find_encoding(b"", asked.get("encoding", cells.charset if stored.needs_decoding else None))
    if encoding.is_foreign or encoding.has_ascii_second_bytes:
        return opened(_remade(codec, archive, asked | {"encoding": "utf-8"}, encoding.charset))
    return opened(_remade(codec, archive, asked, None))


def _remade(codec: Codec, archive: Archive, options: Mapping[str, Any], charset: str | None) -> Archive:
    """A quickly made copy of the archive under these options. With a `charset`, of its text as UTF-8."""
    job = Job("scratch", codec.parse_options(options), count_threads(None))
    sections = (Section(entry.kind, bytes(archive.read(entry))) for entry in archive.entries)
    pieces = codec.decode(archive.header, sections, job)
    file: Any = tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY)  # noqa: SIM115 (it lives as long as the reader)
    source, writer = (
        Source(file_of(_as_utf8(pieces, charset) if charset else pieces)),
        ArchiveWriter(file, codec.name),
    )
    codec.encode(source, writer, job)
    writer.finish(source.fingerprint)
    file.seek(0)
    archive.copies.append(copy := find_archives(FileStorage(file))[0])
    return copy


def _as_utf8(pieces: Iterator[bytes | memoryview], charset: str) -> Iterator[bytes]:
    return (
        text.encode(errors="replace") for text in codecs.iterdecode(map(bytes, pieces), charset, "replace")
    )
