"""The method `tree`, of Hansen, Rao and Tiedemann: a spanning tree, then the other edges, under LZMA."""

import lzma
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.bdd.structure import SLOTS, Structure, canonical, depth_first
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Int32Buffer, Int32Grid, Int32s, Int64Buffer, Int64s
from gcomp.native.decorators import kernel

_HIGH_IN_DEGREES = (5, 40, 1000)  # the thresholds that are tried
_FEWEST_FORWARD_EDGES = 200
_LZMA = {"id": lzma.FILTER_LZMA2, "dict_size": 1 << 22}
_TRIAL_EDGES = 1 << 17


def encode(structure: Structure, level: str) -> bytes:
    parent_edge = _spanning_tree(structure)
    by_breadth, by_layer = _tree_orders(structure, parent_edge)
    layer_id = np.empty(len(by_layer), np.int64)
    layer_id[by_layer] = np.arange(len(by_layer))
    in_tree = np.zeros(structure.edges.shape, np.bool_)
    in_tree.ravel()[parent_edge[parent_edge >= 0]] = True
    above = np.where(parent_edge >= 0, structure.level[parent_edge >> 1], -1)
    lengths = (structure.level - above)[by_breadth]
    open_edges = _open_edges(structure, in_tree, by_layer)
    child = structure.edges.ravel()[open_edges] >> 1

    # A forward edge is coded at its end, by its length; the two terminals are better off as frequent children.
    start, span = open_edges >> 1, structure.level[child] - structure.level[open_edges >> 1]
    entered, left = _intervals(structure, parent_edge)
    is_forward = (
        (span > 1) & (child >= SLOTS) & (entered[start] < entered[child]) & (entered[child] < left[start])
    )
    is_forward &= np.count_nonzero(is_forward) >= _FEWEST_FORWARD_EDGES
    by_end = np.argsort(layer_id[child[is_forward]], kind="stable")
    forward = (
        np.bincount(layer_id[child[is_forward]], minlength=len(layer_id))
        if is_forward.any()
        else layer_id[:0]
    )
    inner = by_layer[structure.level[by_layer] < structure.levels]
    complements = structure.edges[inner].ravel() & 1
    fixed = [
        layer_id[structure.roots >> 1] << 1 | structure.roots & 1,
        in_tree[by_breadth] @ np.array([1, 2]),
        *((lengths > 1, lengths[lengths > 1]) if (lengths > 1).any() else (lengths[:0],) * 2),
        complements if complements.any() else complements[:0],
        forward,
        (2 * span + (open_edges & 1))[is_forward][by_end],
    ]
    child, in_degree = child[~is_forward], np.bincount(structure.edges.ravel() >> 1)

    def children(threshold: int, count: int) -> list[NDArray[np.int64]]:
        ids, is_high = (
            layer_id[child[:count]],
            (in_degree[child[:count]] > threshold) | (child[:count] < SLOTS),
        )
        steps = np.diff(ids[~is_high], prepend=0)
        return [np.where(is_high, ids + 1, 0), 2 * np.abs(steps) - (steps < 0)]

    best = min(_HIGH_IN_DEGREES, key=lambda threshold: len(_pack_streams(children(threshold, _TRIAL_EDGES))))
    return _pack_streams([*fixed, *children(best, len(child))])


def decode(cursor: Cursor, nodes: int, levels: int, roots: int) -> Structure:
    streams = _unpack_streams(cursor, 9, 2 * nodes + roots)
    try:
        with np.errstate(all="ignore"):
            structure = _rebuild(nodes, levels, *streams)
        inner = structure.level < levels
        if (
            len(structure.roots) != roots
            or (structure.level[structure.edges[inner] >> 1] <= structure.level[inner, None]).any()
        ):
            raise ValueError
        result = canonical(structure)[0]
        if len(result.level) != nodes:
            raise ValueError
    except (ValueError, IndexError) as error:
        raise corrupt("the diagram's tree and edges do not fit together") from error
    return result


def _rebuild(nodes: int, levels: int, *streams: NDArray[np.int64]) -> Structure:
    roots, shape, is_long, long_lengths, complements, forward, forward_lengths, high, steps = streams
    # Nodes are first numbered breadth first, from the trees' own roots.
    has_child = np.column_stack([shape & 1, shape >> 1 & 1]).astype(np.bool_)
    parent_edge = np.full(nodes, -1, np.int64)
    tree_edges = np.flatnonzero(has_child) + 2 * SLOTS
    parent_edge[nodes - len(tree_edges) :] = tree_edges
    if (
        len(shape) != nodes - SLOTS
        or len(tree_edges) > len(shape)
        or (parent_edge >> 1 >= np.arange(nodes)).any()
    ):
        raise ValueError
    depth = np.ones(nodes, np.int64)
    depth[SLOTS + np.flatnonzero(is_long)] = np.clip(long_lengths, 1, levels + 2)
    _add_down(parent_edge, depth)
    depth[:SLOTS] = levels + 1
    if depth.max() > levels + 1:
        raise ValueError
    tree = Structure(
        (depth - 1).astype(np.int32), np.zeros((nodes, 2), np.int32), np.empty(0, np.int32), levels
    )
    by_layer = _tree_orders(tree, parent_edge, np.arange(SLOTS, nodes - len(tree_edges)))[1]
    edges = tree.edges.ravel()
    edges[tree_edges] = 2 * np.arange(nodes - len(tree_edges), nodes)
    is_filled = np.zeros(tree.edges.shape, np.bool_)
    is_filled.ravel()[tree_edges] = True
    if forward.sum() != len(forward_lengths) or forward.max(initial=0) > len(forward_lengths):
        raise ValueError
    ends = np.repeat(by_layer[: len(forward)], forward)
    starts = _ancestors(tree, parent_edge, ends, tree.level[ends] - (forward_lengths >> 1))
    edges[2 * starts + (forward_lengths & 1)] = 2 * ends
    is_filled[starts, forward_lengths & 1] = True
    ids = high - 1
    ids[high == 0] = np.cumsum((steps >> 1) ^ -(steps & 1))
    edges[_open_edges(tree, is_filled, by_layer)] = 2 * by_layer[ids]
    if len(complements):
        tree.edges[by_layer[tree.level[by_layer] < levels]] |= (
            (complements & 1).reshape(-1, 2).astype(np.int32)
        )
    return tree._replace(roots=(2 * by_layer[roots >> 1] + (roots & 1)).astype(np.int32))


def _spanning_tree(structure: Structure) -> NDArray[np.int64]:
    """For each node its shortest edge in, the leftmost on a tie, as 2 x parent + side; -1 if none."""
    order = depth_first(structure, 0, is_preorder=True)
    order = order[structure.level[order] < structure.levels]
    order = order[np.argsort(-structure.level[order], kind="stable")].astype(np.int64)
    edges: NDArray[Any] = (2 * order[:, None] + [0, 1]).ravel()
    place = np.full(len(structure.level), len(edges))
    np.minimum.at(place, structure.edges.ravel()[edges] >> 1, np.arange(len(edges)))
    parent_edge: NDArray[np.int64] = np.append(edges, -1)[place]
    parent_edge[:SLOTS] = -1
    return parent_edge


def _as_structure(
    structure: Structure, parent_edge: NDArray[np.int64], tops: NDArray[np.int64] | None
) -> Structure:
    """The spanning forest, with node 0 wherever an edge is not in it."""
    tops = SLOTS + np.flatnonzero(parent_edge[SLOTS:] < 0) if tops is None else tops
    edges = np.zeros(structure.edges.shape, np.int32)
    edges.ravel()[parent_edge[parent_edge >= 0]] = 2 * np.flatnonzero(parent_edge >= 0)
    return Structure(structure.level, edges, (2 * tops).astype(np.int32), structure.levels)


def _tree_orders(
    structure: Structure, parent_edge: NDArray[np.int64], tops: NDArray[np.int64] | None = None
) -> tuple[Int32s, Int32s]:
    """The paper's BFS order, without the two terminals; and its layer order, with them first."""
    forest = _as_structure(structure, parent_edge, tops)
    by_breadth = np.empty(len(parent_edge) - SLOTS, np.int32)
    by_breadth[: len(forest.roots)] = forest.roots >> 1
    _breadth_first(forest.edges, len(forest.roots), by_breadth)
    preorder = depth_first(forest, 0, is_preorder=True)
    preorder = preorder[preorder >= SLOTS]
    by_layer = preorder[np.argsort(structure.level[preorder], kind="stable")]
    return by_breadth, np.concatenate([np.arange(SLOTS, dtype=np.int32), by_layer])


def _intervals(
    structure: Structure, parent_edge: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each subtree's range in preorder."""
    preorder = depth_first(_as_structure(structure, parent_edge, None), 0, is_preorder=True)
    preorder = preorder[preorder >= SLOTS]
    entered, size = np.zeros(len(parent_edge), np.int64), np.ones(len(parent_edge), np.int64)
    entered[preorder] = np.arange(len(preorder))
    _add_up(preorder, parent_edge, size)
    return entered, entered + size


def _ancestors(
    tree: Structure, parent_edge: NDArray[np.int64], nodes: Int32s, levels: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A node's ancestor on a level is the last there that comes before it in preorder."""
    if not len(nodes):
        return np.empty(0, np.int64)
    entered = _intervals(tree, parent_edge)[0]
    keys = tree.level.astype(np.int64) * len(entered) + entered
    order = np.argsort(keys)
    return order[np.searchsorted(keys[order], levels * len(entered) + entered[nodes]) - 1]


def _open_edges(structure: Structure, is_filled: NDArray[np.bool_], by_layer: Int32s) -> NDArray[np.int64]:
    inner = by_layer[structure.level[by_layer] < structure.levels].astype(np.int64)
    edges: NDArray[Any] = (2 * inner[:, None] + [0, 1])[~is_filled[inner]]
    return edges


def _pack_streams(streams: list[NDArray[Any]]) -> bytes:
    """Each in the fewest whole bytes a number, or in a byte for four numbers below 4."""
    head, parts = [], []
    for stream in streams:
        values = stream.astype("<u4")
        width = (int(values.max(initial=0)).bit_length() + 7) // 8 or 1
        head.append(4 * len(values) + width - 1)
        parts.append(values.view(np.uint8).reshape(-1, 4)[:, width - 1 :: -1].tobytes())
    filters = [{**_LZMA, "preset": 9 | lzma.PRESET_EXTREME, "lc": 4, "lp": 0, "pb": 0}]
    return pack_numbers(*head) + pack_string(lzma.compress(b"".join(parts), lzma.FORMAT_RAW, filters=filters))


def _unpack_streams(cursor: Cursor, count: int, longest: int) -> list[NDArray[np.int64]]:
    shapes = [divmod(cursor.number(4 * longest + 3), 4) for _ in range(count)]
    size = sum(length * (width + 1) for length, width in shapes)
    try:
        data = Cursor(
            lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_LZMA]).decompress(cursor.string(), size + 1)
        )
    except lzma.LZMAError as error:
        raise corrupt("the diagram's LZMA stream does not decode") from error
    return [
        np.frombuffer(data.take(length * (width + 1)), np.uint8).reshape(length, width + 1)
        @ (256 ** np.arange(width, -1, -1))
        for length, width in shapes
    ]


@kernel
def _breadth_first(edges: Int32Grid, count: int, order: Int32Buffer) -> None:
    for index in range(len(order)):
        for side in range(2):
            if edges[order[index], side]:
                order[count] = edges[order[index], side] >> 1
                count += 1


@kernel
def _add_down(parent_edge: Int64s, values: Int64Buffer) -> None:
    for node in range(len(values)):
        if parent_edge[node] >= 0:
            values[node] += values[parent_edge[node] >> 1]


@kernel
def _add_up(preorder: Int32s, parent_edge: Int64s, values: Int64Buffer) -> None:
    for index in range(len(preorder) - 1, -1, -1):
        if parent_edge[preorder[index]] >= 0:
            values[parent_edge[preorder[index]] >> 1] += values[preorder[index]]
