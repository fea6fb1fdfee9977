"""Writes the paper's methods. `src` keeps each row's cyclic runs; `mrc` keeps shared runs once for a group."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.codecs.cpd.runs import Runs, lowest_fitting, mask_index, symbols_of
from gcomp.errors import LimitExceededError
from gcomp.graphs.graph import Arcs
from gcomp.native.arrays import (
    BoolBuffer,
    Bools,
    InStep,
    Int64Buffer,
    Int64s,
    UInt8Buffer,
    UInt8s,
    UInt32Buffer,
    UInt32s,
    UInt64Buffer,
    UInt64s,
)
from gcomp.native.decorators import kernel, signed

SPAN = 8192  # columns in a task
_LONGEST_GROUP = 100


class Words(NamedTuple):
    """Row r is word[first[r]:first[r + 1]]; a word is a run's start, above its symbol."""

    first: UInt32s
    word: NDArray[Any]


class _OpenRuns(NamedTuple):
    """Each row's last run so far, which the next span may go on with."""

    first_out: UInt32s
    symbol_bits: int
    start: Int64Buffer
    fits: BoolBuffer  # for each symbol, whether it would do for that run
    fits_first: BoolBuffer  # and for the row's first run


def word_shape(arcs: Arcs) -> tuple[int, int]:
    """Bits in a symbol, and bytes in a word: the paper's 4 and 4, unless a degree is above 15."""
    symbol_bits = max(int(arcs.degree.max()).bit_length(), 4)
    return symbol_bits, 4 if arcs.nodes << symbol_bits <= 2**32 else 8


class RowJoiner:
    """Joins spans of runs into rows. A run goes on across a seam, or round the end, if one symbol fits both."""

    def __init__(self, arcs: Arcs) -> None:
        self._arcs = arcs
        symbol_bits, word_bytes = word_shape(arcs)
        self._kind = np.uint32 if word_bytes == 4 else np.uint64
        fits = np.ones(len(arcs.head) + arcs.nodes, np.bool_)
        self._open = _OpenRuns(arcs.first_out, symbol_bits, np.zeros(arcs.nodes, np.int64), fits, fits.copy())
        self._pieces: list[tuple[NDArray[Any], NDArray[Any]]] = []

    def add(self, runs: Runs) -> None:
        counts, words = np.empty(self._arcs.nodes, np.int64), np.empty(len(runs.start), np.int64)
        _join(self._open, runs, counts, words)
        self._pieces.append((counts.astype(np.uint16), words[: counts.sum()].astype(self._kind)))

    def finish(self) -> Words:
        nodes = self._arcs.nodes
        last, wraps = np.empty(nodes, np.int64), np.empty(nodes, np.bool_)
        _close(self._open, last, wraps)
        self._pieces.append((np.ones(nodes, np.uint16), last.astype(self._kind)))
        first = np.zeros(nodes + 1, np.int64)
        for counts, _ in self._pieces:
            first[1:] += counts
        first[1:] = np.cumsum(first[1:] - wraps)
        if first[-1] >= 2**32:
            raise LimitExceededError("src and mrc hold under 2**32 runs; use the default method")
        word = np.empty(first[-1], self._kind)
        cursor = first[:-1] - wraps
        while self._pieces:
            counts, words = self._pieces.pop(0)
            row = np.repeat(np.arange(nodes), counts)
            place = np.arange(len(words)) + (cursor - np.cumsum(counts, dtype=np.int64) + counts)[row]
            # A row that wraps round has no need of its first run.
            is_kept = place >= first[row]
            word[place[is_kept]] = words[is_kept]
            cursor += counts
        return Words(first.astype(np.uint32), word)


def group_rows(rows: Words) -> tuple[Words, UInt32s]:
    """The rows' own runs followed by the groups' as further rows, and each group's first row."""
    first = rows.first.astype(np.int64)
    count = len(first) - 1
    streak = np.empty(len(rows.word), np.uint8)
    group_start = np.empty(count + 1, np.int64)
    saved, streaks = np.zeros(len(first), np.int64), np.empty(_LONGEST_GROUP + 1, np.int64)
    _best_groups(first, rows.word, streak, saved, streaks, group_start)
    starts = [count]
    while starts[-1]:
        starts.append(int(group_start[starts[-1]]))
    edges = np.array(starts[::-1])
    sizes = np.zeros(count + len(edges), np.int64)
    shared = np.empty(len(rows.word) // 2, rows.word.dtype)
    own_count, shared_count = _split_groups(first, rows.word, streak, edges, sizes[1:], shared)
    word = rows.word[: own_count + shared_count]
    word[own_count:] = shared[:shared_count]
    return Words(np.cumsum(sizes).astype(np.uint32), word), edges[:-1].astype(np.uint32)


@kernel
def _join(rows: _OpenRuns, runs: Runs, counts: Int64Buffer, words: Int64Buffer) -> None:
    """Lists the runs that this span closes."""
    first_out, symbol_bits, start, fits, fits_first = rows
    size = 0
    for row in range(len(start)):
        before, first, last = size, runs.first_run[row], runs.first_run[row + 1] - 1
        goes_on = _narrow(first_out, row, fits, runs.fits_first)
        for is_seam in (True, False):
            if not goes_on if is_seam else first < last:
                words[size] = start[row] << symbol_bits | lowest_fitting(first_out, 0, row, fits)
                size += 1
                for symbol in range(symbols_of(first_out, 0, row)):
                    index = mask_index(first_out, 0, row, symbol)
                    fits_first[index] = fits_first[index] if start[row] else fits[index]
                    fits[index] = runs.fits_first[index] if is_seam else runs.fits_last[index]
                start[row] = runs.start[first if is_seam else last]
        for run in range(first + 1, last):
            words[size] = signed(runs.start[run]) << symbol_bits | runs.symbol[run]
            size += 1
        counts[row] = size - before


@kernel
def _narrow(first_out: UInt32s, row: int, fits: BoolBuffer, others: Bools) -> bool:
    """Keep only the symbols that are in both sets, unless there are none. Gives whether there are any."""
    meets = False
    for symbol in range(symbols_of(first_out, 0, row)):
        index = mask_index(first_out, 0, row, symbol)
        meets |= fits[index] and others[index]
    for symbol in range(symbols_of(first_out, 0, row) if meets else 0):
        fits[mask_index(first_out, 0, row, symbol)] &= others[mask_index(first_out, 0, row, symbol)]
    return meets


@kernel
def _close(rows: _OpenRuns, last: Int64Buffer, wraps: BoolBuffer) -> None:
    first_out, symbol_bits, start, fits, fits_first = rows
    for row in range(len(start)):
        wraps[row] = start[row] > 0 and _narrow(first_out, row, fits, fits_first)
        last[row] = start[row] << symbol_bits | lowest_fitting(first_out, 0, row, fits)


@kernel
def _best_groups(
    first: Int64s,
    word: UInt32s | UInt64s,
    streak: UInt8Buffer,
    saved: Int64Buffer,
    streaks: Int64Buffer,
    group_start: Int64Buffer,
) -> None:
    """The paper's dynamic programme. Fills in where the last group of the first r rows starts.

    A run's streak is the number of rows in a row, ending with its own, that have it. So the last l rows
    share the runs whose streak is l or more, and no set needs intersecting.
    """
    for row in range(len(first) - 1):
        streaks[:] = 0
        above = first[max(row - 1, 0)]
        for run in range(first[row], first[row + 1]):
            while above < first[row] and word[above] < word[run]:
                above += 1
            is_repeat = above < first[row] and word[above] == word[run]
            streak[run] = min(streak[above] + 1, _LONGEST_GROUP) if is_repeat else 1
            streaks[streak[run]] += 1
        shared = 0
        saved[row + 1] = -(2**62)
        for length in range(min(_LONGEST_GROUP, row + 1), 0, -1):
            shared += streaks[length]
            # A group costs a word of the index.
            total = saved[row + 1 - length] + (length - 1) * shared - 1
            if total > saved[row + 1]:
                saved[row + 1], group_start[row + 1] = total, row + 1 - length


@kernel
def _split_groups(
    first: Int64s,
    word: InStep[UInt32Buffer | UInt64Buffer],
    streak: UInt8s,
    edges: Int64s,
    sizes: Int64Buffer,
    shared: InStep[UInt32Buffer | UInt64Buffer],
) -> tuple[int, int]:
    """Move each group's runs to `shared`, and close up the rest in place. Gives how many there are of each."""
    own_count = shared_count = 0
    for group in range(len(edges) - 1):
        length, last_row, begin = edges[group + 1] - edges[group], edges[group + 1] - 1, shared_count
        for run in range(first[last_row], first[last_row + 1]):
            if length > 1 and streak[run] >= length:
                shared[shared_count] = word[run]
                shared_count += 1
        sizes[len(first) - 1 + group] = shared_count - begin
        for row in range(edges[group], last_row + 1):
            next_shared = begin
            for run in range(first[row], first[row + 1]):
                if next_shared < shared_count and word[run] == shared[next_shared]:
                    next_shared += 1
                else:
                    word[own_count] = word[run]
                    own_count += 1
                    sizes[row] += 1
    return own_count, shared_count
