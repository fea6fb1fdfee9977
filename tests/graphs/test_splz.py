import csv
import io
import math
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graph_cases import (
    WEIGHTS,
    archive_of,
    assert_paths_are_shortest,
    grid_matrix,
    indexed,
    lightest_arcs,
    random_graph,
    road_matrix,
    true_distances,
)

import gcomp
from corpora import generate
from gcomp.codecs.splz import builder
from gcomp.codecs.splz.matching import Dictionary

SETTINGS = {
    "fast": {"level": "fast"},
    "default": {},
    "max": {"level": "max"},
    "lz": {"method": "lz"},
    "lz in steps": {"method": "lz", "len_to_dic": 2, "c": 0.3},
}
each_setting = pytest.mark.parametrize("options", SETTINGS.values(), ids=SETTINGS)


def assert_trees_are_shortest(reader, matrix, sources=None):
    sources = range(matrix.shape[0]) if sources is None else sources
    arcs = lightest_arcs(matrix)
    for source, true in zip(sources, true_distances(matrix, sources), strict=True):
        parents = reader.predecessors(reader.nodes[source])
        assert np.allclose(reader.distances(reader.nodes[source]), true, rtol=1e-6, atol=0)
        children = np.flatnonzero(np.isfinite(true) & (np.arange(len(true)) != source))
        assert (np.delete(parents, children) == -9999).all()
        steps = [arcs[arc] for arc in zip(parents[children].tolist(), children.tolist(), strict=True)]
        assert np.allclose(true[parents[children]] + steps, true[children], rtol=1e-6, atol=0)
        # No cycle, even of zeros: doubling the steps up the tree ends at the source.
        above = np.where(parents < 0, source, parents)
        for _ in range(len(above).bit_length()):
            above = above[above]
        assert (above == source).all()
    assert_paths_are_shortest(
        reader, matrix, np.random.default_rng(0).integers(len(true), size=(20, 2)).tolist()
    )


@each_setting
@pytest.mark.parametrize("weights", WEIGHTS)
def test_odd_graphs(options, weights):
    for seed in range(4):
        matrix = random_graph(seed, weights)
        assert_trees_are_shortest(indexed(matrix, "splz", **options), matrix)


@each_setting
@pytest.mark.parametrize("neighbours", [4, 8])
def test_grids(options, neighbours):
    is_open = np.random.default_rng(1).random((15, 19)) >= 0.25
    reader = indexed(is_open, "splz", neighbours=neighbours, **options)
    assert_trees_are_shortest(reader, grid_matrix(is_open, neighbours))


@each_setting
def test_a_node_with_hundreds_of_incoming_arcs(options):
    matrix = random_graph(6, "ties", 700, 3).T
    reader = indexed(matrix, "splz", **options)
    assert reader.last_moves(1).dtype == np.uint16
    assert_trees_are_shortest(reader, matrix, range(0, 700, 9))


def test_the_worked_example_of_the_paper():
    """Section 3.4: the trees of its table 3, against the tree of V2."""
    dictionary = Dictionary(np.zeros(6, np.int32))
    for tree, pairs in {
        (0, 0, 0, 0, 0, 0): [(0, 6)],
        (0, 0, 1, 0, 0, 0): [(0, 2), (1, 0), (0, 3)],
        (0, 0, 2, 0, 0, 0): [(0, 2), (2, 0), (0, 3)],
        (0, 0, 3, 0, 0, 1): [(0, 2), (3, 0), (0, 2), (1, 0)],
        (0, 0, 2, 1, 1, 0): [(0, 2), (2, 0), (1, 0), (1, 0), (0, 1)],
    }.items():
        assert list(map(tuple, dictionary.matches(np.array(tree, np.int32)))) == pairs
    # Its figure 1, with weights that give its table 2 for V0 to V4.
    graph = nx.empty_graph(6)
    graph.add_weighted_edges_from([(0, 2, 1), (1, 2, 1), (2, 3, 2), (2, 4, 2), (3, 5, 3), (4, 5, 4)])
    reader = indexed(graph, "splz", method="lz", c=0)
    assert reader.last_moves(1).tolist() == [0, 255, 1, 0, 0, 0]
    assert reader.last_moves(4).tolist() == [0, 0, 3, 0, 255, 1]
    assert reader.predecessors(3).tolist() == [2, 2, 3, -9999, 2, 3]


def test_matches_are_the_longest_and_earliest():
    rng = np.random.default_rng(1)
    known, tree = rng.integers(3, size=300, dtype=np.int32), rng.integers(4, size=300, dtype=np.int32)
    text, rest = bytes(known.tolist()), bytes(tree.tolist())
    for location, length in Dictionary(known).matches(tree):
        assert location == (text.find(rest[:length]) if length else rest[0])
        assert length == len(rest) or rest[: length + 1] not in text
        rest = rest[max(length, 1) :]
    assert not rest


def test_the_codes_of_tables_4_and_5():
    known = np.array([0] * 200 + [1, 2], np.int32)
    tree = np.array([1, 2, 3, *[0] * 130], np.int32)
    assert Dictionary(known).compress(tree).hex(" ") == "02 80 c8 f3 80 82 a0 c8"


@cache
def town(**options):
    return archive_of(generate.roads(2500), "splz", **options)


def trees_size(**options):
    return gcomp.info(town(**options))["parts"]["trees"]


def test_the_trade_offs_of_the_paper():
    few, usual, many = (trees_size(method="lz", c=c) for c in (0.1, 3, 30))
    assert usual < min(few, many)
    by_steps = [trees_size(method="lz", len_to_dic=steps) for steps in (1, 3, 0)]
    assert by_steps == sorted(by_steps)
    # On so small a graph a region's first tree is cheap, and default gains nothing over fast.
    sizes = trees_size(), trees_size(level="fast")
    assert trees_size(level="max") < min(sizes) and max(sizes) < trees_size(method="lz")


@pytest.mark.parametrize("method", ["patches", "lz"])
def test_many_regions_give_one_archive_at_any_thread_count(method, monkeypatch):
    monkeypatch.setitem(builder._SHAPES, "default", (48, 2))
    matrix = random_graph(1, "ties", 300)
    assert archive_of(matrix, "splz", method=method, threads=1) == archive_of(
        matrix, "splz", method=method, threads=3
    )


def test_buffers_and_batches():
    with gcomp.open(io.BytesIO(town())) as reader:
        out = np.empty(2500, np.uint8)
        assert reader.last_moves(9, out=out) is out
        first_in, tail = reader.incoming
        reached = np.flatnonzero(out != 255)
        assert np.array_equal(tail[first_in[reached] + out[reached]], reader.predecessors(9)[reached])
        for query in ("last_moves", "predecessors", "distances"):
            expected = [getattr(reader, query)(position + 1) for position in range(0, 2500, 40)]
            assert np.array_equal(reader.batch(query, range(0, 2500, 40), threads=3), expected)
        for wrong in (
            np.empty(2499, np.uint8),
            np.empty(2500, np.int32),
            np.empty(5000, np.uint8)[::2],
            bytes(2500),
        ):
            with pytest.raises(gcomp.BadInputError, match="2500 uint8"):
                reader.last_moves(9, wrong)
    for query in (reader.last_moves, reader.distances):
        with pytest.raises(gcomp.BadInputError, match="closed"):
            query(9)


def test_the_command(cli):
    Path("g.gr").write_text("p sp 4 3\na 1 2 5\na 2 3 1.5\na 4 1 1\n")
    Path("g.co").write_text("v 1 0 0\nv 2 1 0\nv 3 1 1\nv 4 0 1\n")
    assert cli("index", "g.gr", "--codec", "splz").returncode == 0
    assert cli("tree", "g.gr.gcomp", 1).stdout == b"node,predecessor,distance\n1,,0\n2,1,5\n3,2,6.5\n"
    assert cli("tree", "g.gr.gcomp", 1, "--within", 5, "-o", "t.npy", "--plot", "t.svg").returncode == 0
    assert np.load("t.npy").tolist() == [(-9999, 0), (0, 5), (-9999, math.inf), (-9999, math.inf)]
    assert b"<svg" in Path("t.svg").read_bytes()
    assert cli("path", "g.gr.gcomp", 4, 3).stdout == b"distance: 7.5\npath: 4 1 2 3\n"
    assert "no node 9" in cli("tree", "g.gr.gcomp", 9).stderr
    assert "method=lz" in cli("index", "-f", "g.gr", "--codec", "splz", "--set", "c=2").stderr
    assert list(csv.reader(io.StringIO(cli("tree", "g.gr.gcomp", 3).stdout.decode())))[1:] == [["3", "", "0"]]


@pytest.mark.parametrize("name", ["ny3.gr", "rome99.gr", "chicago.csv", "bremen_time.gr.gz"])
def test_real_roads(name, real_input):
    matrix = road_matrix(real_input(f"roads/{name}"))
    sources = np.random.default_rng(1).integers(matrix.shape[0], size=10).tolist()
    assert_trees_are_shortest(indexed(real_input(f"roads/{name}"), "splz"), matrix, sources)
