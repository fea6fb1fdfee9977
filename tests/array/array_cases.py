"""Seeded arrays with the structure that the array codec looks for."""

import io

import numpy as np
from scipy.ndimage import gaussian_filter

TYPES = [*"?bBhHiIqQefdgFDG", "M8[ns]", "m8[15s]", "M8[D]"]


def field(*shape, seed=0):
    """Smooth, with a mean of 0 and a deviation of 1."""
    values = gaussian_filter(np.random.default_rng(seed).normal(size=shape), 3)
    return (values - values.mean()) / values.std()


def of_type(dtype, *shape):
    dtype, values = np.dtype(dtype), field(*shape)
    if dtype.kind in "fc":
        return (values + 1j * values[::-1] if dtype.kind == "c" else values).astype(dtype)
    if dtype.kind == "b":
        return values > 0
    return (values * 25 ** min(dtype.itemsize, 3)).astype(np.int64).astype(dtype)


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def is_same(one, other):
    """Bit for bit."""
    one, other = np.asarray(one), np.asarray(other)
    return (one.dtype, one.shape, one.tobytes()) == (other.dtype, other.shape, other.tobytes())
