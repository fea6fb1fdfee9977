"""A binary heap for kernels, in an array with a row (key, item) for each entry."""

from gcomp.native.arrays import Int64GridBuffer
from gcomp.native.decorators import helper
from gcomp.native.intrinsics import choose


@helper
def push(heap: Int64GridBuffer, size: int, key: int, item: int) -> int:
    """Gives the new size, for which `heap` has room."""
    slot = size
    while slot > 0 and heap[(slot - 1) >> 1, 0] > key:
        parent = (slot - 1) >> 1
        heap[slot, 0], heap[slot, 1] = heap[parent, 0], heap[parent, 1]
        slot = parent
    heap[slot, 0], heap[slot, 1] = key, item
    return size + 1


@helper
def pop(heap: Int64GridBuffer, size: int) -> int:
    """Drop the least entry, which is row 0. Gives the new size."""
    size -= 1
    key, item = heap[size, 0], heap[size, 1]
    slot, child = 0, 1
    while child < size:
        child = choose(heap[child + 1, 0] < heap[child, 0], child + 1, child)
        if heap[child, 0] >= key:
            break
        heap[slot, 0], heap[slot, 1] = heap[child, 0], heap[child, 1]
        slot, child = child, 2 * child + 1
    heap[slot, 0], heap[slot, 1] = key, item
    return size
