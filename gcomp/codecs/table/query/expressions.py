"""Takes a pyarrow expression apart, to learn which columns it reads and which blocks it rules out.

pyarrow has no way to walk an expression. But it pickles one as an Arrow file, whose metadata lists the calls and
fields in prefix order, and whose one row holds the literals. Whatever is not understood here is still applied
exactly, because Arrow itself evaluates the expression.
"""

import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from gcomp.codecs.table.query import conditions
from gcomp.codecs.table.query.conditions import FALSE, MIRRORED, NULL, TRUE, UNKNOWN, Condition
from gcomp.errors import BadInputError

# Conditions name a field within a column by its path, joined by this. No name in Arrow can hold it.
WITHIN = "\ud800"
_SIGNS = {
    "equal": "=",
    "not_equal": "!=",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
}
# These cannot fail, and give the same answer whenever they are given the same value.
_PLAIN_FUNCTIONS = {*_SIGNS, "and_kleene", "or_kleene", "invert", "if_else", "is_in", "is_null", "is_valid"}
# The slots of a flatbuffer's tables, from Arrow's Message.fbs and Schema.fbs.
_MESSAGE_HEADER, _SCHEMA_METADATA, _KEY, _VALUE = 2, 2, 0, 1
_MESSAGE_PREFIX_BYTES = 8


class Filter(NamedTuple):
    """A test of rows, in any engine's language."""

    columns: Sequence[str] | None  # the top-level columns that it reads; None if it may read any
    condition: Condition
    mask: Callable[
        [Any], Any
    ]  # from a record batch of `columns` to a boolean array, in which null is no match
    is_plain: bool  # it may be tested on a column's distinct values in place of its rows
    paths: Sequence[tuple[str, ...]] | None = (
        None  # the fields that it reads, if it may spare some of a column's
    )


class _Field(NamedTuple):
    path: tuple[str, ...]
    column: str  # what a condition calls it


class _Literal(NamedTuple):
    scalar: Any


class _Call(NamedTuple):
    function: str
    arguments: list[Any]
    options: Any


def as_filter(expression: Any) -> Filter:
    """The filter that keeps the rows for which a pyarrow expression is true."""
    require_expression(expression)

    def mask(batch: Any) -> Any:
        (flags,) = evaluate([expression], batch)
        if flags.type not in (pa.bool_(), pa.null()):
            raise BadInputError(
                f"a filter must be true or false for each row, and this one gives {flags.type}"
            )
        return flags.cast(pa.bool_()) if flags.type == pa.null() else flags

    try:
        entries, literals = _serialised(expression)
        condition = _condition(_node(iter(entries), literals))
    except (pa.ArrowException, RecursionError):  # a field chosen by position, or a thousand terms
        return Filter(columns_read_by([expression]), UNKNOWN, mask, False)
    is_plain = all(name in _PLAIN_FUNCTIONS for key, name in entries if key == "call")
    return Filter(_top_level_fields(entries), condition, mask, is_plain, _fields(entries))


def require_expression(given: Any) -> None:
    if not isinstance(given, pc.Expression):
        raise BadInputError(
            f"expected a pyarrow expression, such as pyarrow.compute.field('month') == 3, not {type(given).__name__}"
        )


def columns_read_by(expressions: Sequence[Any]) -> list[str] | None:
    """The top-level columns that the expressions name, or None if they may read any."""
    try:
        return _top_level_fields(
            [entry for expression in expressions for entry in _serialised(expression)[0]]
        )
    except pa.ArrowException:
        return None


def paths_read_by(expressions: Sequence[Any]) -> list[tuple[str, ...]] | None:
    """The columns and the fields within them that the expressions name, or None if they may read any."""
    try:
        return [path for expression in expressions for path in _fields(_serialised(expression)[0])]
    except pa.ArrowException:
        return None


def evaluate(expressions: Sequence[Any], batch: Any) -> list[Any]:
    """An array for each expression, with a value for each row of the batch."""
    from pyarrow import acero

    source = acero.Declaration("table_source", acero.TableSourceNodeOptions(pa.Table.from_batches([batch])))
    try:
        plan = acero.Declaration("project", acero.ProjectNodeOptions(list(expressions)), [source])
        columns = plan.to_table(use_threads=False).columns
    except pa.ArrowException as error:
        cause = str(error).splitlines()[0]
        raise BadInputError(f"the expression does not fit the table's columns: {cause}") from None
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in columns]


def _serialised(expression: Any) -> tuple[list[tuple[str, str]], Any]:
    file = pa.ipc.open_file(expression.__reduce__()[1][0])
    return list(_metadata_in_order(file.schema)), file.get_batch(0)


def _metadata_in_order(schema: Any) -> Iterator[tuple[str, str]]:
    """Read from the schema's flatbuffer, because `schema.metadata` is a dict and drops repeated keys."""
    data = schema.serialize().to_pybytes()[_MESSAGE_PREFIX_BYTES:]

    def number(code: str, at: int) -> int:
        return int(struct.unpack_from(code, data, at)[0])

    def follow(at: int) -> int:
        return at + number("<I", at)

    def slot(table: int, index: int) -> int:
        offsets = table - number("<i", table)
        return follow(table + number("<H", offsets + 4 + 2 * index))

    def text(at: int) -> str:
        return str(data[at + 4 : at + 4 + number("<I", at)], "utf-8", "replace")

    pairs = slot(slot(follow(0), _MESSAGE_HEADER), _SCHEMA_METADATA)
    for index in range(number("<I", pairs)):
        pair = follow(pairs + 4 + 4 * index)
        yield text(slot(pair, _KEY)), text(slot(pair, _VALUE))


def _top_level_fields(entries: Sequence[tuple[str, str]]) -> list[str]:
    return list(dict.fromkeys(path[0] for path in _fields(entries)))


def _fields(entries: Sequence[tuple[str, str]]) -> list[tuple[str, ...]]:
    remaining = iter(entries)
    return [
        _path(key, value, remaining) for key, value in remaining if key in ("field_ref", "nested_field_ref")
    ]


def _path(key: str, value: str, entries: Iterator[tuple[str, str]]) -> tuple[str, ...]:
    if key == "field_ref":
        return (value,)
    return tuple(name for _ in range(int(value)) for name in _path(*next(entries), entries))


def _node(entries: Iterator[tuple[str, str]], literals: Any, first: tuple[str, str] | None = None) -> Any:
    key, value = first or next(entries)
    if key == "literal":
        return _Literal(literals.column(int(value))[0])
    if key != "call":
        return _Field(path := _path(key, value, entries), WITHIN.join(path))
    arguments, options = [], None
    while (entry := next(entries))[0] != "end":
        if entry[0] == "options":
            options = literals.column(int(entry[1]))[0]
        else:
            arguments.append(_node(entries, literals, entry))
    return _Call(value, arguments, options)


def _condition(node: Any) -> Condition:
    try:
        return _known_condition(node)
    except (ValueError, OverflowError, KeyError):  # a literal that Python's own types cannot hold
        return UNKNOWN


def _known_condition(node: Any) -> Condition:
    match node:
        case _Literal(scalar) if scalar.type in (pa.bool_(), pa.null()):
            return conditions.constant({True: TRUE, False: FALSE, None: NULL}[scalar.as_py()])
        case _Field(_, column):
            return conditions.comparison(column, "=", True)
        case _Call("and_kleene" | "or_kleene" as function):
            parts = [_condition(term) for term in _terms(node, function)]
            return conditions.all_of(parts) if function == "and_kleene" else conditions.any_of(parts)
        case _Call("invert", [inner]):
            return conditions.negation(_condition(inner))
        case _Call("if_else", [test, if_true, if_false]):
            return conditions.choice(_condition(test), _condition(if_true), _condition(if_false))
        case _Call(function, [_Field(_, column), _Literal(scalar)]) if function in _SIGNS:
            return conditions.comparison(column, _SIGNS[function], scalar.as_py())
        case _Call(function, [_Literal(scalar), _Field(_, column)]) if function in _SIGNS:
            return conditions.comparison(column, MIRRORED[_SIGNS[function]], scalar.as_py())
        case _Call("is_null", [_Field(_, column)], options):
            return conditions.is_null(column, options is not None and options["nan_is_null"].as_py())
        case _Call("is_valid", [_Field(_, column)]):
            return conditions.negation(conditions.is_null(column))
        case _Call("is_nan", [_Field(_, column)]):
            return conditions.is_nan(column)
        case _Call("is_in", [_Field(_, column)], options) if options is not None:
            return conditions.membership(column, options["value_set"].as_py())
    return UNKNOWN


def _terms(node: Any, function: str) -> Iterator[Any]:
    """The terms of `a and b and c` as one list, so that a long chain does not make a deep condition."""
    waiting = [node]
    while waiting:
        term = waiting.pop()
        if isinstance(term, _Call) and term.function == function:
            waiting += reversed(term.arguments)
        else:
            yield term
