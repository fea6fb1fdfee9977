"""Distances from one source, by a sweep over the stored contraction hierarchy.

Adding up weights along a decoded tree chases a pointer for each node, and takes five times as long.
"""

import struct
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcomp.coding.arrays import pack_integers
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.graphs.graph import Arcs
from gcomp.graphs.heap import ITEM, KEY, pop, push
from gcomp.graphs.storing import pack_arcs, unpack_arcs, unpack_order
from gcomp.graphs.units import Units
from gcomp.native.arrays import Float64Buffer, Float64s, Int64GridBuffer, Int64s, UInt32s
from gcomp.native.decorators import kernel, signed


class Sweep(NamedTuple):
    """As `graphs.engine` has it, with the graph's own weights."""

    row_of: UInt32s
    first_down: UInt32s
    down_head: UInt32s
    down_weight: Float64s
    up_tail: UInt32s
    up_head: UInt32s
    up_weight: Float64s


def pack_hierarchy(sweep_rows: UInt32s, units: Units, arcs: Iterable[Arcs]) -> bytes:
    scale = struct.pack("<d", units.scale) + pack_numbers(units.spread)
    return b"".join([scale, pack_integers(sweep_rows), *map(pack_arcs, arcs)])


def unpack_hierarchy(section: memoryview, nodes: int) -> tuple[UInt32s, Arcs, Arcs]:
    """Each node's row, and the arcs down and up, with the graph's own weights."""
    cursor = Cursor(section)
    units = Units(struct.unpack("<d", cursor.take(8))[0], cursor.number(nodes))
    row_of = unpack_order(cursor, nodes)
    down, up = unpack_arcs(cursor, nodes), unpack_arcs(cursor, nodes)
    if not (units.spread and units.scale >= 0 and down.weight.dtype == up.weight.dtype == np.int64):
        raise corrupt("the hierarchy's units are impossible")
    with np.errstate(over="ignore"):
        down, up = (replace(arcs, weight=np.abs(units.restore(arcs.weight))) for arcs in (down, up))
    return row_of, down, up


def flat_hierarchy(arcs: Arcs) -> tuple[UInt32s, Arcs, Arcs]:
    """With no node contracted, the search from the source is Dijkstra's."""
    down = replace(arcs, weight=arcs.weight.astype(np.float64))
    none = Arcs(np.zeros_like(arcs.first_out), down.head[:0], down.weight[:0])
    return np.arange(arcs.nodes, dtype=np.uint32), down, none


def plan_sweep(row_of: UInt32s, down: Arcs, up: Arcs) -> Sweep:
    return Sweep(row_of, down.first_out, down.head, down.weight, up.tail, up.head, up.weight)


@kernel
def sweep(
    hierarchy: Sweep,
    source: int,
    found: Float64Buffer,
    keys: Int64s,
    heap: Int64GridBuffer,
    out: Float64Buffer,
) -> None:
    """`keys` is a view of `found`: the bits of numbers from zero up sort as the numbers do.

    `heap` has a row for each downward arc, and two more.
    """
    for row in range(len(found)):
        found[row] = np.inf
    found[hierarchy.row_of[source]] = 0.0
    size = push(heap, 0, 0, signed(hierarchy.row_of[source]))
    while size:
        key, node = heap[0, KEY], heap[0, ITEM]
        size = pop(heap, size)
        if key == keys[node]:
            for arc in range(hierarchy.first_down[node], hierarchy.first_down[node + 1]):
                head, length = hierarchy.down_head[arc], found[node] + hierarchy.down_weight[arc]
                if length < found[head]:
                    found[head] = length
                    size = push(heap, size, keys[head], signed(head))
    for arc in range(len(hierarchy.up_head)):
        tail = hierarchy.up_tail[arc]
        found[tail] = min(found[tail], found[hierarchy.up_head[arc]] + hierarchy.up_weight[arc])
    for position in range(len(out)):
        out[position] = found[hierarchy.row_of[position]]
