"""What training found, as a JSON file that people can read and edit."""

import io
import json
import os
from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

from gcomp.codecs.table.batch.spelling import STYLES
from gcomp.codecs.table.columns.recipe import NUMBER, TYPES, Recipe, in_order
from gcomp.codecs.table.layouts import LAYOUTS, layout_class
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.storing import from_json, to_json
from gcomp.coding.backends import BACKENDS, Backend
from gcomp.errors import BadInputError, BadOptionError, UnsupportedVersionError, about
from gcomp.options import Contents

_PLAN_VERSION = 2
_LARGEST_PLAN = 64 << 20


class Plan(NamedTuple):
    method: str
    layout: Layout
    backend: Backend
    classes: tuple[tuple[int, ...], ...]  # of the partition; none if columns are typed
    recipes: Mapping[bytes, Recipe]

    def to_json(self, names: list[str] | None) -> str:
        details = {
            name: value
            for name, value in to_json(self.layout).items()
            if name not in ("encoding", "lead_bytes", "cells")
        }
        fields = {
            "gcomp_plan": _PLAN_VERSION,
            "codec": "table",
            "method": self.method,
            "layout": self.layout.name,
            **details,
            "names": names,
            "backend": self.backend.name,
            "strength": self.backend.strength,
        }
        lines = [f' "{key}": {json.dumps(value)},' for key, value in fields.items() if value is not None]
        if self.classes:
            listed = ",\n".join(f"  {json.dumps(members)}" for members in self.classes)
            return "\n".join(["{", *lines, ' "classes": [', listed, " ]", "}", ""])
        recipes = (
            f"  {json.dumps(to_json(key))}: {_recipe_as_json(recipe)}" for key, recipe in self.recipes.items()
        )
        return "\n".join(["{", *lines, ' "recipes": {', ",\n".join(recipes), " }", "}", ""])


def _recipe_as_json(recipe: Recipe) -> str:
    fields = to_json(recipe) | {"type": TYPES[recipe.type]}
    if recipe.type == NUMBER:
        fields["spelling"] = fields.get("spelling", {}) | {"style": STYLES[recipe.spelling.style]}
    return json.dumps(fields)


def _parse_recipe(fields: Any) -> Recipe:
    spelling = fields.get("spelling", {})
    numbered = {
        "type": TYPES.index(fields["type"]),
        "spelling": spelling | {"style": STYLES.index(spelling.get("style", STYLES[0]))},
    }
    recipe: Recipe = from_json(fields | numbered, Recipe)
    return recipe


def read_plan(path: str | os.PathLike[str]) -> Plan:
    with about(os.fspath(path)):
        with io.BytesIO(path.encode()) if isinstance(path, Contents) else open(path, "rb") as file:
            text = file.read(_LARGEST_PLAN)
        try:
            return _parse(json.loads(text))
        except KeyError as error:
            raise _not_a_plan(f"it lacks {error}") from None
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise _not_a_plan(str(error)) from None


def _not_a_plan(cause: str) -> BadInputError:
    return BadInputError(f"not a table plan ({cause}); make one with gcomp train")


def _parse(fields: Any) -> Plan:
    if not isinstance(fields, dict):
        raise TypeError("it is no JSON object")
    if fields["gcomp_plan"] not in (1, _PLAN_VERSION):
        raise UnsupportedVersionError(f"the plan has version {fields['gcomp_plan']!r}; upgrade gcomp")
    for key, allowed in (("method", ("columns", "partition")), ("layout", LAYOUTS), ("backend", BACKENDS)):
        if fields[key] not in allowed:
            raise BadOptionError(f"unknown {key} {fields[key]!r}")
    if fields["gcomp_plan"] == 1:
        from gcomp.codecs.table.format1.plans import migrated

        layout, recipes = migrated(fields)
    else:
        general = (
            "gcomp_plan",
            "codec",
            "method",
            "layout",
            "names",
            "backend",
            "strength",
            "classes",
            "recipes",
        )
        layout = from_json(
            {key: fields[key] for key in fields if key not in general}, layout_class(fields["layout"])
        )
        recipes = {
            key.encode("latin-1"): _parse_recipe(given) for key, given in fields.get("recipes", {}).items()
        }
    if not layout.is_possible:
        raise ValueError("its layout is impossible")
    for column, recipe in recipes.items():
        if not recipe.is_possible or not recipes.keys() >= set(recipe.sources):
            raise ValueError(f"the recipe of column {column.decode('latin-1')} is impossible")
    in_order(recipes, lambda key: recipes[key].sources)
    has_classes = fields["method"] == "partition" or "classes" in fields
    classes = _parse_classes(fields["classes"], layout) if has_classes and not recipes else ()
    return Plan(
        fields["method"],
        layout,
        Backend(fields["backend"], from_json(fields["strength"], int)),
        classes,
        recipes,
    )


def _parse_classes(given: Any, layout: Layout) -> tuple[tuple[int, ...], ...]:
    classes: tuple[tuple[int, ...], ...] = from_json(given, tuple[tuple[int, ...], ...])
    columns = layout.grid.columns if layout.grid else 0
    if sorted(chain.from_iterable(classes)) != list(range(columns)) or not all(classes):
        raise ValueError(f"the classes must hold each of the {columns} columns once, counting from 0")
    return classes
