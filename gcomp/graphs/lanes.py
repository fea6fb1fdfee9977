"""Vector operations on rows of 16 distances. LLVM will not vectorise a loop over two rows of one array."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gcomp.native.decorators import intrinsic
from gcomp.native.intrinsics import element_pointer
from gcomp.native.llvm import ir, types

LANES = 16
ALL_LANES = (1 << LANES) - 1
_CACHE_LINE = 64


def empty_rows(count: int, kind: DTypeLike) -> NDArray[Any]:
    """Rows of distances that each start a cache line."""
    room = np.empty((count + 1) * LANES, kind)
    aligned = room[-room.ctypes.data % _CACHE_LINE // room.itemsize :]
    return aligned[: count * LANES].reshape(-1, LANES)


class _Rows:
    """Emits code on a two-dimensional array of numbers with LANES columns."""

    def __init__(self, context: Any, builder: Any, array_type: Any, array: Any) -> None:
        self._place = (context, builder, array_type, array)
        self._builder = builder
        self._vector = ir.VectorType(context.get_value_type(array_type.dtype), LANES)

    def pointer(self, row: Any) -> Any:
        first = element_pointer(*self._place, self._builder.mul(row, row.type(LANES)))
        return self._builder.bitcast(first, self._vector.as_pointer())

    def load(self, row: Any) -> Any:
        return self._builder.load(self.pointer(row), align=4)

    def load_from(self, index: Any) -> Any:
        """LANES numbers of a flat array."""
        first = element_pointer(*self._place, index)
        return self._builder.load(self._builder.bitcast(first, self._vector.as_pointer()), align=4)

    def spread(self, value: Any) -> Any:
        index = ir.IntType(32)
        one = self._builder.insert_element(self._vector(ir.Undefined), value, index(0))
        return self._builder.shuffle_vector(one, one, ir.VectorType(index, LANES)([0] * LANES))

    def bits(self, comparison: str, one: Any, other: Any) -> Any:
        return self._builder.bitcast(self._builder.icmp_signed(comparison, one, other), ir.IntType(LANES))


@intrinsic
def relax(typing: Any, distances: Any, tail: Any, head: Any, weight: Any) -> Any:
    """d[tail] = min(d[tail], d[head] + weight), in whole numbers or real ones."""
    is_real = isinstance(distances.dtype, types.Float)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = _Rows(context, builder, signature.args[0], arguments[0])
        add, compare = (builder.fadd, builder.fcmp_ordered) if is_real else (builder.add, builder.icmp_signed)
        known, through = rows.load(arguments[1]), add(rows.load(arguments[2]), rows.spread(arguments[3]))
        least = builder.select(compare("<", through, known), through, known)
        builder.store(least, rows.pointer(arguments[1]), align=4)

    return types.void(distances, types.int64, types.int64, distances.dtype), generate


@intrinsic
def tight_lanes(typing: Any, distances: Any, tail: Any, head: Any, weight: Any, infinity: Any) -> Any:
    """A bit for each lane where d[tail] == d[head] + weight < infinity."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _Rows(context, builder, signature.args[0], arguments[0])
        known, through = (
            rows.load(arguments[1]),
            builder.add(rows.load(arguments[2]), rows.spread(arguments[3])),
        )
        return builder.and_(rows.bits("==", known, through), rows.bits("<", known, rows.spread(arguments[4])))

    return types.uint16(distances, types.int64, types.int64, distances.dtype, distances.dtype), generate


@intrinsic
def lanes_equal_to(typing: Any, distances: Any, row: Any, value: Any) -> Any:
    """A bit for each lane where d[row] == value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _Rows(context, builder, signature.args[0], arguments[0])
        return rows.bits("==", rows.load(arguments[1]), rows.spread(arguments[2]))

    return types.uint16(distances, types.int64, distances.dtype), generate


@intrinsic
def lanes_above(typing: Any, words: Any, start: Any, key: Any) -> Any:
    """A bit for each of the 16 words from `start` that is above `key`. All are under 2**31."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = _Rows(context, builder, signature.args[0], arguments[0])
        above = rows.bits(">", rows.load_from(arguments[1]), rows.spread(arguments[2]))
        return builder.zext(above, ir.IntType(64))

    return types.int64(words, types.int64, words.dtype), generate
