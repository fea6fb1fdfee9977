"""Compressed path databases: the first move of a shortest path, for every pair of nodes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from gcomp.codec import Reader
from gcomp.codecs.graph_codec import GRAPH_OPTIONS, GraphCodec, sample_graphs
from gcomp.container.archive import Archive
from gcomp.container.writer import ArchiveWriter
from gcomp.options import Option
from gcomp.pipeline.job import Job

if TYPE_CHECKING:
    from gcomp.graphs.graph import Graph

SLAB, ROWS, GROUPS, SHORTCUTS = 5, 6, 7, 8  # kinds of section


class CpdCodec(GraphCodec):
    name = "cpd"
    summary = "first moves, paths and distances of a graph or grid map"
    methods = ("tiles", "src", "mrc")
    options = (
        Option(
            "order", "of the nodes [compact; cut for src and mrc]", choices=("compact", "cut", "dfs", "input")
        ),
        Option("hierarchy", "store one, so that the first matrix is quick too [if it adds under 4%]", bool),
        *GRAPH_OPTIONS,
    )
    count_names = ("runs",)
    part_names: ClassVar = {
        SLAB: "runs",
        ROWS: "runs",
        GROUPS: "row groups",
        SHORTCUTS: "hierarchy, for matrices",
    }

    def build(self, graph: "Graph", writer: ArchiveWriter, job: Job) -> tuple[int, ...]:
        from gcomp.codecs.cpd.builder import build_database

        return (build_database(graph, writer, job),)

    def open(self, archive: Archive) -> Reader:
        from gcomp.codecs.cpd.reader import CpdReader
        from gcomp.codecs.graph_reader import graph_of

        if not graph_of(reader := CpdReader(archive)).zones:
            return reader
        from gcomp.codecs.cpd.zones import ZonedCpdReader

        return ZonedCpdReader(archive, reader)

    def check(self, archive: Archive, job: Job) -> None:
        from gcomp.codecs.cpd.checks import check_database

        check_database(archive, job)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        grid, directed, named = sample_graphs()
        yield grid, {}
        yield directed, {}
        yield named, {"method": "src", "order": "dfs"}
        yield grid, {"method": "mrc", "neighbours": 4}
        yield grid, {"hierarchy": True}
        yield directed, {"hierarchy": True}

    def exercise(self, reader: Any) -> None:
        from gcomp.codecs.graph_reader import exercise_distances

        first, last = reader.nodes[0], reader.nodes[len(reader.nodes) // 2]
        for query in (reader.first_move, reader.path, reader.distance):
            query(first, last)
        reader.row(last)
        reader.path(last, first)  # a grid's moves are unpacked by now
        exercise_distances(reader)


CODEC = CpdCodec()
