"""A binary heap for kernels, in an array with a row (key, item) for each entry."""

from gcomp.native.arrays import Int64GridBuffer
from gcomp.native.decorators import helper
from gcomp.native.intrinsics import choose

KEY, ITEM = range(2)


@helper
def push(heap: Int64GridBuffer, size: int, key: int, item: int) -> int:
    """Gives the new size, for which `heap` has room."""
    slot = size
    while slot > 0 and heap[(slot - 1) >> 1, KEY] > key:
        parent = (slot - 1) >> 1
        heap[slot, KEY], heap[slot, ITEM] = heap[parent, KEY], heap[parent, ITEM]
        slot = parent
    heap[slot, KEY], heap[slot, ITEM] = key, item
    return size + 1


@helper
def pop(heap: Int64GridBuffer, size: int) -> int:
    """Drop the least entry, which is row 0. Gives the new size."""
    size -= 1
    key, item = heap[size, KEY], heap[size, ITEM]
    slot, child = 0, 1
    while child < size:
        child = choose(heap[child + 1, KEY] < heap[child, KEY], child + 1, child)
        if heap[child, KEY] >= key:
            break
        heap[slot, KEY], heap[slot, ITEM] = heap[child, KEY], heap[child, ITEM]
        slot, child = child, 2 * child + 1
    heap[slot, KEY], heap[slot, ITEM] = key, item
    return size
