"""Spells Arrow arrays as the cells of a CSV file or as JSON values, a column at a time."""

import base64
import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_TEXT = pa.large_string()
_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


def large_text(text: str) -> Any:
    return pa.scalar(text, _TEXT)


def joined(*pieces: Any) -> Any:
    """Arrays of text and plain strings side by side, row by row. A row is null if any of its pieces is."""
    parts = [large_text(piece) if isinstance(piece, str) else piece for piece in pieces]
    return pc.binary_join_element_wise(*parts, large_text(""))


def as_csv(array: Any) -> Any:
    """Cells, quoted where RFC 4180 needs it. An empty string is quoted too, to tell it from a null."""
    array = _plain(array)
    if _is_bare(array.type) or pa.types.is_temporal(array.type):
        return _as_text(array)
    text = _keeping_nulls(array, as_json(array)) if pa.types.is_nested(array.type) else _as_text(array)
    needs_quotes = pc.match_substring_regex(text, r'[",\r\n]|^$')
    if not needs_quotes.true_count:
        return text
    return pc.if_else(needs_quotes, joined('"', pc.replace_substring(text, '"', '""'), '"'), text)


def as_json(array: Any) -> Any:
    """JSON values, with `null` for a null."""
    array = _plain(array)
    kind = array.type
    if pa.types.is_struct(kind):
        text = _keeping_nulls(array, _json_objects(array))
    elif pa.types.is_union(kind):
        text = pa.array([json.dumps(value, default=str) for value in array.to_pylist()], _TEXT)
    elif pa.types.is_nested(kind):
        text = _keeping_nulls(array, _json_lists(array))
    elif pa.types.is_floating(kind):
        # JSON has no number for NaN or infinity, so they become strings.
        text, is_finite = _as_text(array), pc.is_finite(array.cast(pa.float64()))
        text = pc.if_else(is_finite, text, joined('"', text, '"')) if is_finite.false_count else text
    else:
        text = _as_text(array) if _is_bare(kind) else _json_strings(_as_text(array))
    return pc.fill_null(text, large_text("null"))


def _plain(array: Any) -> Any:
    """The values that a dictionary, a run-length code or an extension type stands for."""
    if pa.types.is_dictionary(array.type):
        return _plain(array.dictionary_decode())
    if pa.types.is_run_end_encoded(array.type):
        return _plain(pc.run_end_decode(array))
    return _plain(array.storage) if isinstance(array, pa.ExtensionArray) else array


def _is_bare(kind: Any) -> bool:
    """True for the types whose values need no quotes."""
    tests = (
        pa.types.is_integer,
        pa.types.is_floating,
        pa.types.is_decimal,
        pa.types.is_boolean,
        pa.types.is_duration,
    )
    return any(test(kind) for test in tests)


def _as_text(array: Any) -> Any:
    kind = array.type
    if "binary" in str(kind):
        cells = array.to_pylist()
        return pa.array([None if cell is None else base64.b64encode(cell) for cell in cells], _TEXT)
    text = (array.cast(pa.float32()) if pa.types.is_float16(kind) else array).cast(_TEXT)
    if pa.types.is_floating(kind):
        # Without its point, a whole float would be read back as an integer.
        text = pc.if_else(pc.ascii_is_decimal(pc.ascii_ltrim(text, "-")), joined(text, ".0"), text)
        if pc.is_finite(array.cast(pa.float64())).false_count:
            for arrows, usual in _NOT_FINITE.items():
                text = pc.if_else(pc.equal(text, large_text(arrows)), large_text(usual), text)
    elif pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        if kind.unit != "s":
            text = pc.replace_substring(text, "." + "0" * {"ms": 3, "us": 6, "ns": 9}[kind.unit], "")
        text = pc.replace_substring(text, " ", "T")
    return text


def _json_strings(text: Any) -> Any:
    if pc.match_substring_regex(text, r"[\x00-\x1f]").true_count:
        cells = text.to_pylist()
        return pa.array([json.dumps(cell, ensure_ascii=False) for cell in cells], _TEXT)
    return joined('"', pc.replace_substring(pc.replace_substring(text, "\\", "\\\\"), '"', '\\"'), '"')


def _json_objects(array: Any) -> Any:
    pieces = []
    for field, values in zip(array.type, array.flatten(), strict=True):
        pieces += [",", json.dumps(field.name, ensure_ascii=False) + ":", as_json(values)]
    return joined("{", *pieces[1:], "}") if pieces else pa.repeat(large_text("{}"), len(array))


def _json_lists(array: Any) -> Any:
    """A map is a list of its entries, each with a key and a value."""
    if pa.types.is_map(array.type):
        array = array.cast(pa.list_(pa.struct([array.type.key_field, array.type.item_field])))
    lengths = pc.fill_null(pc.list_value_length(array), 0).to_numpy()
    offsets = pa.array(np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))
    lists = pa.LargeListArray.from_arrays(offsets, as_json(array.flatten()))
    return joined("[", pc.binary_join(lists, large_text(",")), "]")


def _keeping_nulls(array: Any, text: Any) -> Any:
    return pc.if_else(array.is_valid(), text, pa.scalar(None, _TEXT)) if array.null_count else text
