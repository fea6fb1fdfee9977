"""A strong coder for any bytes. A stream names its coder in its first byte, and the caller keeps the size."""

from gcomp.coding.backends import Backend, expand
from gcomp.errors import corrupt

_STORED, _ZSTD, _LZMA, _MIXED = range(4)


def pack(data: bytes | memoryview, level: str, may_mix: bool = False) -> bytes:
    """The stream of `data`, which is at most one byte longer than it."""
    streams = [bytes([_STORED]) + data]
    streams.append(bytes([_ZSTD]) + Backend("zstd", 3 if level == "fast" else 12).compress(data))
    if level == "max" or (level == "default" and may_mix):
        from gcomp.coding.text import TextModel

        streams.append(bytes([_MIXED]) + TextModel(len(data)).encode(bytes(data)))
    elif level == "default":
        streams.append(bytes([_LZMA]) + Backend("xz", 2).compress(data))
    return min(streams, key=len)


def unpack(stream: bytes | memoryview, size: int) -> bytes:
    """Undo `pack`. Allocates in proportion to `size`, so the caller bounds it."""
    if not stream or stream[0] > _MIXED or (stream[0] == _STORED and len(stream) != size + 1):
        raise corrupt("a stream is of an unknown kind")
    if stream[0] == _MIXED:
        from gcomp.coding.text import TextModel

        return TextModel(size).decode(stream[1:], size)
    return expand("xz" if stream[0] == _LZMA else "zstd", stream[1:], size)


def estimate(data: bytes | memoryview, level: str) -> int:
    """A cheap guess at `len(pack(data, level))`."""
    quick = len(Backend("zstd", 3).compress(data))
    return 1 + (quick if level == "fast" or quick == len(data) else quick * 4 // 5)
