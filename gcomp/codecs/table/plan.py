"""What training found, as a JSON file that people can read and edit."""

import json
import os
from dataclasses import dataclass
from itertools import chain
from operator import index
from typing import Any

from gcomp.codecs.table.columns.recipe import (
    CATEGORY,
    NUMBER,
    STYLES,
    TYPES,
    Part,
    Recipe,
    Spelling,
    check_parts,
)
from gcomp.codecs.table.layouts.detect import parse_delimiter
from gcomp.codecs.table.layouts.layout import LAYOUTS, MAX_COLUMNS
from gcomp.coding.backends import BACKENDS, Backend
from gcomp.errors import BadInputError, BadOptionError, UnsupportedVersionError, about

_PLAN_VERSION = 1
_LARGEST_PLAN = 64 << 20


@dataclass(frozen=True)
class Plan:
    method: str
    layout: str
    columns: int
    delimiter: str | None
    backend: Backend
    classes: tuple[tuple[int, ...], ...]
    parts: tuple[Part, ...]

    def to_json(self, names: list[str] | None) -> str:
        fields = {
            "gcomp_plan": _PLAN_VERSION,
            "codec": "table",
            "method": self.method,
            "layout": self.layout,
            "columns": self.columns,
            "delimiter": self.delimiter,
            "names": names,
            "backend": self.backend.name,
            "strength": self.backend.strength,
        }
        lines = [f' "{key}": {json.dumps(value)},' for key, value in fields.items() if value is not None]
        if self.parts:
            return "\n".join(
                ["{", *lines, ' "parts": [', ",\n".join(map(_part_as_json, self.parts)), " ]", "}", ""]
            )
        classes = ",\n".join(f"  {json.dumps(members)}" for members in self.classes)
        return "\n".join(["{", *lines, ' "classes": [', classes, " ]", "}", ""])


def _part_as_json(part: Part) -> str:
    recipes = []
    for recipe in part.recipes:
        fields = {key: value for key, value in recipe._asdict().items() if value} | {
            "type": TYPES[recipe.type]
        }
        del fields["spelling"]
        if recipe.type == NUMBER:
            texts = {
                "prefix": recipe.spelling.prefix.decode("latin-1"),
                "suffix": recipe.spelling.suffix.decode("latin-1"),
            }
            fields["spelling"] = recipe.spelling._asdict() | texts | {"style": STYLES[recipe.spelling.style]}
        recipes.append(f"   {json.dumps(fields)}")
    keyword = json.dumps(part.keyword.decode("latin-1"))
    seen = f'"fields": {json.dumps(part.fields)}, ' if part.fields else ""
    head = f'  {{"keyword": {keyword}, {seen}"widths": {json.dumps(part.widths)}, "recipes": ['
    return "\n".join([head, ",\n".join(recipes), "  ]}"])


def _parse_part(fields: Any) -> Part:
    recipes = []
    for given in fields["recipes"]:
        form = dict(given.get("spelling", {}))
        texts = {key: form.pop(key, "").encode("latin-1") for key in ("prefix", "suffix")}
        style = STYLES.index(form.pop("style", STYLES[0]))
        numbers: dict[str, Any] = {key: index(form[key]) for key in form}
        spelling = Spelling(style, **numbers, **texts)
        terms = tuple((index(column), index(factor)) for column, factor in given.get("terms", ()))
        contexts = tuple(map(index, given.get("contexts", ())))
        kind, is_differenced = TYPES.index(given["type"]), bool(given.get("is_differenced"))
        recipes.append(
            Recipe(
                kind,
                spelling,
                is_differenced and kind != CATEGORY,
                terms,
                contexts,
                bool(given.get("guesses")),
            )
        )
    widths, seen = tuple(map(index, fields["widths"])), tuple(map(index, fields.get("fields", ())))
    return Part(fields["keyword"].encode("latin-1"), widths, tuple(recipes), seen)


def read_plan(path: str | os.PathLike[str]) -> Plan:
    with about(os.fspath(path)):
        with open(path, "rb") as file:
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
    if fields["gcomp_plan"] != _PLAN_VERSION:
        raise UnsupportedVersionError(f"the plan has version {fields['gcomp_plan']!r}; upgrade gcomp")
    for key, allowed in (("method", ("columns", "partition")), ("layout", LAYOUTS), ("backend", BACKENDS)):
        if fields[key] not in allowed:
            raise BadOptionError(f"unknown {key} {fields[key]!r}")
    columns, strength = fields["columns"], fields["strength"]
    parts = tuple(map(_parse_part, fields.get("parts", ())))
    if parts:
        check_parts(parts, columns, fields["layout"] == "delimited")
    classes = (tuple(range(min(columns, MAX_COLUMNS))),) if parts else tuple(map(tuple, fields["classes"]))
    members = list(chain.from_iterable(classes))
    if any(type(number) is not int for number in (columns, strength, *members)):
        raise TypeError("columns, strength and the members of classes are whole numbers")
    if not 0 < columns <= MAX_COLUMNS or sorted(members) != list(range(columns)) or not all(classes):
        raise ValueError(f"the classes must hold each of the {columns} columns once, counting from 0")
    delimiter = chr(parse_delimiter(fields["delimiter"])) if fields["layout"] == "delimited" else None
    return Plan(
        fields["method"],
        fields["layout"],
        columns,
        delimiter,
        Backend(fields["backend"], strength),
        classes,
        parts,
    )
