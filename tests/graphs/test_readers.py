import gzip
import io

import networkx as nx
import numpy as np
import pytest
from graph_cases import archive_of, arcs_in, graph_in, indexed
from scipy.sparse import csr_array

import gcomp

ARCS = {(1, 2): 1.5, (2, 3): 2, (3, 1): 0}
CSV = "source,target,weight\n1,2,1.5\n2,3,2\n3,1,0\n"
DIMACS = "c a comment\np sp 3 3\na 1 2 1.5\na 2 3 2\na 3 1 0\n"
MAP = "type octile\nheight 2\nwidth 3\nmap\n.G@\nS.T\n"


def written(writer, graph=None):
    file = io.BytesIO()
    writer(graph or nx.DiGraph([(*ends, {"weight": weight}) for ends, weight in ARCS.items()]), file)
    return file.getvalue()


SPELLINGS = {
    "csv": CSV,
    "no header": CSV.partition("\n")[2],
    "other names and order": "Length,To,From,name\n1.5,2,1,a\n2,3,2,b\n0,1,3,c\n",
    "unknown names": CSV.replace("source,target,weight", "von,nach,km"),
    "pandas' index": ",a,b,km\n0,1,2,1.5\n1,2,3,2\n2,3,1,0\n",
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "spaces": "# FromNodeId ToNodeId\n" + CSV.replace(",", "   "),
    "quoted": '"source","target","weight"\n"1", "2","1.5"\n"2","3","2"\n"3","1","0"',
    "title and blank rows": "Roads of 2024,,\n\n" + CSV + ",,\n  \n",
    "loops and parallel arcs": CSV + "1,1,4\n1,2,9\n",
    "dimacs": DIMACS,
    "dimacs with no p line": DIMACS.replace("p sp 3 3\n", ""),
    "networkx edge list": written(nx.write_edgelist).decode(),
    "graphml": written(nx.write_graphml).decode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them(spelling):
    text = SPELLINGS[spelling]
    variants = [text, text.replace("\n", "\r\n"), text.replace("\n", "\r"), text.encode("utf-8-sig")]
    variants += [gzip.compress(text.encode()), text.replace("utf-8", "utf-16").encode("utf-16")]
    for data in variants:
        assert arcs_in(data) == ARCS


def test_ids():
    assert arcs_in("p sp 2 1\na 0 1 5\n") == arcs_in("a 0 1 5\n") == {(0, 1): 5}
    assert arcs_in("007 7 1\n") == {("007", "7"): 1}
    assert arcs_in("a b 1\nb c 2\n") == {("a", "b"): 1, ("b", "c"): 2}
    assert arcs_in('Köln,"Halle, Saale",3\n'.encode("cp1252")) == {("Köln", "Halle, Saale"): 3}
    assert arcs_in("5 900000000000\n") == {(5, 900000000000): 1}


@pytest.mark.parametrize("text", [CSV, DIMACS, SPELLINGS["graphml"]], ids=["csv", "dimacs", "graphml"])
def test_undirected(text):
    assert arcs_in(text, directed=False) == ARCS | {ends[::-1]: weight for ends, weight in ARCS.items()}


def test_graphml_as_osmnx_writes_it():
    streets = nx.MultiDiGraph(crs="epsg:4326")
    streets.add_nodes_from([(25291537, {"x": "24.93", "y": "60.16"}), (7, {"x": "24.94", "y": "60.17"})])
    streets.add_edge(25291537, 7, length="80.5", travel_time="9", oneway="True")
    streets.add_edge(25291537, 7, length="61.25", travel_time="12", name="['A', 'B']")
    data = written(nx.write_graphml, streets)
    assert (arcs_in(data), arcs_in(data, weight="travel_time")) == (
        {(25291537, 7): 61.25},
        {(25291537, 7): 9},
    )
    assert graph_in(data).coordinates.tolist() == [[24.93, 60.16], [24.94, 60.17]]


def test_maps_cut_no_corners():
    square = {((0, 0), (1, 0)): 1, ((0, 0), (0, 1)): 1, ((1, 0), (1, 1)): 1, ((0, 1), (1, 1)): 1}
    square |= {ends[::-1]: 1 for ends in square}
    assert arcs_in(MAP.replace("\n", " \r\n"), neighbours="4") == square
    assert len(arcs_in(MAP)) == len(square) + 4
    assert set(arcs_in(MAP.replace("S.T", "@.T")).values()) == {1}


def test_coordinates_beside_a_dimacs_file(tmp_path):
    (tmp_path / "g.co.gz").write_bytes(gzip.compress(b"p aux sp co 3\nv 1 0 0\nv 2 5 0\nv 3 5 -7\n"))
    assert graph_in(DIMACS, tmp_path / "g.gr").coordinates[2].tolist() == [5, -7]
    (tmp_path / "short.co").write_text("v 1 0 0\n")
    with pytest.raises(gcomp.BadInputError, match=r"short\.co: the node 2"):
        arcs_in(DIMACS, coordinates=str(tmp_path / "short.co"))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CSV + "1,3,-2\n", "line 5.*'-2'"),
        (CSV + "1,3,\n", "line 5 has no weight"),
        (CSV + "1,3\n", "line 5 has no weight"),
        ("1 2\n2 3 4\n", "line 1 has no weight"),
        (CSV + "1,3,nan\n", "line 5"),
        (CSV + "1,3,1,5\n", "line 5"),
        (CSV + '1,3,"1,500"\n', "ambiguous"),
        ("from,to,lanes,speed\n1,2,3,4\n", "which column"),
        (DIMACS + "a 1 3\n", "line 6 has no weight"),
        (DIMACS + "a 1 3 -1\n", "line 6"),
        (DIMACS + "a 1 4 1\n", "line 6 names the node 4"),
        (DIMACS + "a 0 1 1\n", "line 6 names the node 0"),
        (DIMACS + "a one 2 1\n", "line 6"),
        (DIMACS.replace("3 3", "3 50"), "promises 50"),
        (MAP[:-4], "1 rows"),
        (MAP.replace("S.T", "S."), "line 6"),
        (MAP.replace("S.T", "S?T"), "line 6"),
        (SPELLINGS["graphml"][:-40], "malformed"),
        (SPELLINGS["graphml"].replace('target="3"', 'target="9"'), "'9', which is no node"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "gzip"),
        (b"\x89PNG\0\0\0", "binary"),
        ("", "no edge"),
    ],
)
def test_errors_name_the_line_or_node(data, cause):
    with pytest.raises(gcomp.BadInputError, match=cause):
        arcs_in(data)


@pytest.mark.parametrize("text", ["p sp 99999999999 0\n", "a 1 99999999999 1\n", MAP.replace("3", "999999")])
def test_sizes_past_the_limits(text):
    with pytest.raises(gcomp.LimitExceededError):
        arcs_in(text)


def test_networkx_keys_come_back():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", (1, (2, 3)), 2), ((1, (2, 3)), np.int64(5), 0.5)])
    graph.add_node(2.5)
    reader = indexed(graph)
    assert reader.nodes == list(graph)
    assert (reader.path(5, "a"), reader.distance(5, "a")) == ([5, (1, (2, 3)), "a"], 2.5)
    assert (reader.path("a", 2.5), reader.first_move("a", 2.5), reader.distance("a", 2.5)) == (
        None,
        None,
        np.inf,
    )
    assert indexed(nx.path_graph(4)).distance(3, 0) == 3


def test_explicit_zeros_are_arcs():
    matrix = csr_array(([0.0, 2.0], ([0, 1], [1, 2])), (3, 3))
    assert indexed(matrix).distance(0, 2) == 2
    assert arcs_in(gcomp.decompress(archive_of(matrix, "cpd"))) == {(0, 1): 0, (1, 2): 2}


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.DiGraph([("a", "b", {"weight": 1}), ("b", "c", {})]), "from 'b' to 'c' has no weight"),
        (nx.DiGraph([("a", "b", {"weight": -1})]), "from 'a' to 'b'"),
        (nx.Graph([(object(), 1)]), "cannot be stored"),
        (nx.Graph(), "no nodes"),
        (csr_array([[0, -1], [0, 0]]), "from 0 to 1"),
        (csr_array((2, 3)), "square"),
        ([(1, 2, 5), (2, 3, 7)], "data frame of edges"),
        (np.ones((3, 3, 3)), "two-dimensional"),
    ],
)
def test_bad_objects(graph, cause, tmp_path):
    with pytest.raises(gcomp.BadInputError, match=cause):
        gcomp.index(graph, tmp_path / "index")
    assert not list(tmp_path.iterdir())
