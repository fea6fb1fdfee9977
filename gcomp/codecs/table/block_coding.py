"""Codes one block of rows in whichever way is smallest, and verifies it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gcomp.codecs.table import format
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.shapes import OUTSIDE_ROWS
from gcomp.codecs.table.columns.block import Draft
from gcomp.codecs.table.columns.recipe import Recipe
from gcomp.codecs.table.decoder import restore_block
from gcomp.codecs.table.index import BlockFacts
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.levels import Level
from gcomp.codecs.table.parameters import Parameters
from gcomp.codecs.table.partition.blocks import encode_classes
from gcomp.codecs.table.plan import thresholds
from gcomp.codecs.table.plan.choice import completed, suits_columns
from gcomp.codecs.table.plan.inputs import Planned
from gcomp.codecs.table.plan.whole_rows import columns_over_whole
from gcomp.codecs.table.query.statistics import Summary, summarise
from gcomp.coding import general
from gcomp.coding.backends import Backend
from gcomp.coding.varint import pack_numbers
from gcomp.coding.verification import decodes_to
from gcomp.container.format import Section

_FEWEST_SUMMARISED_BYTES = 1 << 16  # a smaller table is quicker to decode than its traits are worth storing
_MOST_SUMMARISED_FIELDS = 2000


class Coder(NamedTuple):
    parameters: Parameters
    recipes: Mapping[bytes, Recipe]
    backend: Backend
    level: Level
    mixer_bytes: int  # for each block
    keeps_partition: bool  # even where whole rows would be smaller, since the user asked for that method
    is_lone: bool  # whether the input is one block
    verify: bool

    @classmethod
    def of(cls, plan: Planned, parameters: Parameters, level: Level, is_lone: bool, verify: bool) -> "Coder":
        mixer_bytes = level.mixer_bytes if is_lone or level.mixes_symbols else 0
        return cls(
            parameters,
            plan.recipes,
            plan.backend,
            level,
            mixer_bytes,
            plan.method == "partition",
            is_lone,
            verify,
        )

    def mixer_budget(self, block_bytes: int) -> int:
        """The rest of the work on a block takes time too, and leaves the mixer less."""
        most = int(
            self.mixer_bytes * (thresholds.ALIGNED_MIXER_SPEED if self.parameters.layout.is_aligned else 1)
        )
        return max(most - block_bytes // thresholds.BYTES_FOR_A_MIXED_BYTE, 0)


class Coded(NamedTuple):
    section: Section
    size: int  # of the input that it stands for
    facts: BlockFacts | None  # none if it is no block of rows
    has_failed: bool = False  # its verification, and so is stored with zstd


def code_block(coder: Coder, data: bytes) -> Coded:
    layout = coder.parameters.layout
    batch = layout.split(text := layout.block_text(data))
    ways = (
        _classes_or_whole(coder, data)
        if coder.parameters.partition
        else _columns_or_whole(coder, data, batch)
    )
    section = min(
        ways,
        key=lambda way: len(way.data) * (1 if way.kind == format.COLUMNS else thresholds.COLUMNS_ALLOWANCE),
    )
    facts = facts_of(layout, batch, text, coder.is_lone, coder.parameters.partition is None)
    return verified(coder, Coded(section, len(data), facts), data)


def code_bytes(coder: Coder, kind: int, data: bytes) -> Coded:
    """The lead or the tail."""
    section = Section(kind, format.pack_bytes(data, coder.level.name, 4 * len(data) <= coder.mixer_bytes))
    return verified(coder, Coded(section, len(data), None), data)


def facts_of(layout: Layout, batch: Batch, text: bytes, is_lone: bool, may_summarise: bool) -> BlockFacts:
    if layout.is_nested:
        from gcomp.codecs.table.query.json.facts import summarise_paths

        paths = summarise_paths(layout, batch, with_bounds=not is_lone)
        return BlockFacts(batch.rows, list(paths), paths)
    keys, full = layout.field_keys(batch), layout.full_text_fields(text)
    unknown = [key for key in keys if key not in full]
    is_small = is_lone and batch.most_bytes < _FEWEST_SUMMARISED_BYTES
    outline = batch.outline
    summaries: Mapping[bytes, Summary] | None = None
    if (
        may_summarise
        and not is_small
        and len(unknown) <= _MOST_SUMMARISED_FIELDS
        and layout.lists_all_fields(batch)
    ):
        found = {key: summarise(layout.field(batch, key), layout.reading(key)) for key in unknown}
        summaries = dict.fromkeys(keys, Summary(0, 0, 0)) | found
    aside = 0 if batch.rows == len(outline.ids) else int(np.count_nonzero(outline.roles == OUTSIDE_ROWS))
    return BlockFacts(batch.rows, keys, summaries, aside)


def verified(coder: Coder, coded: Coded, data: bytes) -> Coded:
    if not coder.verify or decodes_to(data, lambda: restore_block(coder.parameters, *coded.section)):
        return coded
    kind = format.WHOLE if coded.facts else coded.section.kind
    return coded._replace(section=Section(kind, format.pack_bytes(data, "fast")), has_failed=True)


def _classes_or_whole(coder: Coder, data: bytes) -> Iterator[Section]:
    assert coder.parameters.partition
    section = Section(format.CLASSES, encode_classes(coder.parameters.partition, coder.backend, data))
    yield section
    ratio = (
        0
        if coder.keeps_partition
        else columns_over_whole(len(section.data), data, coder.parameters.layout, coder.level, False)
    )
    if ratio > thresholds.SURELY_COLUMNS:
        yield _whole(coder, data)


def _columns_or_whole(coder: Coder, data: bytes, batch: Batch) -> Iterator[Section]:
    layout, budget = coder.parameters.layout, coder.mixer_budget(len(data))
    if not suits_columns(batch):
        yield _whole(coder, data)
        return
    draft, may_mix = Draft(batch, completed(coder.recipes, batch, layout), coder.level), len(data) <= budget
    ratio = columns_over_whole(draft.size, data, layout, coder.level, may_mix)
    whole = _whole(coder, data) if ratio > thresholds.SURELY_COLUMNS else None
    if whole and may_mix:  # whole rows have the first call on the mixer's time
        budget -= len(data)
    is_costly = layout.may_be_no_table and draft.text_bytes > budget + thresholds.COSTLY_TEXT_BYTES
    is_futile = is_costly and whole and draft.size > thresholds.ALTERNATIVE_SHARE * len(whole.data)
    if ratio < thresholds.SURELY_WHOLE and not is_futile:
        yield Section(format.COLUMNS, draft.pack(budget, coder.is_lone))
    if whole:
        yield whole


def _whole(coder: Coder, data: bytes) -> Section:
    may_mix = len(data) <= coder.mixer_budget(len(data))
    if coder.is_lone and not may_mix:
        return Section(format.WHOLE, pack_numbers(len(data)) + general.pack_file(data, coder.level.name))
    return Section(format.WHOLE, format.pack_bytes(data, coder.level.name, may_mix))
