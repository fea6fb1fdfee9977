"""Integers as steps from the least of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.mappings.mapped import Mapped, Values, sample_of, words_of
from gcomp.coding.varint import Cursor, pack_numbers


def map_integers(values: Values) -> Mapped | None:
    """None if they take more than 32 bits even so."""
    words = words_of(values)
    sample = sample_of(values, 256)
    step = int(np.gcd.reduce(words_of(sample - sample.min())))
    if step == 1 and values.itemsize < 8:
        return Mapped(values.astype(np.int32), pack_numbers(0, 1))
    least = words[values.argmin()]
    steps = words - least
    if step < 1 or (steps // words.dtype.type(step) * words.dtype.type(step) != steps).any():
        step = 1
    steps //= words.dtype.type(step)
    if int(steps.max()) >> 32:
        return None
    return Mapped(steps.astype(np.int32), pack_numbers(int(least), step))


def restore_integers(cursor: Cursor, codes: NDArray[np.int32], dtype: np.dtype[Any]) -> Values:
    word = np.dtype(f"u{dtype.itemsize}")
    least, step = (cursor.number((1 << 8 * dtype.itemsize) - 1) for _ in range(2))
    words = codes.view(np.uint32).astype(word, copy=False)
    if step != 1:
        words *= word.type(step)
    if least:
        words += word.type(least)
    return words.view(dtype)
