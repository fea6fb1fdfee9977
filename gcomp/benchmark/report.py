"""A benchmark's results as text."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from gcomp.benchmark.harness import Result


def as_table(results: Sequence[Result]) -> str:
    """The results for one input, smallest first."""
    lines = [
        f"{results[0].input!r}: {results[0].original_bytes:,} bytes",
        f"{'':24}{'bytes':>14}{'ratio':>9}{'encode MB/s':>13}{'decode MB/s':>13}{'peak MB':>9}  round trip",
    ]
    for result in sorted(results, key=lambda result: (bool(result.error), result.compressed_bytes or 0)):
        if not (result.compressed_bytes and result.encode_seconds and result.decode_seconds):
            lines.append(f"{result.contender:24}  failed: {result.error}")
            continue
        megabytes = result.original_bytes / 1e6
        memory = f"{result.peak_memory_bytes / 1e6:.0f}" if result.peak_memory_bytes else "?"
        lines.append(
            f"{result.contender:24}{result.compressed_bytes:14,}"
            f"{result.original_bytes / result.compressed_bytes:9.2f}"
            f"{megabytes / result.encode_seconds:13.1f}{megabytes / result.decode_seconds:13.1f}{memory:>9}  exact"
        )
    return "\n".join(lines)


def as_json(results: Sequence[Result]) -> str:
    return json.dumps({"results": [asdict(result) for result in results]}, indent=1) + "\n"
