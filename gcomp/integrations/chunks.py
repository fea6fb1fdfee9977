"""Compresses a chunk of an array, for numcodecs and Zarr. Each is an archive of its own."""

import io
import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp import api
from gcomp.codecs.array import chunks
from gcomp.codecs.array.npy import Form
from gcomp.codecs.table.arrays import ArrayRows, plan_of_fields
from gcomp.errors import BadInputError, BadOptionError, about
from gcomp.options import Contents
from gcomp.pipeline.compress import Encoder, make_job
from gcomp.pipeline.job import Job
from gcomp.registry import find_codec

_LONGEST_UNPLANNED = (
    16 << 10
)  # bytes of records; a search on so few rows gains little for the time that it takes


def check_settings(level: str, plan: str | None) -> None:
    make_job(level, 1)
    if not isinstance(plan, str | None):
        raise BadOptionError("a plan is given as its text; make the codec with trained(sample)")


def train_plan(sample: Any, level: str) -> str:
    """The text of a plan for chunks of a structured array."""
    array = np.ascontiguousarray(sample).reshape(-1)
    if not array.dtype.names or array.dtype.hasobject or not (rows := ArrayRows.of(array)):
        raise BadInputError(
            "only a structured array has a plan; give some of its rows, or use the codec untrained"
        )
    return rows.train(replace(make_job(level, 1), options=find_codec("table").parse_options({})))


def compress_chunk(array: NDArray[Any], level: str, plan: str | None = None) -> bytes:
    """Its bytes, in the order that they have in memory. One thread, as the caller runs chunks side by side."""
    if array.dtype.hasobject:
        raise BadInputError(
            "an array of objects has no bytes to compress; put a filter such as VLenUTF8 first"
        )
    is_fortran = array.flags.f_contiguous and not array.flags.c_contiguous
    form = Form(array.dtype.str, array.shape, is_fortran)
    if form.is_supported:
        return chunks.pack_chunk(array.tobytes("F" if is_fortran else "C"), form, _job(level))
    ordered = np.ascontiguousarray(array.T if is_fortran else array)
    rows = ArrayRows.of(ordered.reshape(-1) if plan else ordered)
    if rows is None:
        return _compress_bytes(array.tobytes("F" if is_fortran else "C"), level)
    if not plan and len(rows.data) <= _LONGEST_UNPLANNED and level == "default":
        plan = plan_of_fields(rows.fields)
    typed = api.compress(rows, "table", level, threads=1, plan=plan and Contents(plan))
    return min(typed, api.compress(rows.data, "zstd", threads=1), key=len)


def compress_serialised(
    data: bytes, dtype: np.dtype[Any], shape: tuple[int, ...], level: str, plan: str | None
) -> bytes:
    """A chunk that Zarr 3 has turned into bytes already, in a byte order that it does not tell its compressors."""
    # Otherwise the bytes are strings of varying length, or another compressor's.
    if dtype.kind in "OT" or not data or len(data) != math.prod(shape) * dtype.itemsize:
        return _compress_bytes(data, level)
    form = Form(dtype.newbyteorder("<").str, shape, False)
    if form.is_supported:
        dtype = dtype.newbyteorder(">" if chunks.seems_big_endian(data, form) else "<")
    return compress_chunk(np.frombuffer(data, dtype).reshape(shape), level, plan)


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
