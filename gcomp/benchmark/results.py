"""What a benchmark finds, and the machine that it ran on."""

import os
import platform
import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import gcomp

_PACKAGES = (
    "numba numpy scipy pcodec numcodecs blosc2 fpzip "
    "zstandard lz4 bzip3 brotli openzl pyarrow duckdb vortex-data routingkit-cch"
)


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    median: float
    least: float
    most: float
    runs: int

    @classmethod
    def of(cls, times: Sequence[float]) -> "Timing":
        return cls(statistics.median(times), min(times), max(times), len(times))

    @property
    def spread(self) -> float:
        """Half the range, as a share of the median."""
        return (self.most - self.least) / 2 / self.median


@dataclass(frozen=True)
class Result:
    input: str
    contender: str
    byte_exact: bool = True
    original_bytes: int | None = None
    compressed_bytes: int | None = None
    encode: Timing | None = None
    decode: Timing | None = None
    query: Timing | None = None
    query_name: str | None = None
    # Imports, and what the first runs took beyond the later ones. None if there was no time for later ones.
    start_up_seconds: float | None = None
    peak_memory_bytes: int | None = None  # of the whole process, which holds the input and both outputs
    round_trip: bool = False
    skipped: str | None = None
    error: str | None = None

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Result":
        timings: dict[str, Any] = {
            step: Timing(**fields[step]) for step in ("encode", "decode", "query") if fields[step]
        }
        return cls(**fields | timings)


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def environment(threads: int) -> dict[str, Any]:
    versions = {"gcomp": gcomp.__version__, "Python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else None
    hardware = {"processor": processor(), "cores": os.cpu_count(), "memory_bytes": memory}
    return {**hardware, "system": platform.platform(), "threads": threads, "versions": versions}
