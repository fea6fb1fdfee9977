"""zstd blocks that may refer to the bytes before them, so that cutting a stream into blocks costs nothing."""

import zstandard

from gcomp.coding.backends import Backend, expand
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt

BASELINE_STRENGTH = 3
HISTORY_BYTES = 2 << 20  # as far back as zstd -3 looks

_MAX_WINDOW = 8 << 20
_BARE = zstandard.FORMAT_ZSTD1_MAGICLESS
# From this size up, a block's framing is under 0.1% of it.
_SMALL_FRAME = 32 << 10


def baseline_size(data: bytes) -> int:
    """The size under zstd -3."""
    return len(zstandard.compress(data, BASELINE_STRENGTH))


def extend_history(history: bytes, data: bytes | memoryview) -> bytes:
    return (history + data[-HISTORY_BYTES:])[-HISTORY_BYTES:]


def compress_after(history: bytes, data: bytes, strength: int = BASELINE_STRENGTH) -> bytes:
    parameters = zstandard.ZstdCompressionParameters(
        format=_BARE, compression_level=strength, write_content_size=False
    )
    frame = zstandard.ZstdCompressor(compression_params=parameters, dict_data=_prefix(history)).compress(data)
    # The frame of a very repetitive block is repetitive too; packing it again pays for the block's framing.
    if len(frame) < _SMALL_FRAME:
        again = Backend("zstd", BASELINE_STRENGTH).compress(frame)
        if len(again) + 2 < len(frame):
            return pack_numbers(len(frame)) + again
    return pack_numbers(0) + frame


def expand_after(history: bytes, block: bytes | memoryview, limit: int) -> bytes:
    """Undo `compress_after`, on data of at most `limit` bytes."""
    cursor = Cursor(block)
    frame_size = cursor.number(_SMALL_FRAME)
    frame = expand("zstd", cursor.rest(), frame_size) if frame_size else cursor.rest()
    decompressor = zstandard.ZstdDecompressor(_prefix(history), _MAX_WINDOW, _BARE)
    try:
        data = decompressor.stream_reader(frame).read(limit + 1)
    except zstandard.ZstdError as error:
        raise corrupt("a zstd frame does not decode") from error
    if len(data) > limit:
        raise corrupt("a block is too long")
    return data


def _prefix(history: bytes) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(history, zstandard.DICT_TYPE_RAWCONTENT) if history else None
