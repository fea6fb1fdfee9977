"""The planner's view of columns whose cells lie side by side, and of what might predict them."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Texts, as_numbers
from gcomp.codecs.table.batch.spelling import Spelling
from gcomp.codecs.table.columns.recipe import ABOVE, LEFT, POSITION, SHAPE
from gcomp.codecs.table.plan import thresholds
from gcomp.native.arrays import Int32s, Int64s


class Family:
    """Columns are numbered here from 0: its own, then outsiders that may only predict, then two scratch rows.

    `codes` has a row for each. The scratch rows hold the neighbours of whichever symbols are being rated.
    """

    def __init__(
        self,
        batch: Batch,
        own: Sequence[int],
        outsiders: Sequence[int],
        spellings: Mapping[bytes, Spelling],
        work: int,
    ) -> None:
        outline, first = batch.outline, own[0]
        picked = _thinned(outline.cell_counts[first], work // thresholds.PASSES_OVER_A_SAMPLE // len(own))
        self.columns: list[Texts] = [batch.column(index).as_texts() for index in own]
        if not isinstance(picked, slice):
            self.columns = [column.take(picked).compacted() for column in self.columns]
        self.size, self.cells = len(own), self.columns[0].size
        for index in outsiders:
            partners = outline.partners(index, first)
            assert partners is not None
            self.columns.append(batch.column(index).as_texts().with_blanks(partners[picked]).compacted())
        self.keys = [batch.keys[index] for index in (*own, *outsiders)]
        rows = [column.codes for column in self.columns]
        shapes = outline.table.shapes_with(first)
        if shapes[0] != shapes[-1]:
            self.keys.append(SHAPE)
            rows.append(outline.ids.take(outline.pieces_of_cells(first))[picked])
        self._above: Int32s | None = None
        if not outline.is_one_a_row(first) and outline.places(first)[0].any():
            positions, above = outline.places(first)
            self.keys.append(POSITION)
            rows.append(positions[picked])
            above = above if isinstance(picked, slice) else np.searchsorted(picked, above[picked])
            self._above = np.clip(np.minimum(above, np.arange(self.cells) - 1), 0, None)
        self.predictors = len(rows)
        self.left, self.above, self.nothing = range(len(rows), len(rows) + 3)
        self.neighbours = [self.left] + [self.above] * (self._above is not None)
        self.keys += [LEFT, ABOVE]
        self.codes = np.zeros((len(rows) + 3, self.cells), np.int32)
        self.codes[: len(rows)] = rows
        self.distinct = [column.strings.size for column in self.columns]
        self.distinct += [int(row.max()) + 1 for row in rows[len(self.columns) :]]
        self.spellings = {index: spellings[key] for index, key in enumerate(self.keys) if key in spellings}
        self.values: dict[int, Int64s] = {
            index: as_numbers(self.columns[index], spelling).by_cell
            for index, spelling in self.spellings.items()
        }
        self.varying = [index for index in range(self.predictors) if self.distinct[index] > 1]

    def show_neighbours(self, symbols: Int32s) -> None:
        self.codes[self.left, 1:] = symbols[:-1]
        if self._above is not None:
            self.codes[self.above, 1:] = symbols.take(self._above[1:])

    def nearest(self, index: int, count: int) -> list[int]:
        """Columns that repeat enough to predict this one. Outsiders count as its next neighbours."""
        place = bisect_left(self.varying, index)
        near = [
            other for other in self.varying[max(place - count, 0) : place + count + 1] if other < self.size
        ]
        outside = self.varying[bisect_left(self.varying, self.size) :]
        limit = thresholds.MOST_DISTINCT_IN_A_CONTEXT * self.cells
        near = sorted((other for other in near if other != index), key=lambda other: abs(other - index))
        return [other for other in near if self.distinct[other] < limit][:count] + [
            other for other in outside if self.distinct[other] < limit
        ]


def families_of(batch: Batch, chosen: Sequence[int]) -> Iterator[tuple[list[int], list[int]]]:
    """Each family's columns and its outsiders, which are of earlier families, so that none can depend on it."""
    outline, members = batch.outline, dict[bytes, list[int]]()
    for index in chosen:
        members.setdefault(outline.table.family(index), []).append(index)
    earlier = np.zeros(0, np.int64)
    # Lists come last, and before them the rarer columns.
    for own in sorted(
        members.values(),
        key=lambda own: (outline.cell_counts[own[0]] > batch.rows, -outline.cell_counts[own[0]]),
    ):
        is_predicted = outline.cell_counts[own[0]] >= thresholds.FEWEST_PREDICTED_CELLS
        closest = np.argsort(np.abs(earlier - own[0]), kind="stable")[
            : thresholds.MOST_OUTSIDERS * is_predicted
        ]
        yield own, earlier[closest].tolist()
        earlier = np.append(
            earlier, [index for index in own if batch.column(index).as_texts().strings.size > 1]
        ).astype(np.int64)


def _thinned(cells: int, wanted: int) -> slice | NDArray[Any]:
    """Runs of cells from all over, since even a first look at each of many columns takes time."""
    step = round(cells / max(wanted, thresholds.FEWEST_CELLS))
    return np.flatnonzero(np.arange(cells) // thresholds.RUN_CELLS % step == 0) if step > 1 else slice(None)
