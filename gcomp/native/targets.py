"""The processors that kernels are built for."""

import os
from typing import NamedTuple

# Built code never checks bounds, so this setting of numba's also selects the JIT.
CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")


class Target(NamedTuple):
    name: str
    processor: str  # as LLVM names it
    level: int  # of x86-64 that it needs; 1 for none
    triple: str | None = None  # set if it is not this machine's


_X86_64 = (Target("baseline", "x86-64", 1), Target("avx2", "x86-64-v3", 3), Target("avx512", "x86-64-v4", 4))
_IS_X86_64 = hasattr(os, "uname") and os.uname().machine.lower() in ("x86_64", "amd64")

# From the most portable to the fastest.
TARGETS = _X86_64 if _IS_X86_64 else (Target("baseline", "generic", 1),)
AARCH64 = Target("aarch64", "generic", 1, "aarch64-unknown-linux-gnu")
