"""How a column is coded. This needs no numpy, so that plans and `info` can use it."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from gcomp.codecs.table.batch.spelling import FLOAT, Spelling
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt

Name = TypeVar("Name")

# Archives name these by position. A ranked column is a dictionary sorted by value. Pooled columns are stored
# together as one text, row by row.
TYPES = ("dictionary", "ranked", "number", "pooled")
DICTIONARY, RANKED, NUMBER, POOLED = range(len(TYPES))
# What a column of text holds, where that has a coder of its own.
HOLDINGS = ("text", "bases", "quality scores", "genotypes")
TEXT, BASES, SCORES, GENOTYPES = range(len(HOLDINGS))

# Predictors that are no columns: the column's own cell before; and, in a list, the cell in the row above and
# the position in the row; and the piece's shape. No column's key starts with @.
LEFT, ABOVE, POSITION, SHAPE = BUILT_IN = (b"@left", b"@above", b"@position", b"@shape")
NEIGHBOURS = (LEFT, ABOVE)

MOST_CONTEXTS = 5
MOST_TERMS = 3
_LARGEST_FACTOR = 1 << 60
_DESCRIPTIONS = {
    LEFT: "the previous value",
    ABOVE: "the row above",
    POSITION: "the position",
    SHAPE: "the shape",
}


class Recipe(NamedTuple):
    type: int = DICTIONARY
    spelling: Spelling = Spelling()
    is_differenced: bool = False  # stored as the difference from the cell before
    within: bytes | None = None  # or from the last cell for which this predictor had the same value
    terms: tuple[
        tuple[bytes, int], ...
    ] = ()  # columns and factors, whose products are first taken from a number
    contexts: tuple[bytes, ...] = ()  # predictors whose values choose the statistics
    guesses: bool = False  # whether to try asking first if the cell is as it last was in this context
    copies: bytes | None = None  # a column whose cell this one often repeats
    holds: int = TEXT

    @property
    def sources(self) -> list[bytes]:
        """The columns that must be decoded before this one."""
        named = (*self.contexts, *(key for key, _ in self.terms), self.within, self.copies)
        return [key for key in dict.fromkeys(named) if key is not None and key not in BUILT_IN]

    @property
    def is_transformed(self) -> bool:
        return self.is_differenced or bool(self.terms)

    @property
    def has_doubles(self) -> bool:
        """Whether its residuals are the bits of doubles."""
        return self.type == NUMBER and (self.spelling.style, self.spelling.width) == (FLOAT, 8)

    @property
    def is_possible(self) -> bool:
        return (
            0 <= self.type < len(TYPES)
            and 0 <= self.holds < (len(HOLDINGS) if self.type == DICTIONARY else 1)
            and self.spelling.is_possible
            and (self.type in (RANKED, NUMBER) or not self.is_differenced)
            and (self.within is None or (self.is_differenced and self.within not in NEIGHBOURS))
            and len(self.contexts) <= (0 if self.type == POOLED else MOST_CONTEXTS)
            and (self.copies is None or (self.type == DICTIONARY and self.copies not in BUILT_IN))
            and len(set(self.contexts)) == len(self.contexts)
            and len(self.terms) <= (MOST_TERMS if self.type == NUMBER else 0)
            and all(key not in BUILT_IN and abs(factor) < _LARGEST_FACTOR for key, factor in self.terms)
        )

    def using_only(self, present: Container[bytes], numbers: Container[bytes]) -> "Recipe":
        """Without the predictors that a block lacks."""

        def is_usable(key: bytes | None) -> bool:
            return key is not None and (key in BUILT_IN or key in present)

        return self._replace(
            within=self.within if is_usable(self.within) else None,
            terms=tuple(term for term in self.terms if term[0] in present and term[0] in numbers),
            copies=self.copies if is_usable(self.copies) else None,
            contexts=tuple(filter(is_usable, self.contexts)),
        )

    def describe(self, name_of: Callable[[bytes], str]) -> str:
        def named(key: bytes) -> str:
            return _DESCRIPTIONS.get(key) or name_of(key)

        if self.holds:
            return HOLDINGS[self.holds]
        steps = [self.spelling.describe() if self.type == NUMBER else TYPES[self.type]]
        steps += [f"{'minus' if factor > 0 else 'plus'} {named(key)}" for key, factor in self.terms]
        if self.is_differenced:
            steps.append("as differences" + (f" within {named(self.within)}" if self.within else ""))
        if self.copies:
            steps.append(f"often the same as {named(self.copies)}")
        if self.contexts:
            steps.append("predicted from " + " and ".join(map(named, self.contexts)))
        return ", ".join(steps)


def in_order(
    wanted: Iterable[Name], sources_of: Callable[[Name], Iterable[Name]], done: Container[Name] = ()
) -> list[Name]:
    """The wanted columns and all that they need, each after its sources. Raises ValueError on a cycle."""
    order: dict[Name, None] = {}
    entered: set[Name] = set()
    stack = [(column, False) for column in reversed(list(wanted))]
    while stack:
        column, is_ready = stack.pop()
        if is_ready:
            order[column] = None
        elif column not in order and column not in done:
            if column in entered:
                raise ValueError("some columns are predicted from each other")
            entered.add(column)
            stack += [(column, True), *((source, False) for source in sources_of(column))]
    return list(order)


def pack_recipe(recipe: Recipe, own: int, indexes: Mapping[bytes, int]) -> bytes:
    """A column is named by its distance from this one, which like columns then have in common."""

    def number_of(key: bytes) -> int:
        return BUILT_IN.index(key) if key in BUILT_IN else len(BUILT_IN) + _folded(indexes[key] - own)

    other = recipe.within or recipe.copies
    flags = recipe.type | recipe.is_differenced << 2 | bool(other) << 3 | len(recipe.contexts) << 4
    packed = pack_numbers(
        flags | recipe.holds << 7, *map(number_of, [*recipe.contexts, *filter(None, [other])])
    )
    if recipe.type != NUMBER:
        return packed
    terms = [number for key, factor in recipe.terms for number in (number_of(key), _folded(factor))]
    packed += pack_numbers(len(recipe.terms), *terms, *recipe.spelling[:6])
    return packed + pack_string(recipe.spelling.prefix) + pack_string(recipe.spelling.suffix)


def unpack_recipe(cursor: Cursor, own: int, keys: Sequence[bytes]) -> Recipe:
    def key() -> bytes:
        number = cursor.number()
        if number < len(BUILT_IN):
            return BUILT_IN[number]
        if not 0 <= (index := own + _unfolded(number - len(BUILT_IN))) < len(keys):
            raise corrupt("a column is predicted from one that does not exist")
        return keys[index]

    holds, flags = divmod(cursor.number(511), 128)
    contexts = tuple([key() for _ in range(flags >> 4)])
    other = key() if flags & 8 else None
    within, copies = (None, other) if flags & 3 == DICTIONARY else (other, None)
    recipe = Recipe(flags & 3, _NO_SPELLING, bool(flags & 4), within, (), contexts, False, copies, holds)
    if recipe.type == NUMBER:
        terms = tuple([(key(), _unfolded(cursor.number())) for _ in range(cursor.number(MOST_TERMS))])
        style, width, digits, decimals, least, point = [cursor.number() for _ in range(6)]
        spelling = Spelling(style, width, digits, decimals, least, point, cursor.string(), cursor.string())
        recipe = Recipe(NUMBER, spelling, recipe.is_differenced, within, terms, contexts)
    if not recipe.is_possible:
        raise corrupt("a column's recipe is impossible")
    return recipe


def _folded(number: int) -> int:
    return 2 * abs(number) + (number < 0)


def _unfolded(number: int) -> int:
    return -(number >> 1) if number & 1 else number >> 1


_NO_SPELLING = Spelling()
