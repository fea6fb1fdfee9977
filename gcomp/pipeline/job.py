"""What a codec is handed besides its data: settings, threads and a place to report progress."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, BinaryIO, NamedTuple, Protocol, TypeAlias, TypeVar

from gcomp.options import Option
from gcomp.pipeline.journal import Journal

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

# Takes the arguments of `Job.spread`, less the memory.
Cluster: TypeAlias = Callable[[Callable[[Any, Any], Any], Any, Iterable[Any]], Iterator[Any]]

# What the tasks in flight may hold together, so that the whole process stays under 1 GB.
_MEMORY_FOR_TASKS = 640 << 20
_THREADS = Option("threads", "", int, limits=(0, 4096))


class Progress:
    """Hears how far a job has come. This one ignores it."""

    def begin(self, total: int, unit: str) -> None:
        """From here on, count something other than bytes of the input."""

    def advance(self, amount: int, produced: int = 0) -> None:
        """`amount` more is done, and gave `produced` bytes, from which the archive's size can be estimated."""

    def note(self, text: str) -> None:
        """The job has turned to something that the count does not show; empty when that is over."""


class Candidate(NamedTuple):
    """A small file in a folder or a tar."""

    name: bytes
    size: int
    read: Callable[[], bytes]


class MemberCoder(Protocol):
    """How a codec that holds members has other codecs code them. Each member becomes an archive of its own."""

    def allows(self, codec: Any) -> bool:
        """Whether the archive that is being written may have this codec, at its depth inside others."""

    def recognise(self, head: bytes, is_whole: bool) -> str | None:
        """The codec that knows the structure of a member that starts like this, if any does."""

    def select(
        self, files: Sequence[Candidate], solid_bytes: int, job: "Job"
    ) -> Iterator[tuple[int, bytes | None]]:
        """The positions and archives of the files that are smaller apart than in solid runs of `solid_bytes`.

        A file comes with None if it is smaller in such a run, but only under the general coder.
        """

    def encode(
        self, file: BinaryIO, sink: Any, job: "Job", codec: str = ..., options: Mapping[str, Any] | None = ...
    ) -> None:
        """Write a member's archive, in bounded memory."""

    def decode(self, file: BinaryIO, size: int | None, job: "Job") -> Iterator[bytes]:
        """The original of the one archive in `file`. It is checked after the last piece, against `size` too."""

    def open(self, storage: Any) -> tuple[Any, Any]:
        """A member's Archive, and its reader."""


@dataclass(frozen=True)
class Job:
    level: str = "default"
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1
    progress: Progress = field(default_factory=Progress)
    # The codec was a guess that nobody will check, so it must itself keep up with the fallback.
    guarded: bool = False
    cluster: Cluster | None = None
    journal: Journal | None = None
    # When decoding: a codec that builds its whole output first can refuse by this before it starts.
    max_output: int | None = None
    # When encoding: decode each block that was just coded, and compare it with the input.
    verify: bool = False
    members: MemberCoder | None = None
    # When packing a folder: the globs of what to leave out, and whether links give way to what they lead to.
    exclude: tuple[str, ...] = ()
    follows_links: bool = False

    @property
    def member_coder(self) -> MemberCoder:
        """Every job that the pipeline makes has one."""
        assert self.members
        return self.members

    def workers(self, task_memory: int) -> int:
        return max(1, min(self.threads, _MEMORY_FOR_TASKS // max(task_memory, 1)))

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], task_memory: int = 0
    ) -> Iterator[Result]:
        """Run independent tasks on threads, and give the results in order. Tasks are drawn as needed."""
        workers = self.workers(task_memory)
        if workers == 1 or not threading.main_thread().is_alive():
            yield from map(function, tasks)
            return
        from concurrent.futures import Future, ThreadPoolExecutor

        pool = ThreadPoolExecutor(workers, thread_name_prefix="gcomp")
        pending: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                if threading.main_thread().is_alive():
                    pending.append(pool.submit(function, task))
                else:  # Python is exiting, and pools take no more work
                    pending.append(Future())
                    pending[-1].set_result(function(task))
                if len(pending) > workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def spread(
        self,
        function: Callable[[Shared, Task], Result],
        shared: Shared,
        tasks: Iterable[Task],
        task_memory: int,
    ) -> Iterator[Result]:
        """As `map`, for tasks that all need one large value. They may run on a cluster, so all must pickle."""

        def run(remaining: Iterable[Task]) -> Iterator[Result]:
            if self.cluster:
                return self.cluster(function, shared, remaining)
            return self.map(partial(function, shared), remaining, task_memory)

        return self.journal.resume(run, tasks) if self.journal else run(tasks)


def count_threads(threads: int | None) -> int:
    """The number of threads to use; 0 and None mean one for each core."""
    if threads is not None and (count := int(_THREADS.parse(threads))):
        return count
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
