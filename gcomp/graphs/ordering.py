"""Orders that give neighbouring nodes neighbouring numbers (Strasser, Botea and Harabor, section 8)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import Arcs, inverse
from gcomp.graphs.touring import Links, greedy_tour
from gcomp.native.arrays import BoolBuffer, Int64Buffer, Int64s, UInt32Buffer, UInt32s
from gcomp.native.decorators import kernel

_LEAF_NODES = 4
_GRID_LEAF_NODES = 64


class _Walk(NamedTuple):
    seen: BoolBuffer
    stack: Int64Buffer
    resume: Int64Buffer  # each node's first link that may still lead somewhere new


def undirected(arcs: Arcs) -> Any:
    matrix = arcs.matrix(np.ones(len(arcs.head)))
    both = (matrix + matrix.T).tocsr()
    both.sort_indices()
    return both


def _as_arrays(links: Any) -> Links:
    return Links(links.indptr.astype(np.int64), links.indices.astype(np.int64))


def depth_first_order(arcs: Arcs) -> UInt32s:
    links = undirected(arcs)
    return _preorder(links, np.arange(arcs.nodes), np.zeros(arcs.nodes, np.int64))


def cut_order(arcs: Arcs) -> UInt32s:
    links = undirected(arcs)
    return _by_component(_cut_order(links, _LEAF_NODES), links, np.zeros(arcs.nodes, np.bool_))


def compact_order(arcs: Arcs, is_grid: bool) -> UInt32s:
    """An order in which neighbouring columns of the first-move matrix differ least.

    The nearer two targets are, the fewer sources tell them apart, so a graph is ordered along a short tour.
    A grid's many ties favour round patches, so it gets the cut order with large leaves. Dead-end trees
    follow their roots depth first, which the paper's theorems 4 and 5 show to be best. Nodes that the
    largest strong component cannot reach come last.
    """
    from scipy.sparse import csgraph

    links = undirected(arcs)
    in_core = np.ones(arcs.nodes, np.bool_)
    _peel_trees(_as_arrays(links), np.diff(links.indptr).astype(np.int64), in_core)
    core = np.flatnonzero(in_core)
    inner = _cut_order(links[core][:, core], _GRID_LEAF_NODES) if is_grid else _tour_order(arcs, core)
    order = _preorder(links, core[inner], np.where(in_core, -1, 0))
    matrix = arcs.matrix()
    strong = csgraph.connected_components(matrix, connection="strong")[1]
    hub = int(np.argmax(strong == np.bincount(strong).argmax()))
    is_cut_off = np.ones(arcs.nodes, np.bool_)
    is_cut_off[csgraph.breadth_first_order(matrix, hub, return_predecessors=False)] = False
    return _by_component(order, links, is_cut_off)


def _by_component(order: UInt32s, links: Any, goes_last: NDArray[np.bool_]) -> UInt32s:
    """METIS balances its cuts with pieces of other components, each of which would break every row."""
    from scipy.sparse import csgraph

    component = csgraph.connected_components(links, directed=False)[1]
    return order[np.lexsort((goes_last[order], component[order]))]


def partition(links: Any, parts: int) -> NDArray[np.int64]:
    """METIS's recursive bisection. With 2**k parts, the bits of a part's number tell each cut's side."""
    import pymetis

    if parts < 2 or not links.nnz:
        nodes: int = links.shape[0]
        return np.arange(nodes) * parts // nodes
    adjacency = pymetis.CSRAdjacency(links.indptr, links.indices)
    found = pymetis.part_graph(parts, adjacency, recursive=True, options=pymetis.Options(seed=1))
    return np.asarray(found.vertex_part, np.int64)


def _tour_order(arcs: Arcs, nodes: NDArray[np.int64]) -> UInt32s:
    positive = arcs.weight[arcs.weight > 0]
    usual = np.median(positive) if len(positive) else 1
    lengths = arcs.matrix(1 + np.minimum(arcs.weight, usual * 1000.0) / usual * 100)
    links = lengths.maximum(lengths.T).tocsr()[nodes][:, nodes]
    return greedy_tour(_as_arrays(links), links.data.astype(np.int64)).astype(np.uint32)


def _cut_order(links: Any, leaf_nodes: int) -> UInt32s:
    nodes = links.shape[0]
    levels = max((nodes // leaf_nodes).bit_length() - 1, 0)
    part = partition(links, 1 << levels)
    tail, head = np.repeat(np.arange(nodes), np.diff(links.indptr)), links.indices
    place = np.zeros(nodes, np.int64)
    for level in range(levels + 1):
        # The paper's h(v) - l(v): neighbours that are sure to come later, less those sure to come earlier.
        pull = np.bincount(tail, np.sign(place[head] - place[tail]), nodes)
        if level < levels:
            side = part >> (levels - 1 - level) & 1
            is_swapped = np.bincount(place, pull * (2 * side - 1)) < 0
            place = 2 * place + (side ^ is_swapped[place])
    # Within a leaf, walk from the end that leans toward the earlier nodes.
    return _preorder(links, np.lexsort((pull, place)), place)


def _preorder(links: Any, roots: NDArray[Any], part: NDArray[np.int64]) -> UInt32s:
    """Depth first from each root in turn, entering only nodes of the root's part, or of part 0 from part -1."""
    nodes = links.shape[0]
    priority = inverse(roots.astype(np.uint32)).astype(np.int64) if len(roots) == nodes else np.arange(nodes)
    order = np.empty(nodes, np.uint32)
    walk = _Walk(np.zeros(nodes, np.bool_), np.empty(nodes, np.int64), links.indptr.astype(np.int64))
    _walk(_as_arrays(links), roots.astype(np.int64), part, priority, walk, order)
    return order


@kernel
def _walk(
    links: Links, roots: Int64s, part: Int64s, priority: Int64s, walk: _Walk, order: UInt32Buffer
) -> None:
    first, other = links
    seen, stack, resume = walk
    count = 0
    for root in roots:
        depth, node = 0, -1 if seen[root] else root
        while node >= 0 or depth > 0:
            if node >= 0:
                seen[node] = True
                order[count] = stack[depth] = node
                count += 1
                depth += 1
            top, node = stack[depth - 1], -1
            # The best of the next few neighbours, so that a hub is not scanned over and over.
            for link in range(resume[top], first[top + 1]):
                candidate = other[link]
                if seen[candidate] or part[candidate] != max(part[root], 0):
                    resume[top] += link == resume[top]
                elif node < 0 or priority[candidate] < priority[node]:
                    node = candidate
                if node >= 0 and link > resume[top] + 16:
                    break
            depth -= node < 0


@kernel
def _peel_trees(links: Links, degree: Int64Buffer, in_core: BoolBuffer) -> None:
    """Take away leaves until none is left. A component that is a tree keeps one node."""
    first, other = links
    for start in range(len(degree)):
        node = start
        while in_core[node] and degree[node] == 1:
            in_core[node] = False
            link = first[node]
            while not in_core[other[link]]:
                link += 1
            node = other[link]
            degree[node] -= 1
