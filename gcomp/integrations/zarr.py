"""The Zarr 3 compressor `gcomp`."""

import asyncio
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from zarr.abc.codec import BytesBytesCodec

from gcomp import api
from gcomp.integrations.chunks import compress_chunk
from gcomp.pipeline.compress import make_job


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
        array, dtype = np.ascontiguousarray(chunk.as_numpy_array()), spec.dtype.to_native_dtype()
        # Otherwise the bytes are strings of varying length, or another compressor's.
        if dtype.kind not in "OT" and array.nbytes == math.prod(spec.shape) * dtype.itemsize:
            array = array.view(dtype).reshape(spec.shape)
        return spec.prototype.buffer.from_bytes(await asyncio.to_thread(compress_chunk, array, self.level))

    async def _decode_single(self, chunk: Any, spec: Any) -> Any:
        data = await asyncio.to_thread(api.decompress, chunk.to_bytes(), threads=1)
        return spec.prototype.buffer.from_bytes(data)
