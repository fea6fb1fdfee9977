"""Operations on 16 lanes of 32 bits. LLVM finds no gathers or transposes by itself.

None checks its bounds, except under the JIT that the tests use.
"""

from collections.abc import Callable
from typing import Any

from gcomp.native.arrays import Bools, Int32Buffer, Int32s
from gcomp.native.decorators import helper, intrinsic
from gcomp.native.intrinsics import element_pointer
from gcomp.native.llvm import cgutils, ir, types
from gcomp.native.targets import CHECKS_BOUNDS

LANES = 16  # also the distance from a column to the next in a padded grid
FRACTION_BITS = 12  # of a weight
CONTEXT_SHIFT = 4
MOST_GROUPS = 16  # of neighbouring contexts, which share a table
# Where the decoder keeps each vector between steps: those that change, and those that are the same in all lanes.
STATE, POSITION, RECENT = range(0, 3 * LANES, LANES)
KEEP, ALL_WEIGHTS, TWO_LEFT_WEIGHT, THREE_LEFT_WEIGHT = range(3 * LANES, 7 * LANES, LANES)
DROP, DOWN, UP, TABLE_BITS, REGISTERS = range(7 * LANES, 12 * LANES, LANES)


class _Emitter:
    """Emits code on vectors. A Python integer stands for itself in every lane."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._context, self.builder = context, builder
        self._types = {id(value): kind for value, kind in zip(arguments, signature.args, strict=True)}

    def _element(self, array: Any) -> Any:
        return self._context.get_data_type(self._types[id(array)].dtype)

    def _pointer(self, array: Any, index: Any, offset: int) -> Any:
        at = ir.IntType(64)(offset) if index is None else self.builder.add(index, index.type(offset))
        first = element_pointer(self._context, self.builder, self._types[id(array)], array, at)
        return self.builder.bitcast(first, ir.VectorType(self._element(array), LANES).as_pointer())

    def load(self, array: Any, index: Any, offset: int = 0) -> Any:
        return self.resized(self.builder.load(self._pointer(array, index, offset), align=1), 32)

    def store(self, value: Any, array: Any, index: Any, offset: int = 0) -> None:
        value = self.resized(value, self._element(array).width)
        self.builder.store(value, self._pointer(array, index, offset), align=1)

    def resized(self, value: Any, bits: int) -> Any:
        wanted, held = ir.VectorType(ir.IntType(bits), LANES), value.type.element.width
        return (
            value
            if bits == held
            else (self.builder.zext if bits > held else self.builder.trunc)(value, wanted)
        )

    def gather(self, array: Any, indices: Any, bits: int) -> Any:
        """A number of so many bits from each index. Single loads are as fast as a processor's own gather."""
        builder, kind, index = self.builder, ir.IntType(bits), ir.IntType(32)
        result, array_type = ir.VectorType(kind, LANES)(ir.Undefined), self._types[id(array)]
        for lane in range(LANES):
            at = builder.zext(builder.extract_element(indices, index(lane)), ir.IntType(64))
            if CHECKS_BOUNDS:
                size = self._context.make_array(array_type)(self._context, builder, array).nitems
                last = builder.add(at, at.type(bits // self._element(array).width - 1))
                cgutils.do_boundscheck(self._context, builder, last, size)
            pointer = element_pointer(self._context, builder, array_type, array, at)
            value = builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)
            result = builder.insert_element(result, value, index(lane))
        return result

    def group_of(self, contexts: Any, limits: Any) -> Any:
        """How many of the limits each context has passed. This is quicker than a gather from a table."""
        narrow = self.resized(contexts, 16)
        passed = [
            self.lshr(self.sub(self.builder.load(self._pointer(limits, None, at), align=1), narrow), 15)
            for at in range(0, (MOST_GROUPS - 1) * LANES, LANES)
        ]
        while len(passed) > 1:
            passed = [*passed[2:], self.add(*passed[:2])]
        return self.resized(passed[0], 32)

    def __getattr__(self, name: str) -> Callable[[Any, Any], Any]:
        """The builder's operations on two values, such as `add` and `ashr`."""
        return lambda one, other: getattr(self.builder, name)(
            one, one.type([other] * LANES) if isinstance(other, int) else other
        )

    def field(self, value: Any, lowest: int, bits: int) -> Any:
        return self.and_(self.lshr(value, lowest), (1 << bits) - 1)

    def low_bits(self, value: Any, bits: Any) -> Any:
        return self.and_(value, self.sub(self.shl(bits.type([1] * LANES), bits), 1))

    def is_set(self, flags: Any) -> Any:
        return self.builder.icmp_unsigned("!=", flags, flags.type([0] * LANES))

    def stand_in(self, codes: Any, here: Any, nearest: Any, corner: Any) -> Any:
        """For a hole: the code to its left, plus the slope of the nearest row."""
        slope = self.sub(self.load(codes, nearest), self.load(codes, corner))
        return self.add(self.load(codes, here, -LANES), slope)


@intrinsic
def shift_down(typing: Any, value: Any, bits: Any) -> Any:
    """In 32 bits. numba would widen it, which halves the lanes of the loop around."""
    return types.int32(types.int32, types.int32), lambda context, builder, _, values: builder.ashr(*values)


@intrinsic
def _move(typing: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _Emitter(context, builder, signature, arguments)
        emit.store(emit.load(*arguments[2:]), *arguments[:2])

    return types.void(target, types.int64, source, types.int64), generate


@helper
def move_lanes(target: Any, to: int, source: Any, start: int) -> None:
    if CHECKS_BOUNDS and not (0 <= to <= len(target) - LANES and 0 <= start <= len(source) - LANES):
        raise IndexError("a vector lies outside its array")
    _move(target, to, source, start)


@intrinsic
def _transpose(typing: Any, source: Any, start: Any, square: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit, half = _Emitter(context, builder, signature, arguments), LANES // 2
        rows = [emit.load(arguments[0], arguments[1], row * LANES) for row in range(LANES)]
        zips = [
            ir.VectorType(ir.IntType(32), LANES)(
                [first + lane // 2 + lane % 2 * LANES for lane in range(LANES)]
            )
            for first in (0, half)
        ]
        for _ in range(4):  # each round turns an entry's 8-bit index by one bit
            rows = [
                builder.shuffle_vector(rows[row], rows[row + half], way)
                for row in range(half)
                for way in zips
            ]
        for row, value in enumerate(rows):
            emit.store(value, arguments[2], None, row * LANES)

    return types.void(source, types.int64, square), generate


@helper
def transpose(source: Int32s, start: int, square: Int32Buffer) -> None:
    if CHECKS_BOUNDS and not (0 <= start <= len(source) - LANES * LANES and len(square) >= LANES * LANES):
        raise IndexError("a square lies outside its array")
    _transpose(source, start, square)


@intrinsic
def _fill(typing: Any, codes: Any, holes: Any, here: Any, nearest: Any, corner: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit, (codes, holes, here, *beside) = _Emitter(context, builder, signature, arguments), arguments
        is_hole = emit.is_set(emit.load(holes, here))
        emit.store(
            builder.select(is_hole, emit.stand_in(codes, here, *beside), emit.load(codes, here)), codes, here
        )

    return types.void(codes, holes, types.int64, types.int64, types.int64), generate


@helper
def fill_lanes(codes: Int32Buffer, holes: Bools, here: int, nearest: int, corner: int) -> None:
    """Give each hole a code that does not spoil its neighbours' predictions."""
    if (
        CHECKS_BOUNDS
        and not 0 <= corner <= nearest <= here - LANES <= min(len(codes), len(holes)) - 2 * LANES
    ):
        raise IndexError("a vector lies outside its array")
    _fill(codes, holes, here, nearest, corner)


@intrinsic
def decode_lanes(
    typing: Any,
    registers: Any,
    limits: Any,
    tables: Any,
    stream: Any,
    around: Any,
    sums: Any,
    column: Any,
    codes: Any,
    magnitudes: Any,
    holes: Any,
    here: Any,
    nearest: Any,
    corner: Any,
) -> Any:
    """Decode one code in each lane: the inverse of `find_residuals` and `write_residuals` in residuals.py.

    `limits` has each group's last context, in every lane. `around` and `sums` are read at `column`.
    The others are laid out as the padded grid, and are used at `here`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _Emitter(context, builder, signature, arguments)
        registers, limits, tables, stream, around, sums, column = arguments[:7]
        codes, magnitudes, holes, here, *beside = arguments[7:]

        def held(register: int) -> Any:
            return emit.load(registers, None, register)

        state, position, recent, keep = held(STATE), held(POSITION), held(RECENT), held(KEEP)
        group = emit.group_of(emit.lshr(emit.add(emit.load(around, column), recent), CONTEXT_SHIFT), limits)
        entry = emit.gather(tables, emit.add(emit.shl(group, held(TABLE_BITS)), state), 32)
        magnitude, leading = emit.field(entry, 0, 8), emit.field(entry, 8, 3)
        extra, bits = emit.field(entry, 11, 5), emit.field(entry, 16, 4)
        word = emit.lshr(
            emit.gather(stream, emit.lshr(position, 3), 64), emit.resized(emit.and_(position, 7), 64)
        )
        tail = emit.low_bits(emit.resized(emit.lshr(word, emit.resized(bits, 64)), 32), extra)
        folded = emit.or_(emit.shl(leading, extra), tail)
        residual = emit.xor(emit.lshr(folded, 1), builder.neg(emit.and_(folded, 1)))

        left, two_left, three_left = (emit.load(codes, here, -step * LANES) for step in (1, 2, 3))
        coarse, total = emit.ashr(left, held(DROP)), emit.load(sums, column)
        total = emit.add(total, emit.mul(held(THREE_LEFT_WEIGHT), emit.ashr(three_left, held(DROP))))
        total = emit.add(total, emit.mul(held(TWO_LEFT_WEIGHT), emit.ashr(two_left, held(DROP))))
        total = emit.sub(total, emit.mul(held(ALL_WEIGHTS), coarse))
        prediction = emit.add(emit.shl(coarse, held(DROP)), emit.shl(emit.ashr(total, held(DOWN)), held(UP)))
        flip = builder.neg(emit.field(total, FRACTION_BITS - 1, 1))
        code = emit.add(prediction, emit.sub(emit.xor(residual, flip), flip))

        is_hole = emit.is_set(emit.load(holes, here))
        mean_magnitude = emit.lshr(recent, emit.sub(keep, 2))
        emit.store(builder.select(is_hole, emit.stand_in(codes, here, *beside), code), codes, here)
        emit.store(builder.select(is_hole, mean_magnitude, magnitude), magnitudes, here)
        for register, old, new in (
            (STATE, state, emit.add(emit.lshr(entry, 20), emit.low_bits(emit.resized(word, 32), bits))),
            (POSITION, position, emit.add(position, emit.add(bits, extra))),
            (RECENT, recent, emit.add(emit.lshr(emit.mul(recent, keep), 3), emit.shl(magnitude, 2))),
        ):
            emit.store(builder.select(is_hole, old, new), registers, None, register)

    index = types.int64
    taken = (registers, limits, tables, stream, around, sums, index, codes, magnitudes, holes, index, index)
    return types.void(*taken, index), generate
