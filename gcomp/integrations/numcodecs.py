"""The numcodecs codec `gcomp`, which Zarr's format 2 uses too."""

from typing import Any, Self

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from gcomp.integrations.chunks import check_settings, compress_chunk, decompress_chunk, train_plan


class Gcomp(Codec):  # type: ignore[misc]
    """Compresses a chunk by its type and shape.

    Args:
        level: "fast", "default" or "max".
        plan: The text of a plan for a structured array's chunks, as `trained` makes it.

    Example:
        >>> Gcomp("max").encode(numpy.eye(100))
    """

    codec_id = "gcomp"

    def __init__(self, level: str = "default", plan: str | None = None) -> None:
        check_settings(level, plan)
        self.level, self.plan = level, plan

    @classmethod
    def trained(cls, sample: Any, level: str = "default") -> Self:
        """A codec that plans once, on a sample, and not for each chunk. The plan is kept in its configuration.

        Args:
            sample: Rows of the structured array that it will compress.
            level: As for the class.

        Example:
            >>> zarr.create_array("trips.zarr", data=trips, compressors=Gcomp.trained(trips), zarr_format=2)
        """
        return cls(level, train_plan(sample, level))

    def get_config(self) -> dict[str, Any]:
        """With no plan, it is one that older releases read."""
        return {"id": self.codec_id, "level": self.level} | ({"plan": self.plan} if self.plan else {})

    def __repr__(self) -> str:
        return f"Gcomp(level={self.level!r}{', plan=...' if self.plan else ''})"

    def encode(self, buf: Any) -> bytes:
        return compress_chunk(ensure_ndarray(buf), self.level, self.plan)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(decompress_chunk(ensure_bytes(buf)), out)
