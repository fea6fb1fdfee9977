"""Between the array's own bytes and the sections that hold them: a tile, a whole band, or a piece of the tail."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.layout import BAND_BYTES, Layout, word_bytes, words_in
from gcomp.codecs.array.npy import Form
from gcomp.codecs.array.tiles import unpack_tile
from gcomp.coding import general
from gcomp.coding.varint import Cursor, pack_numbers

Words = NDArray[Any]  # a box of the array, with one more axis for the numbers that make up each value


@lru_cache(64)
def word_type(form: Form) -> np.dtype[Any]:
    """That of the numbers that values are coded as, in the array's byte order."""
    order = form.type[0] if form.type[0] in "<>" else "<"
    kind, size = form.type.lstrip("<>|=")[0], word_bytes(form)
    is_long_double = words_in(form) > (2 if kind == "c" else 1)
    return np.dtype(f"{order}{'u' if is_long_double or kind in 'bu' else 'f' if kind in 'fc' else 'i'}{size}")


def as_words(data: Any, layout: Layout, shape: tuple[int, ...]) -> Words:
    """A view of the bytes of a box, which are in the array's order."""
    flat = np.frombuffer(data, word_type(layout.form))
    if not layout.form.is_fortran:
        return flat.reshape(*shape, -1)
    return flat.reshape(*shape[::-1], -1).transpose(*range(len(shape) - 1, -1, -1), len(shape))


def in_native_order(words: Words) -> Words:
    return words if words.dtype.isnative else words.byteswap().view(words.dtype.newbyteorder("="))


def restore_tile(layout: Layout, shape: tuple[int, ...], section: bytes | memoryview) -> Words:
    cursor, dtype = Cursor(section), word_type(layout.form)
    words = unpack_tile(cursor, dtype.newbyteorder("="), (*shape, words_in(layout.form)))
    cursor.expect_end()
    return words if dtype.isnative else words.byteswap().view(dtype)


def is_swapped(layout: Layout) -> bool:
    """Whether a whole band is stored in the other byte order. Only a file has to keep up with xz on its own bytes."""
    return layout.form.type[0] == ">" and not layout.lead


def swapped(data: bytes, layout: Layout) -> bytes:
    return (
        np.frombuffer(data, f"u{word_bytes(layout.form)}").byteswap().tobytes()
        if is_swapped(layout)
        else data
    )


def restore_band(layout: Layout, shape: tuple[int, ...], section: bytes | memoryview) -> bytes:
    return swapped(general.unpack(section, math.prod(shape) * layout.form.itemsize), layout)


def pack_tail(data: bytes, level: str) -> bytes:
    return pack_numbers(len(data)) + general.pack(data, level)


def restore_tail(section: bytes | memoryview) -> bytes:
    cursor = Cursor(section)
    size = cursor.number(BAND_BYTES)
    return general.unpack(cursor.rest(), size)
