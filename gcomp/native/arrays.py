"""The types of the arrays that kernels take. All are C-contiguous.

`Int64s` is a vector that the kernel only reads, and `Int64Buffer` one that it writes.
`Int64Grid` and `Int64GridBuffer` are the same with two dimensions.
"""

from typing import Annotated, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray


class ArrayType(NamedTuple):
    dtype: str
    rank: int
    is_writable: bool


IN_STEP = "in step"
_Union = TypeVar("_Union")
# Unions in a signature are compiled in every combination. Those marked `InStep[A | B]` vary together instead:
# all take their first member, or all take their second.
InStep: TypeAlias = Annotated[_Union, IN_STEP]

Bools: TypeAlias = Annotated[NDArray[np.bool_], ArrayType("bool", 1, False)]
BoolBuffer: TypeAlias = Annotated[NDArray[np.bool_], ArrayType("bool", 1, True)]
BoolGrid: TypeAlias = Annotated[NDArray[np.bool_], ArrayType("bool", 2, False)]
BoolGridBuffer: TypeAlias = Annotated[NDArray[np.bool_], ArrayType("bool", 2, True)]

UInt8s: TypeAlias = Annotated[NDArray[np.uint8], ArrayType("uint8", 1, False)]
UInt8Buffer: TypeAlias = Annotated[NDArray[np.uint8], ArrayType("uint8", 1, True)]
UInt8Grid: TypeAlias = Annotated[NDArray[np.uint8], ArrayType("uint8", 2, False)]
UInt8GridBuffer: TypeAlias = Annotated[NDArray[np.uint8], ArrayType("uint8", 2, True)]

UInt16s: TypeAlias = Annotated[NDArray[np.uint16], ArrayType("uint16", 1, False)]
UInt16Buffer: TypeAlias = Annotated[NDArray[np.uint16], ArrayType("uint16", 1, True)]
UInt16Grid: TypeAlias = Annotated[NDArray[np.uint16], ArrayType("uint16", 2, False)]
UInt16GridBuffer: TypeAlias = Annotated[NDArray[np.uint16], ArrayType("uint16", 2, True)]

UInt32s: TypeAlias = Annotated[NDArray[np.uint32], ArrayType("uint32", 1, False)]
UInt32Buffer: TypeAlias = Annotated[NDArray[np.uint32], ArrayType("uint32", 1, True)]
UInt32Grid: TypeAlias = Annotated[NDArray[np.uint32], ArrayType("uint32", 2, False)]
UInt32GridBuffer: TypeAlias = Annotated[NDArray[np.uint32], ArrayType("uint32", 2, True)]

UInt64s: TypeAlias = Annotated[NDArray[np.uint64], ArrayType("uint64", 1, False)]
UInt64Buffer: TypeAlias = Annotated[NDArray[np.uint64], ArrayType("uint64", 1, True)]
UInt64Grid: TypeAlias = Annotated[NDArray[np.uint64], ArrayType("uint64", 2, False)]
UInt64GridBuffer: TypeAlias = Annotated[NDArray[np.uint64], ArrayType("uint64", 2, True)]

Int8s: TypeAlias = Annotated[NDArray[np.int8], ArrayType("int8", 1, False)]
Int8Buffer: TypeAlias = Annotated[NDArray[np.int8], ArrayType("int8", 1, True)]
Int8Grid: TypeAlias = Annotated[NDArray[np.int8], ArrayType("int8", 2, False)]
Int8GridBuffer: TypeAlias = Annotated[NDArray[np.int8], ArrayType("int8", 2, True)]

Int16s: TypeAlias = Annotated[NDArray[np.int16], ArrayType("int16", 1, False)]
Int16Buffer: TypeAlias = Annotated[NDArray[np.int16], ArrayType("int16", 1, True)]
Int16Grid: TypeAlias = Annotated[NDArray[np.int16], ArrayType("int16", 2, False)]
Int16GridBuffer: TypeAlias = Annotated[NDArray[np.int16], ArrayType("int16", 2, True)]

Int32s: TypeAlias = Annotated[NDArray[np.int32], ArrayType("int32", 1, False)]
Int32Buffer: TypeAlias = Annotated[NDArray[np.int32], ArrayType("int32", 1, True)]
Int32Grid: TypeAlias = Annotated[NDArray[np.int32], ArrayType("int32", 2, False)]
Int32GridBuffer: TypeAlias = Annotated[NDArray[np.int32], ArrayType("int32", 2, True)]

Int64s: TypeAlias = Annotated[NDArray[np.int64], ArrayType("int64", 1, False)]
Int64Buffer: TypeAlias = Annotated[NDArray[np.int64], ArrayType("int64", 1, True)]
Int64Grid: TypeAlias = Annotated[NDArray[np.int64], ArrayType("int64", 2, False)]
Int64GridBuffer: TypeAlias = Annotated[NDArray[np.int64], ArrayType("int64", 2, True)]

Float32s: TypeAlias = Annotated[NDArray[np.float32], ArrayType("float32", 1, False)]
Float32Buffer: TypeAlias = Annotated[NDArray[np.float32], ArrayType("float32", 1, True)]
Float32Grid: TypeAlias = Annotated[NDArray[np.float32], ArrayType("float32", 2, False)]
Float32GridBuffer: TypeAlias = Annotated[NDArray[np.float32], ArrayType("float32", 2, True)]

Float64s: TypeAlias = Annotated[NDArray[np.float64], ArrayType("float64", 1, False)]
Float64Buffer: TypeAlias = Annotated[NDArray[np.float64], ArrayType("float64", 1, True)]
Float64Grid: TypeAlias = Annotated[NDArray[np.float64], ArrayType("float64", 2, False)]
Float64GridBuffer: TypeAlias = Annotated[NDArray[np.float64], ArrayType("float64", 2, True)]
