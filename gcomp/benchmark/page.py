"""A benchmark's results as one HTML page that needs no script and no other file."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from typing import Any

from gcomp.benchmark import report
from gcomp.benchmark.plots import Point, plot
from gcomp.benchmark.results import Result

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1300px; margin: 2em auto;
       padding: 0 1em }
h2 { overflow-wrap: anywhere; margin-top: 2em }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(560px, 100%), 1fr)); gap: 1em }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left }
.ours { background: #eef4fc }
footer { color: #555; font-size: 13px; margin-top: 2em }
"""
_METHOD = (
    "Each contender ran in a process of its own, and its round trip was checked. Speeds are medians, ± half the "
    "range. Start-up is what imports and the first run took beyond a later one. Peak memory is the whole process's."
)


def as_html(results: Sequence[Result], environment: dict[str, Any]) -> str:
    sections = [part for _, own in groupby(results, lambda one: one.input) for part in _section(list(own))]
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>gcomp benchmark</title>',
            f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>',
            f"<h1>gcomp benchmark</h1><p>{_METHOD}</p>",
            *sections,
            f"<footer>{escape(report.machine_line(environment))}</footer></html>\n",
        ]
    )


def speed_points(results: Sequence[Result], step: str) -> list[Point]:
    """In MB a second."""
    return [
        Point(one.contender, one.original_bytes / 1e6 / timing.median, one.compressed_bytes, one.byte_exact)
        for one in results
        if (timing := getattr(one, step)) and one.original_bytes and one.compressed_bytes
    ]


def _section(results: list[Result]) -> Iterator[str]:
    yield f'<h2>{escape(report.title_of(results))}</h2><div class="plots">'
    for step, title in (("encode", "Encoding"), ("decode", "Decoding")):
        if points := speed_points(results, step):
            yield plot(points, title, "MB a second")
    for name in dict.fromkeys(one.query_name for one in results if one.query and one.compressed_bytes):
        points = [
            Point(one.contender, 1 / one.query.median, one.compressed_bytes, one.byte_exact)
            for one in results
            if one.query and one.query_name == name and one.compressed_bytes
        ]
        yield plot(points, f"Reading {name}", "queries a second")
    yield '</div><div class="table"><table><tr>' + "".join(
        f"<th>{heading}</th>" for heading in report.HEADINGS
    )
    for one in report.measured(results):
        row = '<tr class="ours">' if one.contender.startswith("gcomp") else "<tr>"
        yield row + "".join(f"<td>{escape(cell)}</td>" for cell in report.cells_of(one))
    yield (
        "</table></div><ul>"
        + "".join(f"<li>{escape(remark)}</li>" for remark in report.remarks(results))
        + "</ul>"
    )
