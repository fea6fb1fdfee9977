"""Guesses which columns depend on each other, where there are too many pairs to compress them all."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gcomp.codecs.table.partition.cells import Cells
from gcomp.native.arrays import Int32Buffer, Int64Buffer, Int64GridBuffer, Int64s, UInt8Grid
from gcomp.native.decorators import kernel
from gcomp.pipeline.job import Job

_CODES = 32
_CELL_PAIRS = 3_000_000_000  # a few seconds' worth
_ROWS_PER_TASK = 64


def likely_pairs(cells: Cells, columns: Sequence[int], partners: int, job: Job) -> set[tuple[int, int]]:
    """For each position in `columns`, the `partners` others with the most mutual information, both ways."""
    count = len(columns)
    cells = cells.first(2 * _CELL_PAIRS // count**2)
    codes = np.array([_code_by_frequency(cells.values(column)) for column in columns], np.uint8)
    # n log n in fixed point, so that every machine ranks the pairs alike.
    counts = np.arange(cells.rows + 1)
    weighted_logs = np.round(256 * counts * np.log2(np.maximum(counts, 1))).astype(np.int64)
    shared = np.zeros((count, count), np.int64)

    def fill(first: int) -> None:
        stop = min(first + _ROWS_PER_TASK, count)
        joint, (alone, kinds) = np.zeros(_CODES * _CODES, np.int32), np.zeros((2, stop), np.int64)
        _mutual_information(codes, weighted_logs, first, stop, joint, alone, kinds, shared)

    list(job.map(fill, range(0, count, _ROWS_PER_TASK)))
    shared += shared.T
    np.fill_diagonal(shared, np.iinfo(np.int64).min + 1)
    nearest = np.argsort(-shared, axis=1, kind="stable")[:, :partners].tolist()
    return {pair for one in range(count) for other in nearest[one] for pair in ((one, other), (other, one))}


def _code_by_frequency(values: Sequence[object]) -> list[int]:
    ranks = {value: rank % _CODES for rank, (value, _) in enumerate(Counter(values).most_common())}
    return [ranks[value] for value in values]


@kernel
def _mutual_information(
    codes: UInt8Grid,
    weighted_logs: Int64s,
    first: int,
    stop: int,
    joint: Int32Buffer,
    alone: Int64Buffer,
    kinds: Int64Buffer,
    shared: Int64GridBuffer,
) -> None:
    """Fill shared[a, b], in 256ths of a bit, for first <= a < stop and b < a. `codes` has a row a column."""
    rows = codes.shape[1]
    for a in range(stop):
        for row in range(rows):
            joint[codes[a, row]] += 1
        for code in range(_CODES):
            alone[a] += weighted_logs[joint[code]]
            kinds[a] += joint[code] > 0
            joint[code] = 0
    for a in range(first, stop):
        for b in range(a):
            if kinds[a] < 2 or kinds[b] < 2:
                continue
            for row in range(rows):
                joint[np.uint32(codes[a, row] * _CODES + codes[b, row])] += 1
            together = seen = 0
            for one in range(kinds[a]):
                for slot in range(one * _CODES, one * _CODES + kinds[b]):
                    together += weighted_logs[np.uint32(joint[np.uint32(slot)])]
                    seen += joint[np.uint32(slot)] > 0
                    joint[np.uint32(slot)] = 0
            # Independent columns seem to share 0.72 bits for each degree of freedom (Miller and Madow).
            by_chance = 185 * (seen - kinds[a] - kinds[b] + 1)
            shared[a, b] = weighted_logs[rows] + together - alone[a] - alone[b] - by_chance
