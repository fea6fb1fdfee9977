"""An Arrow array as a column of a Batch. A null is an empty cell, and text is always quoted, so the two never meet."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gcomp.codecs.table.batch import numerals
from gcomp.codecs.table.batch.column import Column, Numbers, Texts
from gcomp.codecs.table.batch.distinct import distinct_numbers
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.spelling import FLOAT, MOST_DIGITS, Spelling
from gcomp.codecs.table.batch.strings import NO_STRINGS, Strings, concatenated, padded, strings_of
from gcomp.native.arrays import Int64s

_EMPTY = strings_of([b""])
_LARGE = pa.large_string()
# A float is a short decimal if so few digits give it back, which are then its shortest spelling too.
_SHORT_DIGITS = {4: 7, 8: 15}
_MOST_DECIMALS, _FLOATS_TRIED, _SHORT_SHARE = 9, 512, 0.8
_PLAIN_FLOATS = (1e-6, 1e10)  # others are spelt with an exponent
_PLAIN_DECIMAL_SCALE = 6  # Arrow spells small decimals of a greater scale with an exponent


def is_text(kind: Any) -> bool:
    return kind in (pa.string(), _LARGE, pa.string_view())


def spelt_as(kind: Any) -> Any:
    """The type whose text stands for this one's values; None if they have no exact spelling."""
    if pa.types.is_temporal(kind) and not pa.types.is_interval(kind):
        return pa.int32() if kind.bit_width == 32 else pa.int64()
    if is_text(kind) or (pa.types.is_dictionary(kind) and is_text(kind.value_type)):
        return _LARGE
    is_plain = pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_decimal128(kind)
    return kind if is_plain or kind in (pa.float32(), pa.float64()) else None


def column_of(array: Any) -> Column:
    """`array` has a type that `spelt_as` gives."""
    kind = array.type
    valid = array.is_valid().to_numpy(zero_copy_only=False) if array.null_count else None
    if pa.types.is_floating(kind):
        return _floats(_words(array, f"i{kind.bit_width // 8}").astype(np.int64), valid, kind.bit_width // 8)
    if pa.types.is_integer(kind):
        words = _words(array, str(kind))
        if words.max(initial=0) < EXCEPTION:
            return _numbers(words.astype(np.int64), valid, Spelling())
    if (
        pa.types.is_decimal128(kind)
        and kind.precision < MOST_DIGITS
        and 0 <= kind.scale <= _PLAIN_DECIMAL_SCALE
    ):
        words = np.frombuffer(array.buffers()[1], np.int64)[2 * array.offset :: 2][: len(array)].copy()
        return _numbers(words, valid, Spelling(decimals=kind.scale, least_decimals=kind.scale))
    return _texts(array)


def _words(array: Any, dtype: Any) -> NDArray[Any]:
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _numbers(words: Int64s, valid: NDArray[np.bool_] | None, spelling: Spelling) -> Numbers:
    values, codes = distinct_numbers(words if valid is None else np.where(valid, words, EXCEPTION))
    return Numbers(values, codes, spelling, NO_STRINGS if valid is None else _EMPTY)


def _floats(bits: Int64s, valid: NDArray[np.bool_] | None, width: int) -> Numbers:
    """As scaled integers, if nearly all are short decimals."""
    # The NaNs whose bits would be taken for exceptions become the usual one.
    exact = _numbers(
        np.where(bits >= EXCEPTION, np.float64("nan").view(np.int64), bits), valid, Spelling(FLOAT, width)
    )
    is_number = exact.values < EXCEPTION
    floats = exact.values.astype(f"i{width}").view(f"f{width}")
    tried = floats[is_number][:: len(floats) // _FLOATS_TRIED + 1]
    fitting = [np.count_nonzero(_scaled(tried, decimals)[1]) for decimals in range(_MOST_DECIMALS + 1)]
    if max(fitting) < _SHORT_SHARE * len(tried):
        return exact
    decimals = fitting.index(max(fitting))
    values, fits = _scaled(floats, decimals)
    misfits = np.flatnonzero(~fits & is_number)
    values[misfits] = EXCEPTION + exact.exceptions.size + np.arange(len(misfits))
    values[~is_number] = EXCEPTION
    exceptions = concatenated([exact.exceptions, numerals.render(exact.values[misfits], exact.spelling)])
    return Numbers(values, exact.codes, Spelling(decimals=decimals), exceptions)


def _scaled(floats: NDArray[Any], decimals: int) -> tuple[Int64s, NDArray[np.bool_]]:
    """Each float times a power of ten, and whether that is exact."""
    with np.errstate(all="ignore"):
        scaled, sizes = np.rint(floats.astype(np.float64) * 10.0**decimals), np.abs(floats)
        is_plain = ((sizes >= _PLAIN_FLOATS[0]) & (sizes < _PLAIN_FLOATS[1])) | (
            (floats == 0) & ~np.signbit(floats)
        )
        is_short = np.abs(scaled) < 10 ** _SHORT_DIGITS[floats.itemsize]
        fits = is_plain & is_short & ((scaled / 10.0**decimals).astype(floats.dtype) == floats)
    return np.where(fits, scaled, 0).astype(np.int64), fits


def _texts(array: Any) -> Texts:
    """Each distinct value is spelt once."""
    encoded = array.dictionary_encode(null_encoding="encode")
    listed = encoded.dictionary.cast(_LARGE)
    if array.type == _LARGE:
        quote, nothing = pa.scalar('"', _LARGE), pa.scalar("", _LARGE)
        listed = pc.binary_join_element_wise(quote, pc.replace_substring(listed, '"', '""'), quote, nothing)
    listed = pc.fill_null(listed, "")
    offsets = np.frombuffer(listed.buffers()[1], np.int64, listed.offset + len(listed) + 1)[listed.offset :]
    data = memoryview(listed.buffers()[2] or b"").cast("B")[offsets[0] : offsets[-1]]
    return Texts(Strings(padded(data), (offsets - offsets[0]).astype(np.int32)), encoded.indices.to_numpy())
