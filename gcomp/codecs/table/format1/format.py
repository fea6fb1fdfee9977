"""The header and the kinds of section. codecs/table/FORMAT-1.md specifies them."""

from typing import NamedTuple

from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.format1.recipe import Part, unpack_parts
from gcomp.codecs.table.partition.blocks import FIRST_CLASS_STREAM, Partition, unpack_partition
from gcomp.coding.backends import expand
from gcomp.coding.varint import Cursor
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

_MAX_PLAN_BYTES = 1 << 24

SELECTOR_STREAM, TRAITS_STREAM, FIRST_COLUMN_STREAM = 2, 3, 4


class Parameters(NamedTuple):
    partition: Partition
    parts: tuple[Part, ...]

    def streams_in(self, kind: int) -> int:
        if kind == ROWS:
            return FIRST_CLASS_STREAM + len(self.partition.classes)
        if not self.parts:
            raise corrupt("a block has typed columns, but the header has no plan for them")
        return FIRST_COLUMN_STREAM + sum(len(part.recipes) for part in self.parts)


def unpack_parameters(data: bytes) -> Parameters:
    cursor = Cursor(data)
    partition, parts = unpack_partition(cursor), tuple[Part, ...]()
    if size := cursor.number(_MAX_PLAN_BYTES):
        plan = Cursor(expand("zstd", cursor.rest(), size))
        parts = unpack_parts(plan, partition.grid.columns, partition.grid.kind == "delimited")
    cursor.expect_end()
    return Parameters(partition, parts)


def unpack_bytes(backend: str, section: bytes | memoryview) -> bytes:
    cursor = Cursor(section)
    size = cursor.number(MAX_BLOCK_BYTES)
    return expand(backend, cursor.rest(), size)
