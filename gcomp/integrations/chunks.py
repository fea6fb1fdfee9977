"""Compresses a chunk of an array, for numcodecs and Zarr. Each is an archive of its own."""

import io
import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp import api
from gcomp.codecs.array import chunks
from gcomp.codecs.array.npy import Form
from gcomp.codecs.table.arrays import ArrayRows
from gcomp.errors import BadInputError, about
from gcomp.pipeline.compress import Encoder
from gcomp.pipeline.job import Job


def compress_chunk(array: NDArray[Any], level: str) -> bytes:
    """Its bytes, in the order that they have in memory. One thread, as the caller runs chunks side by side."""
    if array.dtype.hasobject:
        raise BadInputError(
            "an array of objects has no bytes to compress; put a filter such as VLenUTF8 first"
        )
    is_fortran = array.flags.f_contiguous and not array.flags.c_contiguous
    form = Form(array.dtype.str, array.shape, is_fortran)
    if form.is_supported:
        return chunks.pack_chunk(array.tobytes("F" if is_fortran else "C"), form, _job(level))
    rows = ArrayRows.of(np.ascontiguousarray(array.T if is_fortran else array))
    if rows is None:
        return _compress_bytes(array.tobytes("F" if is_fortran else "C"), level)
    typed, plain = api.compress(rows, "table", level, threads=1), api.compress(rows.data, "zstd", threads=1)
    return min(typed, plain, key=len)


def compress_serialised(data: bytes, dtype: np.dtype[Any], shape: tuple[int, ...], level: str) -> bytes:
    """A chunk that Zarr 3 has turned into bytes already, in a byte order that it does not tell its compressors."""
    # Otherwise the bytes are strings of varying length, or another compressor's.
    if dtype.kind in "OT" or not data or len(data) != math.prod(shape) * dtype.itemsize:
        return _compress_bytes(data, level)
    form = Form(dtype.newbyteorder("<").str, shape, False)
    if form.is_supported:
        dtype = dtype.newbyteorder(">" if chunks.seems_big_endian(data, form) else "<")
    return compress_chunk(np.frombuffer(data, dtype).reshape(shape), level)


def _compress_bytes(data: bytes, level: str) -> bytes:
    """Chunks are many and are read often, so bytes with no structure go to zstd, not to the general codec."""
    archive = io.BytesIO()
    with about(None):
        Encoder("auto", level, 1, {}, prefers_speed=True).run(io.BytesIO(data), archive)
    return archive.getvalue()


def decompress_chunk(archive: bytes) -> bytes:
    """Other codecs' chunks, and damaged ones, go the usual way, which also says what is wrong."""
    data = chunks.unpack_chunk(archive, _job("default"))
    return api.decompress(archive, threads=1) if data is None else data


@cache
def _job(level: str) -> Job:
    return Job(level, verify=level != "fast")
