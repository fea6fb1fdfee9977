"""Builds a path database: orders the nodes, then runs a task for each span of columns."""

import io
from collections.abc import Iterator

import numpy as np

from gcomp.codecs.cpd import GROUPS, ROWS, SHORTCUTS, SLAB, geometry, rows, tiles
from gcomp.codecs.cpd.runs import Matrix, Runs, find_runs
from gcomp.codecs.graph_codec import ORDER
from gcomp.coding.arrays import pack_integers
from gcomp.coding.varint import pack_numbers
from gcomp.container.writer import ArchiveWriter
from gcomp.graphs import ordering
from gcomp.graphs.engine import build_engine
from gcomp.graphs.graph import Graph
from gcomp.graphs.shortcuts import pack_shortcuts
from gcomp.native.arrays import UInt32s
from gcomp.pipeline.job import Job

# A stored hierarchy spares the first matrix a contraction, but by default must add no more than this share.
_MOST_GROWTH = 0.04


def build_database(graph: Graph, writer: ArchiveWriter, job: Job) -> int:
    """Gives the number of runs."""
    is_tiled = job.options["method"] == "tiles"
    job.progress.note("ordering")
    order = _order(graph, job.options["order"] or ("compact" if is_tiled else "cut"))
    slab_bits = tiles.choose_slab_bits(len(order)) if is_tiled else 0
    writer.add(ORDER, pack_numbers(slab_bits) + pack_integers(order))
    job.progress.note("contracting")
    engine, contraction = build_engine(graph.arcs.renumbered(order))
    wish = job.options["hierarchy"]
    shortcuts = b"" if wish is False else pack_shortcuts(engine.arcs, contraction)
    del contraction
    job.progress.begin(len(order), "targets")
    matrix = Matrix(engine)
    if is_tiled and (grid := graph.grid):
        matrix = Matrix(engine, geometry.pack_cells(grid, order), geometry.default_moves(grid.neighbours))
    runs = _write_slabs(matrix, slab_bits, writer, job) if is_tiled else _write_rows(matrix, writer, job)
    if wish or 0 < len(shortcuts) <= _MOST_GROWTH * writer.size:
        writer.add(SHORTCUTS, shortcuts)
    return runs


def _order(graph: Graph, name: str) -> UInt32s:
    if name == "input":
        return np.arange(graph.arcs.nodes, dtype=np.uint32)
    if name == "compact":
        return ordering.compact_order(graph.arcs, graph.grid is not None)
    return ordering.depth_first_order(graph.arcs) if name == "dfs" else ordering.cut_order(graph.arcs)


def _task_memory(matrix: Matrix) -> int:
    return matrix.engine.task_memory + 300 * matrix.engine.arcs.nodes


def _spans(nodes: int, width: int) -> list[tuple[int, int]]:
    return [(first, min(first + width, nodes)) for first in range(0, nodes, width)]


def _slab_task(shared: tuple[Matrix, int], span: tuple[int, int]) -> tuple[bytes, int]:
    return tiles.build_slab(*shared, span[0])


def _runs_task(matrix: Matrix, span: tuple[int, int]) -> tuple[bytes, int]:
    """As bytes and a number, which is what a journal keeps."""
    runs, packed = find_runs(matrix, *span), io.BytesIO()
    for array in runs:
        np.save(packed, array)
    return packed.getvalue(), len(runs.start)


def _unpack_runs(packed: bytes) -> Runs:
    file = io.BytesIO(packed)
    return Runs(*(np.load(file) for _ in Runs._fields))


def _write_slabs(matrix: Matrix, slab_bits: int, writer: ArchiveWriter, job: Job) -> int:
    spans = _spans(matrix.engine.arcs.nodes, 1 << slab_bits)
    slabs: Iterator[tuple[bytes, int]] = job.spread(
        _slab_task, (matrix, slab_bits), spans, _task_memory(matrix)
    )
    runs = 0
    for (first, stop), (slab, count) in zip(spans, slabs, strict=True):
        writer.add(SLAB, slab)
        runs += count
        job.progress.advance(stop - first, produced=len(slab))
    return runs


def _write_rows(matrix: Matrix, writer: ArchiveWriter, job: Job) -> int:
    arcs = matrix.engine.arcs
    spans = _spans(arcs.nodes, rows.SPAN)
    joiner = rows.RowJoiner(arcs)
    for (first, stop), (packed, count) in zip(
        spans, job.spread(_runs_task, matrix, spans, _task_memory(matrix)), strict=True
    ):
        joiner.add(_unpack_runs(packed))
        job.progress.advance(stop - first, produced=4 * (count - arcs.nodes))
    words = joiner.finish()
    if job.options["method"] == "mrc":
        words, group_starts = rows.group_rows(words)
        writer.add(GROUPS, pack_numbers(len(group_starts)) + pack_integers(group_starts))
    for array in words:
        writer.add(ROWS, array.astype(array.dtype.newbyteorder("<"), copy=False).view(np.uint8).data)
    return len(words.word)
