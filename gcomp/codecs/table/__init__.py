"""Tables: delimited text, fixed-length records and alignments."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from gcomp.codec import Codec, Description, Reader
from gcomp.codecs.table.format import JOINED, MAX_BLOCK_BYTES
from gcomp.codecs.table.reading_options import MEANING, SPLITTING, check_options
from gcomp.coding.backends import BACKENDS
from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadOptionError, require
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option
from gcomp.pipeline.job import Job

if TYPE_CHECKING:
    from gcomp.codecs.table.query.stored import StoredTable


class TableCodec(Codec):
    name = "table"
    summary = "CSV and other delimited text, JSON, logs, fixed-width records and genomics files"
    methods = ("columns", "partition")
    is_self_bounded = True
    options = (
        Option(
            "partition",
            "for method=partition, how columns are grouped [greedy; tsp at level max and in train]",
            choices=("dp", "greedy", "greedyt", "tsp"),
        ),
        Option(
            "tsp",
            "for partition=tsp, what orders the columns; lkh is a non-commercial extra [patch]",
            choices=("patch", "lkh"),
        ),
        Option(
            "backend", "for method=partition, what compresses each group of columns [zstd]", choices=BACKENDS
        ),
        Option(
            "strength", "for method=partition, the backend's own level [follows --level]", int, limits=(0, 19)
        ),
        Option("plan", "a file from gcomp train, which spares the search for predictors"),
        *SPLITTING,
        *MEANING,
        Option(
            "block_bytes",
            "the bytes of input in each block; smaller blocks are quicker to query [about a million cells]",
            int,
            limits=(64, MAX_BLOCK_BYTES),
        ),
    )

    def parse_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        options = super().parse_options(given)
        check_options(options)
        is_papers = any(options[name] is not None for name in ("partition", "tsp", "backend", "strength"))
        if given.get("method") is None:
            # An option of the paper's method asks for that method; a plan says for itself.
            options["method"] = None if options["plan"] else "partition" if is_papers else self.methods[0]
        elif options["method"] == "columns" and is_papers:
            raise BadOptionError(
                "partition, tsp, backend and strength are options of another method; set method=partition"
            )
        return options

    def accepts(self, given: Any) -> bool:
        return hasattr(given, "__arrow_c_stream__")

    def convert(self, given: Any, job: Job) -> tuple[Any, bytes]:
        from gcomp.codecs.table.arrays import ArrayRows
        from gcomp.codecs.table.layouts.records import Records

        if isinstance(given, ArrayRows):
            return Records.of_fields(given.fields), given.data
        if not self.accepts(given):
            return super().convert(given, job)
        require("pyarrow", "arrow")
        from gcomp.codecs.table.frames.blocks import Rows

        return Rows(given), b""

    def recognise(self, source: Source, options: Mapping[str, Any]) -> int:
        from gcomp.codecs.table.layouts.detect import detect_layout

        return 50 if options["plan"] or detect_layout(source, options) else 0

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        from gcomp.codecs.table.encoder import encode_table

        encode_table(source, writer, job)

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes | memoryview]:
        if header.version == 1:
            from gcomp.codecs.table.format1.decoder import decode_table
        else:
            from gcomp.codecs.table.decoder import decode_table

        return decode_table(header, sections, job)

    def train(self, samples: Iterable[Source], job: Job) -> str:
        from gcomp.codecs.table.plan.inputs import train_plan

        return train_plan(samples, job)

    def describe(self, archive: Archive) -> Description:
        described = _stored(archive).describe()
        if _is_joined(archive):
            return Description(described.details, {"rows stored whole": archive.entries[0].size})
        return described

    def open(self, archive: Archive) -> Reader:
        return self.open_with(archive, {})

    def open_with(self, archive: Archive, options: Mapping[str, Any]) -> Reader:
        from gcomp.codecs.table.query.reader import TableReader

        stored = _stored(archive)
        if options or stored.needs_decoding:
            from gcomp.codecs.table.rereading import reread

            stored = reread(self, archive, stored, options, _stored)
        return TableReader(archive, stored, options)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        from gcomp.codecs.table.samples import sample_tables

        return sample_tables()

    def exercise(self, reader: Any) -> None:
        reader.read(slice(1, 20))
        reader.read(columns=[0], header=True)


def _is_joined(archive: Archive) -> bool:
    return archive.header.version > 1 and [entry.kind for entry in archive.entries] == [JOINED]


def _stored(archive: Archive) -> "StoredTable":
    if archive.header.version == 1:
        from gcomp.codecs.table.format1.table import Format1Table

        return Format1Table(archive)
    from gcomp.codecs.table.contents import Contents

    if _is_joined(archive):
        from gcomp.codecs.table.joined import taken_apart

        archive = taken_apart(archive)
    if (contents := Contents(archive)).layout.is_nested:
        from gcomp.codecs.table.query.json.table import JsonTable

        return JsonTable(archive)
    return contents


CODEC = TableCodec()
