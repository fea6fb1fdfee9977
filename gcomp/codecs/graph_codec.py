"""What the path codecs share: their input, and the sections that hold the graph and its file."""

import json
import logging
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from gcomp.codec import Codec, Description
from gcomp.coding.backends import Backend
from gcomp.coding.plain import PIECE_BYTES, pack_plain, unpack_plain
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.container.archive import Archive
from gcomp.container.format import Header, Section
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import GcompError, corrupt
from gcomp.io.source import Source
from gcomp.options import Option
from gcomp.pipeline.job import Job
from gcomp.version import VERSION

if TYPE_CHECKING:
    from gcomp.graphs.graph import Graph

# Kinds of section. Each codec's own lie between COUNTS and ACCOUNT.
FILE, GRAPH, ORDER, COUNTS, ACCOUNT = 1, 2, 3, 4, 32

# Is told what was read, at the level DEBUG, before the build starts. The record's `account` has the facts.
ACCOUNT_LOG = logging.getLogger("gcomp.index")

GRAPH_OPTIONS = (
    Option(
        "weight", "the column or attribute with the weights, or none to count hops; for OSM, length or time"
    ),
    Option("directed", "false reads each listed edge both ways", bool, True),
    Option("source", "the column in which edges start [by its name]"),
    Option("target", "the column in which edges end [by its name]"),
    Option("direction", "the column that says which way an edge goes, or none [by its name]"),
    Option("header", "whether an edge list's first row is a header [by its content]", bool),
    Option(
        "decimal", "the weights' decimal mark; the other mark separates thousands", choices=("point", "comma")
    ),
    Option("profile", "who travels an OpenStreetMap file [car]", choices=("car", "bike", "foot")),
    Option("coordinates", "a DIMACS .co file or a table of nodes [the one beside the graph's file]"),
    Option(
        "geographic", "whether the coordinates are longitudes and latitudes [by their names and values]", bool
    ),
    Option("neighbours", "of a grid's cell [8]", choices=("4", "8")),
    Option("wall", "the value of a cost grid's blocked cells", float),
    Option("threshold", "the darkest grey of an image's open cells [206]", int, limits=(0, 255)),
)


class GraphCodec(Codec):
    is_index = True
    count_names: ClassVar[tuple[str, ...]]  # of what `build` returns, for `info`
    part_names: ClassVar[dict[int, str]]  # of the codec's own kinds of section

    @abstractmethod
    def build(self, graph: "Graph", writer: ArchiveWriter, job: Job) -> tuple[int, ...]:
        """Write the order and the codec's own sections."""

    def convert(self, given: Any, job: Job) -> tuple[Any, bytes]:
        from gcomp.graphs.readers.dispatch import convert_graph

        return convert_graph(given, job.options)

    def encode(self, source: Source, writer: ArchiveWriter, job: Job) -> None:
        from gcomp.codecs.graph_checks import is_packed_as
        from gcomp.graphs.readers.dispatch import read_graph
        from gcomp.graphs.storing import pack_graph

        job.progress.note("reading")
        pieces = list(source.chunks(PIECE_BYTES))
        graph = source.parsed or read_graph(b"".join(pieces), source.path, job.options)
        ACCOUNT_LOG.debug("read %s", graph.account, extra={"account": graph.account})
        packed = pack_graph(graph)
        if job.verify and not is_packed_as(graph, packed):
            raise GcompError("verification failed for the stored graph; report this as a bug")
        if job.journal:
            settings = (VERSION, self.name, job.level, {**job.options, "coordinates": None})
            job.journal.begin(repr(settings).encode() + packed)
        writer.begin(job.options["method"], pack_numbers(graph.arcs.nodes, len(graph.arcs.head)), version=2)
        backend = Backend("xz", 6) if source.fingerprint.size < 2 << 20 else Backend("zstd", 9)
        for piece in pieces:
            writer.add(FILE, pack_plain(piece, backend))
        del pieces
        writer.add(GRAPH, packed)
        writer.add(ACCOUNT, json.dumps(graph.account, separators=(",", ":")).encode())
        writer.add(COUNTS, pack_numbers(*self.build(graph, writer, job)))

    def decode(self, header: Header, sections: Iterator[Section], job: Job) -> Iterator[bytes]:
        for section in sections:
            if section.kind == FILE:
                yield unpack_plain(section.data)

    def describe(self, archive: Archive) -> Description:
        sizes, counts = Cursor(archive.header.parameters), Cursor(archive.read(archive.only(COUNTS)))
        details = {"nodes": sizes.number(), "arcs": sizes.number(), **_account_in(archive)}
        details |= {name: counts.number() for name in self.count_names}
        names = {FILE: "the graph's file", GRAPH: "the graph", ORDER: "node order", ACCOUNT: "what was read"}
        names |= self.part_names
        parts: Counter[str] = Counter()
        for entry in archive.entries:
            parts[names.get(entry.kind, "counts")] += entry.size
        return Description(details, dict(parts))


def _account_in(archive: Archive) -> dict[str, Any]:
    """Format 1 has none."""
    if all(entry.kind != ACCOUNT for entry in archive.entries):
        return {}
    try:
        account = json.loads(bytes(archive.read(archive.only(ACCOUNT))))
    except (ValueError, RecursionError):
        account = None
    if not isinstance(account, dict) or not all(map(_is_fact, account, account.values())):
        raise corrupt("the account of what was read is malformed")
    return account


def _is_fact(key: str, value: Any) -> bool:
    if key == "assumed":
        return isinstance(value, list) and all(isinstance(warning, str) for warning in value)
    return key != "schema" and isinstance(value, str | int)  # `info` lays out a table's schema


def sample_graphs() -> Iterator[bytes]:
    """A grid; a directed graph with a cycle of zeros and a lone node; named nodes with real weights."""
    yield b"type octile\nheight 4\nwidth 6\nmap\n......\n.@@.@.\n..@.@@\n....@.\n"
    yield b"p sp 6 8\na 1 2 4\na 2 3 0\na 3 2 0\na 3 4 5000000000\na 4 1 2\na 1 3 4\na 4 5 1\na 5 5 3\n"
    yield b"from,to,cost\nOslo,Bergen,4.63\nBergen,Voss,1.07\nVoss,Oslo,3.6\nOslo,Voss,5.7\n"
