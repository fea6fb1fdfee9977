"""Finds the fields within fixed-length rows, and the kinds of row in a file that mixes them."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.table.batch.distinct import count_codes, distinct_cells
from gcomp.codecs.table.batch.spelling import BIG_ENDIAN, LITTLE_ENDIAN, Spelling
from gcomp.codecs.table.batch.strings import padded
from gcomp.codecs.table.layouts.lines import LF, SPACE
from gcomp.coding.arrays import read_only
from gcomp.native.arrays import (
    Int64GridBuffer,
    UInt8Grid,
)
from gcomp.native.decorators import kernel

MOST_KINDS = 16
_SHARES = 32  # into which numbers are split, to judge their spread
_ROWS = 2048
_FEWEST_ROWS_OF_A_KIND = 300
_FEW_VALUES = 128
_LITTLE_NEWS = 1.0  # bits a row
_LONGEST_NUMBER = 9  # digits that are never blank; more are likely several fields


def find_keywords(matrix: UInt8Grid) -> list[bytes]:
    """The words that tell the kinds of row apart, as in PDB; none if the rows are of one kind."""
    starts = Counter(row.tobytes() for row in matrix[:: len(matrix) // _ROWS + 1, :6])
    words = {start: count for start, count in starts.items() if re.fullmatch(rb"[A-Z]{3,}\d? *", start)}
    if len(starts) < 2 or len(starts) > 60 or sum(words.values()) < 0.9 * starts.total():
        return []
    share = len(matrix) / starts.total()
    return [
        word
        for word, count in Counter(words).most_common(MOST_KINDS - 1)
        if count * share >= _FEWEST_ROWS_OF_A_KIND
    ]


def is_text(matrix: UInt8Grid) -> bool:
    sample = matrix[:: len(matrix) // 200 + 1]
    return bool(np.count_nonzero((sample < SPACE) & (sample != LF)) < 0.02 * sample.size)


def text_widths(matrix: UInt8Grid) -> list[int]:
    """A number is set to the right, and a word to the left. Within a number, each digit varies more than the last."""
    sample = np.ascontiguousarray(matrix[:: len(matrix) // _ROWS + 1])
    rows, counts = len(sample), byte_counts(sample)
    entropy = _entropies(counts)
    is_blank = (sample == SPACE) | (sample == LF)
    filled = rows - np.count_nonzero(is_blank, axis=0)
    ends = np.count_nonzero(~is_blank[:, :-1] & is_blank[:, 1:], axis=0)
    begins = np.count_nonzero(is_blank[:, :-1] & ~is_blank[:, 1:], axis=0)
    letters = counts[:, 58:].sum(axis=1)
    marks = counts[:, list(b".,")].sum(axis=1)
    edges, dense, has_point, is_word = [0], 0, False, False
    for column in range(1, sample.shape[1]):
        before = column - 1
        is_word = is_word or letters[before] > 0.3 * filled[before] > 0
        has_point = has_point or marks[before] > 0.5 * filled[before] > 0
        dense = dense + 1 if filled[before] and not begins[before] else 0
        if not filled[edges[-1] : column].any():
            is_edge = False  # a gutter belongs to the field after it
        elif is_word:
            is_letter = letters[column] > 0.3 * filled[column]
            is_edge = (filled[column] > 0 and not is_letter) or begins[before] > 0.5 * filled[column] > 0
        else:
            is_tail = has_point or marks[column] > 0.5 * filled[column] > 0
            is_edge = ends[before] > 0.01 * filled[before] or letters[column] > 0.3 * filled[column] > 0
            is_edge = is_edge or (has_point and marks[column] > 0.5 * filled[column] > 0)
            is_edge = is_edge or (
                not is_tail and (entropy[column] < 0.7 * entropy[before] or dense >= _LONGEST_NUMBER)
            )
        if is_edge:
            edges.append(column)
            dense, has_point, is_word = 0, False, False
    return list(map(int, np.diff([*edges, sample.shape[1]])))


def tie_neighbours(matrix: UInt8Grid, widths: Sequence[int]) -> list[int]:
    """Makes one column of neighbours with few values, where either says little that the other does not.

    That as often saves bytes as it costs them, and each column fewer is a pass over the rows fewer.
    """
    sample = np.ascontiguousarray(matrix[:: len(matrix) // _ROWS + 1])
    text, rows = padded(sample.ravel()), np.arange(0, sample.size, sample.shape[1], dtype=np.int32)

    def measure(start: int, stop: int) -> tuple[int, float]:
        strings, codes = distinct_cells(text, rows + np.int32(start), rows + np.int32(stop))
        shares = count_codes(codes, strings.size) / len(rows)
        return strings.size, -float((shares * np.log2(shares)).sum())

    edges, open_bits = [0], 0.0
    for start, stop in pairwise(accumulate(widths, initial=0)):
        own_bits = measure(start, stop)[1]
        values, joint_bits = measure(edges[-1], stop)
        if values > _FEW_VALUES or joint_bits > max(open_bits, own_bits) + _LITTLE_NEWS:
            edges, joint_bits = [*edges, start] if start else edges, own_bits
        open_bits = joint_bits
    return list(map(int, np.diff([*edges, sample.shape[1]])))


def binary_fields(matrix: UInt8Grid) -> list[tuple[int, Spelling | None]]:
    """The cheapest division into numbers of 1, 2 and 4 bytes, by dynamic programming."""
    middle = max(len(matrix) - _ROWS, 0) // 2
    sample = np.ascontiguousarray(matrix[middle : middle + _ROWS])
    entropy = _entropies(byte_counts(sample))
    best: list[tuple[float, list[tuple[int, Spelling | None]]]] = [(0, [])]
    for stop in range(1, sample.shape[1] + 1):
        choices = [(best[-1][0] + entropy[stop - 1] + 0.1, 1, Spelling(LITTLE_ENDIAN, 1))]
        for width in (2, 4)[: stop.bit_length() - 1]:
            for style, order in ((LITTLE_ENDIAN, "<"), (BIG_ENDIAN, ">")):
                values = sample[:, stop - width : stop].copy().view(f"{order}i{width}")[:, 0].astype(np.int64)
                bits = min(spread_bits(values), spread_bits(np.diff(values)))
                choices.append((best[stop - width][0] + bits + 0.05, width, Spelling(style, width)))
        cost, width, spelling = min(choices, key=lambda choice: choice[0])
        best.append((cost, [(width, spelling)]))
    fields, stop = [], sample.shape[1]
    while stop:
        fields += best[stop][1]
        stop -= fields[-1][0]
    return fields[::-1]


def spread_bits(values: NDArray[np.int64]) -> float:
    """About what a numeric coder takes for each: it splits them into equal shares, and is uniform within each."""
    if len(values) < 2:
        return 0.0
    # So few numbers are quicker in Python, and a wide table comes here thousands of times.
    edges = np.sort(values)[np.arange(_SHARES + 1) * (len(values) - 1) // _SHARES].tolist()
    within = sum(math.log2(high - low or 1) for low, high in pairwise(edges))
    return (within + sum(same * math.log2(_SHARES / same) for same in Counter(edges[:-1]).values())) / _SHARES


def byte_counts(sample: UInt8Grid) -> NDArray[np.int64]:
    counts = np.zeros((sample.shape[1], 256), np.int64)
    _count_bytes(read_only(sample), counts)
    return counts


@kernel
def _count_bytes(sample: UInt8Grid, counts: Int64GridBuffer) -> None:
    for row in range(sample.shape[0]):
        for column in range(sample.shape[1]):
            counts[column, sample[row, column]] += 1


def _entropies(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    shares = counts / max(counts[0].sum(), 1)
    entropies: NDArray[np.float64] = -(shares * np.log2(np.maximum(shares, 1e-9))).sum(axis=1)
    return entropies
