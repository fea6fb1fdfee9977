"""A field's cells as an Arrow array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gcomp.codecs.table.batch.column import Column, Numbers
from gcomp.codecs.table.batch.distinct import count_codes
from gcomp.codecs.table.batch.numerals import EXCEPTION
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.batch.strings import Strings, gather, strings_of
from gcomp.codecs.table.layouts.json.tokens import BACKSLASH
from gcomp.codecs.table.query.json.cells import ABSENT, Cells, Places, json_texts, member_keys
from gcomp.codecs.table.query.json.facts import kinds_of
from gcomp.codecs.table.query.json.fields import Field, text_of
from gcomp.errors import corrupt

Paths = Sequence[tuple[str, ...]]


def array_of(field: Field, cells: Cells, paths: Paths = ((),)) -> Any:
    """A value for each of the field's cells. Members of structs that are on none of `paths` are left null."""
    if not cells.size or field.form == "null":
        return pa.nulls(cells.size, field.type)
    if field.form == "json":
        texts = [None if text == b"null" else text.decode("utf-8", "replace") for text in json_texts(cells)]
        return pa.array(texts, pa.string())
    if field.form not in ("struct", "list", "map"):
        return _scalars(cells.column, field.type)
    strings, codes = cells.column.as_texts()
    validity = _bitmap((kinds_of(strings) != 0).take(codes))
    if field.form == "struct":
        children = [
            _member(member, cells, [path[1:] for path in paths if path[:1] in ((), (name,))])
            for name, member in field.members.items()
        ]
        return pa.Array.from_buffers(field.type, cells.size, [validity], children=children)
    inner = field.elements if field.form == "list" else field.values
    items = Cells(cells.batch, inner.nodes)
    values, owners = array_of(inner, items), items.owners(cells)
    if field.form == "map":
        values, owners = _entries(field.type, values, items, owners)
    edges = np.searchsorted(owners, np.arange(cells.size + 1)).astype(np.int32)
    return pa.Array.from_buffers(field.type, cells.size, [validity, pa.py_buffer(edges)], children=[values])


def picked(array: Any, picks: Places) -> Any:
    """Null where the pick is ABSENT."""
    return array.take(_numbers(picks, picks != ABSENT))


def _member(field: Field, parents: Cells, paths: Paths) -> Any:
    if not paths:
        return pa.nulls(parents.size, field.type)
    cells = Cells(parents.batch, field.nodes)
    array = array_of(field, cells, paths)
    return array if cells.is_paired_with(parents) else picked(array, cells.last_in_each(parents))


def _entries(kind: Any, values: Any, items: Cells, owners: Places) -> tuple[Any, Places]:
    """A key that an object repeats keeps its first place and its last value, as in Python."""
    spelt = member_keys(items)
    names = {key: text_of(key) for key in set(spelt)}
    last = {
        (owner, names[key]): place
        for place, (owner, key) in enumerate(zip(owners.tolist(), spelt, strict=True))
    }
    kept = np.fromiter(last.values(), np.int64, len(last))
    keys = pa.array([name for _, name in last], pa.string())
    entries = pa.StructArray.from_arrays(
        [keys, picked(values, kept)], fields=[kind.key_field, kind.item_field]
    )
    return entries, owners[kept]


def _scalars(column: Column, kind: Any) -> Any:
    is_whole = isinstance(column, Numbers) and column.spelling == Spelling() and kind == pa.int64()
    if isinstance(column, Numbers) and is_whole and not kinds_of(column.exceptions).any():
        values = column.by_cell
        return _numbers(values, values < EXCEPTION if column.exceptions.size else None)
    strings, codes = column.as_texts()
    is_valid = (kinds_of(strings) != 0) & (count_codes(codes, strings.size) > 0)
    try:
        distinct = (
            _texts(strings, is_valid) if kind == pa.string() else _as_arrow(strings, is_valid).cast(kind)
        )
    except pa.ArrowInvalid:
        raise corrupt("a cell is not of the type that the index says") from None
    return distinct.take(_numbers(codes))


def _texts(tokens: Strings, is_valid: NDArray[np.bool_]) -> Any:
    stops = np.maximum(tokens.starts[1:] - np.int32(1), tokens.starts[:-1])
    bare = gather(tokens.data, np.minimum(tokens.starts[:-1] + np.int32(1), stops), stops)
    escaped = np.unique(np.searchsorted(bare.starts, np.flatnonzero(bare.text == BACKSLASH), "right") - 1)
    array = _as_arrow(bare, is_valid)
    try:
        array.validate(full=True)
    except pa.ArrowInvalid:
        escaped = np.flatnonzero(is_valid)
    if not len(escaped):
        return array
    read = strings_of(text_of(token).encode() for token in tokens.take(escaped).listed())
    picks = np.arange(tokens.size)
    picks[escaped] = tokens.size + np.arange(len(escaped))
    return picked(pa.concat_arrays([array, _as_arrow(read, None)]), picks)


def _as_arrow(strings: Strings, is_valid: NDArray[np.bool_] | None) -> Any:
    buffers = [_bitmap(is_valid), pa.py_buffer(strings.starts), pa.py_buffer(strings.text)]
    return pa.Array.from_buffers(pa.string(), strings.size, buffers)


def _numbers(values: NDArray[Any], is_valid: NDArray[np.bool_] | None = None) -> Any:
    buffers = [_bitmap(is_valid), pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _bitmap(flags: NDArray[np.bool_] | None) -> Any:
    return None if flags is None or flags.all() else pa.py_buffer(np.packbits(flags, bitorder="little"))
