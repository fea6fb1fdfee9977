"""Checks stored trees: that every one decodes, and some against Dijkstra's algorithm."""

from gcomp.codecs.graph_checks import Dijkstra, sample_of, stored_arcs
from gcomp.codecs.graph_codec import ORDER
from gcomp.codecs.splz.reader import SplzReader
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.graphs.storing import unpack_order
from gcomp.pipeline.job import Job

_TREES_PER_TASK = 1024  # more would leave threads idle on a small graph


def check_trees(archive: Archive, job: Job) -> None:
    reader, arcs = SplzReader(archive), stored_arcs(archive)
    cursor = Cursor(archive.read(archive.only(ORDER)))
    cursor.number(), cursor.number()  # the chains' bits and the regions, which the reader has checked
    order = unpack_order(cursor, arcs.nodes)
    nodes, dijkstra = reader.nodes, Dijkstra(arcs)

    def decode_trees(first: int) -> None:
        moves = None
        for source in order[first : first + _TREES_PER_TASK].tolist():
            moves = reader.last_moves(nodes[source], moves)

    def check_tree(source: int) -> None:
        true = dijkstra.distances(source)
        dijkstra.check_tree(source, reader.predecessors(nodes[source]), true)
        dijkstra.check_distances(reader.distances(nodes[source]), true)

    list(job.map(decode_trees, range(0, arcs.nodes, _TREES_PER_TASK), dijkstra.task_memory))
    list(job.map(check_tree, sample_of(order, arcs, archive, job), dijkstra.task_memory))
