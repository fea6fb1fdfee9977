"""Writes an Arrow stream as a table, a block at a time."""

import io
from collections.abc import Iterator
from typing import Any

from gcomp.codecs.table import format
from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.batch.column import Column, Numbers
from gcomp.codecs.table.batch.spelling import FLOAT
from gcomp.codecs.table.block_coding import Coded, Coder, code_block, code_bytes, verified
from gcomp.codecs.table.columns.block import Draft
from gcomp.codecs.table.columns.recipe import NUMBER, Recipe
from gcomp.codecs.table.frames import storing
from gcomp.codecs.table.frames.blocks import Rows, Spelt, header_of, spell
from gcomp.codecs.table.frames.reading import summarise
from gcomp.codecs.table.index import BlockFacts
from gcomp.codecs.table.layouts.delimited import Delimited
from gcomp.codecs.table.levels import LEVELS
from gcomp.codecs.table.parameters import Parameters
from gcomp.codecs.table.plan.choice import completed, suits_columns
from gcomp.codecs.table.plan.inputs import plan_input
from gcomp.container.format import Section
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

_TASK_MEMORY = 16 * format.MAX_BLOCK_BYTES
_ANY_ROWS = 1 << 40


def encode_frame(rows: Rows, source: Source, job: Job) -> tuple[str, Coder, Iterator[Coded]]:
    """The method, the coder and the sections. `source` has no bytes, and is told the CSV that they stand for."""
    header, level = header_of(rows.schema), LEVELS[job.level]
    layout = Delimited(lead_bytes=len(header), columns=len(rows.schema), has_header=True)
    # Only the rows on which the plan is made are ever read as text.
    first = rows.take(_ANY_ROWS)
    text, is_all = spell(first).text, rows.is_finished
    rows.put_back(first)
    size = len(text) if is_all else format.MAX_BLOCK_BYTES * 2
    plan = plan_input(Source(io.BytesIO(header + text), parsed=layout), job, size)
    block_bytes = job.options["block_bytes"] or plan.block_bytes
    is_lone = is_all and len(text) < block_bytes
    assert plan.layout
    coder = Coder.of(plan, Parameters(plan.layout, plan.partition), level, is_lone, job.verify)

    def coded() -> Iterator[Coded]:
        schema = format.pack_bytes(storing.pack_schema(rows.schema), "default")
        yield Coded(Section(format.SCHEMA, schema), 0, None)
        source.fingerprint.update(header)
        yield code_bytes(coder, format.LEAD, header)
        blocks = rows.blocks(
            _ANY_ROWS if is_lone else max(block_bytes * first.num_rows // max(len(text), 1), 1)
        )
        for block, csv, kept in job.spread(_code, coder, blocks, _TASK_MEMORY):
            source.fingerprint.update(csv)
            yield block
            if kept:
                yield Coded(Section(format.KEPT, kept), 0, None)

    return plan.method, coder, coded()


def _code(coder: Coder, table: Any) -> tuple[Coded, bytes, bytes]:
    spelt = spell(table)
    summaries = {
        key: summarise(column.combine_chunks())
        for key, column in zip(spelt.batch.keys, table.columns, strict=True)
    }
    facts = BlockFacts(table.num_rows, spelt.batch.keys, summaries)
    if coder.parameters.partition or not suits_columns(spelt.batch):
        coded = code_block(coder, spelt.text)
    else:
        coded = verified(coder, Coded(_columns(coder, spelt), len(spelt.text), facts), spelt.text)
    return coded._replace(facts=facts), spelt.text, storing.pack_kept(spelt.kept)


def _columns(coder: Coder, spelt: Spelt) -> Section:
    batch, columns = spelt.batch, list[Column]()
    recipes = dict(completed(coder.recipes, batch, coder.parameters.layout))
    for index, key in enumerate(batch.keys):
        column = batch.column(index)
        if isinstance(column, Numbers) and column.spelling.style == FLOAT:
            recipes[key] = Recipe(
                NUMBER, column.spelling, contexts=recipes[key].contexts, guesses=recipes[key].guesses
            )
        columns.append(column if recipes[key].type == NUMBER else column.as_texts().compacted())
    typed = Batch(batch.outline, batch.keys, columns.__getitem__, batch.most_bytes)
    return Section(
        format.COLUMNS,
        Draft(typed, recipes, coder.level).pack(coder.mixer_budget(len(spelt.text)), coder.is_lone),
    )
