"""Checks a path database: the structure of every row, and some whole columns against Dijkstra's algorithm."""

import numpy as np

from gcomp.codecs.cpd import SHORTCUTS
from gcomp.codecs.cpd.reader import CpdReader
from gcomp.codecs.graph_checks import Dijkstra, sample_of, stored_arcs
from gcomp.codecs.graph_codec import ORDER
from gcomp.coding.varint import Cursor
from gcomp.container.archive import Archive
from gcomp.graphs.storing import unpack_order
from gcomp.pipeline.job import Job

_MATRIX_BYTES_PER_NODE = 300  # when every node is a source


def check_database(archive: Archive, job: Job) -> None:
    reader, arcs = CpdReader(archive), stored_arcs(archive)
    cursor = Cursor(archive.read(archive.only(ORDER)))
    slab_bits, order = cursor.number(), unpack_order(cursor, arcs.nodes)
    # A query checks the offsets and counts that lead to its runs, so one column of each slab reaches them all.
    for target in order[:: 1 << slab_bits] if slab_bits else ():
        reader.first_moves(order, target)
    # The first moves toward a target are its shortest-path tree in the reversed graph.
    dijkstra, sources = Dijkstra(arcs.reversed()), np.arange(arcs.nodes)
    has_shortcuts = any(entry.kind == SHORTCUTS for entry in archive.entries)

    def check_column(target: int) -> None:
        true = dijkstra.distances(target)
        dijkstra.check_tree(target, reader.first_moves(sources, target), true)
        if has_shortcuts:
            dijkstra.check_distances(reader.matrix(sources, target).ravel(), true)

    memory = dijkstra.task_memory + _MATRIX_BYTES_PER_NODE * arcs.nodes
    list(job.map(check_column, sample_of(order, arcs, archive, job), memory))
