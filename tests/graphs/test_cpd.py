import io
import json
import math
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise, permutations, product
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
from gcomp.codecs.cpd import grid_moves, rows, tiles

METHODS = ["tiles", "src", "mrc"]


@pytest.fixture(params=["one span", "many spans"])
def spans(request, monkeypatch):
    if request.param == "many spans":
        monkeypatch.setattr(rows, "SPAN", 21)
        monkeypatch.setattr(tiles, "choose_slab_bits", lambda nodes: 3)


def assert_all_moves_are_optimal(reader, matrix):
    distances, arcs, count = true_distances(matrix), lightest_arcs(matrix), matrix.shape[0]
    sources, targets = np.divmod(np.arange(count * count), count)
    moves = reader.first_moves(sources, targets)
    has_move = np.isfinite(distances[sources, targets]) & (sources != targets)
    assert np.array_equal(moves >= 0, has_move)
    sources, targets, moves = sources[has_move], targets[has_move], moves[has_move]
    steps = [arcs[arc] for arc in zip(sources.tolist(), moves.tolist(), strict=True)]
    assert np.allclose(steps + distances[moves, targets], distances[sources, targets], rtol=1e-6, atol=0)
    assert_paths_are_shortest(reader, matrix, np.random.default_rng(0).integers(count, size=(40, 2)).tolist())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_odd_graphs(method, weights, spans):
    for seed in range(6):
        matrix = random_graph(seed, weights)
        order = ["compact", "cut", "dfs", "input"][seed % 4]
        assert_all_moves_are_optimal(indexed(matrix, method=method, order=order), matrix)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("neighbours", [4, 8])
def test_grids(method, neighbours, spans):
    for seed, walls in enumerate([0, 0.1, 0.4]):
        is_open = np.random.default_rng(seed).random((11, 17)) >= walls
        reader = indexed(is_open, method=method, neighbours=neighbours)
        assert_all_moves_are_optimal(reader, grid_matrix(is_open, neighbours))


@pytest.mark.parametrize("method", METHODS)
def test_a_dense_core_and_a_great_hub(method):
    for matrix in (random_graph(2, "real", 150, 70), random_graph(3, "ties", 400, 5)):
        assert_all_moves_are_optimal(indexed(matrix, method=method), matrix)


def runs_in(graph, **options):
    return gcomp.info(archive_of(graph, "cpd", **options))["details"]["runs"]


def fewest_cyclic_runs(options):
    """By dynamic programming over each row's sets of first moves."""
    best = math.inf
    for first in options[0]:
        changes = {first: 0}
        for allowed in options[1:]:
            least = min(changes.values())
            changes = {symbol: min(changes.get(symbol, math.inf), least + 1) for symbol in allowed}
        best = min(best, *(count + (symbol != first) for symbol, count in changes.items()))
    return max(best, 1)


def first_move_sets(matrix):
    distances, arcs, nodes = true_distances(matrix), lightest_arcs(matrix), range(matrix.shape[0])
    return [
        {
            target: {
                head
                for (tail, head), weight in arcs.items()
                if tail == source != head
                and weight + distances[head, target] == distances[source, target] < np.inf
            }
            or {None}
            for target in nodes
            if target != source
        }
        for source in nodes
    ]


@pytest.mark.parametrize("seed", range(6))
def test_greedy_runs_over_tied_moves_are_fewest(seed):
    matrix = random_graph(seed, "ties", 40, 3)
    sets = [list(row.values()) for row in first_move_sets(matrix)]
    cyclic = sum(map(fewest_cyclic_runs, sets))
    # A symbol of its own at the end leaves the sequential count, plus one.
    sequential = sum(fewest_cyclic_runs([*row, {"end"}]) - 1 for row in sets)
    assert cyclic <= runs_in(matrix, method="src", order="input") < sequential


@pytest.mark.parametrize("seed", range(4))
def test_depth_first_order_is_optimal_on_trees(seed, spans):
    """The paper's theorem 5, less the run that it counts for each node itself."""
    small = nx.to_scipy_sparse_array(nx.random_labeled_tree(6, seed=seed), format="coo")
    sets = first_move_sets(small)
    by_order = [
        sum(fewest_cyclic_runs([row[target] for target in order if target in row]) for row in sets)
        for order in permutations(range(6))
    ]
    assert runs_in(small, method="src", order="dfs") == min(by_order) < max(by_order)
    assert runs_in(nx.random_labeled_tree(200, seed=seed), method="src", order="dfs") == (3 * 200 - 2) - 200


def test_row_groups_save_the_most_that_any_grouping_can():
    rng = np.random.default_rng(1)
    sets = [set(np.flatnonzero(rng.random(30) < 0.8).tolist()) for _ in range(9)]
    first = np.cumsum([0, *map(len, sets)]).astype(np.uint32)
    words, starts = rows.group_rows(
        rows.Words(first, np.array([w for row in sets for w in sorted(row)], np.uint32))
    )

    def cost(cuts):
        edges = [0, *(index + 1 for index, cut in enumerate(cuts) if cut), 9]
        groups = [sets[start:stop] for start, stop in pairwise(edges)]
        return int(first[-1]) + sum(1 - (len(group) - 1) * len(set.intersection(*group)) for group in groups)

    assert len(words.word) + len(starts) == min(map(cost, product([0, 1], repeat=8)))


def test_each_method_and_order_improves_on_the_last():
    grid = generate.rooms(48)
    steps = [{"method": "src", "order": "input"}, {"method": "src"}, {"method": "mrc"}, {}]
    sizes = [len(archive_of(grid, "cpd", **options)) for options in steps]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("method", METHODS)
def test_many_tasks_give_one_archive_at_any_thread_count(method, spans):
    matrix = random_graph(1, "ties", 200)
    assert archive_of(matrix, "cpd", method=method, threads=1) == archive_of(
        matrix, "cpd", method=method, threads=3
    )


@cache
def town():
    return archive_of(generate.roads(3600), "cpd")


def test_queries_agree_with_each_other():
    with gcomp.open(town()) as reader:
        path = reader.path(1, 3541)
        assert reader.first_move(1, 3541) == path[1] == reader.nodes[reader.row(1)[3540]]
        assert (reader.path(7, 7), reader.distance(7, 7), reader.first_move(7, 7)) == ([7], 0, None)
        assert reader.first_moves([], []).shape == (0,)
        for query in [([0], [3600]), ([-1], [0]), ([0, 1], [0, 1, 2]), ([0.5], [1]), ([[0]], [[1]])]:
            with pytest.raises(gcomp.BadInputError):
                reader.first_moves(*query)
        with pytest.raises(gcomp.BadInputError, match="no node 0: ids run from 1 to 3600"):
            reader.path(0, 5)
    with pytest.raises(gcomp.BadInputError, match="closed"):
        reader.path(1, 2)


def test_first_move_inside_numba():
    import numba

    with gcomp.open(town()) as reader:
        first_move, data = reader.numba_first_move()
        expected = len(reader.path(1, 3541)) - 1

    @numba.njit
    def count_steps(data, node, target):
        steps = 0
        while node != target:
            node = first_move(data, node, target)
            steps += 1
        return steps

    assert count_steps(data, 0, 3540) == expected
    assert first_move(data, 0, 10**9) == -2


@pytest.mark.parametrize("neighbours", [4, 8])
def test_unpacked_grids_answer_as_their_tiles_do(neighbours, spans, monkeypatch):
    """Scattered walls and the input's order give rows with more runs than a vector holds."""
    is_open = np.random.default_rng(neighbours).random((21, 26)) >= 0.33
    archive = archive_of(is_open, "cpd", neighbours=neighbours, order="input")
    with gcomp.open(archive) as reader, gcomp.open(archive) as packed:
        count, nodes = len(reader.nodes), reader.nodes
        first_move, data = reader.numba_first_move()
        with monkeypatch.context() as patch:
            patch.setattr(grid_moves, "_LARGEST_UNPACKED", 0)
            packed_move, packed_data = packed.numba_first_move()
        assert type(data) is not type(packed_data)
        for source in range(0, count, 9):
            row = reader.row(nodes[source]).tolist()
            assert [first_move(data, source, target) for target in range(count)] == row
            assert packed_move(packed_data, source, 5) == row[5]
            assert all(
                reader.path(nodes[source], end) == packed.path(nodes[source], end) for end in nodes[::5]
            )
        assert first_move(data, -1, 0) == first_move(data, 0, count) == -2
        assert reader._walker and reader.path(np.array(nodes[0]), list(nodes[0])) == [nodes[0]]
        wall = tuple(np.argwhere(~is_open)[0, ::-1].tolist())
        for end in (wall, (26, 0), (0, -1), (2**70, 0), (1.0, 2.0), (1, 2, 3), "ab", 5):
            with pytest.raises(gcomp.BadInputError, match="no node"):
                reader.path(nodes[0], end)
    with pytest.raises(gcomp.BadInputError, match="closed"):
        reader.path(nodes[0], nodes[1])


def test_threads_share_a_reader_over_a_file_that_is_not_mapped():
    pairs = np.random.default_rng(1).integers(1, 3601, (300, 2)).tolist()
    with (
        gcomp.open(town()) as mapped,
        gcomp.open(io.BytesIO(town())) as reader,
        ThreadPoolExecutor(4) as pool,
    ):
        assert list(pool.map(lambda pair: reader.path(*pair), pairs)) == [
            mapped.path(*pair) for pair in pairs
        ]


def test_damage_spoils_only_the_queries_that_meet_it():
    damaged = bytearray(town())
    damaged[-10_000] ^= 1
    outcomes = set()
    with gcomp.open(damaged) as reader, gcomp.open(town()) as sound:
        for source in range(1, 3601, 7):
            try:
                outcomes.add(np.array_equal(reader.row(source), sound.row(source)))
            except gcomp.CorruptArchiveError:
                outcomes.add("corrupt")
        with pytest.raises(gcomp.CorruptArchiveError):
            reader.numba_first_move()
    assert outcomes == {True, "corrupt"}


def test_the_command(cli):
    Path("m.map").write_text("type octile\nheight 2\nwidth 4\nmap\n..@.\n..@.\n")
    assert cli("index", "m.map", "--codec", "cpd", "--set", "method=src").returncode == 0
    assert b"runs" in cli("info", "m.map.gcomp").stdout
    assert cli("decompress", "-c", "m.map.gcomp").stdout == Path("m.map").read_bytes()
    assert cli("path", "m.map.gcomp", "0,0", "1,1").stdout == f"distance: {2**0.5}\npath: 0,0 1,1\n".encode()
    assert json.loads(cli("path", "m.map.gcomp", "0,0", "3,1", "--json").stdout)["path"] is None
    wall = cli("path", "m.map.gcomp", "0,0", "2,0")
    assert wall.returncode == 1 and "wall" in wall.stderr
    assert cli("path", "m.map.gcomp", "0,0").returncode == 2
    Path("m.scen").write_text("version 1\n0\tm.map\t4\t2\t0\t0\t1\t0\t1\n0 my map 4 2 2 1 0 0 2.4\n")
    result = cli("path", "m.map.gcomp", "--scenario", "m.scen", "--json", "--plot", "routes.png")
    assert [row["agrees"] for row in json.loads(result.stdout)] == [True, False]
    assert result.returncode == 1 and "m.scen: line 3" in result.stderr and "wall" in result.stderr
    assert Path("routes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["orz106d", "orz000d", "orz302d", "maze-100-1", "room-100-10"])
def test_real_scenarios(name, cli, real_input):
    cli("index", real_input(f"grids/{name}.map"), "-o", "index")
    rows = json.loads(
        cli("path", "index", "--json", "--scenario", real_input(f"grids/{name}.map.scen")).stdout
    )
    assert rows and all(math.isclose(row["distance"], row["expected"], rel_tol=1e-5) for row in rows)


@pytest.mark.parametrize("name", ["ny3.gr", "rome99.gr", "chicago.csv"])
def test_real_roads(name, real_input):
    matrix = road_matrix(real_input(f"roads/{name}"))
    pairs = np.random.default_rng(1).integers(matrix.shape[0], size=(200, 2)).tolist()
    assert_paths_are_shortest(indexed(real_input(f"roads/{name}")), matrix, pairs)
