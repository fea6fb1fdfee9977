"""Kernels as numba dispatchers. The build compiles through these, and so does a process without built code."""

from collections.abc import Callable
from typing import Any

import numba
import numba.extending
import numpy as np
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.types.misc import unliteral

from gcomp.native.arrays import ArrayType
from gcomp.native.jit_cache import KernelCache
from gcomp.native.llvm import types
from gcomp.native.signatures import Record, Signature, Type

# With no runtime, code cannot allocate and counts no references.
_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_NUMBERS = {int: types.int64, bool: types.boolean, float: types.float64}


class HelperDispatcher(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(
            function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
        )

    def get_call_template(self, given: Any, named: Any) -> Any:
        """numba would compile a callee again for each constant that it is given; LLVM folds those anyway."""
        return super().get_call_template(tuple(map(unliteral, given)), named)


class KernelDispatcher(CPUDispatcher):  # type: ignore[misc]
    # The build calls kernels in its own way, and keeps its own cache.
    is_for_build = False

    def __init__(self, signature: Signature) -> None:
        options = {**_OPTIONS, "nogil": True, "no_cpython_wrapper": self.is_for_build}
        super().__init__(signature.function, targetoptions=options)
        if not self.is_for_build:
            self._cache = KernelCache(signature.function)
        result = _result_type(signature.result)
        self.variants = [result(*map(_numba_type, variant.fields)) for variant in signature.variants]

    def get_call_template(self, given: Any, named: Any) -> Any:
        """A call from compiled code uses a declared variant where one fits, so that it is compiled only once."""
        given = tuple(map(unliteral, given))
        for variant in self.variants:
            if not named and len(given) == len(variant.args) and all(map(self._fits, given, variant.args)):
                self.compile(variant)
                return super().get_call_template(variant.args, named)
        return super().get_call_template(given, named)

    def _fits(self, given: Any, declared: Any) -> bool:
        if isinstance(given, types.Array) and isinstance(declared, types.Array):
            return bool(declared in (given, given.copy(readonly=True)))
        return bool(given == declared or (isinstance(given, types.Integer) and declared == types.int64))


def checked_entry(signature: Signature, dispatcher: KernelDispatcher) -> Callable[..., Any]:
    """Compiles each variant at its first call. numba's own choice among them would turn a float into an int."""
    compiled: dict[int, Callable[..., Any]] = {}

    def call(*arguments: object, **named: object) -> Any:
        number, ordered = signature.match(arguments, named)
        if number not in compiled:
            compiled[number] = dispatcher.compile(dispatcher.variants[number])
        return compiled[number](*ordered)

    return call


def intrinsic_type(function: Callable[..., Any]) -> Any:
    definition = numba.extending.intrinsic(function)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(definition)


def _numba_type(declared: Type) -> Any:
    if isinstance(declared, ArrayType):
        element = numba.from_dtype(np.dtype(declared.dtype))
        return types.Array(element, declared.rank, "C", readonly=not declared.is_writable)
    if isinstance(declared, Record):
        return types.BaseTuple.from_types([_numba_type(field) for field in declared.fields], declared.kind)
    return _NUMBERS[declared]


def _result_type(result: type | tuple[type, ...] | None) -> Any:
    if isinstance(result, tuple):
        return types.BaseTuple.from_types([_NUMBERS[part] for part in result])
    return _NUMBERS[result] if result else types.none
