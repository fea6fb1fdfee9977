"""Built code and the JIT take the same arguments, and give the same results and errors."""

import json

import pytest
from toy_package import HEAD, ToyPackage, needs_compiler

pytestmark = needs_compiler

KERNELS = (
    HEAD
    + """
from typing import NamedTuple
from gcomp.native.arrays import *

class Inner(NamedTuple):
    grid: Int32Grid
    scale: float

class Outer(NamedTuple):
    inner: Inner
    out: Int64Buffer

class Twin(NamedTuple):
    inner: Inner
    out: Int64Buffer

@kernel
def total(values: Int64s, start: int = 0) -> int:
    for value in values:
        start += value
    return start

@kernel
def corner(outer: Outer, negate: bool) -> tuple[int, float, bool]:
    outer.out[0] = outer.inner.grid[1, 2]
    return total(outer.out, -10), outer.inner.scale * outer.inner.grid[1][1], not negate

@kernel
def sizes(one: UInt8s | UInt16s, other: UInt8s | UInt32s) -> tuple[int, int]:
    return one.itemsize, other.itemsize

@kernel
def copy(source: InStep[UInt8s | UInt16s], out: InStep[UInt8Buffer | UInt16Buffer]) -> None:
    if len(source) != len(out):
        raise ValueError("the lengths differ")
    out[0] = source[0]

@kernel
def wait(flags: UInt8Buffer, step: int) -> int:
    flags[0] = 1
    # LLVM cannot tell that these stores miss the flag, so it must read that again each time.
    for turn in range(1 << 33):
        flags[2 + turn * step] = 1
        if flags[1]:
            return 1
    return 0
"""
)
SCRIPT = """
import json, threading, numpy as np
from gcomp.toys import *
wide, grid = np.arange(4), np.arange(6, dtype=np.int32).reshape(2, 3)
frozen, u8, u16 = np.frombuffer(wide.tobytes(), np.int64), np.ones(1, np.uint8), np.ones(1, np.uint16)
def outer(grid=grid, scale=0.5, out=np.zeros(1, np.int64), kind=Outer):
    return kind(Inner(grid, scale), out)
def beside_python():
    flags = np.zeros(4096, np.uint8)  # with fewer elements a kernel keeps the GIL
    def answer():
        while not flags[0]:
            pass
        flags[1] = 1
    threading.Thread(target=answer).start()
    return wait(flags, 0)
def outcome(call):
    try:
        return repr(eval(call))
    except (TypeError, ValueError) as error:
        return f"{type(error).__name__}: {error}"
print(json.dumps({call: outcome(call) for call in %r}))
"""
VECTOR = "TypeError: gcomp.toys.total: values must be a contiguous 1-D array of int64, not "
START = "TypeError: gcomp.toys.total: start must be a signed 64-bit int, not "
CORNER = "TypeError: gcomp.toys.corner: "
CALLS = {
    "total(wide, 1)": "7",
    "total(frozen, np.uint8(1))": "7",
    "total(wide.astype(np.longlong), -2**63)": str(6 - 2**63),
    "total(wide[:0], 2**63 - 1)": str(2**63 - 1),
    "total(wide)": "6",
    "total(start=2, values=wide)": "8",
    "corner(outer(), np.False_)": "(-5, 2.0, True)",
    "corner(outer(scale=2), True)": "(-5, 8.0, False)",
    "[sizes(u8, u8), sizes(u16, u8), sizes(u8, np.ones(1, np.uint32))]": "[(1, 1), (2, 1), (1, 4)]",
    "copy(u16, u16)": "None",
    "beside_python()": "1",
    "copy(u8, u8[:0])": "ValueError: the lengths differ",
    "total(wide.astype(np.int32), 0)": VECTOR + "a 1-D array of int32",
    "total(wide.astype(np.uint64), 0)": VECTOR + "a 1-D array of uint64",
    "total(wide.astype('>i8'), 0)": VECTOR + "a 1-D array of >i8",
    "total(wide.reshape(2, 2), 0)": VECTOR + "a 2-D array of int64",
    "total(wide[::-1], 0)": VECTOR + "a strided 1-D array of int64",
    "total(wide.tobytes(), 0)": VECTOR + "of type bytes",
    "total(None, 0)": VECTOR + "None",
    "total(wide, 1.0)": START + "1.0",
    "total(wide, 2**63)": START + str(2**63),
    "total(wide, 0, 0)": "TypeError: gcomp.toys.total: too many positional arguments",
    "corner(outer(), 1)": CORNER + "negate must be a bool, not 1",
    "corner(outer(kind=Twin), True)": CORNER + "outer must be of type Outer, with 2 fields, not of type Twin",
    "corner(outer(grid=grid.T), True)": CORNER
    + "outer.inner.grid must be a contiguous 2-D array of int32, not a strided 2-D array of int32",
    "corner(outer(out=frozen), True)": CORNER
    + "outer.out must be a writable, contiguous 1-D array of int64, not a read-only 1-D array of int64",
    "copy(u16, u8)": "TypeError: gcomp.toys.copy: "
    "out must be a writable, contiguous 1-D array of uint16, not a 1-D array of uint8",
}


@pytest.mark.parametrize("kernels", ["baseline", "jit"])
def test_results_and_errors(tmp_path, kernels):
    package = ToyPackage(tmp_path, {"__init__": "", "toys": KERNELS})
    if kernels != "jit":
        done = package.build("--all")
        assert done.returncode == 0, done.stderr
    result = package.run(SCRIPT % list(CALLS), GCOMP_KERNELS=kernels)
    assert json.loads(result.printed) == CALLS
    assert result.used_numba == (kernels == "jit")
