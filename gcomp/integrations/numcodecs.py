"""The numcodecs codec `gcomp`, which Zarr's format 2 uses too."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from gcomp.integrations.chunks import compress_chunk, decompress_chunk
from gcomp.pipeline.compress import make_job


class Gcomp(Codec):  # type: ignore[misc]
    codec_id = "gcomp"

    def __init__(self, level: str = "default") -> None:
        self.level = make_job(level, 1).level

    def encode(self, buf: Any) -> bytes:
        return compress_chunk(ensure_ndarray(buf), self.level)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(decompress_chunk(ensure_bytes(buf)), out)
