"""Indexes a map with whichever gcomp is on the path. For each query named on its input, prints one call's CPU time."""

import io
import sys
import time
from pathlib import Path
from typing import Any

import numba
import numpy as np

import gcomp

RANDOM_MOVES, PATHS = 500_000, 3000


def main(grid: str) -> None:
    gcomp.index(grid, archive := io.BytesIO(), "cpd", threads=1)
    reader: Any = gcomp.open(archive.getvalue())
    first_move, data = reader.numba_first_move()

    @numba.njit
    def ask_each(data: Any, sources: Any, targets: Any, moves: Any) -> int:
        for pair in range(len(moves)):
            moves[pair] = first_move(data, sources[pair], targets[pair])
        return len(moves)

    @numba.njit
    def follow(data: Any, sources: Any, targets: Any) -> int:
        calls = 0
        for pair in range(len(sources)):
            node = sources[pair]
            while node != targets[pair] and node >= 0:
                node, calls = first_move(data, node, targets[pair]), calls + 1
        return calls

    def find_paths(pairs: list[Any]) -> int:
        for source, target in pairs:
            reader.path(source, target)
        return len(pairs)

    nodes, moves = reader.nodes, np.empty(RANDOM_MOVES, np.int32)
    sources, targets = np.random.default_rng(1).integers(len(nodes), size=(2, RANDOM_MOVES))
    ask_each(data, sources, targets, moves)
    assert np.array_equal(moves, reader.first_moves(sources, targets))
    pairs = [(nodes[sources[pair]], nodes[targets[pair]]) for pair in range(PATHS)]
    rows = [line.split()[4:8] for line in Path(f"{grid}.scen").read_text(encoding="utf-8").splitlines()[1:]]
    scenario = [((int(x), int(y)), (int(to_x), int(to_y))) for x, y, to_x, to_y in filter(None, rows)]
    queries: dict[str, Any] = {
        "random": lambda: ask_each(data, sources, targets, moves),
        "following": lambda: follow(data, sources[:PATHS], targets[:PATHS]),
        "paths": lambda: find_paths(pairs),
        "scenario": lambda: find_paths(scenario),
    }
    for line in sys.stdin:
        start = time.process_time()
        calls = queries[line.strip()]()
        print((time.process_time() - start) / calls, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
