"""The table codec's header and the heads of its blocks. codecs/table/FORMAT.md specifies them."""

from dataclasses import dataclass
from itertools import accumulate, chain
from typing import NamedTuple

from gcomp.codecs.table.columns.recipe import Part, pack_parts, unpack_parts
from gcomp.codecs.table.layouts.layout import MAX_PADDING, Layout, unpack_layout
from gcomp.coding.backends import BACKENDS, Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt

# Kinds of section.
LEAD = 1  # what precedes the first row
ROWS = 2  # a block, as streams
PLAIN = 3  # a block that zstd alone made smaller
TAIL = 4  # what follows the last whole record, or any piece of an input that is no table
INDEX = 5  # each block's number of rows, where there are several
COLUMNS = 6  # a block, as a stream for each typed column
MIXED = 7  # a block, as text under the context mixer
SCHEMA = 8  # of an Arrow table or a data frame
BLOCKS = (ROWS, PLAIN, COLUMNS, MIXED)

MAX_BLOCK_BYTES = 16 << 20
# UTF-16 grows by half as text; lines are padded; a line has a kind, and a closing LF in the aside stream.
_MAX_STREAM_BYTES = MAX_BLOCK_BYTES * 3 // 2 * (MAX_PADDING + 1)
_MAX_PLAN_BYTES = 1 << 24

KINDS_STREAM, ASIDE_STREAM, FIRST_CLASS_STREAM = 0, 1, 2
SELECTOR_STREAM, TRAITS_STREAM, FIRST_COLUMN_STREAM = 2, 3, 4


@dataclass(frozen=True)
class Parameters:
    layout: Layout
    backend: str
    classes: tuple[tuple[int, ...], ...]
    parts: tuple[Part, ...] = ()

    def streams_in(self, kind: int) -> int:
        if kind == ROWS:
            return FIRST_CLASS_STREAM + len(self.classes)
        if not self.parts:
            raise corrupt("a block has typed columns, but the header has no plan for them")
        return FIRST_COLUMN_STREAM + sum(len(part.recipes) for part in self.parts)

    def pack(self) -> bytes:
        order = list(chain.from_iterable(self.classes))
        is_reordered = order != sorted(order)
        numbers = [BACKENDS.index(self.backend) << 1 | is_reordered, *map(len, self.classes)]
        return (
            self.layout.pack()
            + pack_numbers(*numbers, *(order if is_reordered else []))
            + _pack_plan(self.parts)
        )


def _pack_plan(parts: tuple[Part, ...]) -> bytes:
    return pack_bytes(Backend("zstd", 19), pack_parts(parts) if parts else b"")


def unpack_parameters(data: bytes) -> Parameters:
    cursor = Cursor(data)
    layout = unpack_layout(cursor)
    backend, is_reordered = divmod(cursor.number(2 * len(BACKENDS) - 1), 2)
    edges = [0]
    while edges[-1] < layout.columns:
        edges.append(edges[-1] + cursor.number(layout.columns - edges[-1]))
    natural = list(range(layout.columns))
    order = [cursor.number() for _ in natural] if is_reordered else natural
    parts: tuple[Part, ...] = ()
    if size := cursor.number(_MAX_PLAN_BYTES):
        parts = unpack_parts(
            Cursor(expand("zstd", cursor.rest(), size)), layout.columns, layout.kind == "delimited"
        )
    cursor.expect_end()
    classes = tuple(tuple(order[edges[index] : edges[index + 1]]) for index in range(len(edges) - 1))
    if sorted(order) != natural or not all(classes):
        raise corrupt("the classes do not cover the columns")
    return Parameters(layout, BACKENDS[backend], classes, parts)


class Stream(NamedTuple):
    start: int  # within the section
    stored: int
    size: int


class BlockHead(NamedTuple):
    rows: int
    streams: list[Stream]


def pack_block(rows: int, streams: list[tuple[int, bytes]]) -> bytes:
    """`streams` are each one's size and its compressed bytes. A column's own stream has the size 0."""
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


def pack_bytes(backend: Backend, data: bytes) -> bytes:
    """A LEAD or TAIL section."""
    return pack_numbers(len(data)) + backend.compress(data)


def unpack_bytes(backend: str, section: bytes | memoryview) -> bytes:
    cursor = Cursor(section)
    size = cursor.number(MAX_BLOCK_BYTES)
    return expand(backend, cursor.rest(), size)
