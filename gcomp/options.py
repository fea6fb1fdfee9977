"""Typed options, read alike from Python values and from `--set KEY=VALUE` text."""

import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gcomp.errors import BadOptionError

LEVELS = ("fast", "default", "max")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Contents(str):
    """The text of a file, given to an option in place of its path."""


@dataclass(frozen=True)
class Option:
    """One setting of a codec. A default of None leaves the choice to the codec."""

    name: str
    help: str
    kind: type = str  # str, int, float, bool, or object for any value
    default: str | int | bool | None = None
    choices: tuple[str, ...] = ()
    limits: tuple[int, int] = (0, 2**62)

    @property
    def usage(self) -> str:
        placeholder = {int: "N", float: "X", bool: "true|false"}.get(self.kind, self.name.upper())
        return f"{self.name}={'|'.join(self.choices) or placeholder}"

    def parse(self, value: Any) -> Any:
        if self.kind is object:
            return value
        if self.kind is bool:
            if str(value).lower() in _TRUTH:
                return _TRUTH[str(value).lower()]
            raise BadOptionError(f"{self.name} is true or false, not {value!r}")
        low, high = self.limits
        if self.kind is float:
            with suppress(TypeError, ValueError):
                if low <= float(value) <= high:
                    return float(value)
            raise BadOptionError(f"{self.name} is a number from {low} to {high}, not {value!r}")
        if self.kind is int:
            with suppress(TypeError, ValueError):
                number = int(value) if isinstance(value, str) else operator.index(value)
                if low <= number <= high and not isinstance(value, bool):
                    return number
            raise BadOptionError(f"{self.name} is a whole number from {low} to {high}, not {value!r}")
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        if self.choices and type(value) is int:
            text = str(value)
        if self.choices and text not in self.choices:
            raise unknown(self.name, value, self.choices)
        if not isinstance(text, str):
            raise BadOptionError(f"{self.name} is text, not {value!r}")
        return text


def parse_options(known: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """Every known option's value: the given one, checked, or else its default."""
    by_name = {option.name: option for option in known}
    values: dict[str, Any] = {option.name: option.default for option in known}
    for name, value in given.items():
        if name not in by_name:
            raise unknown("option", name, by_name)
        if value is not None:
            values[name] = by_name[name].parse(value)
    return values


def unknown(what: str, given: object, known: Iterable[str]) -> BadOptionError:
    return BadOptionError(f"unknown {what} {given!r}; {suggest(given, known)}")


def suggest(given: object, known: Iterable[str]) -> str:
    import difflib

    names = list(dict.fromkeys(known))
    if close := difflib.get_close_matches(str(given), names, n=1):
        return f"did you mean {close[0]!r}?"
    return (
        "there is none"
        if not names
        else f"choose from {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}"
    )
