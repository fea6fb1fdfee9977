"""Draws a graph or a grid map, with routes or a tree on it."""

import io
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, BadOptionError, require
from gcomp.graphs.graph import Graph

_FORMATS = ("png", "svg", "pdf")


class Picture:
    def __init__(self, graph: Graph, name: str) -> None:
        self._format = os.path.splitext(name)[1][1:].lower()
        if self._format not in _FORMATS:
            raise BadOptionError(f"--plot takes a name that ends in .{', .'.join(_FORMATS)}, not {name!r}")
        if graph.coordinates is None:
            raise BadInputError(
                "this graph has no coordinates to draw it by; index it with --set coordinates=FILE"
            )
        require("matplotlib", "plot")
        from matplotlib.figure import Figure

        self._places = graph.coordinates
        self._figure = Figure(figsize=(9, 9), dpi=130)
        self._axes = self._figure.subplots()
        if graph.grid is not None:
            self._axes.imshow(graph.grid.is_open, cmap="gray", vmin=-0.4, vmax=1, interpolation="nearest")
        else:
            self._draw_arcs(graph.arcs.tail, graph.arcs.head, color="0.8", linewidth=0.5)
            self._axes.set_aspect(self._aspect())

    def add_route(self, positions: Sequence[int]) -> None:
        x, y = self._places[list(positions)].T
        self._axes.plot(x, y, color="tab:blue", linewidth=1.6)
        self._axes.scatter(x[[0, -1]], y[[0, -1]], c=["tab:green", "tab:red"], zorder=3)

    def add_tree(
        self, source: int, parents: NDArray[Any], nodes: NDArray[Any], distances: NDArray[Any]
    ) -> None:
        lines = self._draw_arcs(parents, nodes, array=distances, cmap="viridis", linewidth=1)
        self._figure.colorbar(lines, ax=self._axes, label="distance", shrink=0.6)
        self._axes.scatter(self._places[source, 0], self._places[source, 1], c="tab:red", zorder=3)

    def render(self) -> bytes:
        image = io.BytesIO()
        self._figure.savefig(image, format=self._format, bbox_inches="tight")
        return image.getvalue()

    def _draw_arcs(self, tails: NDArray[Any], heads: NDArray[Any], **style: Any) -> Any:
        from matplotlib.collections import LineCollection

        segments: Any = np.stack([self._places[tails], self._places[heads]], axis=1)
        lines = self._axes.add_collection(LineCollection(segments, **style))
        self._axes.autoscale_view()
        return lines

    def _aspect(self) -> float:
        """A degree of longitude is shorter than one of latitude. DIMACS counts in millionths."""
        low, high = self._places.min(axis=0), self._places.max(axis=0)
        for unit in (1, 1e6):
            is_local = 0 < (high - low).max() < 0.5 * np.abs(high).max()
            if is_local and np.abs([low, high]).max() <= 180 * unit and 5 * unit < abs(high[1]) < 85 * unit:
                return float(1 / np.cos(np.radians(high[1] / unit)))
        return 1.0
