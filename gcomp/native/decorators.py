"""The decorators that kernels are written with. Only compiling imports numba."""

import importlib
from collections.abc import Callable
from functools import cached_property, update_wrapper
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

from gcomp.native import loader
from gcomp.native.signatures import Signature

Function = TypeVar("Function", bound=Callable[..., Any])

# For kernels. numba's `int` keeps an unsigned type, and it adds signed to unsigned in floating point.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: Function) -> Function:
    """Compile a top-level function for the types in its annotations. It runs without the GIL.

    A parameter is an `int`, a `bool`, a `float`, a type from `gcomp.native.arrays`, a named tuple of those, or a
    union. The result is None, a number or a tuple of numbers. A kernel allocates nothing and checks no bounds, so
    each states what it assumes. An argument of another type raises TypeError.

        @kernel
        def count_bytes(data: UInt8s, counts: Int64Buffer) -> None:
            for byte in data:
                counts[byte] += 1
    """
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """A function that only kernels call. It is compiled into them, for the types that they pass."""
    return cast(Function, _Helper(function))


def intrinsic(function: Callable[..., Any]) -> Any:
    """A function that emits LLVM code in place of a call, as `numba.extending.intrinsic` describes."""
    return _Intrinsic(function)


def kernels_of(module: str) -> list["Kernel"]:
    """The kernels that a module defines. Imports it."""
    found = (value for value in vars(importlib.import_module(module)).values() if isinstance(value, Kernel))
    return list(dict.fromkeys(kernel for kernel in found if kernel.function.__module__ == module))


class _Compiled:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)  # type: ignore[arg-type]
        self.function = function

    def __reduce__(self) -> str:
        return self.function.__qualname__


class Kernel(_Compiled):
    # A property, so that a call goes to the machine code with no Python frame between.
    __call__ = property(attrgetter("entry"))

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.function)

    @cached_property
    def entry(self) -> Callable[..., Any]:
        if (built := loader.load(self.signature)) is not None:
            return built
        from gcomp.native import jit

        return jit.checked_entry(self.signature, self.dispatcher)

    @cached_property
    def dispatcher(self) -> Any:
        from gcomp.native import jit

        return jit.KernelDispatcher(self.signature)

    @property
    def _numba_type_(self) -> Any:
        """numba reads this when compiled code names the object."""
        return self.dispatcher._numba_type_


class _Helper(_Compiled):
    @cached_property
    def _numba_type_(self) -> Any:
        from gcomp.native import jit

        # The type holds its dispatcher only weakly.
        self._dispatcher = jit.HelperDispatcher(self.function)
        return self._dispatcher._numba_type_

    def __call__(self, *arguments: object) -> None:
        raise TypeError(f"only kernels can call {self.function.__name__}")


class _Intrinsic(_Compiled):
    @cached_property
    def _numba_type_(self) -> Any:
        from gcomp.native import jit

        return jit.intrinsic_type(self.function)
