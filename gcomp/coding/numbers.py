"""Whole numbers under the context mixer."""

import numpy as np
from numpy.typing import NDArray

from gcomp.coding import mixing
from gcomp.coding.mixing import (
    Mixer,
    combine,
    has_overrun,
    is_decoding,
    magnitude,
    mix,
    scramble,
    slot_of,
)
from gcomp.coding.mixing_vectors import INPUTS
from gcomp.coding.varint import Cursor, pack_numbers, pack_string
from gcomp.errors import corrupt
from gcomp.native.arrays import Int64Buffer, Int64s
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length

NUMBER_SETS = 4  # of weights, that `code_number` uses
_LONG_RUN = 8


@helper
def code_number(mixer: Mixer, contexts: Int64s, count: int, first_set: int, value: int) -> int:
    """A number below 2**62: its bit length in unary, then its bits, each under every context and the bits so far."""
    length, known, left = bit_length(value), 0, -1
    step = 0
    while left:
        for index in range(count):
            mixer.slots[index] = slot_of(mixer, combine(contexts[index] + known, step))
        if left < 0:
            goes_on = mix(
                mixer, count, 0, first_set, first_set + 1 + (step > 0), 255, 24, signed(step < length)
            )
            if goes_on and step < 62:
                step += 1
            elif step:
                known, left = 1, step - 1
            else:
                left = 0
        else:
            left -= 1
            known = 2 * known + mix(mixer, count, 0, first_set, first_set + 3, 255, 24, value >> left & 1)
    return known


def pack_sequence(values: NDArray[np.int64]) -> bytes:
    """For numbers that often go up by a fixed step; if always, in a few bytes. Their count is not stored."""
    if not len(values):
        return b""
    first, steps = int(values[0]), np.diff(values.astype(np.int64, copy=False))
    unit = int(np.gcd.reduce(steps))
    if not len(steps) or (steps == steps[0]).all():
        return pack_numbers(_fold(first), 2 * _fold(int(steps[0]) if len(steps) else 0))
    steps //= unit
    mixer = mixing.start_encoding(
        _mixer_for(len(steps)), 2 * len(steps) * (int(np.abs(steps).max()).bit_length() + 3)
    )
    _code_steps(mixer, np.empty(INPUTS, np.int64), steps.view(np.int64))
    return pack_numbers(_fold(first), 2 * unit + 1) + pack_string(mixing.finish_encoding(mixer))


def unpack_sequence(cursor: Cursor, count: int) -> NDArray[np.int64]:
    if not count:
        return np.empty(0, np.int64)
    values = np.empty(count, np.int64)
    values[0] = _unfold(cursor.number(2**62))
    unit, is_coded = divmod(cursor.number(2**62), 2)
    if is_coded:
        mixer = mixing.start_decoding(_mixer_for(count - 1), cursor.string())
        if not _code_steps(mixer, np.empty(INPUTS, np.int64), values[1:]):
            raise corrupt("a sequence of numbers is cut short")
        values[1:] *= unit
    else:
        values[1:] = _unfold(unit)
    return np.cumsum(values, out=values)


def _fold(value: int) -> int:
    return 2 * abs(value) - (value < 0)


def _unfold(number: int) -> int:
    return (number >> 1) ^ -(number & 1)


def _mixer_for(count: int) -> Mixer:
    return mixing.new_mixer(min(count.bit_length() + 7, 21), NUMBER_SETS + 2, 5)


@kernel
def _code_steps(mixer: Mixer, contexts: Int64Buffer, steps: Int64Buffer) -> bool:
    last = before = recent = jump = run = 0
    for index in range(len(steps)):
        offset = 0 if is_decoding(mixer) else steps[index] - 1
        number, goes_on = 0, 0
        # Deep in a run of ones, two counters tell whether it goes on.
        if run >= _LONG_RUN:
            mixer.slots[0], mixer.slots[1] = (
                slot_of(mixer, combine(5, run)),
                slot_of(mixer, combine(jump, run)),
            )
            goes_on = mix(mixer, 2, 0, NUMBER_SETS, NUMBER_SETS + 1, 1023, 24, signed(offset == 0))
        if not goes_on:
            contexts[0] = scramble(signed(run >= _LONG_RUN))
            contexts[1] = combine(1, last) << 8
            contexts[2] = scramble(combine(combine(2, last), before))
            contexts[3] = scramble(combine(3, recent & 0xFFF) + (magnitude(last) << 12))
            contexts[4] = scramble(combine(combine(4, jump), run))
            number = code_number(mixer, contexts, 5, 0, 2 * abs(offset) - (offset < 0))
        before, last = last, ((number >> 1) ^ -(number & 1)) + 1
        steps[index] = last
        recent, jump = recent << 1 | (last != 1), jump if last == 1 else last
        run = run + 1 if last == 1 else 0
        if has_overrun(mixer):
            return False
    return True
