"""Settles how an input is stored: from a saved plan, or by training on a sample."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gcomp.codecs.table.columns.recipe import Recipe
from gcomp.codecs.table.format import MAX_BLOCK_BYTES
from gcomp.codecs.table.layouts.base import Layout
from gcomp.codecs.table.layouts.cutting import lead_text, sample_text
from gcomp.codecs.table.layouts.detect import detect_layout
from gcomp.codecs.table.levels import LEVELS
from gcomp.codecs.table.partition.blocks import Partition
from gcomp.codecs.table.partition.cells import split_text
from gcomp.codecs.table.partition.tour import require_lkh
from gcomp.codecs.table.partition.training import train_classes
from gcomp.codecs.table.plan import thresholds
from gcomp.codecs.table.plan.choice import choose_typing
from gcomp.codecs.table.plan.files import Plan, read_plan
from gcomp.codecs.table.plan.whole_rows import repeats_itself
from gcomp.coding.backends import Backend
from gcomp.errors import BadInputError, BadOptionError
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

# The partition's sample: bytes at least, and more, up to a limit, until it has so many rows.
_LEAST_SAMPLE_BYTES, _MOST_SAMPLE_BYTES, _SAMPLE_ROWS = 1 << 20, 4 << 20, 4096
_LEAST_SHARE_BYTES = 1 << 16  # of each of several samples


class Planned(NamedTuple):
    method: str
    layout: Layout | None  # none if the input is no table
    backend: Backend
    partition: Partition | None = None
    recipes: Mapping[bytes, Recipe] = {}
    block_bytes: int = thresholds.LARGEST_BLOCK_BYTES


def plan_input(source: Source, job: Job, size: int | None = None) -> Planned:
    """`source.parsed` is the layout, if that is known. `size` is the input's, if the source is only a sample."""
    size = size or len(source.head)
    plan = read_plan(job.options["plan"]) if job.options["plan"] else None
    method, level = plan.method if plan else job.options["method"], LEVELS[job.level]
    if job.options["method"] not in (None, method):
        raise BadOptionError(f"the plan is for the method {method}; leave method out")
    backend, search = _choose_backend(job, plan), _choose_search(job, level.search)
    if plan:
        fitted = _fit_plan(plan.layout, source, job.options)
        partition = (
            Partition(fitted.grid, backend.name, plan.classes) if plan.classes and fitted.grid else None
        )
        return Planned(method, fitted, backend, partition, plan.recipes)
    layout = source.parsed or detect_layout(source, job.options, is_table=True)
    if layout is None or not layout.has_rows:
        return Planned(method, layout, backend)
    if method == "partition" or (
        layout.has_byte_columns and not level.plans_fixed_fields and not source.parsed
    ):
        text = (
            _partition_sample(source, layout)
            if method == "partition"
            else sample_text(source.head, layout, level.sample_bytes)
        )
        return Planned(method, layout, backend, _train(text, layout, backend, search, job))
    job.progress.note("planning")
    text = sample_text(source.head, layout, level.sample_bytes)
    work = max(int(level.work_per_byte * size), thresholds.LEAST_WORK)
    typing = choose_typing(text, layout.with_fields(text), level, work, size)
    job.progress.note("")
    return Planned(
        method,
        typing.layout,
        backend,
        None,
        typing.recipes,
        MAX_BLOCK_BYTES if repeats_itself(source.head) else typing.block_bytes,
    )


def train_plan(sources: Iterable[Source], job: Job) -> str:
    if job.options["plan"]:
        raise BadOptionError("train makes a new plan, and cannot start from one; leave out plan")
    method, level = job.options["method"], LEVELS[job.level]
    backend, search = _choose_backend(job, None), _choose_search(job, level.training_search)
    first, names, samples, size = None, None, [], 0
    for source in sources:
        if (layout := detect_layout(source, job.options)) is None:
            raise BadInputError("no table was found in this sample; set layout, delimiter or record_length")
        if first is None:
            first, lead = layout, lead_text(source.head[: layout.lead_bytes], layout)
            names = layout.names(lead, layout.field_keys(None)) if layout.header(lead, None) else None
        if layout.summary != first.summary:
            raise BadInputError(
                f"this sample has {layout.summary} and the first {first.summary}; train them apart"
            )
        is_papers, size = method == "partition", max(size, len(source.head))
        samples.append(
            _partition_sample(source, layout)
            if is_papers
            else sample_text(source.head, layout, level.sample_bytes)
        )
    if first is None:
        raise BadInputError("there is nothing to train on; give at least one sample")
    text = _mix(samples, first)
    if method == "partition":
        return Plan(method, first, backend, _train(text, first, backend, search, job).classes, {}).to_json(
            names
        )
    typing = choose_typing(text, first.with_fields(text), level, thresholds.TRAINING_WORK, size)
    return Plan(method, typing.layout, backend, (), typing.recipes).to_json(names)


def _choose_backend(job: Job, plan: Plan | None) -> Backend:
    name = job.options["backend"] or (plan.backend.name if plan else "zstd")
    strength = job.options["strength"]
    if strength is None and plan and plan.backend.name == name and job.level == Job.level:
        return plan.backend
    return Backend(name, LEVELS[job.level].strengths[name] if strength is None else strength)


def _choose_search(job: Job, default: str) -> tuple[str, str]:
    algorithm, solver = job.options["partition"], job.options["tsp"]
    if job.options["plan"] and (algorithm or solver):
        raise BadOptionError("a plan holds its partition already; leave out partition and tsp, or plan")
    if solver and algorithm not in (None, "tsp"):
        raise BadOptionError(f"tsp={solver} goes with partition=tsp, not partition={algorithm}")
    if solver == "lkh":
        require_lkh()
    return algorithm or ("tsp" if solver else default), solver or "patch"


def _partition_sample(source: Source, layout: Layout) -> bytes:
    text = sample_text(source.head, layout, _LEAST_SAMPLE_BYTES)
    rows = layout.split(text).rows
    if rows >= _SAMPLE_ROWS:
        return text
    return sample_text(
        source.head, layout, min(_LEAST_SAMPLE_BYTES * _SAMPLE_ROWS // max(rows, 1), _MOST_SAMPLE_BYTES)
    )


def _mix(samples: list[bytes], layout: Layout) -> bytes:
    """An equal share of each sample, in about the room of two."""
    shares = (text[: max(2 * len(text) // len(samples), _LEAST_SHARE_BYTES)] for text in samples)
    return b"".join(text[: layout.cut(text)] for text in shares)


def _train(text: bytes, layout: Layout, backend: Backend, search: tuple[str, str], job: Job) -> Partition:
    if (grid := layout.grid) is None:
        raise BadOptionError(
            f"the method partition does not take the layout {layout.name}; set method=columns"
        )
    job.progress.note(f"training ({search[0]})")
    classes = train_classes(split_text(text, grid).cells, backend, *search, job)
    job.progress.note("")
    return Partition(grid, backend.name, tuple(classes))


def _fit_plan(planned: Layout, source: Source, options: Mapping[str, Any]) -> Layout:
    """The input's own lead, encoding and delimiter, with the plan's columns."""
    found = source.parsed or detect_layout(source, options)
    if found and (found.name, found.details().get("columns")) == (
        planned.name,
        planned.details().get("columns"),
    ):
        return found.following(planned)
    forced = {**options, "delimiter": None, "record_length": None, **planned.as_options()}
    # An object in memory has no other layout than its own.
    if own := None if source.parsed else detect_layout(source, forced):
        layout = own.following(planned)
        if layout.suits(layout.split(sample_text(source.head, layout, _LEAST_SAMPLE_BYTES)), found):
            return layout
    raise BadInputError(
        f"the plan is for {planned.summary}, but this input has {found.summary if found else 'no table'}; "
        "train a plan on it, or leave the plan out"
    )
