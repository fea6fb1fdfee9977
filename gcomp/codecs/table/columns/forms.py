"""The part of a block's head that names its columns and shapes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table.batch.shapes import NO_COLUMN, OUTSIDE_ROWS, Shapes, ShapeTable
from gcomp.codecs.table.batch.strings import edges_of, strings_of
from gcomp.codecs.table.columns.recipe import Recipe, unpack_recipe
from gcomp.codecs.table.columns.streams import Reader, Writer
from gcomp.coding.varint import Cursor
from gcomp.errors import corrupt

MOST_COLUMNS = 1 << 15  # in a block; each costs its coder and its reader some tens of microseconds


class StoredRecipe(NamedTuple):
    stored: bytes
    recipe: Recipe
    sources: list[int]


class Form:
    """A block's columns and shapes."""

    def __init__(self, stream: Reader, head: bytes, pieces: int, most_slots: int) -> None:
        """`stream` reads `head`."""
        start, width = stream.head.position, stream.number(MOST_COLUMNS)
        count = stream.number(pieces)
        self.keys = [key or b"%d" % index for index, key in enumerate(stream.strings(width).listed())]
        self.indexes = {key: index for index, key in enumerate(self.keys)}
        if len(self.indexes) < width:
            raise corrupt("a block has a column twice")
        self.shapes = ShapeTable(_unpack_shapes(stream, count, width, most_slots), width)
        self.stored = head[start : stream.head.position]
        self._last_recipes: dict[int, StoredRecipe] = {}

    def recipe(self, index: int, head: bytes) -> StoredRecipe:
        """The one that a column's head starts with."""
        last = self._last_recipes.get(index)
        if last is None or not head.startswith(last.stored):
            recipe = unpack_recipe(cursor := Cursor(head), index, self.keys)
            sources = [self.indexes[key] for key in recipe.sources]
            last = self._last_recipes[index] = StoredRecipe(head[: cursor.position], recipe, sources)
        return last


class Forms:
    """Those of one table. Most of its blocks have the same, which is then unpacked once. Safe between threads."""

    def __init__(self) -> None:
        self._last: Form | None = None

    def take(self, stream: Reader, head: bytes, pieces: int, most_slots: int) -> Form:
        form = self._last
        if form and head.startswith(form.stored, stream.head.position):
            stream.head.take(len(form.stored))
        else:
            form = self._last = Form(stream, head, pieces, most_slots)
        return form


def pack_form(keys: Sequence[bytes], shapes: Shapes) -> bytes:
    out = Writer(has_body=False)
    out.numbers(len(keys), len(shapes.roles))
    # Most keys are the columns' own numbers, which need not be stored.
    out.strings(strings_of(b"" if key == b"%d" % index else key for index, key in enumerate(keys)))
    out.planes(shapes.roles)
    out.planes(np.diff(shapes.first_slots) - 1)
    steps = np.diff(shapes.columns[shapes.columns != NO_COLUMN], prepend=0)
    out.planes(steps << 1 ^ steps >> 31)
    out.strings(shapes.literals)
    return bytes(out.head)


def _unpack_shapes(stream: Reader, count: int, width: int, most_slots: int) -> Shapes:
    roles, lengths = stream.planes(count), stream.planes(count)
    if int(lengths.sum(dtype=np.int64)) + count > most_slots or roles.max(initial=0) > OUTSIDE_ROWS:
        raise corrupt("a block's shapes are impossible")
    first_slots = edges_of(lengths + 1)
    folded, columns = stream.planes(int(first_slots[-1]) - count), np.zeros(first_slots[-1], np.int32)
    named = np.cumsum(folded >> 1 ^ -(folded & 1), dtype=np.int64)
    if len(named) and named.view(np.uint64).max() >= width:
        raise corrupt("a block's shapes are impossible")
    columns[first_slots[1:] - 1] = NO_COLUMN
    columns[columns == 0] = named
    return Shapes(roles.astype(np.uint8), first_slots, stream.strings(len(columns)), columns)
