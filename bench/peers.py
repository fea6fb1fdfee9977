"""`gcomp bench` on one table, with the README's plot."""

from collections.abc import Iterator
from pathlib import Path

from bench.measuring import inputs, table
from gcomp.benchmark import contenders, page, plots, report
from gcomp.benchmark.harness import Harness

PLOT = Path(__file__).parent.parent / "docs" / "flights.svg"
LEFT_OUT = ("gcomp lz4", "gcomp zstd", "gcomp table partition", "zpaq")  # other suites have these


def run(data: Path) -> Iterator[str]:
    path = str(inputs(data, "tables/flights.csv")[0])
    kind, entrants = contenders.fitting(path)
    harness = Harness(repeat=3, seconds=90)
    results = [harness.run(path, kind, one) for one in entrants if not one.name.startswith(LEFT_OUT)]
    points = [
        point._replace(name=point.name.replace(" table columns", ""))
        for point in page.speed_points(results, "encode")
    ]
    PLOT.write_text(
        plots.plot(points, "flights.csv, 31 MB, on one core", "encoding, MB a second"), encoding="utf-8"
    )
    yield table(report.HEADINGS, map(report.cells_of, report.measured(results)))
    yield from report.remarks(results)
