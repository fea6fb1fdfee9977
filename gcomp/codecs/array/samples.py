"""Small .npy files that between them use every kind of tile and every kernel."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _noise(count: int, modulus: int) -> NDArray[np.int64]:
    """The same with any version of numpy, as its generators are not."""
    mixed = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray((mixed >> np.uint64(32)) % np.uint64(modulus), np.int64)


def _hills(*shape: int) -> NDArray[np.int64]:
    """Whole numbers that neighbours predict well."""
    places = np.indices(shape)
    slopes = sum((axis + 2) * along + along * along // 3 for axis, along in enumerate(places))
    hills: NDArray[np.int64] = (
        slopes + places[0] * places[-1] + (_noise(places[0].size, 5) // 4).reshape(shape)
    )
    return hills


def _arrays() -> Iterator[tuple[NDArray[Any], dict[str, Any]]]:
    yield np.asfortranarray(_hills(36, 33).astype(">i2")), {"tile_values": 1024}
    sea = (_hills(2, 12, 14) / 100).astype(np.float32)
    sea[:, :3, :5] = np.nan
    yield sea, {}
    yield np.sqrt(_hills(20, 24) // 9 + 1.0), {}
    yield ((_hills(10, 12) - 60.3) ** 3 / 7).astype(np.float32), {}
    yield np.concatenate([_hills(16, 17, 3) // 3, np.full((16, 17, 1), 255)], axis=2).astype(np.uint8), {}
    yield (np.arange(200) ** 3 * 10**9 + np.arange(200)).view("M8[ns]"), {}
    yield np.array(1 - 2j), {}
    yield np.tile(_noise(23, 1 << 30), 9).astype(np.uint32), {}


def sample_arrays() -> Iterator[tuple[bytes, dict[str, Any]]]:
    for array, options in _arrays():
        np.save(file := io.BytesIO(), array)
        yield file.getvalue(), options
    yield file.getvalue() + b"and bytes that follow the array", {}
