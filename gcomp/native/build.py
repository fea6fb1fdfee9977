"""Builds the kernels: a library for each module and target, and the extension that calls them.

Bitcode and object code are cached by stamp, so only the modules whose kernels have changed are compiled.
"""

import multiprocessing
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xxhash

from gcomp.native import loader
from gcomp.native.cache import read_cached, replace_file, write_cached
from gcomp.native.decorators import kernels_of
from gcomp.native.sources import PACKAGE, read_source
from gcomp.native.stamps import Stamp, kernel_modules, stamp_of
from gcomp.native.targets import Target

# A worker takes about 300 MB, and a second to start.
_MOST_WORKERS = 8


class BuildError(Exception):
    pass


class Outcome(NamedTuple):
    module: str
    was_compiled: bool  # rather than found in the cache
    error: str | None = None


class Task(NamedTuple):
    module: str
    stamp: Stamp
    targets: Sequence[Target]
    folder: Path


def build_calls(folder: Path) -> None:
    """Compile calls.c into `folder`, unless it is there."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / loader.calls_name()).exists():
        includes = [f"-I{path}" for path in (sysconfig.get_path("include"), np.get_include())]
        # Python's own functions are found when it loads the extension.
        lookup = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
        code = _link("calls.c", read_source("native/calls.c"), "-O2", "-fPIC", *includes, *lookup)
        replace_file(folder / loader.calls_name(), code)


def build_kernels(folder: Path, targets: Sequence[Target], workers: int) -> Iterator[Outcome]:
    """Bring the libraries in `folder` up to date. For another machine's target, stop at the cached object code."""
    tasks = [Task(module, stamp_of(module), targets, folder) for module in kernel_modules()]
    _remove_stale(folder, tasks)
    uncached = [task for task in tasks if not _is_cached(task)]
    yield from (_attempt(task) for task in tasks if task not in uncached)
    yield from _in_workers(_attempt, uncached, workers)


def fill_jit_cache(workers: int) -> Iterator[Outcome]:
    """Compile every kernel as the JIT would at its first call, under this process's numba settings."""
    tasks = [Task(module, stamp_of(module), (), Path()) for module in kernel_modules()]
    return _in_workers(_compile_just_in_time, tasks, workers)


def _compile_just_in_time(task: Task) -> Outcome:
    try:
        dispatchers = [kernel.dispatcher for kernel in kernels_of(task.module)]
        for dispatcher in dispatchers:
            for variant in dispatcher.variants:
                dispatcher.compile(variant)
    except Exception as error:
        return Outcome(task.module, True, f"{type(error).__name__}: {error}")
    return Outcome(task.module, any(dispatcher.stats.cache_misses for dispatcher in dispatchers))


def _in_workers(function: Callable[[Task], Outcome], tasks: list[Task], workers: int) -> Iterator[Outcome]:
    """The modules that are made from most source go first, so that the workers finish together."""
    tasks = sorted(
        tasks, key=lambda task: -sum(os.path.getsize(Path(PACKAGE, path)) for path in task.stamp.sources)
    )
    workers = min(workers, len(tasks), _MOST_WORKERS)
    if workers <= 1:
        yield from map(function, tasks)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(function, tasks)


def _remove_stale(folder: Path, tasks: list[Task]) -> None:
    current = (loader.calls_name(), *(f"{task.module}-{task.stamp.digest}-" for task in tasks))
    manifests = {loader.manifest_name(task.module) for task in tasks}
    for file in [*folder.glob("calls-*.so"), *folder.glob("gcomp.*.so"), *folder.glob("gcomp.*.txt")]:
        if not file.name.startswith(current) and file.name not in manifests:
            file.unlink(missing_ok=True)


def _missing(task: Task) -> list[Target]:
    return [target for target in task.targets if not _library_path(task, target).exists()]


def _is_cached(task: Task) -> bool:
    return all(read_cached(task.module, _key(task, target)) for target in _missing(task))


def _library_path(task: Task, target: Target) -> Path:
    return task.folder / loader.library_name(task.module, task.stamp.digest, target)


def _attempt(task: Task) -> Outcome:
    was_cached = _is_cached(task)
    try:
        for target in _missing(task):
            code = _cached(task, target, partial(_assemble, task, target))
            if not target.triple:
                # A name that nothing defines, such as one of numba's own functions, must fail here and not at a call.
                strict = [] if sys.platform == "darwin" else ["-Wl,-z,defs,-z,noexecstack,--as-needed", "-s"]
                replace_file(_library_path(task, target), _link("kernels.o", code, *strict, "-lm"))
        replace_file(
            task.folder / loader.manifest_name(task.module), loader.manifest_text(task.stamp).encode()
        )
    except Exception as error:  # the other modules can still be built
        return Outcome(task.module, True, f"{type(error).__name__}: {error}")
    return Outcome(task.module, not was_cached)


def _assemble(task: Task, target: Target) -> bytes:
    from gcomp.native import compiler

    return compiler.assemble(_cached(task, None, partial(_translate, task)), target)


def _translate(task: Task) -> bytes:
    from gcomp.native import compiler

    bitcode = compiler.translate(task.module)
    for path in task.stamp.sources:
        if xxhash.xxh3_64_hexdigest(Path(PACKAGE, path).read_bytes()) != task.stamp.sources[path]:
            raise BuildError(f"{path} was edited during the build")
    return bitcode


def _cached(task: Task, target: Target | None, make: Callable[[], bytes]) -> bytes:
    """The object code for a target, or the bitcode for None."""
    if (code := read_cached(task.module, _key(task, target))) is None:
        write_cached(task.module, _key(task, target), code := make())
    return code


def _key(task: Task, target: Target | None) -> object:
    return task.stamp.digest, target, _toolchain()


@cache
def _toolchain() -> tuple[str, ...]:
    return sysconfig.get_platform(), sysconfig.get_python_version(), version("numba"), version("llvmlite")


def _link(name: str, content: bytes, *flags: str) -> bytes:
    """A shared library, from one file of C or of object code."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        command = [*compiler, "-shared", name, *flags, "-o", "library.so"]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        except OSError as error:
            raise BuildError(f"the C compiler {compiler[0]!r} cannot be run: {error.strerror}") from None
        if done.returncode:
            raise BuildError(f"{shlex.join(command)} failed:\n{done.stderr.strip()}")
        return Path(folder, "library.so").read_bytes()
