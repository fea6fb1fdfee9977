"""Finds a predictor's weights by weighted least squares on a sample.

The arithmetic is in kernels, and not in LAPACK, so that every machine finds the same weights.
"""

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.array.stencil import (
    BEHIND,
    CENTRE,
    CLASSES,
    FIRST_ROW_TAP,
    LARGEST_WEIGHT,
    SOURCES,
    TAPS,
    TAPS_IN_ROW,
    Grid,
    far_step,
    row_start,
    source_start,
)
from gcomp.codecs.array.vectors import FRACTION_BITS, LANES
from gcomp.native.arrays import Bools, Float64Buffer, Float64GridBuffer, Int32GridBuffer, Int32s, Int64Buffer
from gcomp.native.decorators import helper, kernel, signed
from gcomp.native.intrinsics import bit_length

_FEWEST_SAMPLES = 256
_FEWEST_FITTED = 48  # codes in a class; fewer cannot pay for any weights
_CODES_PER_SAMPLE = 96
# A tap stays if it takes this share off the squared error: enough to pay for its weight's 16 bits, to be more
# than chance on the sample, and to be worth a decoder's time.
_WORTH_STORING, _BEYOND_CHANCE, _WORTH_TIME = 22.0, 2.5, 0.001
_RIDGE = 1e-12
_FEWEST_REFITTED = 512  # samples; a smaller fit is not repeated with weights from its own errors
_SURVEYED = 1024  # codes
_STEEP_SHARE = 200  # one step in this many may be too steep for the predictor's 32 bits
_SAFE_STEP_BITS = 18
MOST_DROPPED = 32 - _SAFE_STEP_BITS


@kernel
def survey(codes: Int32s, holes: Bools, lengths: Int64Buffer) -> tuple[int, int]:
    """A grid's centre and drop. `holes` may be empty. `lengths` has 34 zeros."""
    total = count = steps = 0
    for index in range(0, len(codes), len(codes) // _SURVEYED | 1):
        if not (len(holes) and holes[index]):
            total, count = total + signed(codes[index]), count + 1
            if index and not (len(holes) and holes[index - 1]):
                lengths[bit_length(abs(signed(codes[index]) - signed(codes[index - 1])))] += 1
                steps += 1
    length, steeper = 32, 0
    while length > _SAFE_STEP_BITS and (steeper + lengths[length]) * _STEEP_SHARE <= steps:
        length, steeper = length - 1, steeper + lengths[length]
    return total // max(count, 1), length - _SAFE_STEP_BITS


def fit_weights(
    grid: Grid, lanes: int, padded: NDArray[np.int32], holes: NDArray[np.bool_], most_samples: int
) -> NDArray[np.int32]:
    """A row of weights for each class of rows."""
    weights = np.zeros((CLASSES, TAPS), np.int32)
    count = min(most_samples, max(len(padded) * lanes // LANES // _CODES_PER_SAMPLE, _FEWEST_SAMPLES))
    samples, products = np.empty((count, TAPS + 2)), np.empty((TAPS + 1, TAPS + 1))
    _fit(grid, lanes, padded, holes, weights, samples, products, np.empty(3 * TAPS, np.int64), np.empty(TAPS))
    return weights


@kernel
def _fit(
    grid: Grid,
    lanes: int,
    padded: Int32s,
    holes: Bools,
    weights: Int32GridBuffer,
    samples: Float64GridBuffer,
    products: Float64GridBuffer,
    scratch: Int64Buffer,
    solution: Float64Buffer,
) -> None:
    """A sample is a row: each tap's code less the left neighbour's, then the same of the code, then its roughness."""
    taps, is_kept, starts = scratch[:TAPS], scratch[TAPS : 2 * TAPS], scratch[2 * TAPS :]
    for kind in range(CLASSES):
        planes = _count_planes(grid, kind >> 1)
        first_row, rows = kind & 1, grid.rows - 1 if kind & 1 else 1
        codes = planes * rows * grid.width * lanes
        if codes < _FEWEST_FITTED:
            continue
        size = _list_taps(grid, _nth_plane(grid, kind >> 1, 0), first_row, taps)
        wanted = min(codes, len(samples), max(codes // _CODES_PER_SAMPLE, _FEWEST_SAMPLES))
        count, tries = 0, min(codes, 4 * wanted)
        for attempt in range(tries):
            # Multiples of the golden ratio spread evenly, whatever the grid's own periods.
            index = attempt if wanted == codes else (attempt * 2654435769 & 0xFFFFFFFF) * codes >> 32
            line, column = index // lanes // grid.width, index // lanes % grid.width * LANES + index % lanes
            plane, row = _nth_plane(grid, kind >> 1, line // rows), first_row + line % rows
            if not holes[row_start(grid, plane, row) + column]:
                _take_sample(grid, padded, plane, row, column, taps[:size], starts, samples[count])
                count += 1
                if count == wanted:
                    break
        if count < size:
            continue
        least_gain = max(_WORTH_STORING / codes, _BEYOND_CHANCE / count, _WORTH_TIME)
        for attempt in range(2 if count >= _FEWEST_REFITTED else 1):
            if attempt:
                _reweigh(samples[:count], size, solution)
            _multiply(samples[:count], size, products)
            _solve(products, size, least_gain, is_kept, solution)
        for tap in range(size):
            weight = np.floor(solution[tap] * (1 << FRACTION_BITS) + 0.5)
            weights[kind, taps[tap]] = signed(weight) if abs(weight) <= LARGEST_WEIGHT else 0


@helper
def _count_planes(grid: Grid, sources: int) -> int:
    """Of those whose class has these bits: 1 for a plane behind, and 2 for one far behind."""
    near = min(far_step(grid), grid.planes)
    starts = (grid.planes - 1) // grid.period if grid.period else 0
    return (1, near - 1, starts, grid.planes - near - starts)[sources]


@helper
def _nth_plane(grid: Grid, sources: int, number: int) -> int:
    skipped = number // (grid.period - 1) + 1 if grid.period else 0
    return (0, 1 + number, (number + 1) * grid.period, far_step(grid) + number + skipped)[sources]


@helper
def _list_taps(grid: Grid, plane: int, row: int, taps: Int64Buffer) -> int:
    """The taps worth trying for a row. Gives how many there are."""
    size = 0
    for tap in range(TAPS):
        source, place = divmod(tap - FIRST_ROW_TAP, TAPS_IN_ROW)
        is_near = source <= BEHIND or 0 < place < TAPS_IN_ROW - 1
        if tap < FIRST_ROW_TAP or (is_near and source_start(grid, plane, row, source) >= 0):
            taps[size] = tap
            size += 1
    return size


@helper
def _take_sample(
    grid: Grid,
    padded: Int32s,
    plane: int,
    row: int,
    column: int,
    taps: Int64Buffer,
    starts: Int64Buffer,
    sample: Float64Buffer,
) -> None:
    here = row_start(grid, plane, row) + column
    left, size = signed(padded[here - LANES]), len(taps)
    for source in range(SOURCES):
        starts[source] = source_start(grid, plane, row, source) + column - 2 * LANES
    sample[0], sample[1] = padded[here - 2 * LANES] - left, padded[here - 3 * LANES] - left
    sample[CENTRE] = grid.centre - left
    for index in range(FIRST_ROW_TAP, size):
        source, place = divmod(taps[index] - FIRST_ROW_TAP, TAPS_IN_ROW)
        sample[index] = padded[starts[source] + place * LANES] - left
    sample[size] = padded[here] - left
    # Bits go with the logarithm of an error, so a rough place must count no more than a smooth one.
    roughness, near = abs(sample[0]) + abs(sample[1]) + abs(sample[size]), 3
    if row:
        roughness += (
            abs(sample[FIRST_ROW_TAP + 1]) + abs(sample[FIRST_ROW_TAP + 2]) + abs(sample[FIRST_ROW_TAP + 3])
        )
        near += 3
    sample[size + 1] = roughness / near + (1 << grid.drop)


@helper
def _reweigh(samples: Float64GridBuffer, size: int, solution: Float64Buffer) -> None:
    """Let the samples that the first fit missed by far count for less."""
    share = 0.0
    for step in range(2):
        for sample in samples:
            error = sample[size]
            for tap in range(size):
                error -= solution[tap] * sample[tap]
            if step:
                sample[size + 1] = share * sample[size + 1] + 0.5 * abs(error) + 0.25
            else:
                share += abs(error) / sample[size + 1] / len(samples)


@helper
def _multiply(samples: Float64GridBuffer, size: int, products: Float64GridBuffer) -> None:
    """The weighted sums of products of every two of a sample's first `size + 1` numbers."""
    for one in range(size + 1):
        for other in range(size + 1):
            products[one, other] = 0.0
    for sample in samples:
        weight = 1.0 / (sample[size + 1] * sample[size + 1])
        for one in range(size + 1):
            factor, sums = weight * sample[one], products[one]
            for other in range(one + 1):
                sums[other] += factor * sample[other]
    for one in range(size + 1):
        products[one, one] = products[one, one] * (1 + _RIDGE) + _RIDGE
        for other in range(one):
            products[other, one] = products[one, other]


@helper
def _solve(
    products: Float64GridBuffer, size: int, least_gain: float, is_kept: Int64Buffer, solution: Float64Buffer
) -> None:
    """Regress on every tap, then drop the least useful while it gains less than `least_gain`."""
    for tap in range(size):
        is_kept[tap] = products[tap, tap] > 0
        if is_kept[tap]:
            _sweep(products, size, tap)
    while True:
        weakest, least = -1, least_gain * max(products[size, size], 0.0) + 1e-6
        for tap in range(size):
            if is_kept[tap] and products[tap, tap] > 0:
                loss = products[tap, size] * products[tap, size] / products[tap, tap]
                if loss < least:
                    weakest, least = tap, loss
        if weakest < 0:
            break
        _sweep(products, size, weakest)
        is_kept[weakest] = False
    for tap in range(size):
        solution[tap] = products[tap, size] if is_kept[tap] else 0.0


@helper
def _sweep(products: Float64GridBuffer, size: int, pivot: int) -> None:
    """The sweep operator, which takes a tap into the regression, or out of it again."""
    inverse, pivot_row = 1.0 / products[pivot, pivot], products[pivot]
    for column in range(size + 1):
        pivot_row[column] *= inverse
    for index in range(size + 1):
        if index != pivot:
            row = products[index]
            factor = row[pivot]
            for column in range(size + 1):
                row[column] -= factor * pivot_row[column]
            row[pivot] = -factor * inverse
    pivot_row[pivot] = inverse
