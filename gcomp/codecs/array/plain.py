"""Tiles that libraries code, with no predictor of ours: zstd on their bytes, and pcodec on their values."""

import math
from typing import Any

import numpy as np
import pcodec
from pcodec import standalone

from gcomp.codecs.array.mappings.mapped import Values, words_of
from gcomp.errors import corrupt


def little_endian(values: Values) -> bytes:
    return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()


def from_little_endian(data: bytes | memoryview | Values, dtype: np.dtype[Any]) -> Values:
    return np.frombuffer(data, dtype.newbyteorder("<")).astype(dtype, copy=False)


def shuffled(data: bytes, width: int) -> bytes:
    """The first byte of every value, then the second, and so on."""
    return np.frombuffer(data, np.uint8).reshape(-1, width).T.tobytes()


def unshuffled(data: bytes, width: int) -> Values:
    values = np.empty((len(data) // width, width), np.uint8)
    for index, plane in enumerate(np.frombuffer(data, np.uint8).reshape(width, -1)):
        values[:, index] = plane
    return values


def row_differences(tile: Values) -> Values:
    """Each value's bits less those of the value above."""
    rows = words_of(tile).reshape(-1, tile.shape[-1])
    differences = rows.copy()
    differences[1:] -= rows[:-1]
    return differences.view(f"i{tile.itemsize}").reshape(-1)


def pack_pcodec(values: Values, level: int) -> bytes:
    """`values` is flat and contiguous."""
    stream: bytes = standalone.simple_compress(
        values, pcodec.ChunkConfig(compression_level=level, enable_8_bit=True)
    )
    return stream


def unpack_pcodec(stream: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Values:
    values = np.empty(math.prod(shape), dtype)
    try:
        progress = standalone.simple_decompress_into(stream, values)
    except (RuntimeError, TypeError, ValueError) as error:
        raise corrupt("a tile's pcodec stream does not decode") from error
    if progress.n_processed != len(values) or not progress.finished:
        raise corrupt("a tile's pcodec stream has the wrong length")
    return values
