"""A binary arithmetic coder under a logistic mix of adaptive counters, in integers only.

A model is one kernel for both directions: it calls `mix` with the bit when encoding, and is told the bit when
decoding. codecs/container/FORMAT.md specifies the arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from gcomp.coding.intrinsics import bit_length, choose, element_pointer
from gcomp.jit import helper, intrinsic, signed

INPUTS = 16  # the last is a bias
ENCODE, DECODE, LEARN = 0, 1, 2
_LOW, _HIGH, _WINDOW, _POSITION, _MODE = range(5)
_REACH = 3071  # of a logit, in 256ths
_ALL_32 = 0xFFFFFFFF
_LARGEST_WEIGHT = (1 << 18) - 1


def _logistic_tables() -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    falling, power = [], 1 << 64
    for _ in range(_REACH + 1):
        falling.append(min((65536 << 64) // ((1 << 64) + power), 65535))
        power = power * 4278222805 >> 32  # e to the -1/256
    squash = np.array([65536 - value for value in falling[:0:-1]] + falling, np.int32)
    return squash, (np.searchsorted(squash, 16 * np.arange(4096) + 8) - _REACH).astype(np.int32)


_SQUASH, _STRETCH = _logistic_tables()
_STEPS = (131072 // (2 * np.arange(1024) + 3)).astype(np.int32)  # 1 / (count + 1.5)


class Mixer(NamedTuple):
    data: NDArray[np.uint8]
    coder: NDArray[np.int64]
    counters: NDArray[np.int32]  # the chance of a 1, less a half, in 22 bits; then a count in 10
    slots: NDArray[np.int64]  # the counters to mix for the next bit
    inputs: NDArray[np.int32]
    weights: NDArray[np.int32]


def new_mixer(counter_bits: int, weight_sets: int, inputs: int) -> Mixer:
    """In the mode LEARN. `inputs` is about how many counters a bit will mix."""
    weights = aligned_zeros(weight_sets * INPUTS).reshape(-1, INPUTS)
    weights += 49152 // inputs
    return Mixer(
        np.empty(0, np.uint8),
        np.array([0, _ALL_32, 0, 0, LEARN]),
        aligned_zeros(1 << counter_bits),
        np.zeros(INPUTS, np.int64),
        aligned_zeros(INPUTS),
        weights,
    )


def aligned_zeros(size: int) -> NDArray[np.int32]:
    room = np.zeros(size + 16, np.int32)
    return room[-room.ctypes.data % 64 // 4 :][:size]


def start_encoding(mixer: Mixer, most_bits: int) -> Mixer:
    """No coded bit takes over 2 bytes, and the system backs only the bytes that get written."""
    return mixer._replace(
        data=np.empty(2 * most_bits + 8, np.uint8), coder=np.array([0, _ALL_32, 0, 0, ENCODE])
    )


def start_decoding(mixer: Mixer, stream: bytes | memoryview) -> Mixer:
    window = int.from_bytes(bytes(stream[:4]).ljust(4, b"\0"), "big")
    return mixer._replace(
        data=np.frombuffer(bytearray(stream), np.uint8), coder=np.array([0, _ALL_32, window, 4, DECODE])
    )


def finish_encoding(mixer: Mixer) -> bytes:
    """One more byte settles the last interval, since a decoder reads zeros past the end."""
    low, position = int(mixer.coder[_LOW]), int(mixer.coder[_POSITION])
    return mixer.data[:position].tobytes() + (bytes([(low + 0xFFFFFF) >> 24]) if low else b"")


@helper
def is_decoding(mixer: Mixer) -> bool:
    return bool(mixer.coder[_MODE] == DECODE)


@helper
def has_overrun(mixer: Mixer) -> bool:
    """A decoder that goes on long past its stream was given a false count."""
    return bool(mixer.coder[_POSITION] > len(mixer.data) + 4)


@helper
def coded_bytes(mixer: Mixer) -> int:
    return int(mixer.coder[_POSITION])


@helper
def code_bit(mixer: Mixer, chance: int, bit: int) -> int:
    """`chance` is that of a 1, from 1 to 65535."""
    coder, data = mixer.coder, mixer.data
    low, high, mode = coder[_LOW], coder[_HIGH], coder[_MODE]
    if mode == LEARN:
        return bit
    middle = low + ((high - low) * chance >> 16)
    bit = choose(mode == DECODE, signed(coder[_WINDOW] <= middle), bit)
    low, high = choose(bit != 0, low, middle + 1), choose(bit != 0, middle, high)
    while (low ^ high) >> 24 == 0:
        position = coder[_POSITION]
        if mode == DECODE:
            coder[_WINDOW] = (coder[_WINDOW] << 8 & _ALL_32) | (data[position] if position < len(data) else 0)
        elif position < len(data):
            data[position] = low >> 24
        coder[_POSITION] = position + 1
        low, high = low << 8 & _ALL_32, (high << 8 & _ALL_32) | 0xFF
    coder[_LOW], coder[_HIGH] = low, high
    return bit


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Pointers to the inputs and to two sets of weights."""
    pointer = ir.VectorType(ir.IntType(32), INPUTS).as_pointer()
    size = ir.IntType(64)(INPUTS)
    places = [(0, size.type(0)), (1, builder.mul(arguments[2], size)), (1, builder.mul(arguments[3], size))]
    return [
        builder.bitcast(
            element_pointer(context, builder, signature.args[array], arguments[array], index), pointer
        )
        for array, index in places
    ]


@intrinsic
def _dot(typing: Any, inputs: Any, weights: Any, one: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, first, second = (
            builder.load(at, align=4) for at in _vectors(context, builder, signature, arguments)
        )
        total = builder.mul(values, builder.add(first, second))
        total = builder.ashr(total, total.type([8] * INPUTS))
        for half in (8, 4, 2, 1):
            upper = total.type([lane ^ half for lane in range(INPUTS)])
            total = builder.add(total, builder.shuffle_vector(total, total, upper))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.int32(inputs, weights, types.int64, types.int64), generate


@intrinsic
def _train(typing: Any, inputs: Any, weights: Any, one: Any, other: Any, error: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        at_inputs, *sets = _vectors(context, builder, signature, arguments)
        values = builder.load(at_inputs, align=4)

        def each(value: int) -> Any:
            return values.type([value] * INPUTS)

        errors = builder.insert_element(each(0), arguments[4], ir.IntType(32)(0))
        step = builder.mul(values, builder.shuffle_vector(errors, errors, each(0)))
        step = builder.ashr(builder.add(step, each(1 << 15)), each(16))
        for at in sets:
            moved = builder.add(builder.load(at, align=4), step)
            for comparison, bound in (("<", each(_LARGEST_WEIGHT)), (">", each(-_LARGEST_WEIGHT))):
                moved = builder.select(builder.icmp_signed(comparison, moved, bound), moved, bound)
            builder.store(moved, at, align=4)

    return types.void(inputs, weights, types.int64, types.int64, types.int32), generate


@helper
def mix(mixer: Mixer, count: int, one: int, other: int, limit: int, rate: int, bit: int) -> int:
    """Code a bit under the first `count` slots and the sum of two sets of weights, and learn from it.

    Counters average over their last `limit` bits or so. `rate`, at most 128, is how fast weights move.
    Inputs from `count` on are the caller's, and at most _REACH in size.
    """
    counters, inputs = mixer.counters, mixer.inputs
    for index in range(count):
        inputs[index] = _STRETCH[np.uint64((counters[np.uint64(mixer.slots[index])] >> 20) + 2048)]
    inputs[INPUTS - 1] = 64
    logit = min(max(_dot(inputs, mixer.weights, one, other) >> 8, -_REACH), _REACH)
    chance = signed(_SQUASH[np.uint64(logit + _REACH)])
    bit = code_bit(mixer, chance, bit)
    _train(inputs, mixer.weights, one, other, np.int32(((bit << 16) - chance) * rate >> 4))
    goal = (bit << 22) - (1 << 21) - bit
    for index in range(count):
        slot = np.uint64(mixer.slots[index])
        leaning, seen = counters[slot] >> 10, counters[slot] & 1023
        counters[slot] = (leaning + ((goal - leaning) * _STEPS[np.uint64(seen)] >> 16)) << 10 | min(
            seen + 1, limit
        )
    return bit


@helper
def scramble(value: int) -> int:
    product = value * 0x2545F4914F6CDD1D
    return product ^ (product >> 29)


@helper
def combine(one: int, other: int) -> int:
    return scramble(one) + other


@helper
def slot_of(mixer: Mixer, context: int) -> int:
    return (context * 0x2545F4914F6CDD1D >> 32) & (len(mixer.counters) - 1)


@helper
def magnitude(value: int) -> int:
    """A signed number's sign and bit length, as a context."""
    return 2 * bit_length(abs(value)) - (value < 0)
