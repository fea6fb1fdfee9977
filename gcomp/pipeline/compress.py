"""From an input stream to an archive: chooses the codec, and holds a guess to the size of zstd -3."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from gcomp.codec import Codec
from gcomp.coding.chained import baseline_size
from gcomp.container.writer import ArchiveWriter, Sink
from gcomp.errors import BadInputError, BadOptionError, LimitExceededError, about, require
from gcomp.io.files import PathOrFile, is_device, is_folder, name_of, reading, writing
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option, unknown
from gcomp.pipeline.checking import checked_afterwards, has_check
from gcomp.pipeline.damage import refuse_torn_stream
from gcomp.pipeline.job import Cluster, Job, Progress, count_threads
from gcomp.pipeline.journal import Journal
from gcomp.registry import all_codecs, find_codec

_FALLBACK = "zstd"
_TRIAL_BYTES = 4 << 20
_VERIFY = Option("verify", "", bool)


class Encoder:
    """A request to compress, checked before any file is touched."""

    def __init__(
        self,
        codec: str,
        level: str,
        threads: int | None,
        options: Mapping[str, Any],
        scheduler: Any = None,
        verify: bool | None = None,
    ) -> None:
        self._job = replace(make_job(level, threads), verify=_verifies(level, verify))
        self._scheduler = scheduler
        self._guessing = codec == "auto"
        self._candidates = _codecs_taking(_guessable() if self._guessing else [find_codec(codec)], options)

    def run(self, file: BinaryIO, sink: Sink, progress: Progress | None = None) -> None:
        with self._running(None, progress) as job:
            self._run(file, sink, job)

    @contextmanager
    def _running(self, target: PathOrFile | None, progress: Progress | None) -> Iterator[Job]:
        journal = None
        if target is not None:
            refuse_torn_stream(target)
        is_index = all(codec.is_index for codec in self._candidates)
        if is_index and isinstance(target, str | os.PathLike) and not is_device(target):
            journal = Journal(os.fspath(target))
        is_finished = False
        try:
            with _cluster_at(self._scheduler) as cluster:
                yield replace(self._job, progress=progress or Progress(), cluster=cluster, journal=journal)
            is_finished = True
        finally:
            if journal:
                journal.close(is_finished)

    def _run(self, file: BinaryIO, sink: Sink, job: Job) -> None:
        source = Source(file, name_of(file))
        codec = self._choose(source)
        source.extend_head(codec.largest_input)
        if codec.largest_input and not source.is_whole:
            if not self._guessing:
                raise LimitExceededError(
                    f"the {codec.name} codec takes under {codec.largest_input:,} bytes; use zstd"
                )
            codec = find_codec(_FALLBACK)
        job = replace(job, options=self._candidates.get(codec) or codec.parse_options({}))
        # Options that zstd does not take are a wish for another codec, whatever its size.
        is_bounded = find_codec(_FALLBACK) in self._candidates
        if self._guessing and source.is_whole:
            sink.write(_try_guess(codec, source, job, is_bounded))
        elif self._guessing and is_bounded:
            if not _starts_well(codec, source, job):
                codec = find_codec(_FALLBACK)
                job = replace(job, options=self._candidates[codec])
            _write(codec, source, sink, replace(job, guarded=True))
        else:
            _write(codec, source, sink, job)

    def run_on_object(self, given: Any, target: PathOrFile, progress: Progress | None = None) -> None:
        """Encode a folder's Path, or a graph, a diagram or the like that a codec takes in memory."""
        takers = [codec for codec in self._candidates if not self._guessing or codec.accepts(given)]
        if not takers:
            raise BadInputError(
                f"cannot compress this {type(given).__name__}; give bytes, or give a path to compress_file"
            )
        with self._running(target, progress) as started:
            job = replace(started, options=self._candidates[takers[0]])
            # Before the target is opened, which may lie inside the folder.
            parsed, data = takers[0].convert(given, job)
            source = Source(io.BytesIO(data), parsed=parsed)
            source.extend_head(len(data) + 1)
            with writing(target, given if is_folder(given) else None) as output:
                _write(takers[0], source, output, job)

    def run_on_place(self, source: PathOrFile, target: PathOrFile, progress: Progress | None = None) -> None:
        if is_folder(source) and any(codec.holds_folders for codec in self._candidates):
            with about(name_of(source)):
                self.run_on_object(Path(source), target, progress)  # type: ignore[arg-type]
        else:
            with (
                reading(source) as file,
                self._running(target, progress) as job,
                writing(target, source) as output,
            ):
                self._run(file, output, job)

    def _choose(self, source: Source) -> Codec:
        if not self._guessing:
            return next(iter(self._candidates))
        scores = {codec: codec.recognise(source, options) for codec, options in self._candidates.items()}
        best = max(scores, key=scores.__getitem__)
        return best if scores[best] else find_codec(_FALLBACK)


def _cluster_at(scheduler: Any) -> AbstractContextManager[Cluster | None]:
    """`scheduler` is a Dask scheduler's address, a client, or None for this machine's threads."""
    if scheduler is None:
        return nullcontext()
    require("distributed", "dask")
    from gcomp.pipeline.cluster import connected

    return connected(scheduler)


def make_job(level: str, threads: int | None) -> Job:
    if level not in LEVELS:
        raise unknown("level", level, LEVELS)
    return Job(level, threads=count_threads(threads))


def index_encoder(
    codec: str,
    level: str,
    threads: int | None,
    options: Mapping[str, Any],
    scheduler: Any = None,
    verify: bool | None = None,
) -> Encoder:
    if codec not in (indexes := [known.name for known in all_codecs() if known.is_index]):
        raise unknown("index codec", codec, indexes)
    return Encoder(codec, level, threads, options, scheduler, verify)


def _verifies(level: str, wish: bool | None) -> bool:
    """Unless the caller says otherwise, only the fast level leaves verification out."""
    return level != "fast" if wish is None else bool(_VERIFY.parse(wish))


def _guessable() -> list[Codec]:
    return [codec for codec in all_codecs() if not codec.is_index]


def _codecs_taking(codecs: list[Codec], given: Mapping[str, Any]) -> dict[Codec, dict[str, Any]]:
    """The codecs that accept the given options, each with its full set of values."""
    names = [option.name for codec in codecs for option in codec.all_options]
    methods = [method for codec in codecs for method in codec.methods]
    for name in given:
        if name not in names:
            raise unknown("option", name, names)
    if given.get("method") not in (None, *methods):
        raise unknown("method", given["method"], methods)
    accepted = {}
    refusal = BadOptionError(f"no one codec takes all of {', '.join(given)}; see gcomp compress --help")
    for codec in codecs:
        if set(given) <= {option.name for option in codec.all_options}:
            try:
                accepted[codec] = codec.parse_options(given)
            except BadOptionError as error:
                refusal = error
    if not accepted:
        raise refusal
    return accepted


def _write(codec: Codec, source: Source, sink: Sink, job: Job) -> None:
    with checked_afterwards(sink, job) if job.verify and has_check(codec) else nullcontext(sink) as output:
        writer = ArchiveWriter(output, codec.name)
        codec.encode(source, writer, job)
        writer.finish(source.fingerprint)


def _trial(codec: Codec, source: Source, job: Job) -> bytes:
    archive = io.BytesIO()
    source.rewind()
    _write(codec, source, archive, job)
    return archive.getvalue()


def _starts_well(guess: Codec, source: Source, job: Job) -> bool:
    if guess.name == _FALLBACK:
        return True
    start = Source(io.BytesIO(source.head[:_TRIAL_BYTES]))
    unverified = replace(job, progress=Progress(), verify=False)  # only its size is kept
    return len(_trial(guess, start, unverified)) < baseline_size(start.head)


def _try_guess(guess: Codec, source: Source, job: Job, is_bounded: bool) -> bytes:
    """The guess's archive, unless that codec refuses the input or loses to zstd -3."""
    fallback = find_codec(_FALLBACK)
    if guess is not fallback:
        try:
            archive = _trial(guess, source, job)
        except (BadInputError, LimitExceededError) as error:
            # Only a codec that takes its input whole judges the content; from others, the options are at fault.
            if not guess.largest_input or isinstance(error, BadOptionError):
                raise
        else:
            if not is_bounded or len(archive) <= baseline_size(source.head) * 1001 // 1000 + 64:
                return archive
        job = replace(job, options=fallback.parse_options({}), progress=Progress())
    return _trial(fallback, source, replace(job, guarded=True))
