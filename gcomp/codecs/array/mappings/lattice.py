"""Floats that are really scaled integers: (code * step + offset) / divisor, and a correction to the last bits.

A tile has one lattice, or one for each plane, as fields that were once packed in GRIB have.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.mappings.mapped import Mapped, PackList, UnpackList, Values, sample_of
from gcomp.coding.varint import Cursor, pack_numbers
from gcomp.errors import corrupt
from gcomp.native.arrays import Float32Buffer, Float32s, Float64Buffer, Float64s, Int32Buffer, Int32s
from gcomp.native.decorators import helper, kernel

_LARGEST_CODE = 2.0**31 - 1
_FEWEST_DISTINCT = 12  # in a sample; fewer lie on some lattice by chance
_FEWEST_IN_PLANE = 1024  # values, to pay for a lattice of their own
_MOST_DECIMALS = 12
_FINEST_STEP = 6.0  # in units of the last place of the largest value; a finer lattice saves too little
_TOLERANCE = 2.0  # in the same units
_DOUBT = {
    4: 2,
    8: 8,
}  # by size: last places of half the largest value that count as one, since our own sums round too
_COARSER = 3  # planes get lattices of their own if the first one's step is so many of the whole tile's
_MOST_PARTS = 6  # the smallest gap in a sample may be this many steps
# Bounds on the size of a step and a divisor, within which no product is subnormal or infinite.
_LEAST, _GREATEST = 1e-100, 1e100


def find_lattices(values: Values, edges: list[int]) -> NDArray[np.float64] | None:
    """A row of step, offset and divisor: for all values, or for each plane's, which lie between two `edges`."""
    if values.itemsize == 2:
        return None
    whole = _find(values)
    has_planes = len(edges) > 2 and len(values) >= _FEWEST_IN_PLANE * (len(edges) - 1)
    if whole is not None:
        first = _find(values[: edges[1]]) if has_planes else None
        if first is None or first[0] / first[2] < _COARSER * whole[0] / whole[2]:
            return whole[None]
    if not has_planes:
        return None
    rows, misses = [], 0
    for start, stop in pairwise(edges):
        rows.append(_find(values[start:stop]))
        misses += rows[-1] is None
        if misses > 1 + len(rows) // 4:
            return None
    found = [row for row in rows if row is not None]
    if not found:
        return None
    lattices = np.array([found[0] if row is None else row for row in rows])
    # Codes that count from zero in every plane can predict each other.
    lattices[:, 1] -= np.round(lattices[:, 1] / lattices[:, 0]) * lattices[:, 0]
    return lattices


def map_lattices(
    values: Values, edges: list[int], lattices: NDArray[np.float64], pack_list: PackList
) -> Mapped:
    codes = np.empty(len(values), np.int32)
    for lattice, (start, stop) in zip(lattices, _spans(edges, len(lattices)), strict=True):
        _round(values[start:stop], lattice, codes[start:stop])
    whole = f"i{values.itemsize}"
    corrections = values.view(whole) - _points(codes, edges, lattices, values.dtype).view(whole)
    has_corrections = bool(corrections.any())
    side = pack_numbers(2 * has_corrections + (len(lattices) > 1)) + pack_list(lattices.T.ravel())
    return Mapped(codes, side + pack_list(corrections) if has_corrections else side)


def restore_lattices(
    cursor: Cursor, codes: NDArray[np.int32], dtype: np.dtype[Any], edges: list[int], unpack_list: UnpackList
) -> Values:
    has_corrections, has_many = divmod(cursor.number(3), 2)
    count = len(edges) - 1 if has_many else 1
    if dtype.itemsize == 2 or (count > 1 and count * _FEWEST_IN_PLANE > len(codes)):
        raise corrupt("a tile has lattices that it cannot have")
    lattices = np.ascontiguousarray(unpack_list(np.dtype(np.float64), 3 * count).reshape(3, count).T)
    values = _points(codes, edges, lattices, dtype)
    if has_corrections:
        whole = values.view(f"i{dtype.itemsize}")
        whole += unpack_list(whole.dtype, len(codes))
    return values


def _spans(edges: list[int], count: int) -> list[tuple[int, int]]:
    return list(pairwise(edges)) if count > 1 else [(0, edges[-1])]


def _points(
    codes: NDArray[np.int32], edges: list[int], lattices: NDArray[np.float64], dtype: np.dtype[Any]
) -> Values:
    values = np.empty(len(codes), dtype)
    for lattice, (start, stop) in zip(lattices, _spans(edges, len(lattices)), strict=True):
        _scale(codes[start:stop], lattice, values[start:stop])
    return values


def _find(values: Values) -> NDArray[np.float64] | None:
    ordered = np.sort(sample_of(values, 768)).astype(np.float64)
    gaps = (
        ordered[1:] - ordered[:-1]
        if len(ordered) and max(-ordered[0], ordered[-1]) < _GREATEST
        else ordered[:0]
    )
    gaps = np.sort(gaps[gaps > 0])
    if len(gaps) < _FEWEST_DISTINCT:
        return None
    last_place = (
        float(np.spacing(values.dtype.type(max(-ordered[0], ordered[-1]) / 2))) * _DOUBT[values.itemsize]
    )
    lattice = np.empty(3)
    return lattice if _fit(ordered, gaps, last_place, values.itemsize == 4, lattice) else None


@kernel
def _fit(
    ordered: Float64s, gaps: Float64s, last_place: float, is_single: bool, lattice: Float64Buffer
) -> bool:
    """Find a lattice for a sorted sample, whose `gaps` between distinct values are sorted too."""
    if last_place < (1e-37 if is_single else _LEAST):
        return False
    step, largest = _common_step(gaps, last_place), max(-ordered[0], ordered[-1])
    lattice[0], lattice[1], lattice[2] = 1.0, 0.0, 1.0
    for _ in range(_MOST_DECIMALS):
        is_coarse = lattice[2] * last_place * 2 < 1 and largest * lattice[2] < _LARGEST_CODE
        is_as_coarse = lattice[2] * step < 1.5  # as the step that the gaps show
        if (
            is_coarse
            and is_as_coarse
            and _hits(ordered, 1.0, 0.0, lattice[2], is_single) * 1.02 > len(ordered)
        ):
            return True
        lattice[2] *= 10
    if not step or (ordered[-1] - ordered[0]) / step > _LARGEST_CODE:
        return False
    # A straight line through the values, against their counts of steps.
    steps = sum_k = sum_kk = sum_v = sum_kv = 0.0
    anchor = ordered[0]
    for index in range(1, len(ordered)):
        steps += np.rint((ordered[index] - ordered[index - 1]) / step)
        value = ordered[index] - ordered[0]
        sum_k, sum_kk, sum_v, sum_kv = (
            sum_k + steps,
            sum_kk + steps * steps,
            sum_v + value,
            sum_kv + steps * value,
        )
        anchor = ordered[index] if abs(ordered[index]) < abs(anchor) else anchor
    step = (len(ordered) * sum_kv - sum_k * sum_v) / (len(ordered) * sum_kk - sum_k * sum_k)
    offset = ordered[0] + (sum_v - step * sum_k) / len(ordered)
    if not is_single:  # the sums lose more than a double's last place
        step, offset = (ordered[-1] - ordered[0]) / steps, ordered[0]
    for value in ordered:
        if not abs(value - offset - np.rint((value - offset) / step) * step) <= _TOLERANCE * last_place:
            return False
    # The true step is often a round number, with which no value needs correcting.
    power = 1.0
    while power > 1.5 * step:
        power /= 2
    while power < 0.75 * step:
        power *= 2
    most = -1
    for one in (step, power, np.float64(np.float32(step)), 1.0):
        divisor = max(np.rint(1 / step), 1.0) if one == 1.0 else 1.0
        for start in (offset * divisor, anchor * divisor, 0.0):
            is_near = abs(one / divisor - step) < 0.01 * step
            hits = _hits(ordered, one, start, divisor, is_single) if is_near and most < len(ordered) else -1
            if hits > most:
                most, lattice[0], lattice[1], lattice[2] = hits, one, start, divisor
    return True


@helper
def _common_step(gaps: Float64s, last_place: float) -> float:
    """The largest step of which every gap is a multiple, or 0. Each gap makes it more exact for the next."""
    tolerance = _TOLERANCE * last_place
    for parts in range(1, _MOST_PARTS + 1):
        step, doubt, fits = gaps[0] / parts, tolerance / parts, True
        if step < _FINEST_STEP * last_place:
            break
        for gap in gaps:
            steps = np.rint(gap / step)
            if abs(gap - steps * step) > tolerance + steps * doubt:
                fits = False
                break
            step, doubt = gap / steps, tolerance / steps
        if fits:
            return float(step)
    return 0.0


@helper
def _hits(sample: Float64s, step: float, offset: float, divisor: float, is_single: bool) -> int:
    count = 0
    for index in range(len(sample)):
        point = (np.rint((sample[index] * divisor - offset) / step) * step + offset) / divisor
        count += (np.float64(np.float32(point)) if is_single else point) == sample[index]
    return count


@kernel
def _round(values: Float32s | Float64s, lattice: Float64s, codes: Int32Buffer) -> None:
    """The values are finite."""
    step, offset, divisor = lattice[0], lattice[1], lattice[2]
    for index in range(len(values)):
        code = np.rint((values[index] * divisor - offset) / step)
        codes[index] = code if abs(code) <= _LARGEST_CODE else 0.0


@kernel
def _scale(codes: Int32s, lattice: Float64s, values: Float32Buffer | Float64Buffer) -> None:
    """Each operation is rounded as IEEE 754 says, so every machine gives the same bits."""
    step, offset, divisor = lattice[0], lattice[1], lattice[2]
    for index in range(len(codes)):
        values[index] = (codes[index] * step + offset) / divisor
