"""A benchmark's results as one HTML page that needs no script and no other file."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby
from typing import Any

from gcomp.benchmark import report
from gcomp.benchmark.plots import Point, plot
from gcomp.benchmark.results import Result

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1300px; margin: 1.5em auto;
       padding: 0 .8em }
h1 { font-size: 1em; color: #555; margin: 0 }
h2 { font-size: 1.1em; margin-top: 1.5em }
h2, p, li, footer { overflow-wrap: anywhere }
.verdict { font-size: 1.25em; max-width: 50em; margin: .4em 0 }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(400px, 100%), 1fr)); gap: 1.5em;
         align-items: start }
svg { width: 100% }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; white-space: nowrap }
tr { background: #fff }
th, td { padding: .25em .6em; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left; position: sticky; left: 0; background: inherit }
.ours { background: #eef4fc }
.hint { display: none }
footer, .note { color: #555; font-size: 14px }
@media (max-width: 900px) {
  td:first-child { white-space: normal; min-width: 9em }
  .hint { display: inline }
}
"""
_METHOD = (
    "Each contender ran in a process of its own, and its round trip and answers were checked. Speeds are medians, "
    "± half the range. Start-up is what imports and the first run took beyond a later one. Peak memory is the whole "
    "process's. “Values only” marks a format that does not give back the file's bytes."
)
_SCROLL_HINT = "Scroll the table sideways for the speeds."


def as_html(results: Sequence[Result], environment: dict[str, Any]) -> str:
    inputs = [list(own) for _, own in groupby(results, lambda one: one.input)]
    verdict = report.verdict(inputs[0]) if len(inputs) == 1 else _overall_verdict(inputs)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>gcomp benchmark</title>',
            f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{_STYLE}</style>',
            f'<h1>gcomp benchmark</h1><p class="verdict">{escape(verdict)}</p>',
            *(part for own in inputs for part in _section(own, len(inputs) > 1)),
            f"<footer><p>{_METHOD}</p><p>{escape(report.machine_line(environment))}</p></footer></html>\n",
        ]
    )


def speed_points(results: Sequence[Result], step: str) -> list[Point]:
    """In MB a second."""
    return [
        Point(one.contender, one.original_bytes / 1e6 / timing.median, one.compressed_bytes, one.byte_exact)
        for one in results
        if (timing := getattr(one, step))
        and one.original_bytes
        and one.compressed_bytes
        and not report.is_for_query(one)
    ]


def _overall_verdict(inputs: list[list[Result]]) -> str:
    pairs = [(own, peer) for own, peer in map(report.rivals, inputs) if own and peer]
    wins = sum((own.compressed_bytes or 0) < (peer.compressed_bytes or 0) for own, peer in pairs)
    if not pairs:
        return "No input gave both gcomp and a peer a size to compare."
    return f"gcomp is smaller than every peer on {wins} of the {len(pairs)} inputs that were compared."


def _section(results: list[Result], has_verdict: bool) -> Iterator[str]:
    yield f"<h2>{escape(report.title_of(results))}</h2>"
    if has_verdict:
        yield f"<p>{escape(report.verdict(results))}</p>"
    yield '<div class="table"><table><tr>' + "".join(f"<th>{heading}</th>" for heading in report.HEADINGS)
    for one in report.measured(results):
        row = '<tr class="ours">' if report.is_ours(one) else "<tr>"
        yield row + "".join(f"<td>{escape(cell)}</td>" for cell in report.cells_of(one))
    yield f'</table></div><p class="note">The smallest comes first. <span class="hint">{_SCROLL_HINT}</span></p>'
    yield '<ul class="note">' + "".join(f"<li>{escape(remark)}</li>" for remark in report.remarks(results))
    yield '</ul><div class="plots">'
    for step, title in (("encode", "Encoding"), ("decode", "Decoding")):
        if points := speed_points(results, step):
            yield plot(points, title, "Speed, MB a second")
    for name in dict.fromkeys(one.query_name for one in results if one.query and one.compressed_bytes):
        points = [
            Point(one.contender, 1 / one.query.median, one.compressed_bytes, one.byte_exact)
            for one in results
            if one.query and one.query_name == name and one.compressed_bytes
        ]
        yield plot(points, f"Query: {name}", "Queries a second")
    yield "</div>"
