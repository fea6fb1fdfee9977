"""Typed blocks in which some columns have the types that the user asked for."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from gcomp.codecs.table.query.arrow import arrow_type
from gcomp.codecs.table.query.blocks import Statistics, TypedBlock, TypedBlocks
from gcomp.errors import BadInputError, BadOptionError
from gcomp.options import suggest


class Retyped:
    def __init__(self, blocks: TypedBlocks, given: Any) -> None:
        self._blocks, self.names, self.rows_in_blocks = blocks, blocks.names, blocks.rows_in_blocks
        self.types = {self._number(column): _as_type(kind) for column, kind in _pairs(given)}

    def _number(self, column: Any) -> int:
        if isinstance(column, str) and column in self.names:
            return list(self.names).index(column)
        if str(column).isdecimal() and int(column) < len(self.names):
            return int(column)
        raise BadInputError(
            f"types names a column {column!r} that the table lacks; {suggest(column, self.names)}"
        )

    def schema(self, chosen: Sequence[int]) -> Any:
        schema = self._blocks.schema(chosen)
        fields = [
            field.with_type(self.types.get(number, field.type))
            for number, field in zip(chosen, schema, strict=True)
        ]
        return pa.schema(fields)

    def statistics(self, block: int, column: int) -> Statistics | None:
        return None if column in self.types else self._blocks.statistics(block, column)

    def open_block(self, block: int) -> "_Block":
        return _Block(self, self._blocks.open_block(block))


class _Block:
    def __init__(self, table: Retyped, block: TypedBlock) -> None:
        self._table, self._block, self.text = table, block, block.text

    def array(self, column: int, low: int, high: int, encoded: bool = False) -> Any:
        if (kind := self._table.types.get(column)) is None:
            return self._block.array(column, low, high, encoded)
        try:
            if from_text := getattr(self._block, "array_as", None):
                return from_text(column, low, high, kind)
            return self._block.array(column, low, high).cast(kind)
        except pa.ArrowException as error:
            raise BadInputError(
                f"the column {self._table.names[column]!r} cannot be read as {kind} ({str(error).splitlines()[0]}); "
                "choose another type, or set null, decimal or date_format"
            ) from None


def _pairs(given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, pa.Schema):
        return list(zip(given.names, given.types, strict=True))
    if isinstance(given, Mapping):
        return list(given.items())
    # A type such as decimal128(38, 4) has a comma of its own.
    pairs = (
        [item.rpartition(":")[::2] for item in re.split(r",(?![^(\[]*[)\]])", given)]
        if isinstance(given, str)
        else []
    )
    if not pairs or not all(name for name, _ in pairs):
        raise BadOptionError(
            f"types maps columns to Arrow types, as in id:string,price:double; {given!r} does not"
        )
    return pairs


def _as_type(kind: Any) -> Any:
    try:
        return (
            kind
            if isinstance(kind, pa.DataType)
            else arrow_type({str: "string", int: "int64", float: "double"}.get(kind, kind).strip())
        )
    except (ValueError, TypeError, AttributeError):
        raise BadOptionError(
            f"{kind!r} is no Arrow type; give one such as string, int64, double or date32"
        ) from None
