import csv
import json
import shutil
from html.parser import HTMLParser
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest

import gcomp
from corpora import generate
from gcomp.benchmark import contenders, page, report, sql
from gcomp.benchmark.column_stores import parse_table
from gcomp.benchmark.harness import Harness
from gcomp.benchmark.measuring import measure
from gcomp.benchmark.plots import Point, pareto_front, plot
from gcomp.benchmark.results import Result, Timing, environment
from gcomp.benchmark.rows import row_queries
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
    results = results_of(cli, "town", "gcomp matrix on cpd,matrix")
    assert {one["query_name"] for one in results.values() if one["round_trip"]} == {
        "a matrix of 100 by 1,000"
    }
    assert not any(one["error"] for one in results.values())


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


RECORDS = [{"at": number, "tags": ["x"] * (number % 3)} for number in range(900)]


@pytest.mark.parametrize(
    "data",
    [
        b"Trips\n" + generate.trips(900).replace(b"\n", b"\n# a note\n", 400) + b"(900 rows)\n",
        "".join(json.dumps(record) + "\n" for record in RECORDS).encode(),
        json.dumps({"rows": RECORDS}, indent=1).encode(),
        b"".join(b"2024-03-01 08:%02d:%02d INFO job %d done\n" % (n // 60, n % 60, n) for n in range(900)),
    ],
    ids=["csv", "json lines", "json", "log"],
)
def test_only_the_right_rows_answer_the_row_query(data):
    queries = row_queries(data, "columns")
    ask = queries.prepare(gcomp.compress(data, "table"))
    for first in queries.questions:
        right = ask(first)
        wrong = [b"", ask(first + 1), right[: right.rindex(b"\n", 0, -1) + 1], right + ask(0)]
        assert queries.is_right(first, right) and not any(queries.is_right(first, rows) for rows in wrong)


@pytest.mark.parametrize("name", ["trips.csv", "events.jsonl"])
def test_duckdb_is_asked_the_same_of_parquet_and_of_gcomp(cli, name):
    events = "".join(
        json.dumps({'k"ind': "ab"[number % 2], "size": number * 0.5}) + "\n" for number in range(900)
    )
    Path(name).write_bytes(generate.trips(900) if name.endswith("csv") else events.encode())
    results = results_of(cli, name, "duckdb,gcomp under")
    assert [(one["query_name"], one["round_trip"]) for one in results.values()] == [
        ("filter and group", True)
    ] * 2


def test_a_wrong_answer_to_the_sql_query_is_noticed():
    data = generate.trips(900)
    queries = sql.queries_on_archive(parse_table(data))
    rows = queries.prepare(gcomp.compress(data))(question := queries.questions[0])
    assert queries.is_right(question, rows)
    assert not queries.is_right(question, rows[1:]) and not queries.is_right(question, rows + rows[:1])


def test_the_page_opens_with_a_verdict_and_then_the_table():
    def result(name, size, seconds):
        return Result("a.csv", name, True, 10**6, size, *[Timing.of([seconds])] * 2, round_trip=True)

    results = [
        result("gcomp table max", 900, 9),
        result("gcomp table default", 1500, 1),
        result("xz -9", 2000, 4),
    ]
    html = page.as_html(results, environment(1))
    verdict = (
        "gcomp table default takes 1.5 kB, 25% less than the smallest peer, xz -9; "
        "beside that peer it encodes 4.0 times faster and decodes 4.0 times faster."
    )
    assert (
        html.index("<p")
        < html.index(verdict)
        < html.index("</p>")
        < html.index("<table")
        < html.index("<svg")
    )
    assert "50% more than" in report.verdict([results[1], result("xz -9", 1000, 1)])


def test_crowded_points_all_get_labels_that_do_not_collide():
    points = [Point(f"contender number {number}", 5 + number % 3 / 50, 900 + number) for number in range(20)]
    svg = ElementTree.fromstring(plot([*points, Point("far", 900, 10**6)], "Encoding", "Speed"))
    labels = [text for text in svg if text.get("textLength")]
    boxes = [(float(one.get("x")), float(one.get("y")), float(one.get("textLength"))) for one in labels]
    assert all(any(point.name in (text.text or "") for text in svg) for point in points) and len(boxes) == 21
    for (left, down, width), (other, other_down, other_width) in combinations(boxes, 2):
        assert abs(down - other_down) >= 14 or left + width <= other or other + other_width <= left


def test_the_pareto_front():
    points = [
        Point("small", 1, 1),
        Point("beaten", 2, 9),
        Point("fast", 9, 9),
        Point("between", 3, 4),
        Point("tied", 2, 4),
    ]
    assert [point.name for point in pareto_front(points)] == ["small", "between", "fast"]
