"""Times one contender. This is the program that the harness starts for each."""

import importlib
import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gcomp.benchmark.results import Result, Timing
from gcomp.benchmark.trial import FILE, TABLE, Contender, NotComparableError, Trial


def measure(blank: Result, trial: Trial, repeat: int, seconds: float, started: float = 0) -> Result:
    """Each step runs once to be checked, and then `repeat` times, or as often as fits into `seconds`."""
    deadline = time.perf_counter() + seconds
    steps: dict[str, Callable[[], Any]] = {"encode": trial.encode}
    first: dict[str, float] = {}
    first["encode"], packed = _timed(trial.encode)
    if decode := trial.decode:
        steps["decode"] = lambda: decode(packed)
        first["decode"], restored = _timed(steps["decode"])
        if not trial.is_restored(restored):
            return replace(blank, error="the round trip gave something else")
        del restored
    if queries := trial.queries:
        opening, ask = _timed(lambda: queries.prepare(packed))
        steps["query"] = lambda: [ask(question) for question in queries.questions]
        first["query"], answers = _timed(steps["query"])
        if not all(map(queries.is_right, queries.questions, answers)):
            return replace(blank, error="a query was answered wrongly")
        started += opening
    times: dict[str, list[float]] = {name: [] for name in steps}
    for name in [*reversed(steps)] * repeat:
        if time.perf_counter() + 1.5 * (times[name] or [first[name]])[-1] < deadline:
            times[name].append(_timed(steps[name])[0])
    timings = {name: Timing.of(times[name] or [first[name]]) for name in steps}
    start_up = started + sum(max(first[name] - timings[name].most, 0) for name in steps)
    if queries:
        timings["query"] = Timing.of(
            [took / len(queries.questions) for took in times["query"] or [first["query"]]]
        )
    return replace(
        blank,
        original_bytes=trial.original_bytes,
        compressed_bytes=trial.size_of(packed),
        encode=timings["encode"],
        decode=timings.get("decode"),
        query=timings.get("query"),
        query_name=queries.name if queries else None,
        start_up_seconds=start_up if all(times.values()) else None,
        peak_memory_bytes=_peak_memory(),
        round_trip=True,
    )


def _timed(action: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = action()
    return max(time.perf_counter() - start, 1e-9), result


def _peak_memory() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    own, programs = (
        resource.getrusage(who).ru_maxrss * unit for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    if (status := Path("/proc/self/status")).exists():
        # On Linux, getrusage would count the parent's memory at the time of the fork.
        own = int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return max(own, programs)


def _main(scratch: Path) -> None:
    path, kind, fields, repeat, threads, seconds = json.loads((scratch / "order").read_text())
    contender, kind, start = Contender(**fields), FILE if kind == TABLE else kind, time.perf_counter()
    blank = Result(path, contender.name, contender.is_exact)
    importing, _ = _timed(
        lambda: [importlib.import_module(need) for need in contender.needs if need[0] != "/"]
    )
    try:
        make = getattr(importlib.import_module(f"gcomp.benchmark.{kind}_trials"), f"{kind}_trial")
        trial = make(Path(path), contender, threads, scratch)
        result = measure(blank, trial, repeat, 0.9 * seconds - 1 - (time.perf_counter() - start), importing)
    except Exception as error:  # a peer that cannot take the input is no failure of the benchmark
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        is_failure = contender.settings and not isinstance(error, NotComparableError)
        result = replace(blank, error=cause) if is_failure else replace(blank, skipped=cause)
    (scratch / "result").write_text(json.dumps(asdict(result)))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
