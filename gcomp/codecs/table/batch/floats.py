"""Writes a floating-point number as the shortest decimal that reads back as it, for kernels.

The digits come from Giulietti's Schubfach method (2020). Numbers from 10**-6 up to 10**10 are written plainly, and
others with an exponent.
"""

from functools import cache

import numpy as np

from gcomp.native.arrays import Int64s, UInt8Buffer
from gcomp.native.decorators import helper, signed
from gcomp.native.intrinsics import bit_length

_LEAST_POWER, _GREATEST_POWER = -324, 292
_LEAST_PLAIN, _BEYOND_PLAIN = -6, 10  # powers of ten
_MINUS, _PLUS, _POINT, _ZERO, _LOWER_E = b"-+.0e"
_NAN, _INFINITY = (int.from_bytes(word, "little") for word in (b"nan", b"inf"))
_LOW_63 = 2**63 - 1


@cache
def powers_of_ten() -> Int64s:
    """For each k, 10**-k scaled to 126 bits and rounded up, in two halves of 63."""
    halves = []
    for power in range(_LEAST_POWER, _GREATEST_POWER + 1):
        shift = 125 - (-power * 913124641741 >> 38)
        above, below = 10 ** max(-power, 0) << max(shift, 0), 10 ** max(power, 0) << max(-shift, 0)
        halves += divmod(above // below + 1, 2**63)
    return np.array(halves, np.int64)


@helper
def _high_product(one: int, other: int) -> int:
    """The upper 64 bits of the product of two numbers below 2**63."""
    half, mask = np.uint64(32), np.uint64(0xFFFFFFFF)
    a, b, c, d = (
        np.uint64(one) >> half,
        np.uint64(one) & mask,
        np.uint64(other) >> half,
        np.uint64(other) & mask,
    )
    middle = a * d + (b * d >> half)
    return signed(a * c + (middle >> half) + (b * c + (middle & mask) >> half))


@helper
def _scaled(high: int, low: int, value: int) -> int:
    """The value times a power of ten, rounded to odd."""
    middle = (np.uint64(high) * np.uint64(value) >> np.uint64(1)) + np.uint64(_high_product(low, value))
    whole = _high_product(high, value) + signed(middle >> np.uint64(63))
    return whole | (signed(middle) & _LOW_63 != 0)


@helper
def _shortest(fraction: int, exponent: int, is_uneven: bool, powers: Int64s) -> tuple[int, int]:
    """Digits and a power of ten for fraction x 2**exponent. If `is_uneven`, the float below it is nearer."""
    power = (exponent * 661971961083 - (274743187321 if is_uneven else 0)) >> 41
    shift = exponent + (-power * 913124641741 >> 38) + 2
    high, low = powers[2 * (power - _LEAST_POWER)], powers[2 * (power - _LEAST_POWER) + 1]
    value = _scaled(high, low, 4 * fraction << shift)
    least = _scaled(high, low, 4 * fraction - 2 + is_uneven << shift) + (fraction & 1)
    most = _scaled(high, low, 4 * fraction + 2 << shift) - (fraction & 1)
    digits = value >> 2
    rounder = digits // 10 * 10
    if digits >= 10 and (least <= 4 * rounder) != (4 * rounder + 40 <= most):
        return rounder if least <= 4 * rounder else rounder + 10, power
    if (least <= 4 * digits) != (4 * digits + 4 <= most):
        return digits if least <= 4 * digits else digits + 1, power
    middle = 4 * digits + 2
    return digits if value < middle or (value == middle and digits & 1 == 0) else digits + 1, power


@helper
def _put_digits(out: UInt8Buffer, start: int, count: int, digits: int, point: int) -> int:
    """The last `count` digits, with a point after the first `point` if more follow. Gives where they end."""
    for place in range(count - 1, -1, -1):
        out[start + place + (place >= point)], digits = _ZERO + digits % 10, digits // 10
    if point < count:
        out[start + point] = _POINT
    return start + count + (point < count)


@helper
def write_float(bits: int, is_single: bool, powers: Int64s, out: UInt8Buffer, start: int) -> int:
    """A single's bits are the lowest 32. Gives where it ends, which is at most 26 bytes on."""
    width, largest = (23, 0xFF) if is_single else (52, 0x7FF)
    fraction, field = bits & (1 << width) - 1, bits >> width & largest
    out[start] = _MINUS
    start += bits >> (31 if is_single else 63) & 1 and not (field == largest and fraction != 0)
    if field == largest:
        for index in range(3):
            out[start + index] = (_NAN if fraction else _INFINITY) >> 8 * index & 0xFF
        return start + 3
    digits = power = 0
    if field or fraction:
        whole, exponent = fraction | (field != 0) << width, max(field, 1) - (largest >> 1) - width
        digits, power = _shortest(whole, exponent, fraction == 0 and field > 1, powers)
    while digits and digits % 10 == 0:
        digits, power = digits // 10, power + 1
    count, bound = 1, 10
    while digits >= bound:
        count, bound = count + 1, bound * 10
    magnitude = count + power - 1
    if _LEAST_PLAIN <= magnitude < _BEYOND_PLAIN:
        for _ in range(power):
            digits *= 10
        before = max(magnitude + 1, 1)
        return _put_digits(out, start, before + max(-power, 0), digits, before)
    start = _put_digits(out, start, count, digits, 1)
    out[start], out[start + 1] = _LOWER_E, _MINUS if magnitude < 0 else _PLUS
    return _put_digits(
        out, start + 2, 1 + (abs(magnitude) >= 10) + (abs(magnitude) >= 100), abs(magnitude), 3
    )


@helper
def is_exact_as_a_double(digits: int, power: int, powers: Int64s) -> bool:
    """Whether the double nearest to digits x 10**power, rounded to as many digits, gives them back."""
    high, low = powers[2 * (-power - _LEAST_POWER)], powers[2 * (-power - _LEAST_POWER) + 1]
    scaled = digits << 63 - bit_length(digits)
    upper = _high_product(high, scaled)
    lower = (float(np.uint64(high) * np.uint64(scaled)) + 2.0 * _high_product(low, scaled)) / 2.0**64
    # In units of the double's last place: how far the number is from it, and half of the last digit.
    spare = bit_length(upper) - 53
    beyond = ((upper & (1 << spare) - 1) + lower) / (1 << spare)
    return bool(min(beyond, abs(1 - beyond)) <= 0.5 * (upper >> spare) / digits * (1 + 1e-9))
