"""Machine operations for kernels that numba does not offer."""

from typing import Any

from gcomp.native.arrays import UInt8Buffer, UInt8s
from gcomp.native.decorators import helper, intrinsic
from gcomp.native.llvm import cgutils, ir, types
from gcomp.native.targets import CHECKS_BOUNDS


def element_pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def _load(typing: Any, data: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = element_pointer(context, builder, signature.args[0], *arguments)
        return builder.load(builder.bitcast(pointer, ir.IntType(64).as_pointer()), align=1)

    return types.int64(data, types.int64), generate


@intrinsic
def _store(typing: Any, data: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = element_pointer(context, builder, signature.args[0], *arguments[:2])
        builder.store(arguments[2], builder.bitcast(pointer, ir.IntType(64).as_pointer()), align=1)

    return (types.void(data, types.int64, types.int64), generate) if data.mutable else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(
            element_pointer(context, builder, signature.args[0], *arguments), ir.IntType(8).as_pointer()
        )
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, flag(0), flag(3), flag(1)])

    return types.void(array, types.int64), generate


@intrinsic
def _copy(typing: Any, target: Any, to: Any, source: Any, start: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into = element_pointer(context, builder, signature.args[0], *arguments[:2])
        out_of = element_pointer(context, builder, signature.args[2], *arguments[2:4])
        cgutils.raw_memmove(builder, into, out_of, arguments[4], 1)

    signature = types.void(target, types.int64, source, types.int64, types.int64)
    return (signature, generate) if target.mutable else None


@intrinsic
def times(typing: Any, one: Any, other: Any) -> Any:
    """Modulo 2**64, for hashes. numba's own signed overflow is undefined, and LLVM folds it to anything."""
    return types.int64(types.int64, types.int64), lambda context, builder, _, values: builder.mul(*values)


@intrinsic
def plus(typing: Any, one: Any, other: Any) -> Any:
    """Modulo 2**64."""
    return types.int64(types.int64, types.int64), lambda context, builder, _, values: builder.add(*values)


@intrinsic
def trailing_zeros(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def _leading_zeros(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def choose(typing: Any, condition: Any, one: Any, other: Any) -> Any:
    """Without a branch, for a condition that cannot be predicted."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@helper
def bit_length(value: int) -> int:
    length: int = 64 - _leading_zeros(value)
    return length


@helper
def load_word(data: UInt8s, offset: int) -> int:
    """The 8 bytes at any offset, little-endian and signed."""
    if CHECKS_BOUNDS and not 0 <= offset <= len(data) - 8:
        raise IndexError("a word lies outside its array")
    word: int = _load(data, offset)
    return word


@helper
def store_word(data: UInt8Buffer, offset: int, word: int) -> None:
    if CHECKS_BOUNDS and not 0 <= offset <= len(data) - 8:
        raise IndexError("a word lies outside its array")
    _store(data, offset, word)


@helper
def copy_bytes(target: UInt8Buffer, to: int, source: UInt8s, start: int, size: int) -> None:
    """memmove. numba's own copy of a slice goes a byte at a time."""
    if CHECKS_BOUNDS and not (
        size >= 0 and 0 <= to <= len(target) - size and 0 <= start <= len(source) - size
    ):
        raise IndexError("a copy lies outside its arrays")
    _copy(target, to, source, start, size)


@helper
def load_bits(data: UInt8s, position: int, width: int) -> int:
    """Up to 56 bits from a bit position, lowest first. 8 bytes must be readable there."""
    return load_word(data, position >> 3) >> (position & 7) & ((1 << width) - 1)


@helper
def append_bits(data: UInt8Buffer, position: int, width: int, value: int) -> int:
    """Write up to 56 bits where `data` is still zero. Gives the next position."""
    store_word(data, position >> 3, data[position >> 3] | value << (position & 7))
    return position + width
