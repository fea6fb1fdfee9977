"""A benchmark's results as a terminal table, JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from gcomp.benchmark.results import Result, Timing
from gcomp.benchmark.trial import MATRIX

HEADINGS = ("", "bytes", "ratio", "encode MB/s", "decode MB/s", "query", "start-up s", "peak MB", "restores")
_STEPS = ("encode", "decode", "query")
_SAME_SIZE, _SAME_SPEED = 0.005, 1.1  # differences within these are not worth a figure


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


def rivals(results: Sequence[Result]) -> tuple[Result | None, Result | None]:
    """gcomp's smallest result, at the default level if that was run; and the smallest peer's."""
    sized = sorted((one for one in measured(results) if one.compressed_bytes), key=is_for_query)
    ours = sorted(filter(is_ours, sized), key=lambda one: one.contender.endswith((" fast", " max")))
    return next(iter(ours), None), next((one for one in sized if not is_ours(one)), None)


def verdict(results: Sequence[Result]) -> str:
    """One sentence on the results for one input."""
    own, peer = rivals(results)
    if not own:
        return "gcomp gave no result here, so there is nothing to compare."
    size = own.compressed_bytes or 0
    opening = f"{own.contender} takes {size_text(size)}"
    if not peer:
        return f"{opening}, and no peer gave a size to compare it with."
    share = size / (peer.compressed_bytes or 1)
    than = "about the same as" if abs(share - 1) < _SAME_SIZE else f"{_share_text(share)} than"
    speeds = [
        f"{step}s {_speed_text(theirs.median / timing.median)}"
        for step in ("encode", "decode")
        if (timing := getattr(own, step)) and (theirs := getattr(peer, step))
    ]
    return f"{opening}, {than} the smallest peer, {peer.contender}" + (
        f"; beside that peer it {' and '.join(speeds)}." if speeds else "."
    )


def is_ours(result: Result) -> bool:
    return result.contender.startswith("gcomp")


def is_for_query(result: Result) -> bool:
    """Such a contender is there for its query. Its size and speeds repeat another's."""
    return "DuckDB" in result.contender or MATRIX in result.contender.split()


def size_text(size: float) -> str:
    power = min(max(int(math.log10(size * 1.0005) // 3), 0), 4)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def _share_text(share: float) -> str:
    return f"{min(1 - share, 0.99):.0%} less" if share < 1 else f"{share - 1:.0%} more"


def _speed_text(gain: float) -> str:
    if 1 / _SAME_SPEED < gain < _SAME_SPEED:
        return "about as fast"
    times = max(gain, 1 / gain)
    return f"{times:{'.1f' if times < 10 else ',.0f'}} times {'faster' if gain > 1 else 'slower'}"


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
    return "\n".join([title_of(results), *lines, *remarks(results), verdict(results), ""])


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
