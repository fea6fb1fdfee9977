"""Decides which small files get archives of their own, by a trial on each family of files that are alike."""

import io
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

from gcomp.coding.general import forecast, pack
from gcomp.errors import BadInputError, LimitExceededError
from gcomp.io.source import Source
from gcomp.options import Contents
from gcomp.pipeline.job import Candidate, Job
from gcomp.registry import find_codec

Item = TypeVar("Item")

_SMALLEST_MEMBER = 512  # bytes; below this, an archive's own header takes what its codec would save
# Small files with one extension are not all examined if so many of them show no structure.
_PROBES, _ALWAYS_EXAMINED_BYTES = 24, 128 << 10
_LONGEST_HEADING = 4096
_FEWEST_FOR_A_PLAN = 12  # training takes about as long as planning this many files apart
_TRAINING_FILES, _TRIAL_FILES = 6, 4
_LARGEST_PLANNED = 1 << 20  # a larger file repays a plan of its own
_PLAN_TOLERANCE = 1.02  # the size that a shared plan may cost, for the time that it saves
# The members' size over a forecast of the files end to end. Between these, the forecast is too rough to go by.
_CLEAR_WIN, _CLEAR_LOSS = 0.6, 2.0
_WEAK_CODER = 1.5  # zstd gives at most about this many times the size that the general coder does
_TASK_MEMORY = 200 << 20


class _Family(NamedTuple):
    codec: str
    extension: bytes
    heading: bytes  # the first line, if enough files have it to share a plan


class _Verdict(NamedTuple):
    archives: dict[int, bytes]  # those that the trial made, by position in the run
    are_members: bool
    needs_strong_coder: bool = False


def select_members(
    files: Sequence[Candidate], solid_bytes: int, job: Job
) -> Iterator[tuple[int, bytes | None]]:
    """See `MemberCoder.select`."""
    families = _families(files, job)
    # A task is one file, or a few, so it has one thread. It must pickle.
    alone = Job(job.level, verify=job.verify, members=job.members)

    def read(numbers: Sequence[int]) -> list[bytes]:
        return [files[number].read() for number in numbers]

    planned = [family for family in families if family.heading]
    samples = ((one.codec, read(_spread(families[one], _TRAINING_FILES + _TRIAL_FILES))) for one in planned)
    plans = dict(
        zip(planned, job.spread(_train, alone, samples, _TASK_MEMORY) if planned else (), strict=True)
    )
    runs = [(plans.get(one), run) for one in families for run in _runs(families[one], files, solid_bytes)]
    trials = ((plan, read(run)) for plan, run in runs)
    left: list[tuple[str | None, int]] = []
    verdicts = job.spread(_judge, alone, trials, _TASK_MEMORY) if runs else ()
    for (plan, run), verdict in zip(runs, verdicts, strict=True):
        for position, number in enumerate(run):
            if position in verdict.archives or verdict.needs_strong_coder:
                yield number, verdict.archives.get(position)
            elif verdict.are_members:
                left.append((plan, number))
    if left:
        tasks = ((plan, files[number].read()) for plan, number in left)
        yield from zip(
            (number for _, number in left), job.spread(_code, alone, tasks, _TASK_MEMORY), strict=True
        )


def _families(files: Sequence[Candidate], job: Job) -> dict[_Family, list[int]]:
    by_extension = defaultdict(list)
    for number, file in enumerate(files):
        if file.size >= _SMALLEST_MEMBER:
            by_extension[os.path.splitext(file.name)[1].lower()].append(number)
    found: dict[int, _Family | None] = {}

    def examine(number: int, extension: bytes) -> bool:
        if number not in found:
            data = files[number].read()
            heading = data[:_LONGEST_HEADING].partition(b"\n")[0] if len(data) <= _LARGEST_PLANNED else b""
            codec = job.member_coder.recognise(data, True)
            found[number] = _Family(codec, extension, heading) if codec else None
        return found[number] is not None

    for extension, numbers in by_extension.items():
        is_promising = any(examine(number, extension) for number in _spread(numbers, _PROBES))
        for number in numbers:
            if is_promising or files[number].size >= _ALWAYS_EXAMINED_BYTES:
                examine(number, extension)
    counts, families = Counter(found.values()), defaultdict(list)
    for number in sorted(found):
        if family := found[number]:
            families[family if counts[family] >= _FEWEST_FOR_A_PLAN else family._replace(heading=b"")].append(
                number
            )
    return families


def _spread(items: Sequence[Item], count: int) -> list[Item]:
    """At most `count` items, evenly spaced."""
    count = min(count, len(items))
    return [items[(2 * step + 1) * len(items) // (2 * count)] for step in range(count)]


def _runs(numbers: list[int], files: Sequence[Candidate], limit: int) -> Iterator[list[int]]:
    """A family in runs, each of which would otherwise be coded as one piece."""
    run: list[int] = []
    size = 0
    for number in numbers:
        if run and size + files[number].size > limit:
            yield run
            run, size = [], 0
        run.append(number)
        size += files[number].size
    yield run


def _train(job: Job, task: tuple[str, list[bytes]]) -> str | None:
    """A plan from some of the samples, if it does about as well on the others as their own plans do."""
    codec, samples = find_codec(task[0]), task[1]
    tested = _spread(range(len(samples)), _TRIAL_FILES)
    sources = (Source(io.BytesIO(data)) for number, data in enumerate(samples) if number not in tested)
    try:
        plan = codec.train(sources, replace(job, options=codec.parse_options({})))
    except (BadInputError, LimitExceededError):  # the codec has no plans, or the samples differ
        return None
    unchecked = replace(job, verify=False)
    shared, own = (sum(len(_code(unchecked, (one, samples[at]))) for at in tested) for one in (plan, None))
    return plan if shared <= _PLAN_TOLERANCE * own else None


def _judge(job: Job, task: tuple[str | None, list[bytes]]) -> _Verdict:
    plan, run = task
    whole = b"".join(run)
    # Each tried file stands for an equal share of the run's bytes.
    owners = [position for position, data in enumerate(run) for _ in range(len(data) // _SMALLEST_MEMBER)]
    is_all_tried = len(run) <= 2 * _TRIAL_FILES
    tried = list(range(len(run))) if is_all_tried else _spread(owners, _TRIAL_FILES)
    archives = {position: _code(job, (plan, run[position])) for position in dict.fromkeys(tried)}
    shares = [len(run[at]) if is_all_tried else len(whole) / len(tried) for at in tried]
    apart = sum(share * len(archives[at]) / len(run[at]) for share, at in zip(shares, tried, strict=True))
    solid = len(pack(whole, "fast")) if job.level == "fast" else forecast(whole)
    if job.level != "fast" and _CLEAR_WIN * solid < apart < _CLEAR_LOSS * solid:
        solid = len(pack(whole, job.level))
    if apart <= solid:
        return _Verdict(archives, True)
    return _Verdict({}, False, job.level != "fast" and apart < _WEAK_CODER * solid)


def _code(job: Job, task: tuple[str | None, bytes]) -> bytes:
    plan, data = task
    if plan:
        with suppress(BadInputError):  # only its first line fits the plan
            job.member_coder.encode(
                io.BytesIO(data), planned := io.BytesIO(), job, options={"plan": Contents(plan)}
            )
            return planned.getvalue()
    job.member_coder.encode(io.BytesIO(data), archive := io.BytesIO(), job)
    return archive.getvalue()
