"""The Zarr 3 compressor `gcomp`."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from zarr.abc.codec import BytesBytesCodec

from gcomp.integrations.chunks import check_settings, compress_serialised, decompress_chunk, train_plan

_LONGEST_INLINE = 1 << 14  # bytes; a smaller chunk is coded in less time than a hand-over to a thread costs


@dataclass(frozen=True)
class GcompCodec(BytesBytesCodec):  # type: ignore[misc]
    """Compresses a chunk by its type and shape.

    Args:
        level: "fast", "default" or "max".
        plan: The text of a plan for a structured array's chunks, as `trained` makes it.

    Example:
        >>> zarr.create_array("heights.zarr", data=heights, compressors=GcompCodec("max"))
    """

    is_fixed_size = False

    level: str = "default"
    plan: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_settings(self.level, self.plan)

    @classmethod
    def trained(cls, sample: Any, level: str = "default") -> Self:
        """A codec that plans once, on a sample, and not for each chunk. The plan is kept in the array's metadata.

        Args:
            sample: Rows of the structured array that it will compress.
            level: As for the class.

        Example:
            >>> zarr.create_array("trips.zarr", data=trips, compressors=GcompCodec.trained(trips))
        """
        return cls(level, train_plan(sample, level))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        plan = {"plan": self.plan} if self.plan else {}  # without one, older releases read the metadata
        return {"name": "gcomp", "configuration": {"level": self.level} | plan}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size depends on the data")

    async def _encode_single(self, chunk: Any, spec: Any) -> Any:
        task = partial(
            compress_serialised,
            chunk.to_bytes(),
            spec.dtype.to_native_dtype(),
            spec.shape,
            self.level,
            self.plan,
        )
        return spec.prototype.buffer.from_bytes(await _run(task, spec))

    async def _decode_single(self, chunk: Any, spec: Any) -> Any:
        return spec.prototype.buffer.from_bytes(await _run(partial(decompress_chunk, chunk.to_bytes()), spec))


async def _run(task: Callable[[], bytes], spec: Any) -> bytes:
    size = math.prod(spec.shape) * getattr(spec.dtype, "item_size", math.inf)
    return task() if size <= _LONGEST_INLINE else await asyncio.to_thread(task)
