"""How each column is coded. It needs no numpy, so that `info` can show it."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from gcomp.codecs.table.columns.recipe import in_order
from gcomp.coding.varint import Cursor
from gcomp.errors import corrupt

# Archives name these by position.
STYLES = ("decimal", "hex", "clock", "template", "little-endian", "big-endian")
DECIMAL, HEX, CLOCK, TEMPLATE, LITTLE_ENDIAN, BIG_ENDIAN = range(len(STYLES))
TYPES = ("category", "ranked", "number")
CATEGORY, RANKED, NUMBER = range(len(TYPES))

MOST_CONTEXTS = 5
MOST_TERMS = 3
MOST_PARTS = 16
LONGEST_SPELLING = 100


class Spelling(NamedTuple):
    """How a column writes its numbers. A cell that is written otherwise is an exception."""

    style: int = DECIMAL
    width: int = 0  # padded with spaces on the left to this many bytes; of a binary number, its size
    digits: int = 1  # padded with zeros to this many before the point
    decimals: int = 0  # the value is the number times 10 to this power
    least_decimals: int = 0  # zeros at the end are dropped down to this many
    point: int = ord(".")  # in hex, the digit for ten
    prefix: bytes = b""  # in a template, the whole of it: YMDhms stand for digits
    suffix: bytes = b""

    def describe(self) -> str:
        if self.style == TEMPLATE:
            return f"date or time ({self.prefix.decode('latin-1').strip()})"
        return ("decimal" if self.decimals else "integer") if self.style == DECIMAL else STYLES[self.style]


class Recipe(NamedTuple):
    type: int = CATEGORY
    spelling: Spelling = Spelling()
    is_differenced: bool = False  # from the row before
    terms: tuple[tuple[int, int], ...] = ()  # (column, factor): what is taken from a number first
    # Columns whose values choose the statistics. The column's own number stands for its row before.
    contexts: tuple[int, ...] = ()
    guesses: bool = False  # first ask whether it is as it last was in this context

    def sources(self, own: int) -> set[int]:
        return {*self.contexts, *(column for column, _ in self.terms)} - {own}


class Part(NamedTuple):
    """The rows that begin with `keyword`, and with no earlier part's."""

    keyword: bytes
    widths: tuple[int, ...]  # of the columns of a fixed-length row; none in delimited text
    recipes: tuple[Recipe, ...]
    fields: tuple[int, ...] = ()  # the widths that readers see, where a column holds several


def decoding_order(recipes: Sequence[Recipe], wanted: Iterable[int]) -> list[int]:
    return in_order(wanted, lambda column: recipes[column].sources(column))


def check_parts(parts: Sequence[Part], columns: int, is_delimited: bool) -> None:
    """Raises ValueError unless a decoder can follow them."""
    if not 0 < len(parts) <= (1 if is_delimited else MOST_PARTS) or parts[-1].keyword:
        raise ValueError("the last part must have no keyword")
    for _, widths, recipes, fields in parts:
        shape = (0, columns, columns) if is_delimited else (len(recipes), len(recipes), sum(widths))
        if (len(widths), len(recipes), columns) != shape or min(widths, default=1) < 1:
            raise ValueError(f"the fields do not cover the {columns} columns")
        if fields and (
            min(fields) < 1 or sum(fields) != sum(widths) or set(accumulate(widths)) - set(accumulate(fields))
        ):
            raise ValueError("the widths do not join whole fields")
        for column, recipe in enumerate(recipes):
            _check_recipe(recipe, column, recipes)
        decoding_order(recipes, range(len(recipes)))


def _check_recipe(recipe: Recipe, own: int, recipes: Sequence[Recipe]) -> None:
    style, width, digits, decimals, least_decimals, point, prefix, suffix = recipe.spelling
    if not (
        0 <= recipe.type < len(TYPES)
        and not (recipe.type == CATEGORY and recipe.is_differenced)
        and 0 <= style < len(STYLES)
        and 0 <= width <= (4 if style >= LITTLE_ENDIAN else LONGEST_SPELLING)
        and 0 <= digits <= 18
        and 0 <= least_decimals <= decimals <= 17
        and 0 <= point < 250
        and len(prefix) + len(suffix) <= LONGEST_SPELLING
        and len(recipe.contexts) <= MOST_CONTEXTS
        and len(recipe.terms) <= (MOST_TERMS if recipe.type == NUMBER else 0)
        and all(0 <= column < len(recipes) for column in recipe.sources(own))
        and all(
            column != own and recipes[column].type == NUMBER and abs(factor) < 2**40
            for column, factor in recipe.terms
        )
    ):
        raise ValueError(f"the recipe of column {own} is impossible")


def unpack_parts(cursor: Cursor, columns: int, is_delimited: bool) -> tuple[Part, ...]:
    parts = []
    for _ in range(cursor.number(MOST_PARTS)):
        keyword = cursor.string()
        widths, fields = (tuple(cursor.number() for _ in range(cursor.number(columns))) for _ in range(2))
        recipes = tuple(_unpack_recipe(cursor) for _ in range(cursor.number(columns)))
        parts.append(Part(keyword, widths, recipes, fields))
    try:
        if parts:
            check_parts(parts, columns, is_delimited)
    except ValueError as error:
        raise corrupt(str(error)) from error
    return tuple(parts)


def _unpack_recipe(cursor: Cursor) -> Recipe:
    flags = cursor.number(127)
    recipe = Recipe(
        flags & 3,
        Spelling(),
        bool(flags & 4),
        (),
        tuple(cursor.number() for _ in range(flags >> 4)),
        bool(flags & 8),
    )
    if recipe.type != NUMBER:
        return recipe
    style, width, digits, decimals, least, point = (cursor.number() for _ in range(6))
    folded = [(cursor.number(), cursor.number()) for _ in range(cursor.number(MOST_TERMS))]
    terms = tuple((column, -(factor >> 1) if factor & 1 else factor >> 1) for column, factor in folded)
    spelling = Spelling(style, width, digits, decimals, least, point, cursor.string(), cursor.string())
    return recipe._replace(spelling=spelling, terms=terms)
