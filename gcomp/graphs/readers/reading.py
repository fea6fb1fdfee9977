"""One reading of a graph: the options that it was given, and its account of what it found and assumed."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from gcomp.errors import BadOptionError

_NAMES_LISTED = 30
# Each option that only some inputs take, and which those are.
_TAKEN_BY = {
    "source": "edge lists",
    "target": "edge lists",
    "header": "edge lists",
    "decimal": "edge lists",
    "direction": "edge lists",
    "profile": "OpenStreetMap files",
    "neighbours": "grids",
    "wall": "cost grids",
    "threshold": "images",
    "weight": "graphs",
    "coordinates": "graphs",
    "geographic": "graphs",
}


class Reading:
    def __init__(self, options: Mapping[str, Any], path: str | None = None) -> None:
        self.path = path  # for finding the files that go with it
        self.facts: dict[str, str] = {}
        self.warnings: list[str] = []
        self._options = options

    def option(self, name: str) -> Any:
        return self._options.get(name)

    @property
    def is_directed(self) -> bool:
        return self.option("directed") is not False

    @property
    def counts_hops(self) -> bool:
        return str(self.option("weight") or "").lower() == "none"

    def begin(self, what: str, *kinds: str) -> None:
        """Record the format, and refuse the options that are for other `kinds` of input."""
        self.facts["read_as"] = what
        for name, kind in _TAKEN_BY.items():
            if kind not in kinds and self.option(name) is not None:
                raise BadOptionError(f"{name} applies to {kind}, and this is {what}; leave it out")

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        logging.getLogger("gcomp").warning("%s", message)


def listed(names: Iterable[object]) -> str:
    """For a message. Users' names are quoted, so that no control character reaches a terminal."""
    quoted = [repr(str(name)[:60]) for name in names]
    return ", ".join(quoted[:_NAMES_LISTED]) + (", ..." if len(quoted) > _NAMES_LISTED else "")
