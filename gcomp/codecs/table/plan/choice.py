"""For the method `columns`: chooses how a table's rows are laid out, pooled and cut into blocks."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.columns.block import Draft, fits_a_block
from gcomp.codecs.table.columns.recipe import DICTIONARY, POOLED, Recipe
from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.levels import LEVELS, Level
from gcomp.codecs.table.plan import thresholds
from gcomp.codecs.table.plan.search import plan_columns
from gcomp.codecs.table.plan.whole_rows import columns_over_whole

_TRIAL_LEVEL = LEVELS["default"]  # the mixer would take too long


class Typing(NamedTuple):
    layout: Layout
    recipes: Mapping[bytes, Recipe]
    block_bytes: int


class _Trial:
    def __init__(self, batch: Batch, layout: Layout, recipes: Mapping[bytes, Recipe]) -> None:
        self.recipes, self._draft = recipes, Draft(batch, completed(recipes, batch, layout), _TRIAL_LEVEL)
        self.size, self.text_size = self._draft.size, self._draft.text_size

    @cached_property
    def true_size(self) -> int:
        return len(self._draft.pack(0))

    def beats(self, other: "_Trial") -> bool:
        """The sizes of texts are estimates, so a close win is checked by compressing them."""
        if (
            not thresholds.CLEAR_WIN_SHARE * other.size
            < self.size
            < thresholds.ALTERNATIVE_SHARE * other.size
        ):
            return self.size < thresholds.ALTERNATIVE_SHARE * other.size
        return self.true_size < thresholds.ALTERNATIVE_SHARE * other.true_size


def suits_columns(batch: Batch) -> bool:
    return bool(batch.keys) and len(batch.keys) <= thresholds.MOST_TYPED_COLUMNS and fits_a_block(batch)


def choose_typing(text: bytes, layout: Layout, level: Level, work: int, input_bytes: int) -> Typing:
    """From a sample of rows. `input_bytes` is the size of the input, as far as it is known."""
    short = (
        text if len(text) <= thresholds.TRIAL_BYTES else text[: layout.cut(text[: thresholds.TRIAL_BYTES])]
    )
    if level.tries_alternatives and (others := list(layout.alternatives(short))):
        sizes = [_size_in(one, short) for one in (layout, *others)]
        if min(sizes) < thresholds.ALTERNATIVE_SHARE * sizes[0]:
            layout = others[sizes.index(min(sizes)) - 1]
    batch = layout.split(text)
    if not suits_columns(batch):
        return Typing(layout, {}, MAX_BLOCK_BYTES)
    is_long = batch.rows * input_bytes >= thresholds.FEWEST_PRICED_ROWS * len(text)
    recipes: Mapping[bytes, Recipe] = plan_columns(batch, layout, level, work, is_long)
    wants_room = False
    if level.tries_alternatives and suits_columns(small := batch if short is text else layout.split(short)):
        best = plain = _Trial(small, layout, recipes)
        text_share = plain.text_size / plain.size
        for pooled in _poolings(batch, recipes) if text_share >= thresholds.TEXT_SHARE_FOR_A_POOL else ():
            if (trial := _Trial(small, layout, pooled)).beats(best):
                best = trial
        recipes, ratio = best.recipes, columns_over_whole(best.size, short, layout, level, False)
        wants_room = text_share >= thresholds.TEXT_SHARE_FOR_LARGE_BLOCKS or ratio > thresholds.SURELY_COLUMNS
    return Typing(layout, recipes, MAX_BLOCK_BYTES if wants_room else _block_bytes(batch, level, input_bytes))


def completed(recipes: Mapping[bytes, Recipe], batch: Batch, layout: Layout) -> Mapping[bytes, Recipe]:
    """With a quickly made recipe for each column that the sample did not have."""
    missing = [key for key in batch.keys if key not in recipes]
    return {**recipes, **plan_columns(batch, layout, LEVELS["fast"], 0, keys=missing)} if missing else recipes


def _size_in(layout: Layout, text: bytes) -> int:
    batch = layout.split(text)
    if not suits_columns(batch):
        return len(text)
    return _Trial(batch, layout, plan_columns(batch, layout, _TRIAL_LEVEL, thresholds.LEAST_WORK // 2)).size


def _poolings(batch: Batch, recipes: Mapping[bytes, Recipe]) -> Iterator[Mapping[bytes, Recipe]]:
    """Text columns whose cells are often new; and in a short table, every text column that varies."""
    shares = {
        key: (strings.size - 1) / batch.outline.cell_counts[index]
        for index, key in enumerate(batch.keys)
        if recipes[key].type == DICTIONARY
        and not recipes[key].holds
        and (strings := batch.column(index).as_texts().strings)
    }
    limits = [thresholds.DISTINCT_IN_A_POOL] + [thresholds.DISTINCT_IN_A_SHORT_POOL] * (
        batch.rows < thresholds.SHORT_TABLE_ROWS
    )
    for members in dict.fromkeys(tuple(key for key in shares if shares[key] > limit) for limit in limits):
        if len(members) > 1:
            yield {**recipes, **dict.fromkeys(members, Recipe(POOLED))}


def _block_bytes(batch: Batch, level: Level, input_bytes: int) -> int:
    row_bytes, cell_bytes = (
        batch.most_bytes / max(count, 1) for count in (batch.rows, sum(batch.outline.cell_counts))
    )
    size = max(level.cells_per_block * cell_bytes, thresholds.FEWEST_BLOCK_ROWS * row_bytes)
    if input_bytes <= thresholds.BLOCKS_KEPT_WHOLE * size:
        return thresholds.LARGEST_BLOCK_BYTES
    return min(int(size), thresholds.LARGEST_BLOCK_BYTES)
