"""Keeps what the JIT compiles for later processes, in a file for each kernel, signature and stamp.

numba's own cache misses an edit to a callee or a constant in another file. It also reuses file names and saves its
index before the data, so that a failed write makes it run an older version's code.
"""

import logging
import pickle
import sys
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import llvmlite
import numba
from numba.core import caching, serialize, sigutils
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from gcomp.native.cache import cache_folder, read_cached, write_cached
from gcomp.native.sources import SourceError
from gcomp.native.stamps import stamp_of


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._name = f"{function.__module__}.{function.__name__}"

    @cached_property
    def _stamp(self) -> str | None:
        """None where none can be had, as for a kernel outside the package."""
        module, name = self._function.__module__, self._function.__qualname__
        try:
            return stamp_of(module, name).digest if name.isidentifier() else None
        except SourceError:
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._stamp and (kept := read_cached(self._name, self._key(signature, context))):
            # numba would first import all that compiling needs, scipy included: a third of a second.
            rtsys.initialize(context)
            return CompileResult._rebuild(context, *pickle.loads(kept))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._stamp and not compiled.library.has_dynamic_globals:
            key = self._key(signature, compiled.target_context)
            write_cached(self._name, key, serialize.dumps(compiled._reduce()))

    def _key(self, signature: Any, context: Any) -> object:
        versions = (sys.version_info[:2], numba.__version__, llvmlite.__version__)
        settings = (context.codegen().magic_tuple(), bool(numba.config.BOUNDSCHECK), int(numba.config.OPT))
        return self._stamp, str(sigutils.normalize_signature(signature)), versions, settings


@cache
def _announce_compiling() -> None:
    kept = (
        "later runs reuse them" if cache_folder() else "set GCOMP_CACHE_DIR to a writable folder to keep them"
    )
    logging.getLogger("gcomp").info("compiling kernels for this machine, which takes some seconds; %s", kept)
