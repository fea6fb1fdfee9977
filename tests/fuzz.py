"""Fuzzes our decoders and parsers: python tests/fuzz.py CASES [CODEC...]

Kernels check bounds, and memory and time are capped. Findings are saved in build/findings; move one into
tests/findings once it is mended, and the tests replay it.
"""

import faulthandler
import logging
import os
import random
import resource
import subprocess
import sys
import time
import traceback
from pathlib import Path

ROOT = Path(__file__).parent.parent
os.environ["NUMBA_BOUNDSCHECK"] = "1"

from forging import as_if_long, forge, mutate, parse_or_refuse, survive  # noqa: E402

import gcomp  # noqa: E402
from gcomp.registry import all_codecs, find_codec  # noqa: E402

MEMORY_CAP = 6 << 30  # of address space
SECONDS_A_CASE = 60
INPUT_SHARE = 0.1
# Every case is decoded and gets its codec's own few queries. Asking all the others takes three times as long.
CASES_FOR_EACH_FULL_QUERY = 8


def archives_of(codec, samples):
    for data, options in samples:
        for level in ("fast", "default", "max"):
            yield data, gcomp.compress(data, codec.name, level, **options)


def fuzz(codec, cases, folder):
    samples = list(codec.samples())
    archives = list(archives_of(codec, samples))
    with as_if_long():
        archives += archives_of(codec, samples)
    archives, causes, slowest = list(dict.fromkeys(archives)), set(), 0
    for case in range(cases):
        rng, start = random.Random(f"{codec.name} {case}"), time.perf_counter()
        faulthandler.dump_traceback_later(SECONDS_A_CASE, exit=True)
        try:
            if rng.random() < INPUT_SHARE:
                number = rng.randrange(len(samples))
                suffix, given = f"{number}.input", mutate(samples[number][0], rng)
                parse_or_refuse(codec, given, samples[number][1], case % CASES_FOR_EACH_FULL_QUERY == 0)
            else:
                data, archive = rng.choice(archives)
                suffix, given = "gcomp", forge(archive, rng)
                survive(codec, given, data, case % CASES_FOR_EACH_FULL_QUERY == 0)
        except BaseException as error:  # a Rust library's panic is no Exception
            if isinstance(error, KeyboardInterrupt):
                raise
            last = traceback.extract_tb(error.__traceback__)[-1]
            if (cause := (type(error), last.filename, last.lineno)) not in causes:
                causes.add(cause)
                (folder / f"{codec.name}-{case}.{suffix}").write_bytes(given)
                print(
                    f"{codec.name}-{case}.{suffix}: {error!r:.200} at {last.filename}:{last.lineno}",
                    flush=True,
                )
        slowest = max(slowest, time.perf_counter() - start)
    faulthandler.cancel_dump_traceback_later()
    print(
        f"{codec.name}: {cases:,} cases, {len(causes)} findings, the slowest in {slowest:.1f} s", flush=True
    )
    return len(causes)


if __name__ == "__main__":
    # No case is to be charged for compiling.
    subprocess.run([sys.executable, "-m", "gcomp.native", "--jit"], cwd=ROOT, check=True)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    faulthandler.enable()
    logging.disable(logging.WARNING)
    (findings := ROOT / "build" / "findings").mkdir(parents=True, exist_ok=True)
    chosen = list(map(find_codec, sys.argv[2:])) or all_codecs()
    sys.exit(sum(fuzz(codec, int(sys.argv[1]), findings) for codec in chosen) > 0)
