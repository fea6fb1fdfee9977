"""The kinds of section, and those that are plain compressed bytes. codecs/table/FORMAT.md specifies them."""

from gcomp.coding.varint import Cursor, pack_numbers

VERSION = 2

LEAD = 1  # what precedes the first row
CLASSES = 2  # a block, as a stream for each class of the paper's partition
WHOLE = 3  # a block under the general coder
TAIL = 4  # what follows the last whole record, or any piece of an input that is no table
INDEX = 5  # the fields, and each block's rows and statistics
COLUMNS = 6  # a block of typed columns
SCHEMA = 7  # of an Arrow table or a data frame
KEPT = 8  # the columns of the block before it that stay in Arrow's own form
JOINED = 9  # all of a tiny table
BLOCKS = (CLASSES, WHOLE, COLUMNS)

MAX_BLOCK_BYTES = 16 << 20
MOST_TEXT_BYTES = MAX_BLOCK_BYTES * 3 // 2  # UTF-16 grows by half as UTF-8
MOST_JOINED_BYTES = 32 << 10  # a reader indexes a joined table each time that it opens it


def pack_bytes(data: bytes, level: str, may_mix: bool = False) -> bytes:
    from gcomp.coding import general

    return pack_numbers(len(data)) + general.pack(data, level, may_mix)


def unpack_bytes(section: bytes | memoryview, limit: int = MAX_BLOCK_BYTES) -> bytes:
    from gcomp.coding import general

    cursor = Cursor(section)
    size = cursor.number(limit)
    return general.unpack(cursor.rest(), size)


def unpack_joined(section: bytes | memoryview) -> tuple[int, bytes]:
    """The size of the tail, and the original."""
    cursor = Cursor(section)
    return cursor.number(MOST_JOINED_BYTES), unpack_bytes(cursor.rest(), MOST_JOINED_BYTES)
