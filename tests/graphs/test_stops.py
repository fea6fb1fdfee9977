"""From coordinates to answers: `nearest`, `gcomp matrix`, and `gcomp path` with points."""

import csv
import io
import json
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graph_cases import archive_of, indexed

import gcomp
from gcomp.cli import matrices

# A one-way ring through the first four, and an island close to node 10.
PLACES = {
    10: (24.90, 60.10),
    20: (24.95, 60.10),
    30: (24.95, 60.15),
    40: (24.90, 60.15),
    50: (24.903, 60.101),
}
DISTANCES = [[0, 3.5, 0.1], [4.5, 0, 4.6], [7.9, 3.4, 0]]  # among 10, 30 and 20
LABELS = ["Töölö", "Kallio", "Itä"]


def network(places, axes=("lon", "lat")):
    graph = nx.DiGraph()
    graph.add_nodes_from((node, dict(zip(axes, place, strict=True))) for node, place in places.items())
    return graph


@cache
def city(codec="cpd"):
    graph = network(PLACES)
    graph.add_weighted_edges_from([(10, 20, 0.1), (20, 30, 3.4), (30, 40, 2.5), (40, 10, 2)])
    return archive_of(graph, codec)


@pytest.fixture
def run(cli, caplog):
    """`gcomp matrix` on the city, with what it logs as its `notes`."""
    Path("city").write_bytes(city())
    caplog.set_level("INFO", "gcomp")

    def run(stops, *flags, archive="city"):
        Path("stops").write_bytes(stops if isinstance(stops, bytes) else stops.encode())
        caplog.clear()
        result = cli("matrix", archive, "--from", "stops", *flags)
        result.notes = caplog.text
        return result

    return run


def table_of(result):
    assert result.returncode == 0, result.stderr
    header, *rows = csv.reader(io.StringIO(result.stdout.decode(), newline=""))
    assert header == ["from", *(row[0] for row in rows)]
    return header[1:], [[float(cell) for cell in row[1:]] for row in rows]


def haversine(one, other):
    (x, y), (other_x, other_y) = np.radians(one).T, np.radians(other).T
    return np.sin((y - other_y) / 2) ** 2 + np.cos(y) * np.cos(other_y) * np.sin((x - other_x) / 2) ** 2


@pytest.mark.parametrize("codec", ["cpd", "splz"])
def test_nearest_measures_on_the_globe(codec):
    rng = np.random.default_rng(1)
    places, points = rng.uniform((-180, 55), (180, 90), (2, 150, 2))
    reader = indexed(network(dict(enumerate(places.tolist(), 1000))), codec)
    true = [haversine(places, point).argmin() for point in points]
    assert true != [np.hypot(*(places - point).T).argmin() for point in points]
    assert np.array_equal(reader.coordinates, places) and not reader.coordinates.flags.writeable
    assert (
        reader.nearest(*points.T).tolist()
        == reader.nearest(points[:, 0] % 360, points[:, 1]).tolist()
        == true
    )
    assert reader.nearest(*points[7]) == 1000 + true[7]
    for point in [(10, 91), (np.nan, 60), ("east", 60), ([1, 2], [1, 2, 3]), (None, None)]:
        with pytest.raises(gcomp.BadInputError):
            reader.nearest(*point)


def test_nearest_in_the_plane_on_a_grid_and_without_coordinates():
    places, points = np.random.default_rng(2).uniform(0, 5000, (2, 100, 2))
    reader = indexed(network(dict(enumerate(places.tolist())), ("x", "y")))
    assert reader.nearest(*points.T).tolist() == [np.hypot(*(places - point).T).argmin() for point in points]
    assert reader.nearest([], []).shape == (0,)
    grid = indexed(np.array([[1, 0, 0, 1, 1]], bool))
    assert (grid.nearest(1.2, 0.4), grid.nearest(1.2, 0.4, connected=True)) == ((0, 0), (3, 0))
    bare = indexed(nx.path_graph(3))
    assert bare.coordinates is None
    with pytest.raises(gcomp.BadInputError, match="no coordinates"):
        bare.nearest(1, 2)


NAMED = "name,lon,lat\nTöölö,24.899,60.099\nKallio,24.951,60.151\nItä,24.949,60.1\n"
FEATURES = [
    {
        "type": "Feature",
        "properties": {"name": name},
        "geometry": {"type": "Point", "coordinates": PLACES[node]},
    }
    for name, node in zip(LABELS, (10, 30, 20), strict=True)
]


@pytest.mark.parametrize(
    "stops",
    [
        NAMED,
        NAMED.encode("utf-16"),
        NAMED.encode("cp1252"),
        "\ufeff" + NAMED.replace("\n", "\r\n"),
        NAMED.replace(",", ";").replace(".", ","),
        "sep=;\n" + NAMED.replace(",", ";"),
        NAMED.replace(",", "\t"),
        NAMED.replace(",", "  "),
        NAMED.replace(",", " , ").replace("\n", ",,\n,,\n"),
        "Our depots\n# made in May\n\n" + NAMED,
        "# " + NAMED,
        f"```csv\n{NAMED}```\n",
        NAMED.partition("\n")[2],
        NAMED.replace("name,lon,lat", "Name,Longitude (WGS84),Latitude (WGS84),2020,2021"),
        "stop_name,stop_lat,stop_lon\nTöölö,60.1° N,24.9° E\nKallio,60.15,24.95\nItä,60.1,24.95\n",
        "Töölö,60.1,24.9\nKallio,60.15,24.95\nItä,60.1,24.95\n",
        'id,note,geometry\nTöölö,"a,\nb",POINT (24.9 60.1)\nKallio,,POINT (24.95 60.15)\nItä,,POINT(24.95 60.1)\n',
        ",name,node_id,x,y\n0,Töölö,10.0,0,0\n1,Kallio,30.0,0,0\n2,Itä,20.0,0,0\n",
        'name,coordinates\nTöölö,"60.1, 24.9"\nKallio,"60.15, 24.95"\nItä,"60.1, 24.95"\n',
        "name,lon,lat,tags\nTöölö,24.9,60.1,a;b\nKallio,24.95,60.15,a;c\nItä,24.95,60.1,b;c\n",
        "10,Töölö\n30,Kallio\n20,Itä\n",
        "id,name\n10,Töölö\n30,Kallio\n20,Itä\n",
        json.dumps({"type": "FeatureCollection", "features": FEATURES}, indent=1),
    ],
)
def test_stops_as_people_save_them(run, stops):
    assert table_of(run(stops)) == (LABELS, DISTANCES)


@pytest.mark.parametrize(
    "stops", ["10\n30\n20", "node\n10\n30\n20\n", "Depots\n 10\n\n# more\n30\n20\n", '"10"\n"30"\n"20"\n']
)
def test_lists_of_nodes(run, stops):
    assert table_of(run(stops)) == (["10", "30", "20"], DISTANCES)


@pytest.mark.parametrize(
    ("stops", "cause"),
    [
        ("", "no stops"),
        ("lon,lat\n", "no stops"),
        ("10\n11\n", "line 2: there is no node 11"),
        ("1O\n20\n", "line 1: there is no node '1O'"),
        ("node\n10.000\n", "line 2"),
        ("lon,lat\n24.9,60.1\n24.9,\n", "line 3 lacks a coordinate"),
        ("lon,lat\n24.9,north\n", "line 2 has 'north'"),
        ("lon,lat\n24,9,60,1\n", "line 2 has 4 cells"),
        ("lon,lat\n60.1,24.9\n", "swapped"),
        ("lon,lat\n24.9,60.1\n0,0\n", "line 3: (0.0, 0.0) is 7,018 km from"),
        ("x,y\n385000,6672000\n", "a longitude and then a latitude"),
        ("from_lon,from_lat,to_lon,to_lat\n24.9,60.1,24.9,60.1\n", "several columns"),
        ("10,20\n30,40\n", "does not say where"),
        ("24.9,60.1,12\n", "does not say where"),
        ("name,lon,lat\n#1,,\nItä,24.95,60.1\n", "line 2 lacks"),
        ("colour,size\nred,10\n", "does not say where"),
        ('name,node\n"Töölö,10\nItä,20\n', "never closed"),
        ('{"type": "Feature", "geometry": null}', "feature 1 is not a point"),
        ('{"type": "FeatureColl', "no whole GeoJSON"),
        (b"PK\3\4\0\0", "binary"),
    ],
)
def test_bad_stops_are_named_and_nothing_is_written(run, stops, cause):
    result = run(stops, "-o", "out.csv")
    assert result.returncode == 1 and result.stderr.startswith("gcomp: stops: ") and cause in result.stderr
    assert not Path("out.csv").exists()


def test_what_was_assumed_is_said(run):
    assert "latitude first" in run("60.1,24.9\n60.15,24.95\n").notes
    assert "the columns lon and lat; the farthest is 124 m" in run(NAMED).notes
    assert "Windows-1252" in run(NAMED.encode("cp1252")).notes and "1252" not in run(NAMED).notes
    near_island = "lon,lat\n24.9029,60.101\n24.95,60.1\n"
    assert "no route for 2 of 4 pairs" in run(near_island).notes
    assert table_of(run(near_island))[1] == [[0, np.inf], [np.inf, 0]]
    assert table_of(run(near_island, "--connected"))[1] == [[0, 0.1], [7.9, 0]]
    assert "is 124 m from" in run(NAMED, "--max-snap", 100).stderr
    assert table_of(run("lon,lat\n0,0\n", "--max-snap", "inf")) == (["0,0"], [[0]])


def test_outputs(run, monkeypatch):
    monkeypatch.setattr(matrices, "_CELLS_PER_BLOCK", 1)
    monkeypatch.setattr(matrices, "_FEWEST_ROWS_PER_BLOCK", 2)
    Path("goals").write_text("20\n50\n")
    Path("trees").write_bytes(city("splz"))
    assert run(NAMED, "--to", "goals", "-o", "out.NPY", archive="trees").returncode == 0
    assert np.allclose(np.load("out.NPY"), [[0.1, np.inf], [4.6, np.inf], [0, np.inf]])
    long = run("30\n", "--to", "goals", "--long")
    assert long.stdout == b"from,to,distance\n30,20,4.6\n30,50,inf\n"
    for flags in (("-o", "out.parquet"), ("-o", "out.npy", "--long")):
        assert run(NAMED, *flags).returncode == 2
    for name in ("city", "stops", "goals"):
        assert "replace the input" in run(NAMED, "--to", "goals", "-o", name).stderr


def test_text_stays_text(run, cli):
    names = ["=1+1", "007", "a,b", 'say "hi"', "#3", "-5", "x;@y", "name", "50%"]
    Path("named").write_bytes(archive_of(nx.path_graph(names), "splz"))
    labels, distances = table_of(run("\n".join(names), archive="named"))
    assert labels == ["'=1+1", *names[1:]] and distances[0] == list(range(9))
    tree = list(csv.reader(io.StringIO(cli("tree", "named", "007").stdout.decode())))
    assert [row[0] for row in tree[1:]] == labels
    assert "line 1: there is no node 'Olso'" in run("Olso\n007\n", archive="named").stderr


def test_grids_and_planes(run):
    Path("grid").write_bytes(archive_of(np.array([[1, 1, 1], [1, 0, 1]], bool), "cpd"))
    for stops in (
        "0,1\n2,1\n",
        "x;y\n0;1\n2;1\n",
        "0 1\n2 1\n",
        "POINT (0 1)\nPOINT Z (2 1 9)\n",
        "x,y\n0.2,1.1\n2.4,0.9\n",
    ):
        assert table_of(run(stops, archive="grid"))[1] == [[0, 4], [4, 0]]
    assert "line 2: there is no node (1, 1): that cell is a wall" in run("0,0\n1,1\n", archive="grid").stderr
    Path("plane").write_bytes(archive_of(network({1: (1.2, 0), 2: (1200, 0)}, ("x", "y")), "cpd"))
    assert "decimal mark or separate thousands" in run("x;y\n1,200;0\n", archive="plane").stderr


def test_a_path_between_points(cli):
    Path("city").write_bytes(city("splz"))
    assert cli("path", "city", "24.951,60.151", "10").stdout == b"distance: 4.5\npath: 30 40 10\n"
    assert cli("tree", "city", "24.951,60.151", "--within", 3).stdout.split()[1:] == [b"30,,0", b"40,30,2.5"]

    def feature(*ends):
        (only,) = json.loads(cli("path", "city", *ends, "--geojson").stdout)["features"]
        return only

    route = feature("60.151,24.951", "24.9029,60.101", "--connected")
    assert route["geometry"] == {
        "type": "LineString",
        "coordinates": [list(PLACES[node]) for node in (30, 40, 10)],
    }
    assert route["properties"] == {"from": 30, "to": 10, "distance": 4.5, "path": [30, 40, 10]}
    assert feature(10, 50)["geometry"] is None
    assert feature(10, 10)["geometry"]["coordinates"] == [list(PLACES[10])] * 2
    assert "km from the nearest node" in cli("path", "city", "-73.9,40.7", "10").stderr
    assert cli("path", "city", 10, 20, "--geojson", "--json").returncode == 2
    Path("bare").write_bytes(archive_of(nx.path_graph(3), "cpd"))
    assert "coordinates" in cli("path", "bare", 0, 2, "--geojson").stderr
    assert "no coordinates" in cli("path", "bare", "0.5,1", 2).stderr
