"""Runs a job's tasks on a Dask cluster."""

import pickle
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import distributed
import zstandard

from gcomp.errors import GcompError
from gcomp.version import VERSION

_CONNECT_SECONDS = 4
_POLL_SECONDS = 2
_SECONDS_WITHOUT_WORKERS = 60  # an adaptive cluster starts its first ones only once there are tasks
# Dask spends milliseconds on each call, so short tasks go several at a time.
_BATCH_SECONDS = 0.25
_BATCH_BYTES = 1 << 20
_PREFIX = "gcomp-shared "


@contextmanager
def connected(scheduler: Any) -> Iterator["Cluster"]:
    """`scheduler` is an address, or a client, which is left open."""
    if isinstance(scheduler, distributed.Client):
        yield Cluster(scheduler)
        return
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = "it does not answer" if isinstance(error, OSError) else "that is no address"
        raise GcompError(
            f"cannot reach the Dask scheduler {scheduler}: {cause}; give the tcp://HOST:PORT that it prints"
        ) from error
    try:
        yield Cluster(client)
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close(timeout=_CONNECT_SECONDS)


class _Shared(distributed.WorkerPlugin):  # type: ignore[misc]
    """As a plug-in, the value reaches each worker once, those that join later too, and is never lost with one."""

    def __init__(self, value: object) -> None:
        self._pickled = pickle.dumps(value)
        self._versions = _versions()

    def setup(self, worker: object) -> None:
        self.value = pickle.loads(self._pickled) if self._versions == _versions() else None
        self._pickled = b""


def _versions() -> tuple[object, ...]:
    """What an archive's bytes depend on."""
    import pcodec

    return VERSION, zstandard.ZSTD_VERSION, getattr(pcodec, "__version__", None)


def _run(name: str, batch: bytes) -> tuple[list[Any], float]:
    """The results, and the seconds that they took."""
    value = distributed.get_worker().plugins[name].value
    if value is None:
        raise GcompError(
            "a worker has other versions of gcomp, zstandard or pcodec; install the same everywhere"
        )
    function, shared = value
    start = time.perf_counter()
    results = [function(shared, pickle.loads(task)) for task in pickle.loads(batch)]
    return results, time.perf_counter() - start


def _abandoned(dask_scheduler: Any) -> list[str]:
    """The values that clients left behind when they were killed."""
    ours = [name for name in dask_scheduler.worker_plugins if name.startswith(_PREFIX)]
    return [name for name in ours if name.split(" ", 2)[2] not in dask_scheduler.clients]


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._batch_size = 1

    def __call__(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]
    ) -> Iterator[Any]:
        """Results come in order, and tasks are drawn only a little ahead of them."""
        client, name = self._client, f"{_PREFIX}{uuid.uuid4().hex} {self._client.id}"
        pending: deque[Any] = deque()
        try:
            with _explained():
                for abandoned in client.run_on_scheduler(_abandoned):
                    with suppress(ValueError):  # another client was quicker
                        client.unregister_worker_plugin(abandoned)
                client.register_plugin(_Shared((function, shared)), name)
            threads, counted = 0, -float(_POLL_SECONDS)
            for number, batch in enumerate(self._batches(tasks)):
                with _explained(), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    pending.append(client.submit(_run, name, batch, pure=False, priority=-number))
                    if time.monotonic() > counted + _POLL_SECONDS:
                        threads, counted = sum(client.nthreads().values()), time.monotonic()
                if len(pending) > 3 * threads + 2:
                    yield from self._results(pending.popleft())
            while pending:
                yield from self._results(pending.popleft())
        finally:
            pending.clear()
            if client.status == "running":
                with suppress(Exception):  # it must not hide what went wrong before
                    client.unregister_worker_plugin(name)

    def _batches(self, tasks: Iterable[Any]) -> Iterator[bytes]:
        """Pickled, as Dask would look for its own keys and tasks inside a list or a tuple."""
        batch: list[bytes] = []
        for task in tasks:
            batch.append(pickle.dumps(task))
            if len(batch) >= self._batch_size or sum(map(len, batch)) > _BATCH_BYTES:
                yield pickle.dumps(batch)
                batch = []
        if batch:
            yield pickle.dumps(batch)

    def _results(self, future: Any) -> list[Any]:
        results, seconds = self._wait_for(future)
        self._batch_size = min(int(len(results) * _BATCH_SECONDS / max(seconds, 1e-6)), 64)
        return results

    def _wait_for(self, future: Any) -> tuple[list[Any], float]:
        last_worker = time.monotonic()
        with _explained():
            while True:
                with suppress(TimeoutError):
                    return future.result(_POLL_SECONDS)  # type: ignore[no-any-return]
                if self._client.nthreads():
                    last_worker = time.monotonic()
                elif time.monotonic() > last_worker + _SECONDS_WITHOUT_WORKERS:
                    raise GcompError("the Dask cluster has no workers; start one with: dask worker ADDRESS")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except GcompError:
        raise
    except (Exception, CancelledError) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise GcompError(f"the Dask cluster failed ({cause}); check its logs, and run this again") from error
