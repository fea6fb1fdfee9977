"""Compresses a chunk of an array, for numcodecs and Zarr."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp import api
from gcomp.codecs.table.arrays import ArrayRows
from gcomp.errors import BadInputError, about
from gcomp.pipeline.compress import Encoder


def compress_chunk(array: NDArray[Any], level: str) -> bytes:
    """Its bytes, in the order that they have in memory. One thread, as the caller runs chunks side by side."""
    if array.dtype.hasobject:
        raise BadInputError(
            "an array of objects has no bytes to compress; put a filter such as VLenUTF8 first"
        )
    array = np.ascontiguousarray(
        array.T if array.flags.f_contiguous and not array.flags.c_contiguous else array
    )
    rows = ArrayRows.of(array)
    if rows is None:
        # Chunks are many and are read often, so bytes with no structure go to zstd, not to the general codec.
        archive = io.BytesIO()
        with about(None):
            Encoder("auto", level, 1, {}, prefers_speed=True).run(io.BytesIO(array.tobytes()), archive)
        return archive.getvalue()
    typed, plain = api.compress(rows, "table", level, threads=1), api.compress(rows.data, "zstd", threads=1)
    return min(typed, plain, key=len)
