"""Finds a kernel's built machine code, and makes sure that it was built from the present source.

The build leaves a library for each module and target in `BUILT`, with a manifest beside it that holds the stamp.
"""

import ctypes
import importlib.machinery
import importlib.util
import os
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from gcomp.errors import BadOptionError, GcompError
from gcomp.native.arrays import ArrayType
from gcomp.native.signatures import Record, Signature, Type
from gcomp.native.sources import PACKAGE, SourceError, source_digest
from gcomp.native.targets import CHECKS_BOUNDS, TARGETS, Target

if TYPE_CHECKING:
    from gcomp.native.stamps import Stamp

BUILT = os.path.join(PACKAGE, "native", "built")

_CHOICE = os.environ.get("GCOMP_KERNELS", "")
_WANTS_JIT = _CHOICE == "jit" or (CHECKS_BOUNDS and not _CHOICE)
_LETTERS = {int: b"i", bool: b"b", float: b"f"}
_reasons_for_jit: list[str] = []


class _UnavailableError(Exception):
    """Says why built code cannot be used."""


def load(signature: Signature) -> Callable[..., Any] | None:
    """The built kernel, or None if the JIT must take over."""
    module = signature.function.__module__
    if _CHOICE not in ("", "jit", *(names := [target.name for target in TARGETS])):
        raise BadOptionError(f"GCOMP_KERNELS is one of {', '.join(names)} and jit, not {_CHOICE!r}")
    if _WANTS_JIT or not module.startswith("gcomp."):
        return None
    try:
        return _bind(signature, _library(module, _CHOICE))
    except (_UnavailableError, SourceError) as error:
        if _CHOICE:
            raise GcompError(f"GCOMP_KERNELS asks for {_CHOICE} code, but {error}") from None
        if not _reasons_for_jit:
            import logging

            logging.getLogger("gcomp").warning(
                "%s, so numba compiles kernels at run time; `python -m gcomp.native` builds them", error
            )
        _reasons_for_jit.append(str(error))
        return None


def load_for(signature: Signature, target: Target) -> Callable[..., Any]:
    """The kernel as it was built for one target, to compare with others."""
    return _bind(signature, _library(signature.function.__module__, target.name))


def has_needed_jit() -> bool:
    """Whether a kernel that has run in this process did so without built code."""
    return _WANTS_JIT or bool(_reasons_for_jit)


def calls_name() -> str:
    return f"calls-{source_digest('native/calls.c')}.abi3.so"


def library_name(module: str, stamp: str, target: Target) -> str:
    return f"{module}-{stamp}-{target.name}.so"


def manifest_name(module: str) -> str:
    return f"{module}.txt"


def manifest_text(stamp: "Stamp") -> str:
    return "\n".join([stamp.digest, *(f"{digest} {path}" for path, digest in stamp.sources.items()), ""])


def runnable_targets(folder: str = BUILT) -> list[Target]:
    """Those that this processor runs, the fastest first."""
    level = _calls(folder).processor_level()
    return [target for target in reversed(TARGETS) if target.level <= level]


@cache
def _calls(folder: str) -> Any:
    path = os.path.join(folder, calls_name())
    if not os.path.exists(path):
        raise _UnavailableError("this install has no built kernels")
    reader = importlib.machinery.ExtensionFileLoader("calls", path)
    try:
        module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec("calls", reader, origin=path))
        reader.exec_module(module)
    except ImportError as error:
        raise _UnavailableError(f"the built kernels cannot be loaded ({error})") from None
    return module


@cache
def _library(module: str, choice: str) -> ctypes.CDLL:
    targets = [target for target in runnable_targets() if choice in ("", target.name)]
    if not targets:
        raise _UnavailableError("this processor cannot run it")
    stamp = _present_stamp(module)
    for target in targets:
        if os.path.exists(path := os.path.join(BUILT, library_name(module, stamp, target))):
            try:
                return ctypes.CDLL(path)
            except OSError as error:
                raise _UnavailableError(f"the built kernels cannot be loaded ({error})") from None
    raise _UnavailableError(f"{module} has not been built from its present source")


def _present_stamp(module: str) -> str:
    """The manifest's while none of its files has changed, since working a stamp out takes many milliseconds."""
    try:
        with open(os.path.join(BUILT, manifest_name(module)), encoding="utf-8") as manifest:
            stamp, *lines = manifest.read().splitlines()
        sources = [line.split(" ", 1) for line in lines]
        if sources and all(source_digest(path) == digest for digest, path in sources):
            return stamp
    except (OSError, ValueError, SourceError):
        pass
    from gcomp.native.stamps import stamp_of

    return stamp_of(module).digest


def _bind(signature: Signature, library: ctypes.CDLL) -> Callable[..., Any]:
    """A chain of the variants. Each hands arguments that it does not take to the next."""

    def put_in_order(*arguments: object, **named: object) -> Any:
        ordered = signature.match(arguments, named)[1]
        if ordered is arguments:
            raise TypeError(f"{signature.name}: the built kernel does not take these arguments")
        return first(*ordered)

    result = signature.result
    if isinstance(result, tuple):
        results = b"t" + b"".join(_LETTERS[part] for part in result)
    else:
        results = _LETTERS[result] if result else b""
    first: Callable[..., Any] = put_in_order
    for variant in reversed(signature.variants):
        try:
            address = ctypes.c_void_p.from_buffer(library[signature.symbol(variant)]).value
        except AttributeError:
            raise _UnavailableError(f"{signature.name} has not been built") from None
        classes: list[type] = [np.ndarray, np.integer, np.bool_, np.floating]
        parameters = _encode(variant, classes)
        first = _calls(BUILT).bind(address, parameters, results, tuple(classes), first, _raise)
    return first


def _encode(expected: Type, classes: list[type]) -> bytes:
    """A type as calls.c reads it. Adds the class of each tuple to `classes`."""
    if isinstance(expected, ArrayType):
        return b"a" + bytes([np.dtype(expected.dtype).num, expected.rank, expected.is_writable])
    if isinstance(expected, Record):
        classes.append(expected.kind)
        head = b"t" + bytes([len(classes) - 1, len(expected.fields)])
        return head + b"".join(_encode(field, classes) for field in expected.fields)
    return _LETTERS[expected]


def _raise(pickled: bytes) -> NoReturn:
    """Raise the exception that a kernel did. The pickle is a constant of its library."""
    import pickle

    kind, arguments, _ = pickle.loads(pickled)
    raise kind(*arguments or ())
