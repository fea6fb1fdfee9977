"""Reads a kernel's types from its annotations, and checks arguments against them."""

import inspect
import itertools
import types
import typing
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xxhash

from gcomp.native.arrays import IN_STEP, ArrayType


class Record(NamedTuple):
    """The type of a tuple, which is a named one unless `kind` is `tuple`."""

    kind: type
    names: tuple[str, ...]
    fields: tuple[Any, ...]


Type: TypeAlias = type | ArrayType | Record

# calls.c accepts just the same.
_ACCEPTED: dict[type, tuple[type, ...]] = {
    int: (int, np.integer),
    bool: (bool, np.bool_),
    float: (float, int, np.floating, np.integer),
}
_MOST_RESULTS = 32
_MOST_WORDS = 256  # in all the arguments together


class _Mismatch(NamedTuple):
    path: str
    expected: Type
    value: object


class Signature:
    """`variants` has a record of the parameters for each compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = f"{function.__module__}.{function.__qualname__}"
        hints = typing.get_type_hints(function, include_extras=True)
        names = function.__code__.co_varnames[: function.__code__.co_argcount]
        if missing := [name for name in (*names, "return") if name not in hints]:
            raise TypeError(f"the kernel {self.name} has no annotation for {missing[0]}")
        try:
            self.variants = _variants({name: hints[name] for name in names})
            self.result = _result(hints["return"])
        except TypeError as error:
            raise TypeError(f"the kernel {self.name} cannot be compiled: {error}") from None

    def symbol(self, variant: Record) -> str:
        """Its name in a library. The types are part of it, so that no code is ever called with others."""
        digest = xxhash.xxh3_64_hexdigest(repr((variant, self.result)).encode())
        return f"gcomp_{self.function.__name__}_{digest}"

    def match(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> tuple[int, tuple[Any, ...]]:
        """The number of the first variant that fits, and the arguments in order. Raises TypeError if none does."""
        if named or len(arguments) != len(self.variants[0].fields):
            try:
                bound = inspect.signature(self.function).bind(*arguments, **named)
            except TypeError as error:
                raise TypeError(f"{self.name}: {error}") from None
            bound.apply_defaults()
            arguments = bound.args
        mismatches = []
        for number, variant in enumerate(self.variants):
            if (mismatch := _check_fields(variant, arguments)) is None:
                return number, arguments
            mismatches.append(mismatch)
        # The variant that fitted longest is the one that the caller meant.
        paths = [path for path, _ in _leaves(self.variants[0], "")]
        path, _, value = max(
            mismatches, key=lambda found: paths.index(found.path) if found.path in paths else 0
        )
        wanted = dict.fromkeys(_describe(found.expected) for found in mismatches if found.path == path)
        raise TypeError(
            f"{self.name}: {path[1:]} must be {' or '.join(wanted)}, not {_describe_value(value)}"
        )


def _variants(hints: dict[str, Any]) -> list[Record]:
    found: dict[Record, None] = {}
    for step in itertools.count():
        lengths: set[int] = set()
        found.update(dict.fromkeys(_records(tuple, hints, step, lengths)))
        if len(lengths) > 1:
            raise TypeError("its InStep unions differ in length")
        if step + 1 >= max(lengths, default=1):
            break
    for variant in found:
        words = (1 + leaf.rank if isinstance(leaf, ArrayType) else 1 for _, leaf in _leaves(variant, ""))
        if sum(words) > _MOST_WORDS:
            raise TypeError("it has too many arguments")
    return list(found)


def _records(kind: type, hints: dict[str, Any], step: int, lengths: set[int]) -> list[Record]:
    choices = [_members(hint, step, lengths) for hint in hints.values()]
    return [Record(kind, tuple(hints), fields) for fields in itertools.product(*choices)]


def _members(hint: Any, step: int, lengths: set[int]) -> list[Any]:
    """The types that an annotation allows. Each InStep union gives its member `step`, and notes its length."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if hint is int or hint is bool or hint is float:
        return [hint]
    if origin is typing.Annotated and isinstance(parts[-1], ArrayType):
        return [parts[-1]]
    if origin is typing.Annotated and parts[-1] == IN_STEP:
        members = _members(parts[0], step, lengths)
        lengths.add(len(members))
        return members[step : step + 1]
    if origin in (typing.Union, types.UnionType):
        return [member for part in parts for member in _members(part, step, lengths)]
    if origin is tuple and ... not in parts:
        return _records(tuple, {str(index): part for index, part in enumerate(parts)}, step, lengths)
    if isinstance(hint, type) and issubclass(hint, tuple) and hasattr(hint, "_fields"):
        return _records(hint, typing.get_type_hints(hint, include_extras=True), step, lengths)
    raise TypeError(f"{hint} is not a number, a type from gcomp.native.arrays or a named tuple of those")


def _result(hint: Any) -> type | tuple[type, ...] | None:
    if hint is types.NoneType:
        return None
    is_tuple = typing.get_origin(hint) is tuple
    parts = typing.get_args(hint) if is_tuple else (hint,)
    if not 0 < len(parts) <= _MOST_RESULTS or any(part not in _ACCEPTED for part in parts):
        raise TypeError(f"its result, {hint}, is not None, a number or a plain tuple of numbers")
    return parts if is_tuple else parts[0]


def _leaves(record: Record, path: str) -> Iterator[tuple[str, Type]]:
    for name, field in zip(record.names, record.fields, strict=True):
        if isinstance(field, Record):
            yield from _leaves(field, f"{path}.{name}")
        else:
            yield f"{path}.{name}", field


def _check_fields(record: Record, values: tuple[Any, ...]) -> _Mismatch | None:
    for name, expected, value in zip(record.names, record.fields, values, strict=True):
        if type(expected) is ArrayType:
            fits = (
                isinstance(value, np.ndarray)
                and value.dtype == expected.dtype
                and value.ndim == expected.rank
                and value.flags.c_contiguous
                and (not expected.is_writable or value.flags.writeable)
            )
        elif type(expected) is Record:
            fits = isinstance(value, tuple) and isinstance(value, expected.kind)
            fits = fits and len(value) == len(expected.fields)
            if fits and (inner := _check_fields(expected, value)):
                return inner._replace(path=f".{name}{inner.path}")
        else:
            fits = isinstance(value, _ACCEPTED[expected])
            fits = fits and (expected is not int or -(2**63) <= int(value) < 2**63)
        if not fits:
            return _Mismatch(f".{name}", expected, value)
    return None


def _describe(expected: Type) -> str:
    if isinstance(expected, ArrayType):
        return (
            f"a {'writable, ' * expected.is_writable}contiguous {expected.rank}-D array of {expected.dtype}"
        )
    if isinstance(expected, Record):
        return f"of type {expected.kind.__name__}, with {len(expected.fields)} fields"
    return "a signed 64-bit int" if expected is int else f"a {expected.__name__}"


def _describe_value(value: object) -> str:
    if isinstance(value, np.ndarray):
        faults = "read-only " * (not value.flags.writeable) + "strided " * (not value.flags.c_contiguous)
        return f"a {faults}{value.ndim}-D array of {value.dtype}"
    return (
        repr(value)
        if isinstance(value, int | float | np.number | None)
        else f"of type {type(value).__name__}"
    )
