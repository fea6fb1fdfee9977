"""For the method `columns`: whether a table's blocks get typed columns, the paper's partition, or the text mixer."""

from gcomp.codecs.table import format
from gcomp.codecs.table.block_coding import encode_block, is_small
from gcomp.codecs.table.columns.blocks import plan_parts
from gcomp.codecs.table.format import Parameters
from gcomp.codecs.table.layouts.cutting import sample_text
from gcomp.codecs.table.layouts.layout import Layout, from_text
from gcomp.codecs.table.layouts.rows import split_text
from gcomp.codecs.table.layouts.sniff_records import declared_records
from gcomp.codecs.table.partition.training import train_classes
from gcomp.coding.backends import Backend
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

ALIGNMENTS = ("fasta", "stockholm")

# For each level: the sample's bytes, and the rows that the planner may look at for each byte of the input.
_EFFORT = {"fast": (256 << 10, 0), "default": (3 << 20, 0.6), "max": (8 << 20, 4)}
_LEAST_WORK = 5_000_000
_MOST_TYPED_COLUMNS = 5000  # beyond which the streams' own heads outweigh what types gain
_FEWEST_TYPED_ROWS = 32
_MOST_MIXED_FIELDS = 100  # beyond which the text mixer is not worth its trial
_TRIAL_BYTES = 1 << 20


def planning_sample(source: Source, layout: Layout, level: str) -> bytes:
    return sample_text(source.head, layout, _EFFORT[level][0])


def declared_widths(head: bytes, layout: Layout) -> tuple[int, ...] | None:
    declared = declared_records(head) if layout.kind == "records" else None
    return declared.widths if declared and declared.length == layout.columns else None


def choose_coding(source: Source, layout: Layout, backend: Backend, job: Job) -> tuple[int, Parameters]:
    whole = Parameters(layout, backend.name, (tuple(range(layout.columns)),))
    if layout.kind in ALIGNMENTS and (job.level == "max" or (job.level == "default" and is_small(source))):
        return format.MIXED, whole
    text = planning_sample(source, layout, job.level)
    cells = split_text(text, layout).cells
    # Finding fields takes longer than the level fast may.
    known = source.parsed.fields if source.parsed else ()
    is_untyped = layout.kind in ALIGNMENTS or (
        job.level == "fast" and layout.kind != "delimited" and not known
    )
    if (
        is_untyped
        or (len(known) or layout.columns) > _MOST_TYPED_COLUMNS * (1 if layout.delimiter else 4)
        or cells.rows < _FEWEST_TYPED_ROWS
    ):
        return format.ROWS, Parameters(
            layout, backend.name, tuple(train_classes(cells, backend, "greedy", "", job))
        )
    work = max(int(_EFFORT[job.level][1] * len(source.head)), _LEAST_WORK)
    parts = plan_parts(cells, declared_widths(source.head, layout), job.level, work, known)
    typed = Parameters(layout, backend.name, whole.classes, parts)
    if job.level != "max" or len(parts[0].recipes) > _MOST_MIXED_FIELDS:
        return format.COLUMNS, typed
    trial = from_text(
        sample_text(source.head, layout, min(_TRIAL_BYTES, max(len(source.head) // 8, 1 << 18))),
        layout.encoding,
    )
    sizes = {
        kind: len(encode_block(typed, backend, kind, job.level, True, trial)[0])
        for kind in (format.COLUMNS, format.MIXED)
    }
    # Typed columns can be read apart, and are several times as fast.
    return (
        (format.MIXED, whole)
        if sizes[format.MIXED] < 0.97 * sizes[format.COLUMNS]
        else (format.COLUMNS, typed)
    )
