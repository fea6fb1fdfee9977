"""Blocks of the paper's method, which have a stream for each class of columns."""

from collections.abc import Callable, Sequence
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts.encodings import from_text
from gcomp.codecs.table.partition.cells import Joined, join_block, split_block
from gcomp.codecs.table.partition.grid import MAX_PADDING, Grid, unpack_grid
from gcomp.coding.backends import BACKENDS, Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt

KINDS_STREAM, ASIDE_STREAM, FIRST_CLASS_STREAM = 0, 1, 2
# UTF-16 grows by half as text; lines are padded; a line has a kind, and a closing LF in the aside stream.
_MAX_STREAM_BYTES = MAX_BLOCK_BYTES * 3 // 2 * (MAX_PADDING + 1)


class Stream(NamedTuple):
    start: int  # within the section
    stored: int
    size: int


class BlockHead(NamedTuple):
    rows: int
    streams: list[Stream]


def pack_block(rows: int, streams: list[tuple[int, bytes]]) -> bytes:
    """`streams` are each one's size and its compressed bytes."""
    sizes = chain.from_iterable((size, len(stored)) for size, stored in streams)
    return b"".join([pack_numbers(rows, *sizes), *(stored for _, stored in streams)])


def largest_head(streams: int) -> int:
    return 5 * (1 + 2 * streams)


def unpack_block_head(start: bytes | memoryview, section_size: int, streams: int) -> BlockHead:
    cursor = Cursor(start)
    rows = cursor.number(_MAX_STREAM_BYTES)
    sizes = [(cursor.number(), cursor.number()) for _ in range(streams)]
    starts = list(accumulate((stored for _, stored in sizes), initial=cursor.position))
    too_many_lines = sizes[KINDS_STREAM][0] > MAX_BLOCK_BYTES
    if starts[-1] != section_size or too_many_lines or sum(size for size, _ in sizes) > _MAX_STREAM_BYTES:
        raise corrupt("a block's streams have impossible sizes")
    return BlockHead(
        rows, [Stream(at, stored, size) for at, (size, stored) in zip(starts, sizes, strict=False)]
    )


class Partition(NamedTuple):
    grid: Grid
    backend: str
    classes: tuple[tuple[int, ...], ...]

    def pack(self) -> bytes:
        order = list(chain.from_iterable(self.classes))
        is_reordered = order != sorted(order)
        numbers = [BACKENDS.index(self.backend) << 1 | is_reordered, *map(len, self.classes)]
        return self.grid.pack() + pack_numbers(*numbers, *(order if is_reordered else []))


def unpack_partition(cursor: Cursor) -> Partition:
    grid = unpack_grid(cursor)
    backend, is_reordered = divmod(cursor.number(2 * len(BACKENDS) - 1), 2)
    edges = [0]
    while edges[-1] < grid.columns:
        edges.append(edges[-1] + cursor.number(grid.columns - edges[-1]))
    natural = list(range(grid.columns))
    order = [cursor.number() for _ in natural] if is_reordered else natural
    classes = tuple(tuple(order[start:stop]) for start, stop in pairwise(edges))
    if sorted(order) != natural or not all(classes):
        raise corrupt("the classes do not cover the columns")
    return Partition(grid, BACKENDS[backend], classes)


def encode_classes(partition: Partition, backend: Backend, data: bytes) -> bytes:
    split = split_block(data, partition.grid)
    streams = [split.kinds.data, split.aside.data, *map(split.cells.project, partition.classes)]
    return pack_block(split.rows, [(len(stream), backend.compress(stream)) for stream in streams])


def decode_classes(
    partition: Partition,
    head: BlockHead,
    read: Callable[[int, int], memoryview],
    chosen: Sequence[int] | None,
) -> tuple[bytes, Joined]:
    """A block's line kinds and text. `read(start, size)` is asked only for the classes of the `chosen` columns."""

    def stream(index: int) -> bytes:
        return expand(partition.backend, read(*head.streams[index][:2]), head.streams[index].size)

    wanted = {
        index: members
        for index, members in enumerate(partition.classes)
        if chosen is None or not set(chosen).isdisjoint(members)
    }
    kinds, streams = stream(KINDS_STREAM), [stream(FIRST_CLASS_STREAM + index) for index in wanted]
    return kinds, join_block(
        partition.grid, kinds, stream(ASIDE_STREAM), list(wanted.values()), streams, chosen
    )


def restore_classes(partition: Partition, section: bytes | memoryview) -> bytes | memoryview:
    view = memoryview(section)
    head = unpack_block_head(view, len(view), FIRST_CLASS_STREAM + len(partition.classes))
    joined = decode_classes(partition, head, lambda start, size: view[start : start + size], None)[1]
    return from_text(joined.text, partition.grid.encoding)


def describe_class(members: Sequence[int], names: Sequence[str] | None) -> str:
    if names:
        return "columns " + ", ".join(names[column] or str(column) for column in members)
    runs: list[list[int]] = []
    for column in members:
        if runs and runs[-1][1] == column - 1:
            runs[-1][1] = column
        else:
            runs.append([column, column])
    return "columns " + ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
