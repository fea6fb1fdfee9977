"""A binary arithmetic coder under a logistic mix of adaptive counters, in integers only.

A model is one kernel for both directions: it calls `mix` with the bit when encoding, and is told the bit when
decoding. codecs/container/MIXING.md specifies the arithmetic.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.coding.mixing_vectors import INPUTS, learn, predict
from gcomp.native.arrays import Int32Buffer, Int32GridBuffer, Int64Buffer, UInt8Buffer
from gcomp.native.decorators import helper, signed
from gcomp.native.intrinsics import bit_length, choose, plus, times

ENCODE, DECODE, LEARN = 0, 1, 2
_LOW, _HIGH, _WINDOW, _POSITION, _MODE = range(5)
_REACH = 3071  # of a logit, in 256ths
_CERTAIN = 24  # in 65,536ths
MULTIPLIER = 0x2545F4914F6CDD1D
_ALL_32 = 0xFFFFFFFF


def _logistic_table() -> NDArray[np.int32]:
    """Floats give the specification's integers on any machine: none but the exact first is within 4e-5 of one."""
    powers = (4278222805 / 2**32) ** np.arange(_REACH + 1)  # of e to the -1/256
    rising = np.minimum(65536 / (1 + powers), 65535).astype(np.int32)
    return np.concatenate([65536 - rising[:0:-1], rising])


_SQUASH = _logistic_table()


class Mixer(NamedTuple):
    data: UInt8Buffer
    coder: Int64Buffer
    counters: Int32Buffer  # the chance of a 1, less a half, in 22 bits; then a count in 10
    slots: Int32Buffer  # the counters to mix for the next bit
    inputs: Int32Buffer  # their logits, and then the counters as they were read
    weights: Int32GridBuffer


def new_mixer(counter_bits: int, weight_sets: int, inputs: int) -> Mixer:
    """In the mode LEARN. `inputs` is about how many counters a bit will mix."""
    weights = aligned_zeros(weight_sets * INPUTS).reshape(-1, INPUTS)
    weights += 34000 // inputs
    return Mixer(
        np.empty(0, np.uint8),
        np.array([0, _ALL_32, 0, 0, LEARN]),
        aligned_zeros(1 << counter_bits),
        aligned_zeros(INPUTS),
        aligned_zeros(2 * INPUTS),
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
    return signed(bit)


@helper
def mix(mixer: Mixer, count: int, offset: int, one: int, other: int, limit: int, rate: int, bit: int) -> int:
    """Code a bit under the counters `offset` past the first `count` slots, and learn from it.

    The weights are the sum of two sets. Counters average over about their last `limit` bits, at most 1023.
    `rate`, at most 128, is how fast the weights move.
    """
    logit = predict(mixer.counters, mixer.slots, mixer.inputs, mixer.weights, count, offset, one, other)
    chance = signed(_SQUASH[np.uint64(min(max(logit >> 8, -_REACH), _REACH) + _REACH)])
    bit = code_bit(mixer, chance, bit)
    miss = (bit << 16) - chance
    # A bit that was all but certain teaches too little to pay for the lesson.
    if abs(miss) > _CERTAIN:
        error = miss * rate >> 4
        learn(
            mixer.counters,
            mixer.slots,
            mixer.inputs,
            mixer.weights,
            count,
            offset,
            one,
            other,
            error,
            bit,
            limit,
        )
    return bit


@helper
def scramble(value: int) -> int:
    product: int = times(value, MULTIPLIER)
    return product ^ (product >> 29)


@helper
def combine(one: int, other: int) -> int:
    return signed(plus(scramble(one), other))


@helper
def slot_of(mixer: Mixer, context: int) -> int:
    return signed(times(context, MULTIPLIER) >> 32) & (len(mixer.counters) - 1)


@helper
def magnitude(value: int) -> int:
    """A signed number's sign and bit length, as a context."""
    return 2 * bit_length(abs(value)) - (value < 0)
