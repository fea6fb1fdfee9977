"""Reads the layout and recipes of a plan file of version 1."""

from dataclasses import replace
from operator import index
from typing import Any

from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.columns.recipe import DICTIONARY, LEFT, Recipe
from gcomp.codecs.table.format1.recipe import STYLES, TYPES
from gcomp.codecs.table.layouts import layout_class
from gcomp.codecs.table.layouts.base import Layout, numbered
from gcomp.codecs.table.layouts.delimited import Delimited
from gcomp.codecs.table.layouts.fixed import FixedLayout, Kind
from gcomp.codecs.table.layouts.storing import from_json
from gcomp.codecs.table.reading_options import parse_delimiter


def migrated(fields: Any) -> tuple[Layout, dict[bytes, Recipe]]:
    """Raises KeyError, TypeError or ValueError if `fields` are no such plan."""
    layout: Layout = from_json({"columns": fields["columns"]}, layout_class(fields["layout"]))
    parts, keys = fields.get("parts", []), []
    if isinstance(layout, Delimited):
        layout = replace(layout, delimiter=parse_delimiter(fields["delimiter"])[0])
        keys = [numbered(layout.columns)] if parts and layout.is_possible else []
    elif isinstance(layout, FixedLayout) and parts:
        kinds = tuple(from_json({key: part[key] for key in ("keyword", "widths")}, Kind) for part in parts)
        layout = replace(
            layout, fields=tuple(map(index, parts[0].get("fields", kinds[0].widths))), kinds=kinds
        )
        keys = layout.column_keys if layout.is_possible else []
    recipes = {}
    for part, own_keys in zip(parts, keys, strict=True):
        for key, given in zip(own_keys, part["recipes"], strict=True):
            recipes[key] = _recipe(given, key, dict(enumerate(own_keys)))
    return layout, recipes


def _recipe(given: Any, own: bytes, keys: dict[int, bytes]) -> Recipe:
    form, kind = given.get("spelling", {}), TYPES.index(given["type"])
    contexts = dict.fromkeys(keys[column] for column in given.get("contexts", ()))
    return Recipe(
        type=kind,
        spelling=from_json(form | {"style": STYLES.index(form.get("style", STYLES[0]))}, Spelling),
        is_differenced=bool(given.get("is_differenced")) and kind != DICTIONARY,
        terms=tuple((keys[column], index(factor)) for column, factor in given.get("terms", ())),
        contexts=tuple(LEFT if key == own else key for key in contexts),
        guesses=bool(given.get("guesses")),
    )
