"""`path` and `tree`."""

import io
import logging
import math
import re
from typing import TYPE_CHECKING, Any

import click

from gcomp.cli import shared
from gcomp.cli.querying import opened
from gcomp.cli.snapping import Snapping, snap, snapping_flags
from gcomp.cli.spelling import csv_cell, spelt
from gcomp.errors import BadInputError, about
from gcomp.io.files import refuse_to_replace, writing

if TYPE_CHECKING:
    from gcomp.graphs.graph import Graph
    from gcomp.graphs.plotting import Picture

_LOG = logging.getLogger("gcomp")
_NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)"
_POINT = re.compile(rf"\(?\s*{_NUMBER}\s*[, ]\s*{_NUMBER}\s*\)?")
_MOST_ROUTES_DRAWN = 100
_TOLERANCE = 1e-5  # that Moving AI's lengths hold to
_FAR_OFF = 0.01  # more than any rounding of a scenario's length explains

plot_flag = click.option("--plot", metavar="FILE", help="Draw the result, as .png, .svg or .pdf.")
# Without this, a negative id would be taken for a flag.
_TAKES_NODES = {"ignore_unknown_options": True}


def _graph_of(reader: Any) -> "Graph":
    from gcomp.codecs.graph_reader import graph_of  # only now, as it imports numpy

    return graph_of(reader)


def _nodes(reader: Any, texts: tuple[str, ...], snapping: Snapping) -> list[Any]:
    """Each text names a node, or else is a point X,Y that goes to the nearest one."""
    import numpy as np

    graph, nodes = _graph_of(reader), []
    for text in texts:
        if text.startswith("-") and not re.match(r"-\.?\d", text):
            raise click.NoSuchOption(text)
        node = graph.names.parse(text)
        # On a grid, whole numbers name a cell, so that a wall is an error and is not moved to open ground.
        if (point := _POINT.fullmatch(text)) and not (graph.grid and node != text):
            try:
                reader.position(node)
            except BadInputError:
                points = np.array([[float(point[1]), float(point[2])]])
                positions, gap = snap(reader, points, [repr(text)], snapping, may_swap=True)
                node = graph.names.at(positions)[0]
                _LOG.info("%s", shared.printable(f"{text} is {gap} from the node {spelt(node)}"))
        nodes.append(node)
    return nodes


def _as_geojson(reader: Any, route: dict[str, Any]) -> dict[str, Any]:
    if not _graph_of(reader).is_geographic:
        _LOG.warning("the graph's coordinates are not longitudes and latitudes, which most maps expect")
    line = reader.coordinates[[reader.position(node) for node in route["path"] or ()]].tolist()
    # A line has at least two points, even if the route ends where it starts.
    geometry = {"type": "LineString", "coordinates": line * 2 if len(line) == 1 else line} if line else None
    feature = {"type": "Feature", "geometry": geometry, "properties": route}
    return {"type": "FeatureCollection", "features": [feature]}


def _picture(reader: Any, plot: str | None) -> "Picture | None":
    from gcomp.graphs.plotting import Picture

    return Picture(_graph_of(reader), plot) if plot else None


def _save(data: bytes, name: str, archive: str) -> None:
    refuse_to_replace(archive, name)
    with writing(shared.output_of(name)) as output:
        output.write(data)


def _route(reader: Any, source: Any, target: Any, picture: "Picture | None") -> dict[str, Any]:
    nodes = reader.path(source, target)
    if nodes and picture:
        picture.add_route([reader.position(node) for node in nodes])
    return {
        "from": source,
        "to": target,
        "distance": nodes and reader.distance(source, target),
        "path": nodes,
    }


def _run_scenarios(reader: Any, name: str, as_json: bool, picture: "Picture | None") -> bool:
    """Gives whether the file is for this map, and every row could be answered."""
    from gcomp.graphs.readers.moving_ai import read_scenarios
    from gcomp.graphs.readers.text import lines_of

    if (grid := _graph_of(reader).grid) is None:
        raise BadInputError("scenarios are for grid maps, and this is a graph; give two nodes")
    with about(name), open(name, "rb") as file:
        scenarios = read_scenarios(lines_of(file.read()), grid.width, grid.height)
    rows = []
    for index, (line, start, goal, length) in enumerate(scenarios):
        row: dict[str, Any] = {"line": line, "from": start, "to": goal, "distance": None, "expected": length}
        try:
            is_drawn = index % (len(scenarios) // _MOST_ROUTES_DRAWN + 1) == 0
            row["distance"] = _route(reader, start, goal, picture if is_drawn else None)["distance"]
        except BadInputError as error:
            row["error"] = str(error)
            shared.complain(f"{name}: line {line}: {error}")
        row["agrees"] = row["distance"] is not None and math.isclose(
            row["distance"], length, rel_tol=_TOLERANCE
        )
        rows.append(row)
    failed, agreeing = sum("error" in row for row in rows), sum(row["agrees"] for row in rows)
    far_off = sum(
        "error" not in row and not math.isclose(row["distance"] or 0, row["expected"], rel_tol=_FAR_OFF)
        for row in rows
    )
    # The file's lengths are for 8 neighbours, so with 4 they are expected to differ.
    if is_foreign := grid.neighbours == 8 and 2 * far_off > len(rows) - failed:
        shared.complain(f"{name}: most lengths are far from the index's; the scenario is for another map")
    if as_json:
        shared.print_json(rows)
        return not (failed or is_foreign)
    click.echo("line\tfrom\tto\tdistance\texpected")
    for row in rows:
        found = (
            "invalid"
            if "error" in row
            else "no route"
            if row["distance"] is None
            else f"{row['distance']:.8f}"
        )
        click.echo(f"{row['line']}\t{spelt(row['from'])}\t{spelt(row['to'])}\t{found}\t{row['expected']}")
    differing = len(rows) - agreeing - failed
    click.echo(
        f"{len(rows)} rows: {agreeing} agree with the file, {differing} differ, {failed} invalid", err=True
    )
    return not (failed or is_foreign)


@click.command(context_settings=_TAKES_NODES)
@click.argument("archive")
@click.argument("ends", nargs=-1, metavar="[FROM TO]")
@click.option("--scenario", metavar="FILE", help="Answer every row of a Moving AI .scen file.")
@shared.json_flag
@click.option("--geojson", is_flag=True, help="Print GeoJSON: a line through the nodes' coordinates.")
@plot_flag
@snapping_flags
@shared.quiet_flag
def path(
    archive: str,
    ends: tuple[str, ...],
    scenario: str | None,
    as_json: bool,
    geojson: bool,
    plot: str | None,
    connected: bool,
    max_snap: float | None,
    quiet: bool,
) -> None:
    """Print a shortest path.

    FROM and TO are nodes, or points X,Y or LONGITUDE,LATITUDE that go to the nearest node. On a grid, a node is X,Y.
    """
    if geojson and (as_json or scenario):
        raise click.UsageError("--geojson prints one route, and does not go with --json or --scenario")
    if len(ends) != (0 if scenario else 2):
        raise click.UsageError("give two nodes, FROM and TO, or else --scenario")
    is_complete = True
    with opened(archive, "cpd", "splz") as reader:
        picture = _picture(reader, plot)
        if geojson and reader.coordinates is None:
            raise BadInputError(
                "GeoJSON needs coordinates; index the graph again with --set coordinates=FILE"
            )
        if scenario:
            is_complete = _run_scenarios(reader, scenario, as_json, picture)
        else:
            source, target = _nodes(reader, ends, Snapping(connected, max_snap))
            route = _route(reader, source, target, picture)
            if route["path"] is None and not connected and ends != (spelt(source), spelt(target)):
                _LOG.warning("there is no route; --connected keeps points off islands")
            if as_json or geojson:
                shared.print_json(_as_geojson(reader, route) if geojson else route)
            elif route["path"] is None:
                click.echo("distance: inf\npath: no route")
            else:
                steps = " ".join(shared.printable(spelt(node)) for node in route["path"])
                click.echo(f"distance: {route['distance']}\npath: {steps}")
        if picture and plot:
            _save(picture.render(), plot, archive)
    if not is_complete:
        raise SystemExit(1)


@click.command(context_settings=_TAKES_NODES)
@click.argument("archive")
@click.argument("source")
@click.option("-o", "--output", default="-", metavar="FILE", help="CSV, or an array if it ends in .npy. [-]")
@click.option(
    "--within", type=click.FloatRange(0), default=math.inf, metavar="COST", help="Only nodes this near."
)
@plot_flag
@snapping_flags
@shared.quiet_flag
def tree(
    archive: str,
    source: str,
    output: str,
    within: float,
    plot: str | None,
    connected: bool,
    max_snap: float | None,
    quiet: bool,
) -> None:
    """Print the shortest-path tree of SOURCE: each node in reach, its predecessor and its distance.

    SOURCE is a node, or a point X,Y or LONGITUDE,LATITUDE that goes to the nearest node.
    """
    import numpy as np

    if math.isnan(within):
        raise click.BadParameter("COST is a number", param_hint="--within")
    with opened(archive, "splz") as reader:
        picture = _picture(reader, plot)
        (node,) = _nodes(reader, (source,), Snapping(connected, max_snap))
        parents, distances = reader.predecessors(node), reader.distances(node)
        # Sums of real weights may miss a round limit by a last digit.
        is_near = np.isfinite(distances) & (distances <= within * (1 + 1e-12))
        near = np.flatnonzero(is_near)
        if output.lower().endswith(".npy"):
            records = np.empty(len(parents), [("predecessor", np.int32), ("distance", np.float64)])
            records["predecessor"] = np.where(is_near, parents, parents[reader.position(node)])
            records["distance"] = np.where(is_near, distances, np.inf)
            array = io.BytesIO()
            np.save(array, records)
            _save(array.getvalue(), output, archive)
        else:
            cells = [csv_cell(spelt(reader.nodes[position])) for position in near.tolist()]
            rows = zip(cells, parents[near].tolist(), distances[near].tolist(), strict=True)
            text = "node,predecessor,distance\n" + "".join(
                f"{cell},{'' if parent < 0 else csv_cell(spelt(reader.nodes[parent]))},{cost:.16g}\n"
                for cell, parent, cost in rows
            )
            _save(text.encode(errors="backslashreplace"), output, archive)
        if picture and plot:
            branches = near[parents[near] >= 0]
            picture.add_tree(reader.position(node), parents[branches], branches, distances[branches])
            _save(picture.render(), plot, archive)
