"""General compressors behind one interface. Streams are bare: the caller keeps their sizes."""

import lzma
import threading
import zlib
from dataclasses import dataclass

import lz4.block
import zstandard

from gcomp.errors import BadOptionError, corrupt

# The order is part of the format: archives name a back end by its position here.
BACKENDS = ("zstd", "lz4", "zlib", "xz")
STRENGTH_LIMITS = {"zstd": (1, 19), "lz4": (0, 12), "zlib": (1, 9), "xz": (0, 9)}

_WINDOW = 8 << 20  # the largest that any back end uses, and that a decoder accepts
_BARE = zstandard.FORMAT_ZSTD1_MAGICLESS
_per_thread = threading.local()


@dataclass(frozen=True)
class Backend:
    name: str
    strength: int

    def __post_init__(self) -> None:
        low, high = STRENGTH_LIMITS[self.name]
        if not low <= self.strength <= high:
            raise BadOptionError(f"strength is from {low} to {high} for {self.name}, not {self.strength}")

    @property
    def working_memory(self) -> int:
        """About how much one call to `compress` holds, besides its input and output."""
        return 100 << 20 if self.name == "xz" or (self.name == "zstd" and self.strength > 9) else 16 << 20

    def compress(self, data: bytes | memoryview) -> bytes:
        """The stream of `data`, which is `data` itself where compressing saves nothing."""
        if self.name == "zstd":
            packed = _zstd_compressor(self.strength).compress(data)
        elif self.name == "lz4":
            mode = "high_compression" if self.strength else "default"
            packed = lz4.block.compress(data, mode=mode, compression=self.strength, store_size=False)
        elif self.name == "zlib":
            packed = zlib.compress(data, self.strength, wbits=-15)
        else:
            filters = [{**_xz_filter(len(data)), "preset": self.strength}]
            packed = lzma.compress(data, lzma.FORMAT_RAW, filters=filters)
        return packed if len(packed) < len(data) else bytes(data)


def expand(backend: str, stream: bytes | memoryview, size: int) -> bytes:
    """Undo `Backend.compress`. Allocates `size` bytes, so the caller bounds it."""
    if len(stream) == size:
        return bytes(stream)
    try:
        if backend == "zstd":
            data = _zstd_decompressor().stream_reader(stream).read(size + 1)
        elif backend == "lz4":
            data = lz4.block.decompress(stream, uncompressed_size=size)
        elif backend == "zlib":
            data = zlib.decompressobj(wbits=-15).decompress(stream, size + 1)
        else:
            data = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[_xz_filter(size)]).decompress(
                stream, size + 1
            )
    except (zstandard.ZstdError, lz4.block.LZ4BlockError, zlib.error, lzma.LZMAError) as error:
        raise corrupt(f"a {backend} stream does not decode") from error
    if len(data) != size:
        raise corrupt("a stream has the wrong size")
    return data


def _xz_filter(size: int) -> dict[str, int]:
    return {"id": lzma.FILTER_LZMA2, "dict_size": min(max(size, 4096), _WINDOW)}


def _zstd_compressor(strength: int) -> zstandard.ZstdCompressor:
    # A context serves one thread at a time, and is slow to make for the many small calls of training.
    if getattr(_per_thread, "strength", None) != strength:
        parameters = zstandard.ZstdCompressionParameters(
            format=_BARE, compression_level=strength, write_content_size=False
        )
        _per_thread.compressor = zstandard.ZstdCompressor(compression_params=parameters)
        _per_thread.strength = strength
    compressor: zstandard.ZstdCompressor = _per_thread.compressor
    return compressor


def _zstd_decompressor() -> zstandard.ZstdDecompressor:
    if not hasattr(_per_thread, "decompressor"):
        _per_thread.decompressor = zstandard.ZstdDecompressor(max_window_size=_WINDOW, format=_BARE)
    decompressor: zstandard.ZstdDecompressor = _per_thread.decompressor
    return decompressor
