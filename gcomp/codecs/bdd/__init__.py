"""Decision diagrams, in the files of CUDD, OxiDD, BuDDy, dd, Graphillion, lib-bdd, TdZdd and SAPPOROBDD."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

from gcomp.codec import Codec, Description, Reader
from gcomp.codecs.bdd.formats.kinds import FORMATS, SAPPORO, recognise
from gcomp.coding.backends import Backend
from gcomp.coding.plain import pack_plain, pieces_of, unpack_plain
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.coding.verification import decodes_to, warn_of_fallback
from gcomp.container.archive import Archive
from gcomp.container.format import Fingerprint, Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import corrupt, output_too_large
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option
from gcomp.pipeline.job import Job

DIAGRAM, PLAIN = 1, 2  # kinds of section; PLAIN ones hold the file itself, if its coding failed verification
HEADER, NUMBERING, PATCHES, EDGES = range(4)  # the parts of a DIAGRAM
_PART_NAMES = ("header", "ids and order", "odd spelling", "edges")
_FALLBACK = Backend("zstd", 9)
# Numbering a diagram costs a few dozen bytes even when it is all predicted, so less than this is not worth advice.
_FEWEST_BYTES_TO_DROP = 200


class Sizes(NamedTuple):
    """The parameters."""

    format: int
    is_exact: bool
    nodes: int
    levels: int
    roots: int

    def pack(self) -> bytes:
        return pack_numbers(2 * self.format + self.is_exact, *self[2:])


def unpack_sizes(parameters: bytes) -> Sizes:
    cursor = Cursor(parameters)
    format, is_exact = divmod(cursor.number(2 * len(FORMATS) - 1), 2)
    return Sizes(format, bool(is_exact), cursor.number(), cursor.number(), cursor.number())


def split_parts(section: bytes | memoryview) -> dict[int, memoryview]:
    cursor = Cursor(section)
    return {part: cursor.take(cursor.number()) for part in (HEADER, NUMBERING, PATCHES)} | {
        EDGES: cursor.rest()
    }


def _digest(pieces: Iterable[bytes]) -> bytes:
    fingerprint = Fingerprint()
    for piece in pieces:
        fingerprint.update(piece)
    return fingerprint.digest


def _plain_file(sections: Iterable[Section]) -> Iterator[bytes]:
    for section in sections:
        if section.kind != PLAIN:
            raise corrupt("a section is of an unknown kind")
        yield unpack_plain(section.data)


class BddCodec(Codec):
    name = "bdd"
    summary = "decision diagrams: DDDMP, BuDDy, dd's JSON, Graphillion, lib-bdd, SAPPOROBDD"
    methods = ("mixing", "tree")
    options = (
        Option(
            "exact",
            "whether the file comes back byte for byte; false keeps only the diagram, in less room",
            bool,
            True,
        ),
    )
    largest_input = 1 << 30

    def recognise(self, source: Source, options: Mapping[str, Any]) -> int:
        return 100 if recognise(source.head) else 0

    def accepts(self, given: Any) -> bool:
        members = (
            given.values()
            if isinstance(given, dict)
            else given
            if isinstance(given, list | tuple)
            else [given]
        )
        return bool(members) and all(
            hasattr(member, "bdd") and hasattr(member, "negated") for member in members
        )

    def convert(self, given: Any, job: Job) -> tuple[Any, bytes]:
        from gcomp.codecs.bdd.formats.writing import write_diagram
        from gcomp.codecs.bdd.managers import from_dd

        if not self.accepts(given):
            return super().convert(given, job)
        return None, b"".join(write_diagram(from_dd(given), "json"))

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS if method == "mixing" else ("default",)

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        from gcomp.codecs.bdd.formats.parsing import parse
        from gcomp.codecs.bdd.formats.writing import renumber
        from gcomp.codecs.bdd.storing import file_of, pack_listing, sizes_of, unpack_listing

        data = source.read(len(source.head))
        listing = parse(data)
        if not job.options["exact"]:
            renumber(listing)
            source.stand_for(listing.chunks())
        method, sizes = job.options["method"], sizes_of(listing, job.options["exact"])
        *sized, edges = pack_listing(listing, method, job.level)
        section = b"".join([*(pack_numbers(len(part)) + part for part in sized), edges])
        del listing  # so that verifying does not hold two diagrams
        if not job.verify or decodes_to(
            source.fingerprint.digest,
            lambda: _digest(file_of(unpack_listing(sizes, method, split_parts(section)))),
        ):
            writer.begin(method, sizes.pack(), FORMATS[sizes.format].version)
            writer.add(DIAGRAM, section)
        else:
            source.stand_for([data])
            writer.begin(method, sizes._replace(is_exact=True).pack(), version=2)
            for piece in pieces_of(data):
                writer.add(PLAIN, pack_plain(piece, _FALLBACK))
            warn_of_fallback(self.name, 1)
        job.progress.advance(len(data))

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        from gcomp.codecs.bdd.storing import file_of, unpack_listing

        section = next(sections, None)
        if section and section.kind == PLAIN:
            return _plain_file(chain([section], sections))
        if section is None or section.kind != DIAGRAM:
            raise corrupt("the diagram's section is missing")
        sizes = unpack_sizes(header.parameters)
        # All but two nodes take a byte of the file at least, and so does each root.
        if job.max_output is not None and max(sizes.nodes - 2, sizes.roots) > job.max_output:
            raise output_too_large(job.max_output)
        return file_of(unpack_listing(sizes, header.method, split_parts(section.data)))

    def describe(self, archive: Archive) -> Description:
        sizes = unpack_sizes(archive.header.parameters)
        details = {
            "format": FORMATS[sizes.format].name,
            "exact": sizes.is_exact,
            "nodes": sizes.nodes,
            "levels": sizes.levels,
        }
        if FORMATS[sizes.format] == SAPPORO:
            details["read_as"] = "a ZDD; the format does not tell one from a BDD"
        if plain := sum(entry.size for entry in archive.entries if entry.kind == PLAIN):
            return Description(details, {"the file, under a general coder": plain})
        parts = split_parts(archive.read(archive.only(DIAGRAM)))
        if sizes.is_exact and len(parts[NUMBERING]) > max(archive.size // 2, _FEWEST_BYTES_TO_DROP):
            details["advice"] = (
                f"the nodes' ids and order take {len(parts[NUMBERING]):,} of {archive.size:,} bytes; "
                "--set exact=false would drop them, and keep the diagram"
            )
        return Description(
            details, {_PART_NAMES[part]: len(data) for part, data in parts.items() if len(data)}
        )

    def open(self, archive: Archive) -> Reader:
        from gcomp.codecs.bdd.reader import BddReader

        return BddReader(archive)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        from gcomp.codecs.bdd.samples import sample_diagrams

        return sample_diagrams()

    def exercise(self, reader: Any) -> None:
        diagram = reader.diagram()
        if len(diagram.roots):
            diagram.count()
            diagram.evaluate([False] * len(diagram.names))
        reader.export("sapporo" if diagram.kind == "zdd" else "dddmp")


CODEC = BddCodec()
