"""Settles an input's layout, back end and classes: from a saved plan, or by training on a sample."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from gcomp.codecs.table import format
from gcomp.codecs.table.choosing import ALIGNMENTS, choose_coding, declared_widths, planning_sample
from gcomp.codecs.table.columns.blocks import plan_parts
from gcomp.codecs.table.format import Parameters
from gcomp.codecs.table.layouts.cutting import sample_text
from gcomp.codecs.table.layouts.detect import detect_layout, lone_row_layout
from gcomp.codecs.table.layouts.fields import column_names
from gcomp.codecs.table.layouts.layout import Layout, to_text
from gcomp.codecs.table.layouts.rows import split_text
from gcomp.codecs.table.partition.tour import require_lkh
from gcomp.codecs.table.partition.training import train_classes
from gcomp.codecs.table.plan import Plan, read_plan
from gcomp.coding.backends import Backend
from gcomp.errors import BadInputError, BadOptionError
from gcomp.io.source import Source
from gcomp.pipeline.job import Job

_STRENGTHS = {
    "zstd": {"fast": 3, "default": 7, "max": 19},
    "lz4": {"fast": 0, "default": 6, "max": 12},
    "zlib": {"fast": 1, "default": 6, "max": 9},
    "xz": {"fast": 1, "default": 6, "max": 9},
}
_OFF_LINE_WORK = 500_000_000
_SAMPLE_ROWS = 4096
_SAMPLE_BYTES = (1 << 20, 4 << 20)


class Planned(NamedTuple):
    method: str
    parameters: Parameters | None  # none if the input is no table
    backend: Backend
    kind: int  # of the blocks


def plan_input(source: Source, job: Job) -> Planned:
    plan = read_plan(job.options["plan"]) if job.options["plan"] else None
    method = plan.method if plan else job.options["method"]
    if job.options["method"] not in (None, method):
        raise BadOptionError(f"the plan is for the method {method}; leave method out")
    backend = _choose_backend(job, plan)
    algorithm, solver = _choose_search(job, "tsp" if job.level == "max" else "greedy")
    layout = (
        source.parsed.layout
        if source.parsed
        else _fit_plan(plan, source, job)
        if plan
        else detect_layout(source, job.options) or lone_row_layout(source, job.options)
    )
    if layout is None:
        return Planned(method, None, backend, format.TAIL)
    if plan:
        return Planned(
            method,
            Parameters(layout, backend.name, plan.classes, plan.parts),
            backend,
            format.COLUMNS if plan.parts else format.ROWS,
        )
    if method == "partition":
        classes = _train(_sample(source, layout), layout, backend, algorithm, solver, job)
        return Planned(method, Parameters(layout, backend.name, classes), backend, format.ROWS)
    job.progress.note("planning")
    kind, parameters = choose_coding(source, layout, backend, job)
    job.progress.note("")
    return Planned(method, parameters, backend, kind)


def train_plan(sources: Iterable[Source], job: Job) -> str:
    if job.options["plan"]:
        raise BadOptionError("training makes a plan and takes none; leave out plan")
    backend = _choose_backend(job, None)
    algorithm, solver = _choose_search(job, "greedy" if job.level == "fast" else "tsp")
    is_papers = job.options["method"] == "partition"
    first, names, declared, samples = None, None, None, []
    for source in sources:
        layout = detect_layout(source, job.options)
        if layout is None:
            raise BadInputError("no table was found in this sample; set layout, delimiter or record_length")
        if first is None:
            first, declared = layout, declared_widths(source.head, layout)
            if layout.has_header:
                lead = to_text(source.head[: layout.lead_bytes], layout.encoding)
                names = column_names(lead, layout.delimiter, layout.columns)
        if _shape(layout) != _shape(first):
            raise BadInputError(
                f"this sample has {_shape(layout)} and the first {_shape(first)}; train them apart"
            )
        samples.append(_sample(source, layout) if is_papers else planning_sample(source, layout, job.level))
    if first is None:
        raise BadInputError("there is nothing to train on; give at least one sample")
    text, delimiter = _mix(samples, first), chr(first.delimiter) if first.delimiter else None
    plan = Plan(
        job.options["method"],
        first.kind,
        first.columns,
        delimiter,
        backend,
        (tuple(range(first.columns)),),
        (),
    )
    if is_papers or first.kind in ALIGNMENTS:
        return replace(plan, classes=_train(text, first, backend, algorithm, solver, job)).to_json(names)
    parts = plan_parts(split_text(text, first).cells, declared, job.level, _OFF_LINE_WORK)
    return replace(plan, parts=parts).to_json(names)


def _choose_backend(job: Job, plan: Plan | None) -> Backend:
    name = job.options["backend"] or (plan.backend.name if plan else "zstd")
    strength = job.options["strength"]
    if strength is None and plan and plan.backend.name == name and job.level == "default":
        return plan.backend
    return Backend(name, _STRENGTHS[name][job.level] if strength is None else strength)


def _choose_search(job: Job, default: str) -> tuple[str, str]:
    algorithm, solver = job.options["partition"], job.options["tsp"]
    if job.options["plan"] and (algorithm or solver):
        raise BadOptionError("a plan holds its partition already; leave out partition and tsp, or plan")
    if solver and algorithm not in (None, "tsp"):
        raise BadOptionError(f"tsp={solver} goes with partition=tsp, not partition={algorithm}")
    if solver == "lkh":
        require_lkh()
    return algorithm or ("tsp" if solver else default), solver or "patch"


def _shape(layout: Layout) -> str:
    fields = f" split by {chr(layout.delimiter)!r}" if layout.delimiter else ""
    return f"{layout.columns} columns ({layout.kind}{fields})"


def _sample(source: Source, layout: Layout) -> bytes:
    least, most = _SAMPLE_BYTES
    text = sample_text(source.head, layout, least)
    rows = split_text(text, layout).cells.rows
    if rows >= _SAMPLE_ROWS:
        return text
    return sample_text(source.head, layout, min(least * _SAMPLE_ROWS // max(rows, 1), most))


def _mix(samples: list[bytes], layout: Layout) -> bytes:
    """An equal share of each sample, in about the room of two."""
    if layout.kind == "records":
        return b"".join(
            text[: -(-2 * len(text) // len(samples) // layout.columns) * layout.columns] for text in samples
        )
    shares = (text[: max(2 * len(text) // len(samples), 1 << 16)] for text in samples)
    return b"\n".join(shares)


def _train(
    text: bytes, layout: Layout, backend: Backend, algorithm: str, solver: str, job: Job
) -> tuple[tuple[int, ...], ...]:
    job.progress.note(f"training ({algorithm})")
    classes = train_classes(split_text(text, layout).cells, backend, algorithm, solver, job)
    job.progress.note("")
    return tuple(classes)


def _fit_plan(plan: Plan, source: Source, job: Job) -> Layout | None:
    """The input's own lead, encoding and delimiter, with the plan's columns."""
    found = detect_layout(source, job.options)
    if found and (found.kind, found.columns) == (plan.layout, plan.columns):
        return found
    length = None if plan.delimiter else plan.columns
    forced = {**job.options, "layout": plan.layout, "delimiter": plan.delimiter, "record_length": length}
    layout = detect_layout(source, forced)
    assert layout is not None
    if layout.columns != plan.columns:
        layout = replace(layout, columns=plan.columns, lead_bytes=0, has_header=False)
    split = split_text(sample_text(source.head, layout, _SAMPLE_BYTES[0]), layout)
    is_other_table = plan.layout == "records" and found is not None and found.kind != "records"
    if is_other_table or 2 * split.cells.rows < split.rows:
        raise BadInputError(
            f"the plan is for {_shape(layout)}, but this input has {_shape(found) if found else 'no table'}; "
            "train a plan on it, or leave the plan out"
        )
    return layout
