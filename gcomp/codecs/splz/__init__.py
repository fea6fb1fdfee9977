"""SPLZ: every source's shortest-path tree, at about the cost of copying it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from gcomp.codec import Reader
from gcomp.codecs.graph_codec import GRAPH_OPTIONS, GraphCodec, sample_graphs
from gcomp.container.archive import Archive
from gcomp.container.writer import ArchiveWriter
from gcomp.options import LEVELS, Option
from gcomp.pipeline.job import Job

if TYPE_CHECKING:
    from gcomp.graphs.graph import Graph

REGION, HIERARCHY = 5, 6  # kinds of section


class SplzCodec(GraphCodec):
    name = "splz"
    summary = "whole shortest-path trees of a graph or grid map"
    methods = ("patches", "lz")
    options = (
        Option("c", "lz: there are C x sqrt(nodes) regions [1]", float, limits=(0, 4096)),
        Option("len_to_dic", "lz: steps from a source to its dictionary's; 0 is the region's root [0]", int),
        *GRAPH_OPTIONS,
    )
    count_names = ("regions", "dictionary_bytes")
    part_names: ClassVar = {REGION: "trees", HIERARCHY: "hierarchy, for distances"}

    def levels_of(self, method: str) -> tuple[str, ...]:
        return LEVELS if method == "patches" else ("default",)

    def build(self, graph: "Graph", writer: ArchiveWriter, job: Job) -> tuple[int, ...]:
        from gcomp.codecs.splz.builder import build_trees

        return build_trees(graph, writer, job)

    def open(self, archive: Archive) -> Reader:
        from gcomp.codecs.graph_reader import graph_of
        from gcomp.codecs.splz.reader import SplzReader

        if not graph_of(reader := SplzReader(archive)).zones:
            return reader
        from gcomp.codecs.splz.zones import ZonedSplzReader

        return ZonedSplzReader(archive, reader)

    def check(self, archive: Archive, job: Job) -> None:
        from gcomp.codecs.splz.checks import check_trees

        check_trees(archive, job)

    def samples(self) -> Iterator[tuple[bytes, dict[str, Any]]]:
        grid, directed, named = sample_graphs()
        yield grid, {}
        yield directed, {}
        yield named, {"method": "lz"}
        yield grid, {"method": "lz", "len_to_dic": 1, "c": 0.5}

    def exercise(self, reader: Any) -> None:
        from gcomp.codecs.graph_reader import exercise_distances

        first, last = reader.nodes[0], reader.nodes[len(reader.nodes) // 2]
        for query in (reader.last_moves, reader.predecessors, reader.distances):
            query(last)
        reader.path(first, last)
        reader.distance(first, last)
        exercise_distances(reader)


CODEC = SplzCodec()
