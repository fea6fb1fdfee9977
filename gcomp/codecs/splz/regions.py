"""The paper's regions: k-means where there are coordinates, METIS where there are none."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2
from scipy.sparse import csgraph

from gcomp.graphs import ordering
from gcomp.graphs.graph import Graph
from gcomp.native.arrays import UInt32s

_ITERATIONS = 10


def find_regions(graph: Graph, count: int) -> tuple[UInt32s, NDArray[np.int64]]:
    """The nodes region by region, each region's root first, and the regions' sizes."""
    links = ordering.undirected(graph.arcs)
    if graph.coordinates is None:
        region = ordering.partition(links, count)
        # The most central node is taken to be the farthest from any other region.
        tail, head = links.nonzero()
        border = np.unique(tail[region[tail] != region[head]]) if count > 1 else np.empty(0, np.int64)
        depth = (
            csgraph.dijkstra(links, indices=border, unweighted=True, min_only=True)
            if len(border)
            else 0 * region
        )
        off_centre = -depth
    else:
        places = graph.coordinates - graph.coordinates.mean(axis=0)
        seeds = ordering.depth_first_order(graph.arcs)[np.arange(count) * len(places) // count]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a region that comes out empty is simply dropped
            centres, region = kmeans2(places, places[seeds], _ITERATIONS, minit="matrix")
        off_centre = ((places - centres[region]) ** 2).sum(axis=1)
    sizes = np.bincount(region)
    return np.lexsort((off_centre, region)).astype(np.uint32), sizes[sizes > 0]
