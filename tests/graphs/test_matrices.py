import doctest
import inspect
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from forging import put_together, take_apart
from graph_cases import WEIGHTS, archive_of, grid_matrix, indexed, random_graph, road_matrix, true_distances
from scipy.sparse.csgraph import dijkstra

import gcomp
from corpora import generate
from gcomp.codecs.cpd import SHORTCUTS
from gcomp.codecs.graph_reader import graph_of
from gcomp.coding.arrays import pack_integers
from gcomp.coding.varint import pack_numbers
from gcomp.graphs import engine, matrices, transit

CODECS = ["cpd", "splz"]
GOLDEN = sorted(
    path for codec in CODECS for path in Path(__file__).parents[2].glob(f"codecs/{codec}/*/*.gcomp")
)


def assert_close(found, true):
    assert found.dtype == np.float64 and found.shape == true.shape
    assert np.allclose(found, true, rtol=1e-9, atol=0)


def assert_answers_are(reader, true):
    rng, count = np.random.default_rng(1), len(true)
    assert_close(reader.matrix(range(count)), true)
    for shape in ((3, 40), (40, 3), (17, 17)):
        sources, targets = (rng.integers(count, size=size) for size in shape)
        assert_close(reader.matrix(sources, targets), true[np.ix_(sources, targets)])
    sources, targets = np.divmod(rng.permutation(count * count)[:50_000], count)
    assert_close(reader.pair_distances(sources, targets), true[sources, targets])


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_odd_graphs(codec, weights):
    for seed in range(6):
        matrix = random_graph(seed, weights)
        assert_answers_are(indexed(matrix, codec), true_distances(matrix))


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("neighbours", [4, 8])
def test_grids(codec, neighbours):
    is_open = np.random.default_rng(neighbours).random((19, 23)) >= 0.25
    true = true_distances(grid_matrix(is_open, neighbours))
    assert_answers_are(indexed(is_open, codec, neighbours=neighbours), true)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("limit", [None, "_LARGEST_SIDE", "_MOST_ACCESS_NODES"])
def test_dense_cores_with_and_without_transit_nodes(codec, limit, monkeypatch):
    if limit:
        monkeypatch.setattr(transit, limit, 0)
        monkeypatch.setattr(matrices, "_SOURCES_PER_BLOCK", 20)
    for matrix in (random_graph(2, "real", 150, 90), random_graph(1, "ties", 200, 45)):
        reader = indexed(matrix, codec)
        assert_answers_are(reader, true_distances(matrix))
        assert reader._hierarchy.core.nodes and (reader._transit is None) == bool(limit)


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_golden_archives(path):
    with gcomp.open(path) as reader:
        true = dijkstra(graph_of(reader).arcs.matrix())
        if "zones" in path.name:  # which Dijkstra's algorithm would pass through
            true = np.array(
                [[reader.distance(start, end) for end in reader.nodes] for start in reader.nodes], float
            )
        assert_answers_are(reader, true)


@cache
def town(codec):
    return archive_of(generate.roads(2500), codec)


@pytest.mark.parametrize("codec", CODECS)
def test_few_answers_and_many_equal_those_of_distance(codec):
    with gcomp.open(town(codec)) as reader:
        for count in (2, 30, 1500, 2):
            pairs = np.random.default_rng(count).integers(2500, size=(count, 2))
            true = [reader.distance(source + 1, target + 1) for source, target in pairs.tolist()]
            assert reader.pair_distances(*pairs.T).tolist() == true
            assert reader.matrix(*pairs[:30].T).diagonal().tolist() == true[:30]


@pytest.mark.parametrize("method", ["tiles", "mrc"])
def test_a_database_without_a_hierarchy_follows_moves_until_contracting_pays(method):
    for matrix in (random_graph(2, "zeros", 300, 1.5), random_graph(1, "decimals", 300, 2)):
        reader, true = indexed(matrix, method=method, hierarchy=False), true_distances(matrix)
        sources, targets = np.random.default_rng(1).integers(300, size=(2, 40))
        assert_close(reader.matrix(sources, targets), true[np.ix_(sources, targets)])
        assert_close(reader.pair_distances(sources, targets), true[sources, targets])
        assert "_hierarchy" not in vars(reader)
        for _ in range(30):
            assert_close(reader.matrix(sources, targets), true[np.ix_(sources, targets)])
        assert "_hierarchy" in vars(reader)


@pytest.mark.parametrize("codec", CODECS)
def test_shapes_and_refusals(codec):
    with gcomp.open(town(codec)) as reader:
        assert reader.matrix([], [1, 2]).shape == (0, 2) and reader.matrix([1, 2], []).shape == (2, 0)
        assert reader.pair_distances([], []).shape == reader.pair_distances(3, []).shape == (0,)
        assert reader.pair_distances(3, [3, 9]).tolist() == [0, reader.distance(4, 10)]
        assert reader.pair_distances([3, 9], 3).tolist() == [0, reader.distance(10, 4)]
        for query in (reader.matrix, reader.pair_distances):
            for arguments in [([0], [2500]), ([-1], [0]), ([0.5], [1]), ([[0]], [[1]]), (["1"], [1])]:
                with pytest.raises(gcomp.BadInputError, match="position"):
                    query(*arguments)
        with pytest.raises(gcomp.BadInputError, match="2 sources and 3 targets"):
            reader.pair_distances([0, 1], [0, 1, 2])
        with pytest.raises(gcomp.LimitExceededError, match="blocks of rows"):
            reader.matrix(np.zeros(5_000_000, int))
    for query in (reader.matrix, reader.pair_distances):
        with pytest.raises(gcomp.BadInputError, match="closed"):
            query([0, 1], [1, 2])


@pytest.mark.parametrize("codec", CODECS)
def test_memory_follows_the_result(codec):
    """A row of all distances for each source would take 50 MB."""
    with gcomp.open(town(codec)) as reader:
        everywhere = np.arange(2500)
        indexed(generate.roads(100), codec).pair_distances(range(100), range(100))  # compiles the kernels
        tracemalloc.start()
        reader.matrix(everywhere, [1, 2])
        reader.matrix([1, 2], everywhere)
        reader.pair_distances(everywhere, everywhere[::-1])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 12e6


@pytest.mark.parametrize("codec", CODECS)
def test_threads_share_a_reader(codec):
    blocks = np.random.default_rng(1).integers(2500, size=(8, 2, 2000))
    with gcomp.open(town(codec)) as alone, gcomp.open(town(codec)) as shared, ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda block: shared.pair_distances(*block), blocks))
        assert np.array_equal(found, [alone.pair_distances(*block) for block in blocks])


@pytest.mark.parametrize("codec", CODECS)
def test_real_roads(codec, real_input):
    path = real_input("roads/rome99.gr")
    true, reader = true_distances(road_matrix(path), range(0, 3353, 11)), indexed(path, codec)
    assert np.array_equal(reader.matrix(range(0, 3353, 11), range(3353)), true)
    rows, targets = np.indices(true.shape).reshape(2, -1)
    assert np.array_equal(reader.pair_distances(11 * rows, targets), true.ravel())


def test_a_path_database_keeps_its_hierarchy_only_where_that_is_cheap(monkeypatch):
    part, grid = "hierarchy, for matrices", generate.rooms(30)
    assert 0 < gcomp.info(town("cpd"))["parts"][part] < 0.04 * len(town("cpd"))
    assert part not in gcomp.info(archive_of(grid, "cpd"))["parts"]
    assert part not in gcomp.info(archive_of(generate.roads(2500), "cpd", hierarchy=False))["parts"]
    monkeypatch.setattr(engine, "contract_graph", None)
    for graph in (grid, random_graph(2, "real", 150, 90), *(random_graph(4, weights) for weights in WEIGHTS)):
        reader = indexed(graph, "cpd", hierarchy=True)
        assert_answers_are(reader, dijkstra(graph_of(reader).arcs.matrix()))


def test_a_forged_hierarchy_is_refused_or_never_too_short_and_verify_finds_it():
    """Any levels and bits describe real paths, if not the shortest."""
    matrix, rng, outcomes = random_graph(2, "ties", 25, 2), np.random.default_rng(1), set()
    header, sections, original = take_apart(archive_of(matrix, "cpd", hierarchy=True))
    true = true_distances(matrix)
    for _ in range(150):
        level, bits = rng.integers(-1, 6, 25), rng.integers(-128, 128, rng.integers(3, 14))
        data = pack_numbers(0, len(bits)) + pack_integers(level) + pack_integers(bits)
        changed = [
            section._replace(data=data) if section.kind == SHORTCUTS else section for section in sections
        ]
        forged = put_together(header, changed, original)
        try:
            reader = gcomp.open(forged)
            found = reader.matrix(range(25))
        except gcomp.CorruptArchiveError:
            outcomes.add("refused")
            continue
        assert (found >= true).all()
        assert (reader.pair_distances(*np.divmod(range(625), 25)) >= true.ravel()).all()
        if (found > true).any():
            outcomes.add("too long")
            with pytest.raises(gcomp.CorruptArchiveError, match="Dijkstra"):
                gcomp.verify(forged)
    assert outcomes == {"refused", "too long"}


@pytest.mark.parametrize("codec", CODECS)
def test_examples_in_docstrings(codec):
    streets = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30), 1, label_attribute="pos")
    archive = archive_of(streets, codec, weight="none")
    kind = type(gcomp.open(archive))
    for name in {name for name in dir(kind) if name[0] != "_"} - {"codec", "method"}:
        member, names = getattr(kind, name), {"index": gcomp.open(archive)}
        examples = doctest.DocTestParser().get_examples(member.__doc__)
        assert examples, name
        for parameter in list(inspect.signature(member).parameters)[1:] if callable(member) else ():
            assert f" {parameter}: " in member.__doc__
        for example in examples:
            exec(example.source, names)
