"""`gcomp bench` on one table, with the README's plot."""

from collections.abc import Iterator
from pathlib import Path

from bench.measuring import inputs, quoted, table
from gcomp.benchmark import contenders, page, plots, report
from gcomp.benchmark.harness import Harness

PLOT = Path(__file__).parent.parent / "docs" / "flights.svg"
# Other suites have gcomp's other ways. OpenZL's package has only its generic graph, so its best size is quoted.
LEFT_OUT = ("gcomp lz4", "gcomp zstd", "gcomp general", "gcomp table partition", "zpaq", "OpenZL")


def run(data: Path) -> Iterator[str]:
    path = str(inputs(data, "tables/flights.csv")[0])
    kind, entrants = contenders.fitting(path)
    harness = Harness(repeat=3, seconds=90)
    results = [harness.run(path, kind, one) for one in entrants if not one.name.startswith(LEFT_OUT)]
    points = page.speed_points(results, "encode")
    PLOT.write_text(
        plots.plot(points, "flights.csv, 31 MB, on one core", "Encoding speed, MB a second"), encoding="utf-8"
    )
    rows = [(one.compressed_bytes, report.cells_of(one)) for one in report.measured(results)]
    if size := quoted(Path(path), "openzl-csv-trained"):
        cells = [
            "OpenZL, trained CSV profile (quoted)",
            f"{size:,}",
            f"{Path(path).stat().st_size / size:.3g}",
        ]
        rows.append((size, [*cells, *[""] * 5, "bytes"]))
    yield table(report.HEADINGS, [cells for _, cells in sorted(rows)])
    yield from report.remarks(results)
