"""Each built kernel's time beside numba's JIT for this very processor, on the calls that real work makes."""

import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gcomp
from bench.measuring import table
from corpora import generate
from gcomp.native import loader
from gcomp.native.arrays import ArrayType
from gcomp.native.decorators import Kernel, kernels_of
from gcomp.native.signatures import Record
from gcomp.native.stamps import kernel_modules
from gcomp.registry import all_codecs

REPEATS = 7
# A kernel's calls are timed until they add up to this many seconds, and then ever more rarely.
ENOUGH = 0.02
SLOWER = 1.05


def written_arrays(record: Record, values: tuple[Any, ...]) -> Iterator[Any]:
    for field, value in zip(record.fields, values, strict=True):
        if isinstance(field, Record):
            yield from written_arrays(field, value)
        elif isinstance(field, ArrayType) and field.is_writable:
            yield value


def compare_calls(kernel: Kernel, seconds: Counter[str]) -> Callable[..., Any]:
    """Stands in for a kernel. Runs a call on each build in turn from the same state, and keeps the least times."""
    builds = {target.name: loader.load_for(kernel.signature, target) for target in loader.runnable_targets()}
    fastest, calls = next(iter(builds.values())), 0

    def call(*arguments: Any) -> Any:
        nonlocal calls
        calls += 1
        if (seconds["jit"] > ENOUGH or calls > 32) and calls.bit_count() > 1:
            return fastest(*arguments)
        number, arguments = kernel.signature.match(arguments, {})
        contenders = {"jit": kernel.dispatcher.compile(kernel.dispatcher.variants[number]), **builds}
        saved = [
            (array, array.copy()) for array in written_arrays(kernel.signature.variants[number], arguments)
        ]
        times, results = defaultdict(list), set()
        for _ in range(REPEATS):
            for name, contender in contenders.items():
                for array, before in saved:
                    np.copyto(array, before)
                start = time.perf_counter()
                results.add(contender(*arguments))
                times[name].append(time.perf_counter() - start)
        seconds.update({name: min(taken) for name, taken in times.items()})
        (result,) = results
        return result

    return call


def work(scratch: Path) -> Iterator[tuple[Any, str, dict[str, Any]]]:
    for level in ("default", "max"):
        for data in (generate.trips(20_000), generate.records(20_000), generate.fasta(1000)):
            yield data, "table", {"level": level}
    yield generate.fixed_width(10_000), "table", {}
    for graph in (generate.roads(3000), generate.rooms(60)):
        yield from ((graph, "cpd", {"method": method}) for method in ("tiles", "mrc"))
        yield from ((graph, "splz", {"method": method}) for method in ("patches", "lz"))
    yield from ((generate.choices(11), "bdd", {"method": method}) for method in ("mixing", "tree"))
    site = generate.write_site(generate.manual(100), scratch / "site")
    yield from ((site, "site", {"method": method}) for method in ("chains", "lzw"))
    for codec in all_codecs():
        yield from ((data, codec.name, dict(options)) for data, options in codec.samples())


def run_work() -> None:
    codecs = {codec.name: codec for codec in all_codecs()}
    with tempfile.TemporaryDirectory() as scratch:
        source, archive = Path(scratch, "input"), Path(scratch, "archive")
        for data, codec, options in work(Path(scratch)):
            if isinstance(data, bytes):
                source.write_bytes(data)
            archive.unlink(missing_ok=True)
            gcomp.compress_file(
                source if isinstance(data, bytes) else data, archive, codec, threads=1, **options
            )
            gcomp.verify(archive, threads=1)
            with gcomp.open(archive) as reader:
                codecs[codec].exercise(reader)
                if codec == "cpd":
                    reader.first_moves(
                        *np.random.default_rng(1).integers(len(reader.nodes), size=(2, 100_000))
                    )


def measure() -> dict[str, Counter[str]]:
    """Each kernel's seconds on each build."""
    subprocess.run([sys.executable, "-m", "gcomp.native", "--all"], check=True, stdout=sys.stderr)
    kernels = [kernel for module in kernel_modules() for kernel in kernels_of(module)]
    seconds = {kernel.signature.name.removeprefix("gcomp."): Counter[str]() for kernel in kernels}
    for kernel, taken in zip(kernels, seconds.values(), strict=True):
        kernel.entry = compare_calls(kernel, taken)
    try:
        run_work()
    finally:
        for kernel in kernels:
            del kernel.entry
    return {name: taken for name, taken in seconds.items() if taken}


def run(data: Path) -> Iterator[str]:
    seconds, rows = measure(), []
    for target in loader.runnable_targets():
        ratios = {name: taken[target.name] / taken["jit"] for name, taken in seconds.items()}
        worst = max(ratios, key=ratios.__getitem__)
        slower = sum(ratio > SLOWER for ratio in ratios.values())
        median = float(np.median(list(ratios.values())))
        rows.append([target.name, len(ratios), median, slower, ratios[worst], f"`{worst}`"])
    yield table(["Build", "Kernels", "Median time / JIT's", "Over 1.05", "Worst", "Which"], rows)


if __name__ == "__main__":
    measured = measure()
    names = [target.name for target in loader.runnable_targets()]
    every = [
        [name, 1e3 * of["jit"], *(of[build] / of["jit"] for build in names)] for name, of in measured.items()
    ]
    print(table(["Kernel", "JIT, ms", *names], every))
