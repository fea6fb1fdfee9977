"""Helpers for users' own numba code. Importing this imports numba."""

from functools import cache
from typing import Any

import numba


@cache
def inlined(helper: Any) -> Any:
    """A `@helper` as a numba function that is compiled into its caller, and that Python can call too.

    A call that is not inlined copies seven words for each array among its arguments.
    """
    options: dict[str, Any] = {"forceinline": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    return numba.njit(**options)(helper.function)
