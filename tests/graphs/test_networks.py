"""TNTP, Matrix Market, OpenStreetMap, cost grids and images, and real networks, each against another reader."""

import bz2
import io
import pickle
from itertools import pairwise, product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from graph_cases import archive_of, arcs_in, graph_in, indexed, random_graph
from PIL import Image
from scipy.sparse import coo_array

import gcomp


def tntp(links, nodes, zones):
    head = f"<NUMBER OF NODES> {nodes}\n<FIRST THRU NODE> {zones + 1}\n<NUMBER OF LINKS> {len(links)}\n"
    head += "<END OF METADATA>\n\n~ Init node\tTerm node\tCapacity\tLength (ft)\tFree Flow Time (min)\t;\n"
    return (
        head + "".join(f"\t{u}\t{v}\t900\t{length}\t{length / 2};\n" for (u, v), length in links.items())
    ).encode()


def distances_around_zones(links, nodes, zones):
    rows = np.full((nodes, nodes), np.inf)
    for source in range(1, nodes + 1):
        graph = nx.DiGraph(
            (u, v, {"weight": length}) for (u, v), length in links.items() if u == source or u > zones
        )
        graph.add_node(source)
        for target, distance in nx.single_source_dijkstra_path_length(graph, source).items():
            rows[source - 1, target - 1] = distance
    return rows


@pytest.mark.parametrize("codec", ["cpd", "splz"])
def test_no_route_passes_through_a_zone(codec):
    rng, nodes, zones = np.random.default_rng(1), 24, 7
    links = {(u, v): length for u, v, length in rng.integers(1, nodes + 1, (90, 3)).tolist() if u != v}
    true, everywhere = distances_around_zones(links, nodes, zones), np.arange(nodes)
    assert (true != distances_around_zones(links, nodes, 0)).any()
    archive = archive_of(tntp(links, nodes, zones), codec)
    reader = pickle.loads(pickle.dumps(gcomp.open(archive)))
    assert np.array_equal(reader.matrix(everywhere), true)
    assert np.array_equal(reader.pair_distances(*np.divmod(np.arange(nodes**2), nodes)), true.ravel())
    assert reader.nodes == list(range(1, nodes + 1)) and gcomp.info(archive)["details"]["nodes"] == nodes
    for source, target in product(reader.nodes, repeat=2):
        path, distance = reader.path(source, target), true[source - 1, target - 1]
        assert (
            reader.distance(source, target)
            == distance
            == (sum(map(links.get, pairwise(path))) if path else np.inf)
        )
        if codec == "cpd":
            move = path[1] if path and source != target else None
            assert (
                reader.first_move(source, target) == move
                and reader.row(source)[target - 1] == (move or 0) - 1
            )
    if codec == "splz":
        assert np.array_equal(reader.batch("distances", everywhere), true)
        first_in, tail = reader.incoming
        for source in reader.nodes:
            before, moves = reader.predecessors(source), reader.last_moves(source, np.empty(nodes, np.uint8))
            reached = np.flatnonzero(np.isfinite(true[source - 1]) & (everywhere != source - 1))
            assert np.array_equal(np.flatnonzero(before >= 0), reached)
            assert np.array_equal(tail[first_in[reached] + moves[reached]], before[reached])
    else:
        function, data = reader.numba_first_move()
        moves = [[function(data, source, target) for target in range(nodes)] for source in range(nodes)]
        assert moves == [reader.row(source).tolist() for source in reader.nodes]
    with pytest.raises(gcomp.BadInputError, match="no node 25"):
        reader.distance(1, nodes + 1)


def test_tntp_columns_and_nodes(tmp_path):
    data = tntp({(1, 2): 4, (2, 3): 6}, 3, 0)
    assert arcs_in(data, weight="free_flow_time") == {(1, 2): 2, (2, 3): 3}
    (tmp_path / "a_node.tntp").write_text("Node\tX\tY\t;\n1\t500\t10\t;\n2\t600\t10\t;\n3\t700\t20\t;\n")
    assert graph_in(data, tmp_path / "a_net.tntp").coordinates[2].tolist() == [700, 20]
    with pytest.raises(gcomp.BadInputError, match="promises 2 links"):
        arcs_in(data[: data.rindex(b"\t2\t3")])


@pytest.mark.parametrize(("symmetry", "is_dense"), list(product(("general", "symmetric"), (False, True))))
def test_matrix_market_as_scipy_writes_it(symmetry, is_dense):
    matrix = random_graph(2, "real", 12).toarray()
    matrix = matrix + matrix.T if symmetry == "symmetric" else matrix
    scipy.io.mmwrite(file := io.BytesIO(), matrix if is_dense else coo_array(matrix), symmetry=symmetry)
    true = {(u + 1, v + 1): matrix[u, v] for u, v in np.argwhere(matrix).tolist() if u != v}
    assert arcs_in(file.getvalue()) == true
    assert arcs_in(file.getvalue(), weight="none") == dict.fromkeys(true, 1)
    with pytest.raises(gcomp.BadInputError, match="promises"):
        arcs_in(file.getvalue().rstrip().rpartition(b"\n")[0])


def test_attributes_are_never_passed_over_in_silence(caplog):
    timed = nx.DiGraph([(1, 2, {"travel_time": 50, "osmid": 7})])
    nx.write_graphml(timed, file := io.BytesIO())
    assert arcs_in(timed) == arcs_in(file.getvalue()) == {(1, 2): 50}
    assert arcs_in(nx.DiGraph([(1, 2, {"effort": 50})])) == {(1, 2): 1} and "'effort'" in caplog.text
    assert (
        arcs_in(coo_array(([2.0, 3.0], ([0, 0], [1, 1])), (2, 2))) == {(0, 1): 2}
        and "sum_duplicates" in caplog.text
    )
    caplog.clear()
    assert arcs_in(timed, weight="none") == {(1, 2): 1} and not caplog.text


@pytest.mark.parametrize(
    ("first", "second", "crs", "is_geographic"),
    [
        ({"x": 24.93, "y": 60.16}, {"x": 24.94, "y": 60.17}, None, True),
        ({"x": 0.1, "y": 0.2}, {"x": 0.9, "y": 0.7}, None, False),
        ({"x": 0.1, "y": 0.2}, {"x": 0.9, "y": 0.7}, "epsg:4326", True),
        ({"x": 24.93, "y": 60.16}, {"x": 24.94, "y": 60.17}, "epsg:3067", False),
        ({"lon": 1, "lat": 2}, {"lon": -170, "lat": 1 / 3}, None, True),
    ],
)
def test_coordinates_are_stored_exactly_with_their_kind(first, second, crs, is_geographic):
    streets = nx.Graph(**{"crs": crs} if crs else {})
    streets.add_nodes_from([(1, first), (2, second)])
    nx.write_graphml(streets, file := io.BytesIO())
    for given in (streets, file.getvalue()):
        graph = indexed(given)._graph
        assert graph.coordinates.tolist() == [list(first.values()), list(second.values())]
        assert graph.is_geographic == is_geographic


def test_dimacs_coordinates_are_millionths_of_degrees(tmp_path):
    (tmp_path / "g.co").write_text("v 1 -73989410 40810286\nv 2 -73989283 40810400\n")
    graph = graph_in("a 1 2 5\n", tmp_path / "g.gr")
    assert graph.is_geographic and graph.coordinates[0].tolist() == [-73.98941, 40.810286]


def osm(tags, barrier="", sign=""):
    """One way of 111.195 m, before its nodes, as Overpass has it."""
    listed = "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in tags.split(","))
    way = f'<way id="9"><nd ref="{sign}1"/><nd ref="{sign}2"/><nd ref="404"/>{listed}</way>'
    nodes = f'<node id="{sign}1" lat="0" lon="0"/><node id="{sign}2" lat="0" lon="0.001">{barrier}</node>'
    return f'<?xml version="1.0"?>\n<osm version="0.6">{way}{nodes}</osm>'


@pytest.mark.parametrize(
    ("tags", "car", "bike", "foot"),
    [
        ("highway=residential", (30, 30), (15, 15), (5, 5)),
        ("highway=primary,oneway=yes,maxspeed=50", (50, 0), (15, 0), (5, 5)),
        ("highway=primary,oneway=-1,oneway:bicycle=no,maxspeed=30 mph", (0, 48.28032), (15, 15), (5, 5)),
        ("highway=tertiary,junction=roundabout,maxspeed=FI:urban", (40, 0), (15, 0), (5, 5)),
        ("highway=motorway", (100, 0), None, None),
        ("highway=footway,access=yes", None, None, (5, 5)),
        ("highway=footway,bicycle=yes", None, (15, 15), (5, 5)),
        ("highway=service,access=private,foot=yes", None, None, (5, 5)),
        ("highway=construction,foot=yes", None, None, None),
        ("route=ferry", None, (15, 15), (15, 15)),
    ],
)
def test_openstreetmap_profiles(tags, car, bike, foot):
    pytest.importorskip("osmium")
    for profile, speeds in {"car": car, "bike": bike, "foot": foot}.items():
        if speeds is None:
            with pytest.raises(gcomp.BadInputError, match="no road"):
                arcs_in(osm(tags), profile=profile)
            continue
        true = {
            ends: 111.195 * 3.6 / speed for ends, speed in zip([(1, 2), (2, 1)], speeds, strict=True) if speed
        }
        assert arcs_in(osm(tags), profile=profile, weight="time") == pytest.approx(true, abs=1e-3)


def test_openstreetmap_files():
    pytest.importorskip("osmium")
    street = "highway=residential,oneway=yes"
    assert arcs_in(bz2.compress(osm(street).encode())) == {(1, 2): 111.195}
    assert arcs_in(osm(street, sign="-")) == {(-1, -2): 111.195}
    blocked = osm(street, '<tag k="barrier" v="bollard"/>')
    assert arcs_in(blocked, profile="bike")
    for text, cause in ((blocked, "no road"), (osm(street)[:-9], "damaged")):
        with pytest.raises(gcomp.BadInputError, match=cause):
            arcs_in(text)


def test_a_pbf_file_agrees_with_pyrosm():
    pytest.importorskip("osmium")
    pyrosm = pytest.importorskip("pyrosm")
    path = pyrosm.get_data("test_pbf")
    edges = pyrosm.OSM(path).get_network("driving", nodes=True)[1]
    with open(path, "rb") as file:
        ours, theirs = graph_in(data := file.read()), graph_in(edges)
    arcs, other = arcs_in(data), arcs_in(edges)
    shared = arcs.keys() & other.keys()
    assert len(shared) == len(other) > 0.8 * len(arcs)  # pyrosm leaves out service roads
    assert all(abs(arcs[ends] - other[ends]) < 0.01 for ends in shared)
    places = [graph.coordinates[[graph.names.position(u) for u, _ in shared]] for graph in (ours, theirs)]
    assert np.allclose(*places, rtol=0, atol=1e-7) and ours.is_geographic and theirs.is_geographic


@pytest.mark.parametrize(("codec", "neighbours"), [("cpd", 8), ("cpd", 4), ("splz", 8)])
def test_cost_grids(codec, neighbours):
    costs = np.random.default_rng(1).choice(
        [1, 2.5, 9, 30, np.inf, np.nan, -9999], (9, 13), p=[0.2] * 4 + [0.1, 0.05, 0.05]
    )
    cells = {(x, y): costs[y, x] for y, x in np.argwhere((costs > 0) & (costs < np.inf)).tolist()}
    graph = nx.empty_graph(cells)
    for (x, y), (dx, dy) in product(cells, [(1, 0), (0, 1), (1, 1), (1, -1)][: neighbours // 2]):
        if {(x + dx, y + dy), (x + dx, y), (x, y + dy)} <= cells.keys():
            graph.add_edge(
                (x, y), (x + dx, y + dy), weight=np.hypot(dx, dy) * (cells[x, y] + cells[x + dx, y + dy]) / 2
            )
    archive = archive_of(costs, codec, neighbours=neighbours)
    assert arcs_in(gcomp.decompress(archive)) == arcs_in(np.asfortranarray(costs))
    reader, true = gcomp.open(archive), nx.floyd_warshall_numpy(graph)
    assert np.allclose(reader.matrix(range(len(cells))), true, rtol=1e-6)
    assert np.allclose(
        [[reader.distance(u, v) for v in cells] for u in list(cells)[:20]], true[:20], rtol=1e-6
    )


def test_arrays_that_could_mean_two_things():
    walls = np.array([[0, 1, 0], [0, 0, 0]])
    assert arcs_in(walls, wall=1) == arcs_in(1 - walls, wall=0) == arcs_in(walls == 0)
    for array, cause in ((walls, "wall=0 or wall=1"), (np.array([[0, 2], [3, 0]]), "sparse")):
        with pytest.raises(gcomp.BadInputError, match=cause):
            arcs_in(array)


@pytest.mark.parametrize(
    ("mode", "kind"), [("L", "PPM"), ("L", "PNG"), ("RGBA", "PNG"), ("P", "PNG"), ("I;16", "PNG")]
)
def test_occupancy_maps(mode, kind):
    grey = np.array([[254, 0, 254], [254, 205, 255]], np.uint8)
    image = (
        Image.fromarray(grey.astype(np.uint16) * 257)
        if mode == "I;16"
        else Image.fromarray(grey).convert(mode)
    )
    image.save(file := io.BytesIO(), kind)
    assert arcs_in(file.getvalue()) == arcs_in(grey > 205)
    assert arcs_in(file.getvalue(), threshold=128) == arcs_in(grey > 0)
    with pytest.raises(gcomp.BadInputError, match="damaged"):
        arcs_in(file.getvalue()[: -2 if kind == "PPM" else -25])


@pytest.mark.parametrize("stem", ["cpd/golden/v2-tiles", "splz/golden/v2-patches"])
def test_golden_graphs_of_format_2(stem):
    zones, costs, degrees, plane = (
        gcomp.open(Path(__file__).parents[2] / f"codecs/{stem}-{label}.gcomp")
        for label in ("zones", "costs", "degrees", "plane")
    )
    assert (zones.nodes, zones.distance(3, 4), zones.path(1, 2)) == ([1, 2, 3, 4], 10, [1, 4, 2])
    assert costs.distance((0, 2), (2, 2)) == 1.75 + 2.75 + 2 + 1
    assert degrees.coordinates.tolist() == [[24.9384, 60.1699], [-0.1275862, 51.5072178]]
    assert plane.coordinates.tolist() == [[0, 1 / 3], [700, 1e-12]]
    assert (degrees._graph.is_geographic, plane._graph.is_geographic) == (True, False)


def planners_graph(path, tail, head, length, is_two_way):
    graph = nx.MultiDiGraph()
    for row in pd.read_csv(path).to_dict("records"):
        graph.add_edge(row[tail], row[head], weight=row[length])
        if is_two_way(row):
            graph.add_edge(row[head], row[tail], weight=row[length])
    return graph


REAL = {
    "aeq_nauru_links.csv": lambda path: planners_graph(
        path, "a_node", "b_node", "distance", lambda row: not row["direction"]
    ),
    "helsinki_pyrosm_edges.csv": lambda path: planners_graph(
        path, "u", "v", "length", lambda row: row["oneway"] != "yes"
    ),
    "gmns_lima_link.csv": lambda path: planners_graph(
        path, "from_node_id", "to_node_id", "length", lambda row: False
    ),
    "chesapeake.mtx": lambda path: nx.relabel_nodes(
        nx.Graph(scipy.io.mmread(path).toarray()), lambda node: node + 1
    ),
    "ca-GrQc.txt": lambda path: nx.read_edgelist(path, nodetype=int, create_using=nx.DiGraph),
    "osmnx_small.graphml": lambda path: nx.MultiGraph(
        (u, v, {"weight": float(length)}) for u, v, length in nx.read_graphml(path, int).edges(data="length")
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_real_networks(name, real_input):
    path = real_input(f"networks/{name}")
    graph, true = REAL[name](path).to_directed(), {}
    for u, v, weight in graph.edges(data="weight", default=1):
        if u != v:
            true[u, v] = min(weight, true.get((u, v), weight))
    assert arcs_in(path.read_bytes()) == pytest.approx(true, rel=1e-12)


def test_real_zones(real_input):
    path = real_input("networks/Anaheim_net.tntp")
    rows = np.loadtxt(path, comments=("<", "~"), usecols=(0, 1, 3), dtype=int).tolist()
    true = distances_around_zones({(u, v): length for u, v, length in rows}, 416, 38)
    assert np.array_equal(indexed(path, "splz").batch("distances", range(416)), true)
