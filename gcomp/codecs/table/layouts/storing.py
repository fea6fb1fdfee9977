"""A layout as bytes for an archive's header, and as JSON for a plan. Both follow the types of its fields."""

import dataclasses
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from gcomp.codecs.table.layouts import LAYOUTS, layout_class
from gcomp.codecs.table.layouts.base import Layout
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

_LARGEST_NUMBER = (1 << 31) - 1
_MISSING = dataclasses.MISSING


def pack_layout(layout: Layout) -> bytes:
    return pack_numbers(LAYOUTS.index(layout.name)) + _pack(layout)


def unpack_layout(cursor: Cursor) -> Layout:
    layout: Layout = _unpack(cursor, layout_class(LAYOUTS[cursor.number(len(LAYOUTS) - 1)]))
    if not layout.is_possible:
        raise corrupt("the table's layout is impossible")
    return layout


def to_json(value: Any) -> Any:
    """Of a layout, a recipe or the like. Bytes become Latin-1, and fields with their default are left out."""
    if _fields(type(value)):  # type: ignore[arg-type]
        return {name: to_json(getattr(value, name)) for name in _given(value)}
    if isinstance(value, tuple):
        return list(map(to_json, value))
    return value.decode("latin-1") if isinstance(value, bytes) else value


def from_json(value: Any, kind: Any) -> Any:
    """Raises TypeError or ValueError unless `value` is of that type."""
    if fields := _fields(kind):
        if not isinstance(value, dict) or not value.keys() <= fields.keys():
            raise TypeError(f"{value!r:.60} is no {kind.__name__}")
        return kind(**{name: from_json(value[name], fields[name][0]) for name in value})
    if get_origin(kind) is tuple and isinstance(value, list):
        kinds = [get_args(kind)[0]] * len(value) if ... in get_args(kind) else get_args(kind)
        return tuple(from_json(*pair) for pair in zip(value, kinds, strict=True))
    if type(None) in get_args(kind):
        return None if value is None else from_json(value, get_args(kind)[0])
    if type(value) is not (str if kind is bytes else kind):
        raise TypeError(f"{value!r:.60} is of the wrong type")
    return value.encode("latin-1") if kind is bytes else value


@cache
def _fields(kind: Any) -> dict[str, tuple[Any, Any]]:
    """The type and default of each field of a dataclass or named tuple."""
    if dataclasses.is_dataclass(kind):
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    else:
        defaults = {name: kind._field_defaults.get(name, _MISSING) for name in getattr(kind, "_fields", ())}
    hints = get_type_hints(kind) if defaults else {}
    return {name: (hints[name], default) for name, default in defaults.items()}


def _given(value: Any) -> list[str]:
    return [name for name, (_, default) in _fields(type(value)).items() if getattr(value, name) != default]  # type: ignore[arg-type]


def _pack(value: Any) -> bytes:
    if fields := list(_fields(type(value))):  # type: ignore[arg-type]
        given = _given(value)
        present = sum(1 << fields.index(name) for name in given)
        return pack_numbers(present) + b"".join(_pack(getattr(value, name)) for name in given)
    if isinstance(value, tuple):
        return pack_numbers(len(value)) + b"".join(map(_pack, value))
    if isinstance(value, int):
        return pack_numbers(value)
    return pack_string(value.encode() if isinstance(value, str) else value)


def _unpack(cursor: Cursor, kind: Any) -> Any:
    if fields := _fields(kind):
        present = cursor.number((1 << len(fields)) - 1)
        given = [name for place, name in enumerate(fields) if present >> place & 1]
        return kind(**{name: _unpack(cursor, fields[name][0]) for name in given})
    if get_origin(kind) is tuple:
        return tuple([_unpack(cursor, get_args(kind)[0]) for _ in range(cursor.number())])
    if kind in (int, bool):
        return kind(cursor.number(_LARGEST_NUMBER if kind is int else 1))
    return cursor.string().decode(errors="replace") if kind is str else cursor.string()
