"""Grids from arrays and images: which cells are open, and what crossing each costs."""

import io
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError, GcompError
from gcomp.graphs.graph import Graph, check_grid_size, make_grid
from gcomp.graphs.readers.reading import Reading

NPY_MAGIC = b"\x93NUMPY"
_IMAGE = re.compile(rb"\x89PNG\r\n\x1a\n|P[1-6]\s+(#[^\n]*\n\s*)*+\d+\s+(#[^\n]*\n\s*)*+\d+\s")
# ROS paints free cells 254 and unexplored ones 205. Its default threshold falls between them, here.
_DARKEST_OPEN = 206
_WHITE, _NEARLY_BLACK = 255, 64


def grid_of(is_open: NDArray[np.bool_], reading: Reading, costs: NDArray[np.float64] | None = None) -> Graph:
    neighbours = int(reading.option("neighbours") or 8)
    if not is_open.any():
        raise BadInputError("the grid has no open cell, and so no nodes; check that this is the right one")
    reading.facts["weight"] = "a move's length" + ", times the mean cost of its two cells" * (
        costs is not None
    )
    reading.facts["direction"] = f"both ways, to {neighbours} neighbours"
    return make_grid(is_open, neighbours, costs)


def as_array(given: Any) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except (ValueError, TypeError):
        array = np.empty(0)
    # A list of tuples of numbers is how edges are usually held.
    is_edges = (
        isinstance(given, list) and array.dtype != bool and any(isinstance(row, tuple) for row in given)
    )
    if array.ndim != 2 or array.dtype.kind not in "biuf" or is_edges:
        raise BadInputError(
            f"cannot index this {type(given).__name__}; give a path, a networkx graph, a scipy sparse matrix, a data "
            "frame of edges, or a two-dimensional array of costs, or of bool that is true where cells are open"
        )
    if np.ma.is_masked(given):
        return np.where(given.mask, False if array.dtype == bool else np.nan, array)
    return array


def read_array(array: NDArray[Any], reading: Reading) -> Graph:
    """True is open. A number is the cost of crossing its cell, and is a wall if it is negative, inf or NaN."""
    check_grid_size(*array.shape)
    if array.dtype == bool:
        return grid_of(array, reading)
    costs, wall = array.astype(np.float64), reading.option("wall")
    is_open = (costs >= 0) & (costs < np.inf)
    if wall is not None:
        is_open &= array != wall
    elif reading.option("neighbours") is None:
        _check_is_grid(costs, reading)
    highest = costs.max(where=is_open, initial=0)
    if wall is None and highest == 1 and np.isin(costs[is_open], (0, 1)).all() and (costs == 0).any():
        raise BadInputError(
            "the array holds only 0 and 1, and either could be the walls; set wall=0 or wall=1, or give it as bool"
        )
    # An occupancy grid has 0 in every free cell.
    if highest == 0 or (costs[is_open] == 1).all():
        return grid_of(is_open, reading)
    if wall is None and (costs == 0).any():
        reading.warn("cells that hold 0 are crossed at no cost; if they are walls, set wall=0")
    return grid_of(is_open, reading, costs[is_open] + 0.0)


def _check_is_grid(costs: NDArray[np.float64], reading: Reading) -> None:
    height, width = costs.shape
    if width in (2, 3) and height > width and (costs[:, :2] == np.floor(costs[:, :2])).all():
        reading.warn(
            f"the array is read as a grid of costs, {width} cells wide; if its rows are edges, give it as a data frame"
        )
    if height == width > 1 and not costs.diagonal().any() and not np.isin(costs, (0, 1)).all():
        raise BadInputError(
            "a square array with zeros on its diagonal looks like a graph's matrix; give it as a scipy sparse "
            "matrix, or if it is a grid of costs, set neighbours=8"
        )


def read_npy(data: bytes, reading: Reading) -> Graph:
    file = io.BytesIO(data)
    readers = {1: np.lib.format.read_array_header_1_0, 2: np.lib.format.read_array_header_2_0}
    try:
        with warnings.catch_warnings(action="ignore"):
            shape, is_fortran, kind = readers[np.lib.format.read_magic(file)[0]](file)
    except Exception as error:  # numpy lets through whatever Python's own parser raises
        raise BadInputError(
            f"the .npy file's header is damaged ({error!r:.80}); save the array again"
        ) from None
    if len(shape) != 2 or min(shape) < 0 or kind.kind not in "biuf":
        raise BadInputError(f"a grid is a two-dimensional array of numbers or bool, not {shape} of {kind}")
    check_grid_size(*shape)
    if len(data) - file.tell() < shape[0] * shape[1] * kind.itemsize:
        raise BadInputError("the .npy file is shorter than its header says; is it whole?")
    cells = np.frombuffer(data, np.uint8 if kind.kind == "b" else kind, shape[0] * shape[1], file.tell())
    array = cells.reshape(shape, order="F" if is_fortran else "C")
    with np.errstate(all="ignore"):
        return read_array(array != 0 if kind.kind == "b" else array, reading)


def is_image(data: bytes) -> bool:
    found = _IMAGE.match(data)
    # The edge list "P1 2 3" begins as a bitmap does.
    return bool(found and not re.match(rb"P\d[ \t]+\d+[ \t]+\d+[ \t]*\r?\nP", data))


def read_image(data: bytes, reading: Reading) -> Graph:
    """Light pixels are open. A cell (x, y) counts from the top left."""
    grey, threshold = _grey_levels(data), reading.option("threshold")
    darkest = _DARKEST_OPEN if threshold is None else threshold
    reading.facts["read_as"] += f", open where its grey is {darkest} to {_WHITE}"
    if threshold is None and (between := np.count_nonzero((grey > _NEARLY_BLACK) & (grey < darkest))):
        reading.warn(
            f"{between:,} grey pixels are taken as walls, as unexplored cells are; "
            f"set threshold below {darkest} to open them"
        )
    return grid_of(grey >= darkest, reading)


def _grey_levels(data: bytes) -> NDArray[np.uint8]:
    from PIL import PngImagePlugin, PpmImagePlugin
    from PIL.Image import alpha_composite, new

    try:
        # Not Image.open, which has a limit on sizes of its own.
        image = (PpmImagePlugin.PpmImageFile if data[:1] == b"P" else PngImagePlugin.PngImageFile)(
            io.BytesIO(data)
        )
        check_grid_size(image.height, image.width)
        if image.mode.startswith("I"):
            return np.asarray(np.asarray(image) >> 8, np.uint8)
        if image.has_transparency_data:
            return np.asarray(
                alpha_composite(new("RGBA", image.size, "white"), image.convert("RGBA")).convert("L")
            )
        return np.asarray(image.convert("L"))
    except (GcompError, MemoryError):
        raise
    except Exception as error:  # Pillow has no one kind of error for a damaged file
        raise BadInputError(f"the image is damaged ({error!s:.80}); save it again") from None


def write_npy(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()
