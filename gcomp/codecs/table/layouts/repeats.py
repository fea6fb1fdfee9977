"""Finds a group of fields that a row repeats, such as a value and its flags for each day of a month."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.batch import Batch
from gcomp.codecs.table.layouts.fixed_fields import byte_counts
from gcomp.native.arrays import UInt8Grid

# Each candidate costs the planner a trial, so these pass over what is unlikely to gain.
_FEWEST_REPEATS = 8
_LONGEST_PERIOD = 64  # bytes
_LEAST_SHARE_OF_A_ROW = 0.5
_ROWS = 512  # that are looked at
# The share of their bytes in which two like fields may differ, and by how much unlike neighbours must.
_ALIKE, _UNLIKE = 0.45, 0.2


def first_of_like_columns(batch: Batch, keys: Sequence[bytes]) -> int | None:
    """Where the run of columns that resemble each other starts, if the last columns are such a run."""
    if len(keys) < _FEWEST_REPEATS or batch.rows < 2:
        return None
    rows, total = np.arange(0, batch.rows, batch.rows // _ROWS + 1), np.zeros(257)
    first = len(keys)
    for key in reversed(keys):
        strings, codes = batch.by_row(key).as_texts()
        # The 257th count is of the cells' ends, so that lengths tell too.
        counts = np.append(np.bincount(strings.take(codes[rows]).text, minlength=256), len(rows))
        if total.any() and _difference(counts / counts.sum(), total / total.sum()) > _ALIKE:
            break
        first, total = first - 1, total + counts
    return first if len(keys) - first >= max(_FEWEST_REPEATS, _LEAST_SHARE_OF_A_ROW * len(keys)) else None


def repeated_bytes(matrix: UInt8Grid) -> tuple[int, int, int] | None:
    """Of fixed-length rows: where a repeated group starts, its length in bytes, and how often it stands."""
    sample = np.ascontiguousarray(matrix[:: len(matrix) // _ROWS + 1])
    shares, width = byte_counts(sample) / len(sample), matrix.shape[1]
    for period in range(2, min(_LONGEST_PERIOD, width // _FEWEST_REPEATS) + 1):
        breaks = np.flatnonzero(
            np.concatenate([[True], _difference(shares[:-period], shares[period:]) > _ALIKE, [True]])
        )
        longest = int(np.diff(breaks).argmax())
        start, stop = int(breaks[longest]), int(breaks[longest + 1]) - 1 + period
        count = (stop - start) // period
        if count < _FEWEST_REPEATS or count * period < _LEAST_SHARE_OF_A_ROW * width:
            continue
        # Bytes that are all alike repeat at every period.
        if _difference(shares[start : stop - 1], shares[start + 1 : stop]).mean() > _UNLIKE:
            return stop - count * period, period, count
    return None


def _difference(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    difference: NDArray[np.float64] = np.abs(one - other).sum(axis=-1) / 2
    return difference
