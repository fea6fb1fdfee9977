"""Chooses the classes of columns for a sample, in bounded work.

Work is counted in bytes compressed and never in seconds, so that the result is the same on every machine.
"""

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np

from gcomp.codecs.table.partition import search, tour
from gcomp.codecs.table.partition.affinity import likely_pairs
from gcomp.codecs.table.partition.cells import Cells
from gcomp.codecs.table.partition.search import Unit
from gcomp.coding.backends import Backend
from gcomp.pipeline.job import Job

_MOST_UNITS = 2048
_MOST_PASSES = 400  # over the sample, so that a small input is quick
_LEAST_BUDGET = 4 << 20
_CALL_BYTES = 600  # a call costs about as much as this much data
_CLASS_OVERHEAD = 3  # a class's sizes in a block's head
_TASK_BYTES = 1 << 20
_DP_ROUNDS = 3

# For each back end: the strongest setting that training uses, and the bytes that one search may compress.
_EFFORT = {"zstd": (7, 400 << 20), "lz4": (3, 400 << 20), "zlib": (6, 120 << 20), "xz": (1, 60 << 20)}


class _Costs:
    """The compressed size of any class of the sample's columns, remembered."""

    def __init__(self, cells: Cells, backend: Backend, job: Job) -> None:
        strongest, most = _EFFORT[backend.name]
        self.budget = min(most, max(_MOST_PASSES * cells.size, _LEAST_BUDGET))
        self.cells = cells
        self.job = job
        self.column_bytes = cells.size / cells.columns
        self._backend = Backend(backend.name, min(backend.strength, strongest))
        self._known: dict[Unit, int] = {}

    def __call__(self, members: Unit) -> int:
        if members not in self._known:
            self._known[members] = len(self._backend.compress(self.cells.project(members))) + _CLASS_OVERHEAD
        return self._known[members]

    def total(self, classes: Sequence[Unit]) -> int:
        self.measure(classes)
        return sum(map(self, classes))

    def measure(self, classes: Iterable[Unit]) -> None:
        """Work out many costs ahead of their use, on all threads."""
        batches: list[list[Unit]] = [[]]
        work = 0.0
        for members in classes:
            if members not in self._known:
                if work > _TASK_BYTES:
                    batches.append([])
                    work = 0
                batches[-1].append(members)
                work += self.work(1, len(members))
        list(self.job.map(lambda batch: list(map(self, batch)), batches, 8 * self.cells.size))

    def work(self, calls: float, columns: float) -> float:
        return calls * _CALL_BYTES + columns * self.column_bytes


def train_classes(cells: Cells, backend: Backend, algorithm: str, solver: str, job: Job) -> list[Unit]:
    whole = tuple(range(cells.columns))
    if not cells.rows or cells.columns == 1:
        return [whole]
    costs = _Costs(cells, backend, job)
    step = -(-cells.columns // _MOST_UNITS)
    units = [whole[start : start + step] for start in range(0, cells.columns, step)]
    costs.measure(units)
    if algorithm == "greedy":
        found = [_greedy(units, costs)]
    elif algorithm == "greedyt":
        costs.measure(search.intervals(units, 2))
        found = [search.greedy_by_pairs(units, costs)]
    else:
        found = [_dynamic(units, costs)]
        if algorithm == "tsp":
            found.append(_dynamic(_reorder(units, costs, solver), costs))
    # Rows that repeat whole show their worth only in a class wider than a bounded search tries.
    return min([*found, [whole]], key=costs.total)


def _greedy(units: Sequence[Unit], costs: _Costs) -> list[Unit]:
    return search.greedy(units, costs, widest=max(2 * costs.budget // costs.cells.size, 2))


def _dynamic(units: Sequence[Unit], costs: _Costs) -> list[Unit]:
    """Exact where the budget allows. Else classes are bounded, then taken as the units of another round."""
    classes = list(units)
    for round_number in range(_DP_ROUNDS):
        longest = _longest_affordable(classes, costs, costs.budget >> round_number)
        is_exact = longest >= len(classes)
        costs.measure(search.intervals(classes, longest))
        classes = search.optimal(classes, costs, longest)
        if is_exact:
            break
    return classes


def _longest_affordable(units: Sequence[Unit], costs: _Costs, budget: int) -> int:
    edges = np.cumsum([0, *map(len, units)])
    spent = 0.0
    for length in range(1, len(units) + 1):
        spent += costs.work(len(units) - length + 1, int((edges[length:] - edges[:-length]).sum()))
        if spent > budget and length > 2:
            return length - 1
    return len(units)


def _reorder(units: Sequence[Unit], costs: _Costs, solver: str) -> list[Unit]:
    """The units along a short tour, where an arc weighs min(H(a, b), H(a) + H(b))."""
    count = len(units)
    partners = int(costs.budget / costs.work(count, 2 * costs.cells.columns))
    if partners >= count - 1:
        pairs = set(permutations(range(count), 2))
    else:
        pairs = likely_pairs(costs.cells, [unit[0] for unit in units], max(partners // 2, 2), costs.job)
        pairs |= {(index, index + 1) for index in range(count - 1)}
    costs.measure(units[a] + units[b] for a, b in pairs)
    # Every tour pays H(a) + H(b) alike, so only the saving counts. An unmeasured pair is taken to save nothing.
    weights = np.zeros((count, count), np.int64)
    for a, b in pairs:
        weights[a, b] = min(costs(units[a] + units[b]) - costs(units[a]) - costs(units[b]), 0)
    return [units[index] for index in tour.shortest_path_through_all(weights, solver)]
