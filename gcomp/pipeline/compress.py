"""From an input stream to an archive: chooses the codec, and holds a guess to the size of the fallback."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, BinaryIO

from gcomp.codec import Codec
from gcomp.coding.chained import baseline_size
from gcomp.coding.general import forecast
from gcomp.container import short
from gcomp.container.stream import read_archives
from gcomp.container.writer import ArchiveWriter, Sink
from gcomp.errors import BadInputError, BadOptionError, LimitExceededError, about, require
from gcomp.io.files import PathOrFile, is_device, is_folder, name_of, reading, writing
from gcomp.io.patterns import Globs, as_texts
from gcomp.io.source import Source
from gcomp.options import LEVELS, Option, unknown
from gcomp.pipeline.checking import checked_afterwards, has_check
from gcomp.pipeline.damage import refuse_torn_stream
from gcomp.pipeline.job import Cluster, Job, Progress, count_threads
from gcomp.pipeline.journal import Journal
from gcomp.pipeline.members import Members
from gcomp.registry import all_codecs, find_codec

_STRONG, _QUICK = "general", "zstd"  # the fallbacks
_OWN_FORMAT = 100  # the highest score that `recognise` gives
_TRIAL_BYTES = 4 << 20
_SMALL_INPUT = 1 << 20  # its archive is made in memory, in case it is small enough for the short form
# The general codec takes longer than most guesses, so it is not tried against one that is this far under its
# forecast. A forecast is good to about 30%, and leaves out the mixer, which can save 40% more.
_CLEAR_WIN = 0.4
# A tiny diagram may take this many bytes more than the fallback would, since only its own archive answers queries.
_QUERY_ALLOWANCE = 16
_VERIFY, _UNPACK = Option("verify", "", bool), Option("unpack", "", bool)
_FOLLOW_LINKS = Option("follow_links", "", bool)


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
        prefers_speed: bool = False,
        unpack: bool = False,
        exclude: Globs = (),
        follow_links: bool = False,
    ) -> None:
        """`prefers_speed` makes zstd the fallback, as it is at the fast level."""
        self._job = replace(
            make_job(level, threads),
            verify=_verifies(level, verify),
            exclude=as_texts(exclude, "exclude"),
            follows_links=bool(_FOLLOW_LINKS.parse(follow_links)),
        )
        self._scheduler = scheduler
        self.unpacks = bool(_UNPACK.parse(unpack))
        self._guessing = codec == "auto"
        self._candidates = _codecs_taking(_guessable() if self._guessing else [find_codec(codec)], options)
        names = (_QUICK, _STRONG) if prefers_speed or level == "fast" else (_STRONG, _QUICK)
        takers = [taker for name in names for taker in self._candidates if taker.name == name]
        self._fallback = takers[0] if takers else find_codec(names[0])
        # Options that no fallback takes are a wish for another codec, whatever its size.
        self._is_bounded = self._guessing and bool(takers)

    def run(self, file: BinaryIO, sink: Sink, progress: Progress | None = None) -> None:
        with self._running(None, progress) as job:
            self._run(file, sink, job)

    def run_job(self, file: BinaryIO, sink: Sink, job: Job) -> None:
        """As a part of another job, whose settings and cluster it takes."""
        self._encode(Source(file), sink, job)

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
        if not self.unpacks:
            self._encode(Source(file, name_of(file)), sink, job)
            return
        from gcomp.pipeline.unpacking import unpacked

        with unpacked(file, self._candidates, job) as (source, codec):
            if codec:
                _write(codec, source, sink, replace(job, options=self._candidates[codec]))
            else:
                self._encode(source, sink, job)

    def _encode(self, source: Source, sink: Sink, job: Job) -> None:
        _refuse_exclusions(job)
        codec = self._choose(source, job)
        source.extend_head(codec.largest_input)
        if codec.largest_input and not source.is_whole:
            if not self._guessing:
                raise LimitExceededError(
                    f"the {codec.name} codec takes under {codec.largest_input:,} bytes; use {_STRONG}"
                )
            codec = self._fallback
        is_guess = self._guessing and codec is not self._fallback
        if is_guess and source.is_whole:
            sink.write(self._try_guess(codec, source, job))
        elif source.is_whole and len(source.head) <= _SMALL_INPUT and not codec.is_index:
            sink.write(_shortened(_trial(codec, source, self._job_for(codec, job))))
        else:
            if is_guess and self._needs_trial(codec) and not self._starts_well(codec, source, job):
                codec = self._fallback
            _write(codec, source, sink, self._job_for(codec, job))

    def _job_for(self, codec: Codec, job: Job, is_compared: bool = False) -> Job:
        options = self._candidates.get(codec) or codec.parse_options({})
        is_guarded = self._is_bounded or (self._guessing and codec is self._fallback)
        return replace(job, options=options, guarded=is_guarded and not is_compared)

    def _needs_trial(self, guess: Codec) -> bool:
        return self._is_bounded and not guess.is_self_bounded

    def _try_guess(self, guess: Codec, source: Source, job: Job) -> bytes:
        """The guess's archive of a whole input, unless that codec refuses it or loses to the fallback."""
        is_compared, archives = self._needs_trial(guess), []
        try:
            archives.append(_trial(guess, source, self._job_for(guess, job, is_compared)))
        except (BadInputError, LimitExceededError) as error:
            # A codec that takes its input whole judges the content. From another, its own options may be at fault.
            if isinstance(error, BadOptionError) or not (guess.largest_input or self._is_bounded):
                raise
        if not archives or (is_compared and not self._wins_clearly(archives[0], source.head)):
            archives.append(_trial(self._fallback, source, self._job_for(self._fallback, _quiet(job))))
        may_upgrade = self._fallback.name == _STRONG
        first, *others = (_shortened(archive, may_upgrade) for archive in archives)
        allowance = _QUERY_ALLOWANCE if guess.name == "bdd" else 0
        return next((other for other in others if len(other) + allowance < len(first)), first)

    def _starts_well(self, guess: Codec, source: Source, job: Job) -> bool:
        """Whether the guess is the smaller on the start of an input that is too long to code twice."""
        start = Source(io.BytesIO(source.head[:_TRIAL_BYTES]))
        job = replace(_quiet(job), verify=False)  # only sizes are kept
        try:
            archive = _trial(guess, start, self._job_for(guess, job, is_compared=True))
        except BadOptionError:
            raise
        except (BadInputError, LimitExceededError):
            return False
        if self._fallback.name == _QUICK:
            return len(archive) < baseline_size(start.head)
        return self._wins_clearly(archive, start.head) or len(archive) < len(
            _trial(self._fallback, start, self._job_for(self._fallback, job))
        )

    def _wins_clearly(self, archive: bytes, data: bytes) -> bool:
        if self._fallback.name == _QUICK:
            return len(archive) <= baseline_size(data) * 1001 // 1000 + 64
        return len(archive) < _CLEAR_WIN * forecast(data)

    def takes_as_array(self, buffer: Any) -> bool:
        """Whether a codec would keep this buffer's type and shape, and not only its bytes."""
        return not self.unpacks and any(
            codec.name == "array" and codec.accepts(buffer) for codec in self._candidates
        )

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
            from pathlib import Path

            with about(name_of(source)):
                self.run_on_object(Path(source), target, progress)  # type: ignore[arg-type]
        elif is_folder(source) and not all(codec.is_index for codec in self._candidates):
            with about(name_of(source)):
                raise BadInputError("a folder's files each get their own codec; leave out --codec and --set")
        elif hasattr(source, "__arrow_c_stream__"):
            with about(None):
                self.run_on_object(source, target, progress)
        else:
            with (
                reading(source) as file,
                self._running(target, progress) as job,
                writing(target, source) as output,
            ):
                self._run(file, output, job)

    def _choose(self, source: Source, job: Job) -> Codec:
        if not self._guessing:
            return next(iter(self._candidates))
        scores = {}
        for codec, options in self._candidates.items():
            if job.member_coder.allows(codec):
                scores[codec] = codec.recognise(source, options)
                if scores[codec] == _OWN_FORMAT:  # no other can do better, and sniffing for a table is slow
                    break
        best = max(scores, key=scores.__getitem__)
        return best if scores[best] else self._fallback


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
    return Job(level, threads=count_threads(threads), members=Members())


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
    if not codec.holds_folders:
        _refuse_exclusions(job)
    with checked_afterwards(sink, job) if job.verify and has_check(codec) else nullcontext(sink) as output:
        writer = ArchiveWriter(output, codec.name, source.wrapper)
        codec.encode(source, writer, job)
        writer.finish(source.fingerprint)


def _refuse_exclusions(job: Job) -> None:
    if job.exclude:
        raise BadInputError(
            "--exclude applies only to a folder, or to a zip or tar that is unpacked; leave it out"
        )


def _trial(codec: Codec, source: Source, job: Job) -> bytes:
    archive = io.BytesIO()
    source.rewind()
    _write(codec, source, archive, job)
    return archive.getvalue()


def _shortened(archive: bytes, may_upgrade: bool = False) -> bytes:
    """A small archive in the short form, which needs format 2.

    One of format 1 stays as it is, so that older releases open it. `may_upgrade` excepts the bdd codec's, which
    mean the same in both formats. The short form has no place for a wrapper's name.
    """
    if len(archive) > short.LONGEST:
        return archive
    long = next(read_archives(io.BytesIO(archive)))
    if long.header.wrapper or (long.header.version == 1 and not (may_upgrade and long.header.codec == "bdd")):
        return archive
    sections = list(long.sections())
    assert long.original
    return short.pack_short(short.Contents(long.header, sections, *long.original))


def _quiet(job: Job) -> Job:
    """For a second pass over the input, which the progress bar must not count again."""
    return replace(job, progress=Progress())
