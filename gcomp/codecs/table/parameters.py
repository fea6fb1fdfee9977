"""What an archive's header says about its table."""

from typing import TYPE_CHECKING, NamedTuple

from gcomp.codecs.table import format
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.storing import pack_layout, unpack_layout
from gcomp.coding.varint import Cursor, pack_numbers

if TYPE_CHECKING:
    from gcomp.codecs.table.partition.blocks import Partition

_MOST_BYTES = 1 << 24


class Parameters(NamedTuple):
    layout: Layout
    partition: "Partition | None" = None  # where blocks may be of the paper's method

    def pack(self) -> bytes:
        partition = self.partition.pack() if self.partition else b""
        return format.pack_bytes(
            pack_layout(self.layout) + pack_numbers(bool(partition)) + partition, "default"
        )


def unpack_parameters(data: bytes) -> Parameters:
    cursor = Cursor(format.unpack_bytes(data, _MOST_BYTES))
    layout = unpack_layout(cursor)
    partition = None
    if cursor.number(1):
        from gcomp.codecs.table.partition.blocks import unpack_partition

        partition = unpack_partition(cursor)
    cursor.expect_end()
    return Parameters(layout, partition)
