"""The context mixer's two steps, on all its inputs at once. They are exact vector code for any processor."""

from collections.abc import Iterator
from typing import Any

from gcomp.native.decorators import intrinsic
from gcomp.native.intrinsics import element_pointer
from gcomp.native.llvm import cgutils, ir, types

INPUTS = 16  # the last is a bias

_BIAS = 96
_LARGEST_WEIGHT = (1 << 17) - 1


def _int() -> Any:
    return ir.IntType(32)


def _vector() -> Any:
    return ir.VectorType(_int(), INPUTS)


def _each(value: int) -> Any:
    return _vector()([value] * INPUTS)


class _Step:
    """What both steps take: counters, slots, inputs, weights, count, offset, and two sets of weights."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder

        def at(array: int, index: Any) -> Any:
            pointer = element_pointer(context, builder, signature.args[array], arguments[array], index)
            return builder.bitcast(pointer, _vector().as_pointer())

        size = ir.IntType(64)
        self.logits, self.states = at(2, size(0)), at(2, size(INPUTS))
        self.weights = [at(3, builder.mul(number, size(INPUTS))) for number in arguments[6:8]]
        self._count = arguments[4]
        self._slots = element_pointer(context, builder, signature.args[1], arguments[1], size(0))
        self._counters = element_pointer(context, builder, signature.args[0], arguments[0], arguments[5])

    def lanes(self) -> Iterator[tuple[Any, Any]]:
        """Each lane in use, and its counter's address. The processor's own gather and scatter are slower."""
        builder = self.builder
        done = builder.append_basic_block()
        for lane in range(INPUTS - 1):
            used = builder.append_basic_block()
            builder.cbranch(builder.icmp_signed(">", self._count, self._count.type(lane)), used, done)
            builder.position_at_end(used)
            yield (
                _int()(lane),
                builder.gep(self._counters, [builder.load(builder.gep(self._slots, [_int()(lane)]))]),
            )
        builder.branch(done)
        builder.position_at_end(done)

    def load(self, pointer: Any) -> Any:
        return self.builder.load(pointer, align=4)

    def spread(self, value: Any) -> Any:
        one = self.builder.insert_element(_each(0), self.builder.trunc(value, _int()), _int()(0))
        return self.builder.shuffle_vector(one, one, _each(0))

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, kind, name), arguments)

    def least(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed("<", one, other), one, other)

    def most(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed(">", one, other), one, other)

    def logarithm(self, positive: Any) -> Any:
        """To base 2 in 256ths, plus 127 * 256; linear between the powers of 2.

        It is the head of a float, which holds any number under 2**24 exactly. Few processors can count the leading
        zeros of a vector.
        """
        as_float = self.builder.sitofp(positive, ir.VectorType(ir.FloatType(), INPUTS))
        return self.builder.lshr(self.builder.bitcast(as_float, _vector()), _each(15))


@intrinsic
def predict(
    typing: Any,
    counters: Any,
    slots: Any,
    inputs: Any,
    weights: Any,
    count: Any,
    offset: Any,
    one: Any,
    other: Any,
) -> Any:
    """The weighted sum of the counters' logits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step = _Step(context, builder, signature, arguments)
        gathered = cgutils.alloca_once_value(builder, _each(0))
        for lane, counter in step.lanes():
            builder.store(
                builder.insert_element(builder.load(gathered), builder.load(counter), lane), gathered
            )
        states = builder.load(gathered)
        builder.store(states, step.states, align=4)
        # Neither chance is taken to be under one in 8,192.
        leaning, half = builder.ashr(states, _each(10)), _each((1 << 21) + 512)
        logits = builder.sub(
            step.logarithm(builder.add(half, leaning)), step.logarithm(builder.sub(half, leaning))
        )
        logits = builder.insert_element(logits, _int()(_BIAS), _int()(INPUTS - 1))
        builder.store(logits, step.logits, align=4)
        total = builder.ashr(builder.mul(logits, builder.add(*map(step.load, step.weights))), _each(8))
        return step.call("llvm.vector.reduce.add.v16i32", _int(), total)

    return types.int32(counters, slots, inputs, weights, *[types.int64] * 4), generate


@intrinsic
def learn(
    typing: Any,
    counters: Any,
    slots: Any,
    inputs: Any,
    weights: Any,
    count: Any,
    offset: Any,
    one: Any,
    other: Any,
    error: Any,
    bit: Any,
    limit: Any,
) -> Any:
    """Move the weights against the error, and each counter toward the bit by about 1 / (its count + 1.5)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        step = _Step(context, builder, signature, arguments)
        errors, bits, limits = map(step.spread, arguments[8:])
        change = builder.ashr(
            builder.add(builder.mul(step.load(step.logits), errors), _each(1 << 15)), _each(16)
        )
        for at in step.weights:
            moved = step.least(builder.add(step.load(at), change), _each(_LARGEST_WEIGHT))
            builder.store(step.most(moved, _each(-_LARGEST_WEIGHT)), at, align=4)

        states = step.load(step.states)
        leaning, seen = builder.ashr(states, _each(10)), builder.and_(states, _each(1023))
        goal = builder.sub(builder.mul(bits, _each((1 << 22) - 1)), _each(1 << 21))
        divisor = step.logarithm(builder.add(builder.add(seen, seen), _each(3)))
        exponent, fraction = builder.lshr(divisor, _each(8)), builder.and_(divisor, _each(255))
        scaled = builder.mul(builder.sub(goal, leaning), builder.sub(_each(512), fraction))
        leaning = builder.add(leaning, builder.ashr(scaled, builder.sub(exponent, _each(127 - 8))))
        states = builder.or_(builder.shl(leaning, _each(10)), step.least(builder.add(seen, _each(1)), limits))
        builder.store(states, step.states, align=4)
        updated = builder.bitcast(step.states, _int().as_pointer())
        for lane, counter in step.lanes():
            builder.store(builder.load(builder.gep(updated, [lane])), counter)

    return types.void(counters, slots, inputs, weights, *[types.int64] * 7), generate
