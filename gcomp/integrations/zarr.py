"""The Zarr 3 compressor `gcomp`."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from zarr.abc.codec import BytesBytesCodec

from gcomp.integrations.chunks import compress_serialised, decompress_chunk
from gcomp.pipeline.compress import make_job

_LONGEST_INLINE = 1 << 14  # bytes; a smaller chunk is coded in less time than a hand-over to a thread costs


@dataclass(frozen=True)
class GcompCodec(BytesBytesCodec):  # type: ignore[misc]
    is_fixed_size = False

    level: str = "default"

    def __post_init__(self) -> None:
        make_job(self.level, 1)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "gcomp", "configuration": {"level": self.level}}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size depends on the data")

    async def _encode_single(self, chunk: Any, spec: Any) -> Any:
        task = partial(
            compress_serialised, chunk.to_bytes(), spec.dtype.to_native_dtype(), spec.shape, self.level
        )
        return spec.prototype.buffer.from_bytes(await _run(task, spec))

    async def _decode_single(self, chunk: Any, spec: Any) -> Any:
        return spec.prototype.buffer.from_bytes(await _run(partial(decompress_chunk, chunk.to_bytes()), spec))


async def _run(task: Callable[[], bytes], spec: Any) -> bytes:
    size = math.prod(spec.shape) * getattr(spec.dtype, "item_size", math.inf)
    return task() if size <= _LONGEST_INLINE else await asyncio.to_thread(task)
