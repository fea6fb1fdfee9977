"""How the engine's whole weights relate to a graph's own."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.graphs.graph import DIAGONAL

STRAIGHT_STEPS, DIAGONAL_STEPS = 5741, 8119  # a convergent of the square root of 2


class Units(NamedTuple):
    scale: float  # 0 for a grid's two lengths
    spread: int

    def restore(self, lengths: NDArray[Any]) -> NDArray[np.float64]:
        """Sums of whole weights, in the graph's own units."""
        steps: NDArray[np.int64] = lengths.astype(np.int64) // self.spread
        if self.scale:
            return steps / self.scale
        diagonals = steps % STRAIGHT_STEPS * pow(DIAGONAL_STEPS, -1, STRAIGHT_STEPS) % STRAIGHT_STEPS
        true: NDArray[np.float64] = (
            steps - diagonals * DIAGONAL_STEPS
        ) // STRAIGHT_STEPS + diagonals * DIAGONAL
        return true
