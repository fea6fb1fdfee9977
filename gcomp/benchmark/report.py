"""A benchmark's results as a terminal table, JSON and CSV."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from gcomp.benchmark.results import Result, Timing

HEADINGS = ("", "bytes", "ratio", "encode MB/s", "decode MB/s", "query", "start-up s", "peak MB", "restores")
_STEPS = ("encode", "decode", "query")


def measured(results: Sequence[Result]) -> list[Result]:
    """Smallest first."""
    return sorted(
        (one for one in results if one.round_trip), key=lambda one: one.compressed_bytes or float("inf")
    )


def cells_of(result: Result) -> list[str]:
    size, original = result.compressed_bytes, result.original_bytes or 0

    def speed(timing: Timing | None) -> str:
        return f"{_figure(original / 1e6 / timing.median)}{_spread(timing)}" if timing else ""

    query = result.query
    return [
        result.contender,
        f"{size:,}" if size is not None else "",
        _figure(original / size) if size else "",
        speed(result.encode),
        speed(result.decode),
        f"{result.query_name}: {_figure(query.median * 1e3)} ms{_spread(query)}" if query else "",
        "" if result.start_up_seconds is None else f"{result.start_up_seconds:.2f}",
        f"{result.peak_memory_bytes / 1e6:.0f}" if result.peak_memory_bytes else "",
        "bytes" if result.byte_exact else "values only",
    ]


def remarks(results: Sequence[Result]) -> list[str]:
    return [
        f"{one.contender}: {f'FAILED: {one.error}' if one.error else f'not run: {one.skipped}'}"
        for one in results
        if not one.round_trip
    ]


def title_of(results: Sequence[Result]) -> str:
    size = next((f": {one.original_bytes:,} bytes" for one in results if one.round_trip), "")
    return (
        "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in results[0].input) + size
    )


def machine_line(environment: dict[str, Any]) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in environment["versions"].items())
    return (
        "{cores} cores of {processor}, {system}; threads for gcomp: {threads}. ".format(**environment)
        + versions
    )


def as_table(results: Sequence[Result]) -> str:
    """The results for one input."""
    rows = [HEADINGS, *map(cells_of, measured(results))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in rows * (len(rows) > 1)
    ]
    return "\n".join([title_of(results), *lines, *remarks(results), ""])


def as_json(results: Sequence[Result], environment: dict[str, Any]) -> str:
    return json.dumps({"environment": environment, "results": list(map(asdict, results))}, indent=1) + "\n"


def as_csv(results: Sequence[Result], environment: dict[str, Any]) -> str:
    plain = [field.name for field in fields(Result) if field.name not in _STEPS]
    timed = [(step, field.name) for step in _STEPS for field in fields(Timing)]
    text = io.StringIO()
    writer = csv.writer(text)
    names = [f"{step}_{name}{'' if name == 'runs' else '_seconds'}" for step, name in timed]
    writer.writerow([*plain, *names, "environment"])
    for result in results:
        times = [getattr(getattr(result, step), name, None) for step, name in timed]
        writer.writerow(
            [*(_as_text(getattr(result, name)) for name in plain), *times, machine_line(environment)]
        )
    return text.getvalue()


def _as_text(value: object) -> object:
    """A spreadsheet would run a name that begins like a formula."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else value
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _spread(timing: Timing) -> str:
    return f" ±{timing.spread:.0%}" if timing.runs > 1 else " (1 run)"
