"""Moves the points that a user gives onto the network, and refuses those that cannot be meant for it."""

import logging
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from gcomp.cli import shared
from gcomp.errors import BadInputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_LOG = logging.getLogger("gcomp")
_METRES_PER_DEGREE = 111_195  # along a meridian
# Unless the user says otherwise, a point may be as far from the network as the network is wide, or else this far.
_ALWAYS_NEAR_METRES = 1000


class Snapping(NamedTuple):
    connected: bool
    farthest: float | None


def _refuse_nan(context: click.Context, parameter: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("give a number")
    return value


def snapping_flags(command: shared.Function) -> shared.Function:
    connected: Callable[[shared.Function], shared.Function] = click.option(
        "--connected", is_flag=True, help="Move coordinates only to the network's largest connected part."
    )
    farthest: Callable[[shared.Function], shared.Function] = click.option(
        "--max-snap",
        type=click.FloatRange(0),
        callback=_refuse_nan,
        metavar="LENGTH",
        help="Refuse coordinates this far from every node; on the globe, in metres. [the network's width]",
    )
    return connected(farthest(command))


def snap(
    reader: Any, points: "NDArray[np.float64]", wheres: list[str], snapping: Snapping, may_swap: bool
) -> tuple["NDArray[np.int64]", str]:
    """The nearest nodes' positions, and in words how far off the farthest point is.

    With `may_swap`, points that fit the network only with the latitude first are read so.
    """
    import numpy as np

    from gcomp.codecs.graph_reader import graph_of, locator_of
    from gcomp.graphs.nearest import are_places, explain_bad_place

    locator, is_geographic = locator_of(reader, snapping.connected), graph_of(reader).is_geographic
    limit = snapping.farthest
    if limit is None:
        width = float(np.hypot(*np.ptp(reader.coordinates, axis=0)))
        limit = max(width * _METRES_PER_DEGREE, _ALWAYS_NEAR_METRES) if is_geographic else width or math.inf

    def attempt(given: "NDArray[np.float64]") -> tuple["NDArray[np.int64]", "NDArray[np.float64]"]:
        is_possible = are_places(given, is_geographic)
        positions, gaps = locator.find(np.where(is_possible[:, None], given, 0))
        return positions, np.where(is_possible, gaps, np.nan)

    def length(gap: float) -> str:
        return f"{gap:.4g}" if not is_geographic else f"{gap:.0f} m" if gap < 1e4 else f"{gap / 1000:,.0f} km"

    positions, gaps = attempt(points)
    if not (gaps <= limit).all():
        other_positions, other_gaps = attempt(points[:, ::-1])
        fits_swapped = is_geographic and (other_gaps <= limit).all()
        if not (fits_swapped and may_swap):
            worst = int(np.argmin(gaps <= limit))
            x, y = points[worst].tolist()
            remedy = "check the coordinates and their units, or allow it with --max-snap"
            cause = f"({x}, {y}) is {length(gaps[worst])} from the nearest node; "
            cause += "the longitude and latitude seem to be swapped" if fits_swapped else remedy
            cause = explain_bad_place(x, y, is_geographic) if np.isnan(gaps[worst]) else cause
            raise BadInputError(f"{wheres[worst]}: {cause}")
        _LOG.warning(
            "the coordinates fit the network only with the latitude first, so they are read that way"
        )
        positions, gaps = other_positions, other_gaps
    return positions, length(gaps.max())
