"""Edge lists as the tools of the field write them: their ends, weights, directions and coordinates."""

import csv
import io
import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from graph_cases import archive_of, arcs_in, graph_in, indexed

import gcomp
from gcomp.graphs.readers.rows import split

CHAIN = {(1, 2): 5, (2, 3): 7}
HOPS = {(1, 2): 1, (2, 3): 1}
MIXED = {(1, 2): 5, (2, 1): 5, (2, 3): 7}
TWO_WAY = MIXED | {(3, 2): 7}


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("link_id,name,from_node_id,to_node_id,length / 8,,1,2,5 / 9,,2,3,7", CHAIN),
        ("ogc_fid,link_id,a_node,b_node,direction,distance / 1,8,1,2,0,5 / 2,9,2,3,1,7", MIXED),
        ("a_node,b_node,direction,distance / 1,2,0,5 / 3,2,-1,7", MIXED),
        ("From Node,To Node,Length (km) / 1,2,5 / 2,3,7", CHAIN),
        ("FID,FNODE_,TNODE_,Shape_Leng / 0,1,2,5 / 1,2,3,7", CHAIN),
        ("length,b,a / 5,2,1 / 7,3,2", CHAIN),
        ("# length,source,target / 5,1,2 / 7,2,3", CHAIN),
        ("source,oneway,u,v,length / survey,no,1,2,5 / ,yes,2,3,7", MIXED),
        ("u,v,length,oneway / 1,2,5, / 3,2,7,-1", MIXED),
        ("u,v,length,oneway / 1,2,5,B / 3,2,7,T", MIXED),
        ("u,v,length,oneway / 1,2,5,0.0 / 2,3,7,1.0", MIXED),
        ("u,v,length,oneway,junction / 1,2,5,, / 2,3,7,,roundabout", MIXED),
        ("u,v,key,oneway,length / 1,2,0,False,5 / 2,1,0,False,6 / 2,3,0,True,7", MIXED | {(2, 1): 6}),
        ("from_node_id,to_node_id,directed,length / 1,2,FALSE,5 / 2,3,TRUE,7", MIXED),
        ("from_node_id,to_node_id,dir_flag,length / 1,2,0,5 / 3,2,-1,7", MIXED),
        ("from_node_id,to_node_id,directed,dir_flag,length / 1,2,,0,5 / 2,3,,-1,7", MIXED),
        ("Source,Target,Type,Id,Weight / 1,2,Undirected,0,5 / 2,3,Directed,1,7", MIXED),
        ("source,target,type,weight / 1,2,road,5 / 2,3,rail,7", CHAIN),
        ("id,source,target,cost,reverse_cost / 1,1,2,5,6 / 2,3,2,-1,7", MIXED | {(2, 1): 6}),
        ("id,source,target,cost / 1,1,2,5 / 2,2,3,7 / 3,3,1,-1", CHAIN),
        ("a_node,b_node,direction,time_ab,time_ba / 1,2,0,5,6 / 3,2,-1,,7", MIXED | {(2, 1): 6}),
        ("# Undirected graph: x.txt / # FromNodeId\tToNodeId / 1\t2", {(1, 2): 1, (2, 1): 1}),
        ("# Directed graph (each unordered pair of nodes is saved once) / 1 2 / 2 3", HOPS),
        ("% sym posweighted / % 2 3 3 / 1 2\t5 1001 / 2 3\t7 1002", TWO_WAY),
        ("% bip unweighted / 1 1", {((0, 1), (1, 1)): 1, ((1, 1), (0, 1)): 1}),
        ("source,target,weight / 1,2.0,5 / 2,3.0,7", CHAIN),
        ("1.000e+00 2.000e+00 5.0e+00 / 2.000e+00 3.000e+00 7.0e+00", CHAIN),
        ("1.1 1.10 5", {("1.1", "1.10"): 5}),
        ('u,v,weight,note / 1,2,5,"two / lines, ""quoted""" / 2,3,7,', CHAIN),
        ("u,v,weight / 1,2,5 / 1,3,inf / 2,3,7", CHAIN),
        ("u,v,weight / 1,2,5 / #1,3,1 / u,v,weight / 2,3,7", CHAIN),
        ("u,v,weight / A,#2 Dock,1 / #2 Dock,B,2", {("A", "#2 Dock"): 1, ("#2 Dock", "B"): 2}),
        ("u,v,weight / u,v,5 / v,u,7", {("u", "v"): 5, ("v", "u"): 7}),
        (
            "7000000000 5 1 / 5 -3 2 / -3 900000000000000000 3",
            {(7 * 10**9, 5): 1, (5, -3): 2, (-3, 9 * 10**17): 3},
        ),
        ("city_a,city_b / A,B", {("A", "B"): 1}),
        ("room1,room2 / room3,room1", {("room1", "room2"): 1, ("room3", "room1"): 1}),
        ("1 2 {'weight': np.float64(5.0), 'name': 'A, B'} / 2 3 {'weight': 7}", CHAIN),
        ("1,2,{'weight': 5} / 2,3,{'weight': 7}", CHAIN),
        ("x1,y1,x2,y2,length / 0,0,0,1.5,5", {((0, 0), (0, 1.5)): 5}),
        ('length,WKT / 5,"LINESTRING (0 0, 9 9, 0 1.5)"', {((0, 0), (0, 1.5)): 5}),
    ],
)
def test_read_without_doubt(text, arcs, caplog):
    assert arcs_in(lines(text)) == arcs
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "arcs", "warning"),
    [
        ("left,right,length / 1,2,5 / 2,3,7", CHAIN, "'left', 'right' are taken"),
        (",0,1,2 / 0,1,2,5 / 1,2,3,7", CHAIN, "'0', '1' are taken"),
        ("u,v,effort / 1,2,5 / 2,3,7", CHAIN, "'effort' is taken"),
        ("id,source,target / 101,1,2 / 102,2,3", HOPS, "count hops"),
        ("source,target,osm_way_id,name / 1,2,77,A / 2,3,78,B", HOPS, "count hops"),
        ("u,v,travel_time,length / 1,2,1,5 / 2,3,1,7", CHAIN, "not 'travel_time'"),
        ("u,v,direction,length / 1,2,north,5 / 2,3,east,7", CHAIN, "ignored"),
        ("1 2 {'distance': 5} / 2 3 {'distance': 7}", CHAIN, "'distance'"),
        ("1 2 {'capacity': 5} / 2 3 {'capacity': 7}", HOPS, "'capacity'"),
        ("3 2 / 1 2 5 / 2 3 7", CHAIN, "numbers of nodes and edges"),
        ("3 2 / 1 2 / 2 3", HOPS | {(3, 2): 1}, "header=true"),
        ("0,1,2 / 1,2,5 / 2,3,7", CHAIN | {(0, 1): 2}, "pandas"),
        ("u;v;length / 1;2;1,234 / 2;3;7", {(1, 2): 1.234, (2, 3): 7}, "decimal="),
        ("u,v / 1,2 / 2,x", {("1", "2"): 1, ("2", "x"): 1}, "line 3 has the node 'x'"),
        ("id,friend_id,n / 1,2,5 / 2,3,7", CHAIN, "'id', 'friend_id' are taken"),
        ("u,v,length / A,B,1 / #A,C,2", {("A", "B"): 1}, "as a comment"),
    ],
)
def test_read_with_a_warning(text, arcs, warning, caplog):
    assert arcs_in(lines(text)) == arcs
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "cause", "options", "arcs"),
    [
        (
            "link_id,p,q,length / 8,1,2,5 / 9,2,3,7",
            "source and target.*'p', 'q'",
            {"source": "p", "target": "q"},
            CHAIN,
        ),
        ("length,p,q / 5,1,2 / 7,2,3", "source and target", {"source": "P", "target": "Q"}, CHAIN),
        ("8 1 2 5 / 9 2 3 7", "columns' numbers", {"source": "1", "target": "2", "weight": "3"}, CHAIN),
        ("u,v,lanes,speed / 1,2,3,4 / 2,3,3,4", "which column", {"weight": "none"}, HOPS),
        ("u;v;length / 1;2;1.200 / 2;3;850", "ambiguous", {"decimal": "comma"}, {(1, 2): 1200, (2, 3): 850}),
        ("u;v;length / 1;2;1,200 / 2;3;8.5", "ambiguous", {"decimal": "point"}, {(1, 2): 1200, (2, 3): 8.5}),
        ("u,v,length,oneway / 1,2,5,yes / 2,3,7,maybe", "line 3 has 'maybe'", {"direction": "none"}, CHAIN),
        ("0,1,1 / 1,0,1 / 1,1,0", "matrix", {"source": "0", "target": "1"}, {(0, 1): 1, (1, 0): 1}),
        (",A,B / A,0,2 / B,2,0", "matrix", None, None),
        ('u,v,weight,note / 1,2,5,"cut', "line 2 opens a quote", None, None),
        ('u,v,weight,note / 1,2,5,"a / b" / 2,3,x,', "line 4 has the weight 'x'", None, None),
        ("u,v,weight / 1,2,5 / 2,NA,7", "line 3.*missing", None, None),
        ("id,p,q,length / 8,1,2,5 / 9,2,3,7", "source and target", {"source": "p", "target": "q"}, CHAIN),
        ("u,v,weight / 1.37248E+09,2,5", "lost digits", None, None),
        ('{"nodes": [], "links": []}', "JSON", None, None),
        ('<?xml version="1.0"?><gexf><graph/></gexf>', "not GraphML", None, None),
    ],
)
def test_refused_until_an_option_settles_it(text, cause, options, arcs):
    with pytest.raises(gcomp.BadInputError, match=cause):
        arcs_in(lines(text))
    if options:
        assert arcs_in(lines(text), **options) == arcs


def test_options_override_what_the_file_says(caplog):
    assert arcs_in("0,1,2\n1,2,5\n2,3,7\n", header=True) == CHAIN
    assert arcs_in("u,v,length,single\n1,2,5,no\n2,3,7,yes\n", direction="single") == MIXED
    routing = "source,target,cost,reverse_cost,length_m\n1,2,1,1,5\n2,3,1,-1,7\n"
    assert arcs_in(routing, weight="length_m") == MIXED
    assert arcs_in("u,v,length,oneway\n1,2,5,no\n2,3,7,yes\n", directed=False) == TWO_WAY
    assert "leave it out to heed 'oneway'" in caplog.text
    for options in ({"profile": "car"}, {"source": "u"}, {"wall": 1}):
        with pytest.raises(gcomp.BadOptionError):
            arcs_in("u,v\n1,2\n", **options)


def test_cells_are_those_of_the_csv_module():
    chance = random.Random(1)
    for delimiter in ",;\t":
        rows = [
            ["x" + "".join(chance.choices('ab,;\t"\n é', k=chance.randrange(6))) + "y" for _ in range(3)]
            for _ in range(300)
        ]
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
        found = split(text.getvalue().encode(), delimiter, range(3))
        assert [
            list(row) for row in zip(*(found[column].texts() for column in range(3)), strict=True)
        ] == rows


def test_numbers_and_entries_are_pythons():
    chance = random.Random(1)
    texts = [
        f"{chance.uniform(-1, 1) * 10 ** chance.randrange(20):.{chance.randrange(19)}{chance.choice('fge')}}"
        for _ in range(9000)
    ]
    column = split("".join(f"{text}\n" for text in texts).encode(), ",", [0])[0]
    assert column.numbers().tolist() == list(map(float, texts))
    entries, codes = column.entries()
    assert (entries, [entries[code] for code in codes]) == (list(dict.fromkeys(texts)), texts)


def test_gmns_with_its_node_file(tmp_path, caplog):
    links = "link_id,from_node_id,to_node_id,length\n8,1,2,5\n9,2,3,7\n"
    nodes = "name,node_id,x_coord,y_coord\n,3,-84.1234567,40.75\n,1,-84.1,40.7\n,2,-84.2,40.8\n"
    (tmp_path / "link.csv").write_text(links)
    (tmp_path / "node.csv").write_text(nodes)
    graph = indexed(tmp_path / "link.csv")._graph
    assert graph.is_geographic and graph.coordinates.tolist() == [
        [-84.1, 40.7],
        [-84.2, 40.8],
        [-84.1234567, 40.75],
    ]
    assert not graph_in(links, tmp_path / "link.csv", geographic=False).is_geographic
    (tmp_path / "node.csv").write_text(nodes.replace(",2,", ",4,"))
    assert graph_in(links, tmp_path / "link.csv").coordinates is None and "the node 2" in caplog.text


def test_coordinates_from_lines_drawn_either_way():
    text = 'u,v,geometry\n1,2,"LINESTRING (100 0, 200 0)"\n2,3,"LINESTRING (300 5, 250 1, 200 0)"\n'
    graph = graph_in(text)
    assert (graph.coordinates.tolist(), graph.is_geographic) == ([[100, 0], [200, 0], [300, 5]], False)
    assert graph_in("u,v,from_lon,from_lat,to_lon,to_lat\n1,2,0,0,1,1\n").is_geographic


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_data_frames(make):
    columns = {"read": [8, 9], "u": [1, 2], "v": [2, 3], "length": [5.0, 7.0], "oneway": [False, True]}
    frame = make(columns | {"tags": [["a"], []], "name": ['"A",\nB', None]})
    archive = archive_of(frame, "cpd")
    assert arcs_in(frame) == arcs_in(gcomp.decompress(archive)) == MIXED
    assert arcs_in(make({"a": ["1", "#2"], "b": ["#2", "3"]})) == {("1", "#2"): 1, ("#2", "3"): 1}
    with pytest.raises(gcomp.BadInputError, match="no weight"):
        arcs_in(make({"u": [1, 2], "v": [2, 3], "length": [5.0, None]}))


def test_a_frame_with_its_ends_in_the_index():
    frame = pd.DataFrame(
        {"u": [1, 2], "v": [2, 3], "osmid": [7, [8, 9]], "time": pd.to_timedelta([5, 7], "s")}
    )
    assert arcs_in(frame.set_index(["u", "v"])) == CHAIN


def test_index_prints_and_info_keeps_what_was_read(cli):
    Path("roads.csv").write_text("id,u,v,length,oneway\n8,1,2,5,no\n9,2,3,7,yes\n")
    account = {
        "ends": "u and v",
        "weight": "length",
        "direction": "by oneway: 1 of 2 rows go both ways",
        "largest_strong_component": "66.6% of the nodes (2)",
    }
    printed = cli("index", "roads.csv").stderr
    details = json.loads(cli("info", "--json", "roads.csv.gcomp").stdout)["details"]
    assert details.items() >= (account | {"nodes": 3, "arcs": 3}).items()
    assert all(fact in printed for fact in account.values())
    assert not cli("index", "-qf", "roads.csv").stderr


def test_target_names_the_archive_or_a_column(tmp_path):
    edges = b"link_id,p,q,length,time\n8,1,2,5,1\n"
    gcomp.index(edges, tmp_path / "a", source="q", target="p")
    gcomp.index(edges, target=tmp_path / "b", source="q", target_column="p")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert gcomp.open(tmp_path / "a").distance(2, 1) == 5
    assert "not 'time'" in gcomp.info(tmp_path / "a")["details"]["assumed"][0]


def test_a_matrix_between_zones_from_the_command(cli):
    Path("net.tntp").write_text("<FIRST THRU NODE> 4\n1 2 9 1\n2 3 9 1\n1 4 9 5\n4 3 9 5\n3 4 9 2\n")
    Path("zones.txt").write_text("1\n2\n3\n")
    cli("index", "net.tntp")
    assert cli("matrix", "net.tntp.gcomp", "--from", "zones.txt", "-o", "m.npy").returncode == 0
    assert np.load("m.npy").tolist() == [[0, 1, 10], [np.inf, 0, 1], [np.inf, np.inf, 0]]


def test_a_node_is_found_by_the_float_that_the_file_spelt():
    reader = indexed(b"1.0,2.0,5\n2.0,7.0,7\n")
    assert reader.distance(1, 7) == reader.distance(np.float64(1), "7.0") == 12
