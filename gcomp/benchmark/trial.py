"""What the harness times: one contender, ready to run on one input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

FILE, TABLE, ARRAY, SITE, GRAPH = "file", "table", "array", "site", "graph"  # kinds of input
BLOSC, BLOSC2, FPZIP, PCODEC = "Blosc zstd -5", "Blosc2 zstd -5", "fpzip", "pcodec"
ROWS_QUERY, ROWS = "100 rows", 100
MATRIX = "matrix"  # in the name of each contender that is asked for one
_PLACES = 5  # at which rows are read


class NotComparableError(Exception):
    """The contender cannot be asked what the others are, which is no failure of its own."""


@dataclass(frozen=True)
class Contender:
    name: str
    # The arguments of `gcomp.compress`; None for a peer.
    settings: dict[str, Any] | None = field(default=None)
    needs: tuple[str, ...] = ()  # modules; or a program, after a slash
    is_exact: bool = True  # it gives back the input's bytes, and not just its values


class Queries(NamedTuple):
    name: str
    questions: Sequence[Any]
    # From what `encode` gave, to a function that answers one question.
    prepare: Callable[[Any], Callable[[Any], Any]]
    is_right: Callable[[Any, Any], bool]


class Trial(NamedTuple):
    original_bytes: int
    encode: Callable[[], Any]
    decode: Callable[[Any], Any] | None
    is_restored: Callable[[Any], bool]
    size_of: Callable[[Any], int | None] = len
    queries: Queries | None = None


def first_rows(count: int) -> list[int]:
    """Where the questions start, spread evenly over `count` rows."""
    return [count * (2 * place + 1) // (2 * _PLACES) for place in range(_PLACES)]
