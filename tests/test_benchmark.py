import csv
import json
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

import gcomp
from corpora import generate
from gcomp.benchmark import contenders
from gcomp.benchmark.harness import Harness
from gcomp.benchmark.measuring import measure
from gcomp.benchmark.plots import Point, pareto_front
from gcomp.benchmark.results import Result
from gcomp.benchmark.trial import Contender, Queries, Trial


def results_of(cli, name, only, *more):
    done = cli("bench", name, "--only", only, "--repeat", "2", "--json", "out.json", *more)
    assert done.returncode == 0, done.stdout
    return {one["contender"]: one for one in json.loads(Path("out.json").read_text())["results"]}


def test_a_table_with_an_awkward_name_in_every_report(cli):
    name, data = '=1+1,"<script>&.csv', generate.trips(2000)
    Path(name).write_bytes(data)
    results = results_of(
        cli, name, "gcomp table columns fast,gzip,parquet", "--csv", "out.csv", "--html", "out.html"
    )
    ours, gzip, parquet = results.values()
    assert ours["compressed_bytes"] == len(gcomp.compress(data, "table", "fast"))
    assert [(one["round_trip"], one["byte_exact"]) for one in results.values()] == [
        (True, True),
        (True, True),
        (True, False),
    ]
    assert ours["encode"]["runs"] == ours["query"]["runs"] == parquet["query"]["runs"] == 2
    assert ours["peak_memory_bytes"] > gzip["peak_memory_bytes"] > 0
    with open("out.csv", newline="") as file:
        assert [row["input"] for row in csv.DictReader(file)] == [f"'{name}"] * 3
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(Path("out.html").read_text(encoding="utf-8"))
    assert "script" not in tags and tags.count("svg") == 3
    assert f"{name}: {len(data):,} bytes" in texts


def test_folders_and_graphs(cli):
    generate.write_site(generate.manual(30), Path("site"))
    Path("town").write_bytes(generate.roads(400))
    results = results_of(cli, "site", "gcomp site chains fast,clusters,dictionary,solid")
    assert [one["query_name"] for one in results.values() if one["round_trip"]] == ["a page"] * 3 + [None]
    results = results_of(cli, "town", "gcomp cpd tiles,gcomp splz lz,scipy")
    assert [one["query_name"] for one in results.values()] == ["a distance", "all distances", "all distances"]


def test_every_method_and_level_takes_part(tmp_path):
    (tmp_path / "a").write_bytes(generate.trips(100))
    names = {one.name for one in contenders.fitting(str(tmp_path / "a"))[1]}
    assert {
        f"gcomp table {method} {level}" for method in ("columns", "partition") for level in ("fast", "max")
    } < names
    assert not any("bdd" in name or "cpd" in name for name in names)


def test_missing_and_slow_contenders_are_named(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(generate.trips(100))
    monkeypatch.setattr(shutil, "which", lambda name: None)
    path = str(tmp_path / "a")
    assert (
        Harness().run(path, "file", Contender("zpaq -m5", needs=("/zpaq",))).skipped
        == "missing the program zpaq"
    )
    assert "time limit" in Harness(seconds=0.001).run(path, "file", Contender("xz -9")).skipped


@pytest.mark.parametrize(
    "trial",
    [
        Trial(1, lambda: b"a", bytes.upper, b"a".__eq__),
        Trial(
            1,
            lambda: b"a",
            bytes,
            b"a".__eq__,
            queries=Queries("one", [1], lambda _: abs, lambda _, found: found == 2),
        ),
    ],
)
def test_a_wrong_result_gets_no_figures(trial):
    result = measure(Result("a", "lossy"), trial, 1, 10)
    assert result.error and not result.round_trip and result.compressed_bytes is None


def test_the_pareto_front():
    points = [
        Point("small", 1, 1),
        Point("beaten", 2, 9),
        Point("fast", 9, 9),
        Point("between", 3, 4),
        Point("tied", 2, 4),
    ]
    assert [point.name for point in pareto_front(points)] == ["small", "between", "fast"]
