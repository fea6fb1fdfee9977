"""Timing and tables for the suites."""

import os
import platform
import statistics
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gcomp.benchmark.results import processor

GCOMP = [sys.executable, "-m", "gcomp"]


class MissingInputError(Exception):
    pass


def inputs(data: Path, pattern: str) -> list[Path]:
    if found := sorted(data.glob(pattern)):
        return found
    raise MissingInputError(f"there is no {pattern} in {data}; see corpora/README.md")


def quoted(path: Path, peer: str) -> int | None:
    """A figure for this input that someone else measured, from quoted.toml."""
    figures = tomllib.loads(Path(__file__).with_name("quoted.toml").read_text(encoding="utf-8"))
    return figures[peer].get(path.name)


def machine() -> str:
    return f"{os.cpu_count()} cores of {processor()}, {platform.system()}, Python {platform.python_version()}"


def timed(action: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple[float, Any]:
    start = clock()
    result = action()
    return clock() - start, result


def medians(*actions: Callable[[], Any], repeat: int = 5) -> list[float]:
    """Each action's median time. They take turns, so that a busy moment slows them all alike."""
    rounds = [[timed(action)[0] for action in actions] for _ in range(repeat)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float


# A child inherits its parent's peak memory, so a small process in between starts it.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[2:]).pid, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
os.write(int(sys.argv[1]), f"{time.perf_counter() - start} {usage.ru_utime + usage.ru_stime} {peak}".encode())
sys.exit(status != 0)
"""


def usage_of(command: Sequence[object], **options: Any) -> Usage:
    """The time and memory that a command takes."""
    reader, writer = os.pipe()
    options.setdefault("stdout", subprocess.DEVNULL)
    launcher = [sys.executable, "-c", _LAUNCHER, str(writer), *map(str, command)]
    subprocess.run(launcher, pass_fds=[writer], check=True, **options)
    os.close(writer)
    with open(reader) as report:
        return Usage(*map(float, report.read().split()))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else "" if value is None else str(value)

    rule = ["---", *["--:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in [headings, rule, *rows])
