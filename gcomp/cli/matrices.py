"""`matrix`."""

import logging
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from gcomp.cli import shared
from gcomp.cli.querying import opened
from gcomp.cli.snapping import Snapping, snap, snapping_flags
from gcomp.cli.spelling import csv_cell
from gcomp.errors import about
from gcomp.io.files import refuse_to_replace, writing

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_LOG = logging.getLogger("gcomp")
# The matrix is written a block of rows at a time. Fewer rows would leave lanes of the vector unused.
_CELLS_PER_BLOCK, _FEWEST_ROWS_PER_BLOCK = 1 << 22, 16
_OTHER_FORMATS = (
    ".parquet",
    ".arrow",
    ".feather",
    ".xlsx",
    ".xls",
    ".json",
    ".geojson",
    ".tsv",
    ".npz",
    ".gz",
)


class _Side(NamedTuple):
    positions: "NDArray[np.int64]"
    labels: list[str]
    is_snapped: bool


def _read_side(reader: Any, name: str, snapping: Snapping) -> _Side:
    from gcomp.codecs.graph_reader import graph_of
    from gcomp.graphs.stops import read_stops

    shown = "<stdin>" if name == shared.STANDARD_STREAM else name
    with about(shown), click.open_file(name, "rb") as file:
        stops = read_stops(file.read(), graph_of(reader))
        positions, facts = stops.positions, f"nodes: {len(stops.labels):,}, from {stops.source}"
        if positions is None:
            assert stops.points is not None
            positions, gap = snap(reader, stops.points, stops.wheres, snapping, not stops.has_named_axes)
            facts = f"points: {len(positions):,}, from {stops.source}; the farthest is {gap} from its node"
    _LOG.info("%s", shared.printable(f"{shown}: {facts}"))
    return _Side(positions, stops.labels, stops.points is not None)


def _blocks(reader: Any, sources: _Side, targets: _Side, remedy: str) -> Iterator["NDArray[np.float64]"]:
    import numpy as np

    rows, unreachable = max(_CELLS_PER_BLOCK // len(targets.labels), _FEWEST_ROWS_PER_BLOCK), 0
    for first in range(0, len(sources.labels), rows):
        block = reader.matrix(sources.positions[first : first + rows], targets.positions)
        unreachable += int(np.count_nonzero(np.isinf(block)))
        yield block
    if unreachable:
        pairs = len(sources.labels) * len(targets.labels)
        _LOG.warning("%s", f"there is no route for {unreachable:,} of {pairs:,} pairs, which are inf{remedy}")


def _as_array(blocks: Iterator["NDArray[np.float64]"], shape: tuple[int, int]) -> Iterator[bytes]:
    import io

    from numpy.lib.format import write_array_header_1_0

    header = io.BytesIO()
    write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": shape})
    yield header.getvalue()
    for block in blocks:
        yield block.astype("<f8", copy=False).tobytes()


def _as_table(
    blocks: Iterator["NDArray[np.float64]"], sources: _Side, targets: _Side, number: str, is_long: bool
) -> Iterator[bytes]:
    """`number` is the format of a distance."""
    columns = [csv_cell(label) for label in targets.labels]
    header = "from,to,distance" if is_long else ",".join(["from", *columns])
    yield f"{header}\n".encode(errors="backslashreplace")
    pattern, rows = f",{number}" * len(columns), (row for block in blocks for row in block)
    for label, row in zip(map(csv_cell, sources.labels), rows, strict=True):
        cells = pattern % tuple(row.tolist())
        if is_long:
            pairs = zip(columns, cells.split(",")[1:], strict=True)
            text = "".join([f"{label},{column},{cell}\n" for column, cell in pairs])
        else:
            text = f"{label}{cells}\n"
        yield text.encode(errors="backslashreplace")


@click.command()
@click.argument("archive")
@click.option("--from", "origins", required=True, metavar="FILE", help="The rows' nodes or coordinates.")
@click.option(
    "--to", "destinations", metavar="FILE", help="The columns' nodes or coordinates. [those of --from]"
)
@click.option("-o", "--output", default="-", metavar="FILE", help="CSV, or an array if it ends in .npy. [-]")
@click.option("--long", "is_long", is_flag=True, help="Write a CSV row for each pair: from, to and distance.")
@snapping_flags
@shared.quiet_flag
def matrix(
    archive: str,
    origins: str,
    destinations: str | None,
    output: str,
    is_long: bool,
    connected: bool,
    max_snap: float | None,
    quiet: bool,
) -> None:
    """Print the distance from each of some stops to each of some others, or inf where there is no route.

    A FILE of stops has a node on each line, or is a table with a column named node, or lon and lat, or x and y, or
    is GeoJSON points. A column such as name or id labels the stops. Coordinates go to the nearest node.
    """
    from gcomp.codecs.graph_reader import graph_of

    suffix = os.path.splitext(output)[1].lower()
    if suffix in _OTHER_FORMATS:
        raise click.UsageError(f"a matrix is written as CSV or .npy, and not as {suffix}")
    if is_long and suffix == ".npy":
        raise click.UsageError("--long is a form of CSV, and does not go with .npy")
    destinations = None if destinations == origins else destinations
    if archive == shared.STANDARD_STREAM and archive in (origins, destinations):
        raise click.UsageError("standard input can hold the archive or the stops, but not both")
    for name in (archive, origins, destinations or origins):
        refuse_to_replace(name, output)
    snapping = Snapping(connected, max_snap)
    with opened(archive, "cpd", "splz") as reader:
        sources = _read_side(reader, origins, snapping)
        targets = sources if destinations is None else _read_side(reader, destinations, snapping)
        may_help = (sources.is_snapped or targets.is_snapped) and not connected
        blocks = _blocks(reader, sources, targets, "; --connected keeps points off islands" * may_help)
        if suffix == ".npy":
            chunks = _as_array(blocks, (len(sources.labels), len(targets.labels)))
        else:
            # Twelve digits hide the rounding of a sum, such as 0.1 + 0.2.
            number = "%.0f" if graph_of(reader).arcs.weight.dtype.kind == "i" else "%.12g"
            chunks = _as_table(blocks, sources, targets, number, is_long)
        with writing(shared.output_of(output)) as file:
            for chunk in chunks:
                file.write(chunk)
