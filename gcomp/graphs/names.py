"""What users call the nodes: a file's ids, a graph's keys, or a grid's cells."""

import json
import operator
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError


class Names:
    """Any keys made of numbers, text, None and tuples."""

    def __init__(self, keys: Sequence[Hashable]) -> None:
        self.keys = keys

    def __len__(self) -> int:
        return len(self.keys)

    def position(self, name: Any) -> int:
        with suppress(KeyError, TypeError):
            return self._positions[tuple(name) if isinstance(name, list | np.ndarray) else name]
        raise missing_node(name)

    def at(self, positions: NDArray[np.integer]) -> list[Any]:
        names: list[Any] = self._objects.take(positions).tolist()
        return names

    def parse(self, text: str) -> Any:
        """The name that `text` spells on a command line."""
        if text not in self._positions:
            with suppress(ValueError, RecursionError):
                listed = json.loads(f"[{text.strip('()')}]")
                return as_key(listed[0] if len(listed) == 1 else listed)
        return text

    @cached_property
    def _positions(self) -> dict[Hashable, int]:
        return {key: position for position, key in enumerate(self.keys)}

    @cached_property
    def _objects(self) -> NDArray[Any]:
        return np.fromiter(self.keys, object, len(self.keys))


class Numbers(Names):
    """Whole numbers, of 64 bits."""

    def __init__(self, ids: NDArray[np.int64]) -> None:
        self.ids = ids
        self._count = len(ids)
        self._first = int(ids[0]) if len(ids) and np.all(np.diff(ids) == 1) else None

    def __len__(self) -> int:
        return self._count

    def position(self, name: Any) -> int:
        try:
            number = operator.index(name)
        except TypeError:
            number = _whole_number(name)
        if self._first is None:
            return super().position(number)
        position = number - self._first
        if not 0 <= position < self._count:
            raise missing_node(name, f"ids run from {self._first} to {self._first + self._count - 1}")
        return position

    def at(self, positions: NDArray[np.integer]) -> list[Any]:
        ids = (
            self.ids.take(positions)
            if self._first is None
            else np.add(positions, self._first, dtype=np.int64)
        )
        names: list[Any] = ids.tolist()
        return names

    def parse(self, text: str) -> Any:
        return int(whole[1]) if (whole := re.fullmatch(r"(-?\d{1,20})(\.0+)?", text)) else text

    @cached_property
    def keys(self) -> Sequence[Hashable]:  # type: ignore[override]
        keys: list[int] = self.ids.tolist()
        return keys


class Cells(Names):
    """The open cells of a grid as (x, y), row by row."""

    def __init__(self, is_open: NDArray[np.bool_], neighbours: int) -> None:
        self.is_open = is_open
        self.neighbours = neighbours
        self.y, self.x = np.nonzero(is_open)
        self.positions = np.full(is_open.shape, -1, np.int32)
        self.positions[self.y, self.x] = np.arange(len(self.x))
        self.height, self.width = is_open.shape

    def __len__(self) -> int:
        return len(self.x)

    def position(self, name: Any) -> int:
        try:
            x, y = map(operator.index, name)
        except (TypeError, ValueError):
            raise missing_node(name, "a cell is a pair (x, y)") from None
        if not (0 <= x < self.width and 0 <= y < self.height):
            raise missing_node((x, y), f"it lies outside the map of {self.width} by {self.height}")
        if (position := self.positions.item(y, x)) < 0:
            raise missing_node((x, y), "that cell is a wall")
        return position

    def parse(self, text: str) -> Any:
        pair = re.fullmatch(r"\(?\s*(-?\d{1,9})\s*[, ]\s*(-?\d{1,9})\s*\)?", text)
        return (int(pair[1]), int(pair[2])) if pair else text

    @cached_property
    def keys(self) -> Sequence[Hashable]:  # type: ignore[override]
        return list(zip(self.x.tolist(), self.y.tolist(), strict=True))


def _whole_number(name: Any) -> int:
    """2.0 and "2.0" are the node 2, since a column of floats spells it so."""
    with suppress(ValueError):
        if (isinstance(name, float | np.floating) or (isinstance(name, str) and "." in name)) and float(
            name
        ).is_integer():
            return int(float(name))
    raise missing_node(name, "the nodes are whole numbers")


def names_of(keys: Sequence[Any]) -> Names:
    plain = [as_key(key) for key in keys]
    if all(type(key) is int and abs(key) < 2**62 for key in plain):
        return Numbers(np.array(plain, np.int64))
    return Names(plain)


def names_of_text(ids: Sequence[str]) -> Names:
    """Numbers if every id is one, and nothing is lost by it: 007 stays text."""
    if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in ids):
        return Numbers(np.array(ids, np.int64))
    return Names(list(ids))


def as_key(key: Any) -> Any:
    if isinstance(key, tuple | list):
        return tuple(map(as_key, key))
    key = key.item() if isinstance(key, np.generic) else key
    if key is None or isinstance(key, str | int | float):
        return key
    raise BadInputError(f"the node {key!r} cannot be stored; use numbers, text, or tuples of them as keys")


def missing_node(name: Any, why: str = "see the reader's nodes") -> BadInputError:
    return BadInputError(f"there is no node {name!r}: {why}")
