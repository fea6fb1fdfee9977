"""Runs each contender in a process of its own, so that its peak memory is its own."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from gcomp.benchmark.contenders import Contender, Transform
from gcomp.errors import BadInputError
from gcomp.job import Progress


@dataclass(frozen=True)
class Result:
    input: str
    contender: str
    original_bytes: int
    compressed_bytes: int | None = None
    encode_seconds: float | None = None  # medians, after a first run that is not timed
    decode_seconds: float | None = None
    peak_memory_bytes: int | None = None  # of the whole process, which holds the input and both outputs
    round_trip: bool = False
    error: str | None = None


def run(
    path: str,
    contenders: Sequence[Contender],
    repeat: int = 3,
    threads: int = 1,
    progress: Progress | None = None,
) -> list[Result]:
    if not os.path.isfile(path):
        raise BadInputError("a benchmark reads its input many times; give a regular file")
    results = []
    for contender in contenders:
        (progress or Progress()).note(contender.name)
        order = json.dumps([path, asdict(contender), repeat, threads])
        child = subprocess.run([sys.executable, "-P", "-m", __name__, order], capture_output=True, text=True)
        if child.returncode == 0:
            results.append(Result(**json.loads(child.stdout)))
        else:
            cause = child.stderr.strip().rpartition("\n")[2] or f"exit code {child.returncode}"
            results.append(Result(path, contender.name, os.path.getsize(path), error=cause))
    return results


def measure(path: str, contender: Contender, repeat: int, threads: int) -> Result:
    data = Path(path).read_bytes()
    encode, decode = contender.transforms(threads)
    packed = encode(data)
    if decode(packed) != data:
        return Result(path, contender.name, len(data), error="the round trip gave other bytes")
    seconds = _median_seconds(encode, data, repeat), _median_seconds(decode, packed, repeat)
    return Result(path, contender.name, len(data), len(packed), *seconds, _peak_memory(), round_trip=True)


def _median_seconds(transform: Transform, data: bytes, repeat: int) -> float:
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        transform(data)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _peak_memory() -> int | None:
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, getrusage would count the parent's memory at the time of the fork.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return None


if __name__ == "__main__":
    _path, _contender, _repeat, _threads = json.loads(sys.argv[1])
    print(json.dumps(asdict(measure(_path, Contender(**_contender), _repeat, _threads))))
