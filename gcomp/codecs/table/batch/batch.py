"""A block of rows as typed columns, beside the shapes that its exact bytes need."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from gcomp.codecs.table.batch.column import Column, blanks, stacked
from gcomp.codecs.table.batch.shapes import Outline

# glibc gives free memory back to the system once there is twice as much as the largest piece that it has seen freed.
# Freeing this one, untouched, lets each block reuse the last one's. Fresh pages would add a quarter to a read's time.
np.empty(16 << 20, np.uint8)


class Batch:
    """A column has a *key*, which its layout gives it and which is the same in every block.

    `load(index)` gives a column when it is first asked for, so a query decodes only those that it uses.
    `most_bytes` bounds the batch's text.
    """

    def __init__(
        self, outline: Outline, keys: Sequence[bytes], load: Callable[[int], Column], most_bytes: int
    ) -> None:
        self.outline, self.keys, self.most_bytes = outline, keys, most_bytes
        self._load = load
        self._columns: dict[int, Column] = {}
        self._derived: dict[Hashable, Batch] = {}
        self._indexes = {key: index for index, key in enumerate(keys)}

    @property
    def rows(self) -> int:
        return self.outline.rows

    def index_of(self, key: bytes) -> int | None:
        """None if the batch has no cell of that column."""
        index = self._indexes.get(key)
        return index if index is not None and self.outline.cell_counts[index] else None

    def column(self, index: int) -> Column:
        if index not in self._columns:
            self._columns[index] = self._load(index) if self.outline.cell_counts[index] else blanks(0)
        return self._columns[index]

    def derived(self, key: Hashable, make: Callable[[], "Batch"]) -> "Batch":
        """Another view of the same rows, which is made once."""
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def part(self, low: int, high: int) -> "Batch":
        """The rows from `low` up to `high`."""
        if (low, high) == (0, self.rows):
            return self
        first, stop = self.outline.piece_of_row(low), self.outline.piece_of_row(high)
        before, inside = self.outline.part(0, first), self.outline.part(first, stop)

        def load(index: int) -> Column:
            start = before.cell_counts[index]
            return self.column(index).take(slice(start, start + inside.cell_counts[index]))

        return Batch(inside, self.keys, load, self.most_bytes)

    def by_row(self, *keys: bytes, position: int = 0) -> Column:
        """A cell for each row: that of whichever of these columns the row has, or else an empty one.

        Of a list, it is the cell at `position`.
        """
        indexes = [index for index in map(self.index_of, keys) if index is not None]
        if not indexes:
            return blanks(self.rows)
        if not position and self.outline.is_one_a_row(indexes[0]):
            return self.column(indexes[0])
        places, first = np.full(self.rows, -1, np.int32), 0
        for index in indexes:
            edges = self.outline.cells_by_row(index)
            np.copyto(places, edges[:-1] + (first + position), where=np.diff(edges) > position)
            first += self.outline.cell_counts[index]
        columns = list(map(self.column, indexes))
        return (columns[0] if len(columns) == 1 else stacked(columns)).with_blanks(places)
