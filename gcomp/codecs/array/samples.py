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


def _predictable_arrays() -> Iterator[NDArray[Any]]:
    """On which a fitted predictor beats the fixed ones of small tiles."""
    first, second = _noise(2 * 40, 200).reshape(2, 1, 1, 5, 8)
    steps = np.arange(6)[:, None, None, None] + np.arange(3)[:, None, None] ** 2
    counts = first + steps * (1 + second % 2)
    yield counts.astype(np.int16)
    yield np.where(second % 7 == 0, np.nan, (counts + 100 * steps) / 128).astype(np.float32)
    picture = _noise(48, 40).reshape(6, 8)
    yield (
        (picture + 3 * np.arange(30)[:, None, None] // 2 + np.arange(30)[:, None, None] % 2 * picture) ** 2
    ).astype("u4")
    yield ((picture - 17) / 9 + np.arange(8)[:, None, None] / 7).astype(np.float16)
    yield (np.arange(8400) ** 2 * 10**9).reshape(-1, 2) + np.array([0, 1 << 60])


def sample_arrays() -> Iterator[tuple[bytes, dict[str, Any]]]:
    for array, options in _arrays():
        yield _saved(array), options
    yield _saved(array) + b"and bytes that follow the array", {}
    for array in _predictable_arrays():
        yield _saved(array), {}


def _saved(array: NDArray[Any]) -> bytes:
    np.save(file := io.BytesIO(), array)
    return file.getvalue()
