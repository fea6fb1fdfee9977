"""What a query needs from a table archive: its blocks as Arrow arrays, and statistics to skip them by."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa
    from numpy.typing import NDArray


class Statistics(NamedTuple):
    """What is known about one column in one block without decoding it.

    `low` and `high` are Python values of the column's Arrow type. They bound every value that is neither
    null nor NaN, and may be loose. `nulls` is exact. Each of the three is None if it is unknown.
    """

    low: Any
    high: Any
    nulls: int | None
    may_hold_nan: bool


class TypedBlock(Protocol):
    """One block. It decodes lazily, and keeps what it has decoded for as long as it lives."""

    def array(self, column: int, low: int, high: int, encoded: bool = False) -> "pa.Array":
        """Rows `low:high` of a column. If `encoded`, text may come as a DictionaryArray, which is cheaper."""

    def text(
        self, low: int, high: int, chosen: Sequence[int] | None, keep: "NDArray[np.bool_] | None"
    ) -> bytes:
        """Rows `low:high` as the input spells them. `keep` has a flag for each of those rows."""


class TypedBlocks(Protocol):
    """The blocks of one archive. Safe to share between threads."""

    @property
    def rows_in_blocks(self) -> Sequence[int]:
        """How many rows each block holds."""

    @property
    def names(self) -> Sequence[str]:
        """The columns' names as in the Arrow schema, all distinct."""

    def schema(self, chosen: Sequence[int]) -> "pa.Schema":
        """The names and types of these columns."""

    def statistics(self, block: int, column: int) -> Statistics | None:
        """None if the archive stores none for this block."""

    def open_block(self, block: int) -> TypedBlock:
        """Decodes nothing yet."""


@runtime_checkable
class NestedBlock(Protocol):
    """A TypedBlock that stores the fields of its structs apart."""

    def array_within(self, column: int, low: int, high: int, paths: Sequence[tuple[str, ...]]) -> "pa.Array":
        """Like `array`, but a field may be left null unless it is on one of these paths within the column."""


@runtime_checkable
class NestedBlocks(Protocol):
    """A stored table that is its own TypedBlocks. Fields within its columns have numbers too, after the columns'.

    `statistics` and a block's `text` take those numbers.
    """

    def number_at(self, path: tuple[str, ...]) -> int | None:
        """None if there is no such field."""

    def number_of(self, name: str) -> int | None:
        """Of a column, or of a field such as `user.id`."""
