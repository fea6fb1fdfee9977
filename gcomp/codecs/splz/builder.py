"""Builds the trees, a task for each region, and writes each region as it is finished."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from gcomp.codecs.graph_codec import ORDER
from gcomp.codecs.splz import HIERARCHY, REGION, lz, patches
from gcomp.codecs.splz.distances import pack_hierarchy
from gcomp.codecs.splz.patches import Trees
from gcomp.codecs.splz.regions import find_regions
from gcomp.coding.arrays import pack_integers
from gcomp.coding.varint import pack_numbers
from gcomp.container.writer import ArchiveWriter
from gcomp.errors import BadOptionError
from gcomp.graphs import ordering
from gcomp.graphs.engine import build_engine
from gcomp.graphs.graph import Graph, inverse
from gcomp.pipeline.job import Job

RegionBuilder: TypeAlias = Callable[[Trees, int, int, int], tuple[bytes, int]]

# For each level: the most sources in a region, and the bits in the length of a chain of patches.
_SHAPES = {"fast": (128, 0), "default": (256, 1), "max": (4096, 4)}


def build_trees(graph: Graph, writer: ArchiveWriter, job: Job) -> tuple[int, int]:
    """Gives the number of regions, and the bytes in their dictionaries."""
    nodes, options = graph.arcs.nodes, job.options
    job.progress.note("ordering")
    build: RegionBuilder
    if options["method"] == "lz":
        wanted = round((1 if options["c"] is None else options["c"]) * nodes**0.5)
        order, sizes = find_regions(graph, min(max(wanted, 1), nodes))
        build, setting, chain_bits = lz.build_region, options["len_to_dic"] or 0, 0
    elif options["c"] is not None or options["len_to_dic"] is not None:
        raise BadOptionError("c and len_to_dic belong to the paper's method; set method=lz too")
    else:
        size, chain_bits = _SHAPES[job.level]
        order = ordering.compact_order(graph.arcs, graph.grid is not None)
        sizes = np.diff([*range(0, nodes, size), nodes])
        build, setting = patches.build_region, chain_bits
    writer.add(ORDER, pack_numbers(chain_bits, len(sizes)) + pack_integers(order) + pack_integers(sizes))
    job.progress.note("contracting")
    # A tree's last moves are the first moves toward its source in the reversed graph.
    trees = Trees(build_engine(graph.arcs.reversed().renumbered(order))[0], order)
    engine = trees.engine
    if engine.sweep and engine.units:
        writer.add(
            HIERARCHY, pack_hierarchy(engine.sweep.row_of[inverse(order)], engine.units, engine.hierarchy())
        )
    job.progress.begin(nodes, "trees")
    regions = list(pairwise(np.cumsum([0, *sizes]).tolist()))
    built = job.spread(_region_task, (build, trees, setting), regions, trees.engine.task_memory + 300 * nodes)
    dictionaries = 0
    for (first, stop), (section, dictionary_size) in zip(regions, built, strict=True):
        writer.add(REGION, section)
        dictionaries += dictionary_size
        job.progress.advance(stop - first, produced=len(section))
    return len(regions), dictionaries


def _region_task(shared: tuple[RegionBuilder, Trees, int], region: tuple[int, int]) -> tuple[bytes, int]:
    build, trees, setting = shared
    return build(trees, setting, *region)
