"""Moving AI's grid maps and scenario files."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcomp.errors import BadInputError
from gcomp.graphs.graph import check_grid_size
from gcomp.graphs.readers.text import bad_line

_OPEN = b".GSE"  # warehouse maps mark their stations with E and S
_NOT_TERRAIN = re.compile(r"[^.GSE@OTW#]")


class Scenario(NamedTuple):
    line: int
    start: tuple[int, int]
    goal: tuple[int, int]
    length: float


def read_map(lines: list[str]) -> NDArray[np.bool_]:
    sizes = {}
    first = 0
    for first, line in enumerate(lines, 1):
        words = line.lower().split()
        if words == ["map"]:
            break
        if len(words) == 2 and words[0] in ("height", "width") and re.fullmatch(r"[0-9]{1,9}", words[1]):
            sizes[words[0]] = int(words[1])
        elif words and words[0] != "type" and not line.startswith("#"):
            raise bad_line(first, line, "type, height, width or map")
    if len(sizes) < 2:
        raise BadInputError("the map does not give its height and width; add both above the line 'map'")
    height, width = sizes["height"], sizes["width"]
    check_grid_size(height, width)
    rows = [(number, line.strip()) for number, line in enumerate(lines[first:], first + 1) if line.strip()]
    for number, row in rows:
        if len(row) != width:
            raise BadInputError(
                f"line {number} has {len(row)} cells, but the width is {width}; correct one of them"
            )
        if strange := _NOT_TERRAIN.search(row):
            raise BadInputError(
                f"line {number} has the terrain {strange[0]!r}; use . G S E if open, @ O T W if not"
            )
    if len(rows) != height:
        raise BadInputError(f"the map has {len(rows)} rows, but its height is {height}; is the file whole?")
    terrain = np.frombuffer("".join(row for _, row in rows).encode(), np.uint8)
    return np.isin(terrain, list(_OPEN)).reshape(height, width)


def write_map(is_open: NDArray[np.bool_]) -> bytes:
    rows = np.pad(np.where(is_open, ord("."), ord("@")), ((0, 0), (0, 1)), constant_values=ord("\n"))
    return b"type octile\nheight %d\nwidth %d\nmap\n" % is_open.shape + rows.astype(np.uint8).tobytes()


def read_scenarios(lines: list[str], width: int, height: int) -> list[Scenario]:
    """Refuses a row that was made for a map of another size than `width` by `height`."""
    scenarios = []
    for number, line in enumerate(lines, 1):
        # From the right, since the map's name may hold spaces.
        words = line.split()
        if not words or words[0].lower() == "version" or line.startswith("#"):
            continue
        try:
            *size, x, y, goal_x, goal_y = map(int, words[-7:-1])
            length = float(words[-1].replace(",", "."))
        except ValueError:
            length = math.nan
        if len(words) < 9 or not math.isfinite(length):
            raise bad_line(number, line, "bucket, map, width, height, start x and y, goal x and y, length")
        # Writers disagree on which of the two comes first.
        if sorted(size) != sorted((width, height)):
            raise BadInputError(
                f"line {number} is a scenario for another map: {' '.join(words[1:-7])!r} is {size[0]} by {size[1]}, "
                f"and the indexed map is {width} by {height}; give this map's scenario file"
            )
        scenarios.append(Scenario(number, (x, y), (goal_x, goal_y), length))
    if not scenarios:
        raise BadInputError("there is no scenario in this file; give a Moving AI .scen file")
    return scenarios
