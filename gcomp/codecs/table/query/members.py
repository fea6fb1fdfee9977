"""The archives that a query reads, and the one schema that they share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import pyarrow as pa

from gcomp.codecs.table.query.blocks import NestedBlock, NestedBlocks, Statistics, TypedBlock, TypedBlocks
from gcomp.errors import BadInputError, about


class Member:
    """One archive of a query. `blocks` gives its blocks, and may have to open the archive again to do so."""

    def __init__(
        self, blocks: Callable[[], TypedBlocks], label: str | None = None, chosen: Sequence[int] | None = None
    ) -> None:
        """Only the `chosen` columns are visible, because finding a column's type may mean decoding it."""
        self.blocks, self.label = blocks, label
        with about(label):
            opened = blocks()
            chosen = range(len(opened.names)) if chosen is None else chosen
            self.rows_in_blocks = opened.rows_in_blocks
            self.schema = opened.schema(chosen)
        if self.schema.names != (names := [opened.names[number] for number in chosen]):
            self.schema = pa.schema(map(pa.Field.with_name, self.schema, names))
        self.numbers = dict(zip(self.schema.names, chosen, strict=True))
        self.types = dict(zip(self.schema.names, self.schema.types, strict=True))

    def statistics(self, block: int, name: str, kind: Any) -> Statistics | None:
        """Of a column as it is once converted to the type `kind`. A column that the archive lacks is all null."""
        if name not in self.numbers:
            return Statistics(None, None, self.rows_in_blocks[block], False)
        known = self.blocks().statistics(block, self.numbers[name])
        if known is None or self.types[name] == kind or _keeps_values(self.types[name], kind):
            return known
        return Statistics(None, None, known.nulls, pa.types.is_floating(kind))

    def statistics_within(self, block: int, path: tuple[str, ...], kind: Any) -> Statistics | None:
        """Of a field within a column that is read as the type `kind`."""
        blocks = self.blocks()
        is_known = isinstance(blocks, NestedBlocks) and self.types.get(path[0]) == kind
        number = cast(NestedBlocks, blocks).number_at(path) if is_known else None
        return None if number is None else blocks.statistics(block, number)

    def array(
        self,
        block: TypedBlock,
        name: str,
        kind: Any,
        low: int,
        high: int,
        encoded: bool = False,
        paths: Sequence[tuple[str, ...]] | None = None,
    ) -> Any:
        """Rows of a column as the type `kind`; or, if `encoded`, perhaps as a dictionary of that type.

        If the query reads only some `paths` within the column, its other fields may be null.
        """
        if name not in self.numbers:
            return pa.nulls(high - low, kind)
        if self.types[name] == kind and paths and all(paths) and isinstance(block, NestedBlock):
            return block.array_within(self.numbers[name], low, high, paths)
        if self.types[name] == kind:
            return block.array(self.numbers[name], low, high, encoded)
        array = block.array(self.numbers[name], low, high)
        try:
            return pa.nulls(len(array), kind) if array.null_count == len(array) else array.cast(kind)
        except pa.ArrowException as error:
            raise BadInputError(
                f"the column {name!r} is {array.type} here, and cannot be read as the dataset's {kind} "
                f"({str(error).splitlines()[0]}); query this archive by itself"
            ) from None

    def is_all_null(self, name: str) -> bool:
        with about(self.label):
            for block, rows in enumerate(self.rows_in_blocks):
                known = self.statistics(block, name, self.types[name])
                nulls = known and known.nulls
                if rows and nulls is None:
                    nulls = self.blocks().open_block(block).array(self.numbers[name], 0, rows).null_count
                if rows and nulls != rows:
                    return False
        return True


class Span(NamedTuple):
    """Rows `low:high` of one block."""

    member: Member
    block: int
    low: int
    high: int


def spans_of(member: Member) -> list[Span]:
    """Each block that holds rows, whole."""
    return [Span(member, block, 0, rows) for block, rows in enumerate(member.rows_in_blocks) if rows]


def within(spans: Iterable[Span], start: int, stop: int) -> Iterator[Span]:
    """The parts of the spans that hold rows `start:stop`, counted through them all."""
    first = 0
    for member, block, low, high in spans:
        if first >= stop:
            return
        begin, end = low + max(start - first, 0), min(high, low + stop - first)
        if begin < end:
            yield Span(member, block, begin, end)
        first += high - low


def shared_schema(members: Sequence[Member]) -> Any:
    """Every archive's columns, matched by name, each with the narrowest type that holds all its values."""
    first = members[0]
    if all(member.schema.equals(first.schema) for member in members[1:]):
        return first.schema
    holders: dict[str, list[Member]] = {}
    for member in members:
        if holders and holders.keys().isdisjoint(member.types):
            raise BadInputError(
                f"{member.label} has no column in common with {first.label}; query them separately"
            )
        for name in member.types:
            holders.setdefault(name, []).append(member)
    return pa.schema([(name, _shared_type(name, found)) for name, found in holders.items()])


def _shared_type(name: str, holders: list[Member]) -> Any:
    if any(member.types[name] != holders[0].types[name] for member in holders):
        # A column with no values says nothing about its type.
        holders = [member for member in holders if not member.is_all_null(name)] or holders[:1]
    source, kind = holders[0], holders[0].types[name]
    for member in holders[1:]:
        wider = _wider_type(kind, member.types[name])
        if wider is None:
            raise BadInputError(
                f"the column {name!r} is {source.types[name]} in {source.label} and {member.types[name]} in "
                f"{member.label}; query them separately, or compress them as one table"
            )
        source, kind = source if wider == kind else member, wider
    return kind


def _wider_type(one: Any, other: Any) -> Any:
    """None if no type holds the values of both."""
    if one == other:
        return one
    one, other = (kind.value_type if pa.types.is_dictionary(kind) else kind for kind in (one, other))
    for date, time in ((one, other), (other, one)):
        if pa.types.is_date(date) and pa.types.is_timestamp(time) and time.tz is None:
            return time
    try:
        schemas = [pa.schema([("column", kind)]) for kind in (one, other)]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return None


def _keeps_values(own: Any, kind: Any) -> bool:
    """True if the conversion gives each value unchanged, or else fails."""
    is_whole = pa.types.is_integer(own)
    return bool(
        (is_whole and pa.types.is_integer(kind))
        or ((is_whole or pa.types.is_floating(own)) and kind == pa.float64())
    )
