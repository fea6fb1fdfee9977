"""The `kernel` decorator: numba without the GIL, cached on disk, on a read-only install too.

numba's own cache sits beside the source, and misses edits to a callee or a constant in another file.
Ours sits in the user's cache folder, and is keyed on every gcomp source that the kernel's module imports.
"""

import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
import xxhash
from numba.core import caching
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

Function = TypeVar("Function", bound=Callable[..., Any])

# For kernels. numba's `int` keeps an unsigned type, and it adds signed to unsigned in floating point.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# Any function that emits LLVM code in place of a call.
intrinsic: Callable[[Callable[..., Any]], Any] = numba.extending.intrinsic

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from gcomp([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call. Kernels check no bounds: each states what it assumes."""
    return _cached(function, _nrt=False)


lean = kernel


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function) if cache_folder() else _NoCache()
    return cast(Function, _ignoring_constants(dispatcher))


def _ignoring_constants(dispatcher: Any) -> Any:
    """numba would compile a callee again for each constant that it is given; LLVM folds those anyway."""
    if not numba.config.DISABLE_JIT:
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve(tuple(map(unliteral, given)), named)
    return dispatcher


def entry_point(compiled: Any, arguments: tuple[object, ...]) -> Callable[..., Any]:
    """A kernel for arguments of exactly these types, which spares each call microseconds of working them out."""
    if numba.config.DISABLE_JIT:
        return cast(Callable[..., Any], compiled)
    return cast(Callable[..., Any], compiled.compile(tuple(map(numba.typeof, arguments))))


def helper(function: Function) -> Function:
    """A lean function that only kernels call, and that is compiled into them."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, _ignoring_constants(numba.njit(error_model="numpy", **options)(function)))


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept; None if nowhere is writable."""
    # Checked and unchecked builds, and separate installs, must not evict each other.
    install = xxhash.xxh3_64_hexdigest(os.fsencode(_PACKAGE))
    leaf = f"{install}-{numba.__version__}{'-checked' if numba.config.BOUNDSCHECK else ''}"
    for root in _cache_roots():
        folder = root / leaf
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # A cache that was filled ahead of time serves even where it cannot be written.
            if os.access(folder, os.W_OK) or any(folder.iterdir()):
                return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("GCOMP_CACHE_DIR"):
        yield Path(chosen)
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "gcomp")
    with suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gcomp")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"gcomp-cache-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
            status = shared.lstat()
            # The cache is code: never load it from a folder that someone else could have filled.
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield shared


@cache
def _imported_files(file: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split("."))
        found += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [path for path in found if path.is_file()]


@cache
def _source_stamp(file: Path) -> str:
    files = [file]
    for current in files:
        files += [path for path in _imported_files(current) if path not in files]
    return xxhash.xxh3_128_hexdigest(b"".join(path.read_bytes() for path in files))


@cache
def _announce_compiling() -> None:
    kept = (
        "later runs reuse them" if cache_folder() else "set GCOMP_CACHE_DIR to a writable folder to keep them"
    )
    logging.getLogger("gcomp").info("compiling kernels for this machine, which takes some seconds; %s", kept)


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _source_stamp(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return self._module


class _CacheImplementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImplementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = None
        try:
            # numba would first import all that compiling needs, scipy included: a third of a second.
            rtsys.initialize(context)
            compiled = self._load_overload(signature, context)
        except Exception:  # a damaged cache file is a miss
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full or read-only disk costs only the next run's time
            super().save_overload(signature, compiled)


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compiling()
