import json
import random
import sys
import zlib
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
import pytest

import gcomp
from corpora import generate
from gcomp.codecs.table.partition import search, tour

TRIPS = generate.trips(5000)


def singles(count):
    return [(column,) for column in range(count)]


def every_partition(count):
    for cuts in product([False, True], repeat=count - 1):
        edges = [0, *(index + 1 for index, cut in enumerate(cuts) if cut), count]
        yield [tuple(range(start, stop)) for start, stop in pairwise(edges)]


@pytest.mark.parametrize("seed", range(20))
def test_dynamic_programming_is_optimal(seed):
    rng = random.Random(seed)
    cost = cache(lambda members: rng.randrange(5, 15) * len(members))
    found = search.optimal(singles(8), cost, longest=8)
    assert search.joined(found) == tuple(range(8))
    assert sum(map(cost, found)) == min(sum(map(cost, classes)) for classes in every_partition(8))


def test_greedy_is_optimal_where_dependence_is_an_equivalence():
    """The paper's lemma 2.4."""
    source = "aaabccd"

    def cost(members):
        return 10 * len({source[column] for column in members})

    expected = [(0, 1, 2), (3,), (4, 5), (6,)]
    assert search.greedy(singles(7), cost, widest=7) == search.greedy_by_pairs(singles(7), cost) == expected


def test_greedy_weighs_the_class_and_greedyt_the_pair():
    cost = {(0,): 5, (1,): 5, (2,): 5, (0, 1): 8, (1, 2): 10, (0, 1, 2): 9}.__getitem__
    assert search.greedy(singles(3), cost, widest=3) == [(0, 1, 2)]
    assert search.greedy_by_pairs(singles(3), cost) == [(0, 1), (2,)]


def length_of(order, weights):
    return sum(weights[a, b] for a, b in pairwise(order))


@pytest.fixture(params=["patch", "lkh"])
def solver(request):
    if request.param == "lkh":
        pytest.importorskip("elkai")
    return request.param


def test_tours_are_near_the_shortest(solver):
    rng = np.random.default_rng(1)
    found = best = 0
    for cities in [1, 2, 3, 4, 5, 6, 7] * 4:
        # Far past the weights at which LKH would abort.
        weights = rng.integers(1, 10**10, (cities, cities))
        order = tour.shortest_path_through_all(weights, solver)
        assert sorted(order) == list(range(cities))
        found += length_of(order, weights)
        best += min(length_of(other, weights) for other in permutations(range(cities)))
    assert found <= 1.05 * best


def test_a_planted_tour_is_found(solver):
    rng = np.random.default_rng(2)
    planted = rng.permutation(60)
    weights = rng.integers(50, 100, (60, 60))
    weights[planted[:-1], planted[1:]] = 1
    assert tour.shortest_path_through_all(weights, solver) == planted.tolist()


def test_or_opt_moves_a_misplaced_city():
    weights = np.abs(np.subtract.outer(np.arange(1, 9), np.arange(8))) % 8
    start = [0, 1, 5, 2, 3, 4, 6, 7]
    improved = tour.or_opt(start, weights)
    assert length_of([*improved, improved[0]], weights) == 0 < length_of([*start, 0], weights)


def test_lkh_without_elkai_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "elkai", None)
    with pytest.raises(gcomp.BadOptionError, match=r"non-commercial.*\[lkh\]"):
        gcomp.compress(TRIPS, tsp="lkh")


@pytest.mark.parametrize("backend", ["zstd", "lz4", "zlib", "xz"])
@pytest.mark.parametrize("partition", ["dp", "greedy", "greedyt", "tsp"])
def test_every_search_over_every_back_end(partition, backend):
    options = {"partition": partition, "backend": backend, "block_bytes": 50_000}
    archive = gcomp.compress(TRIPS[:120_000], threads=1, **options)
    assert archive == gcomp.compress(TRIPS[:120_000], threads=3, **options)
    assert gcomp.info(archive)["details"]["backend"] == backend
    assert gcomp.decompress(archive) == TRIPS[:120_000]


@pytest.mark.parametrize("data", [TRIPS, generate.wide(150, columns=200)], ids=["all pairs", "likely pairs"])
def test_reordering_brings_dependent_columns_together(data):
    assert len(gcomp.compress(data, partition="tsp")) < 0.85 * len(gcomp.compress(data, partition="dp"))


@pytest.mark.parametrize("name", ["flights.csv", "weather.csv", "finals2000A.all", "nsfg2002preg.dat"])
def test_greedy_beats_gzip_by_a_quarter(name, real_input):
    data = real_input(f"tables/{name}").read_bytes()
    assert len(gcomp.compress(data, partition="greedy", backend="zlib")) <= 0.75 * len(zlib.compress(data, 6))


@pytest.fixture
def plan(tmp_path):
    gcomp.train([TRIPS, generate.trips(500, seed=2)], tmp_path / "plan.json", partition="tsp", backend="zlib")
    return tmp_path / "plan.json"


def test_a_plan_is_readable_and_serves_later_files(plan):
    fields = json.loads(plan.read_text())
    assert fields["names"][:2] == ["day", "route"]
    later = ("A title\r\n" + generate.trips(5000, seed=3).decode().replace(",", ";")).encode("utf-16")
    archive = gcomp.compress(later, plan=plan)
    plan.unlink()
    assert gcomp.decompress(archive) == later
    found = gcomp.info(archive)["details"]
    assert (found["backend"], found["classes"]) == ("zlib", len(fields["classes"]))
    assert len(archive) < 0.9 * len(gcomp.compress(later, partition="greedy", backend="zlib"))


@pytest.mark.parametrize("data", [b"", TRIPS.splitlines()[0]])
def test_a_plan_takes_a_table_with_no_rows(plan, data):
    assert gcomp.decompress(gcomp.compress(data, plan=plan)) == data


def test_a_plan_for_another_table_is_refused(plan):
    with pytest.raises(gcomp.BadInputError, match=r"10 columns.*3 columns"):
        gcomp.compress(b"a,b,c\n" + b"1,2,3\n" * 50, plan=plan)


@pytest.mark.parametrize(
    "change", [{"classes": [[0, 1]]}, {"classes": 5}, {"columns": "10"}, {"backend": "rar"}, {"strength": 99}]
)
def test_a_broken_plan_is_refused(plan, change):
    plan.write_text(json.dumps(json.loads(plan.read_text()) | change))
    with pytest.raises(gcomp.BadInputError, match=r"plan\.json: not a table plan"):
        gcomp.compress(TRIPS, plan=plan)


def test_samples_must_be_tables_of_one_shape(tmp_path):
    for other, cause in [(generate.records(500), "train them apart"), (b"prose", "no table")]:
        with pytest.raises(gcomp.BadInputError, match=cause):
            gcomp.train([TRIPS, other], tmp_path / "plan")
    assert not list(tmp_path.iterdir())
