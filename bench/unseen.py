"""Real files that nothing was tuned on, beside the best general compressor."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from bench.general import measure, warm
from bench.measuring import MissingInputError, table
from corpora import fetch


def run(data: Path) -> Iterator[str]:
    names = sorted((name for name in fetch.read_manifest() if name.startswith("unseen/")), key=str.lower)
    if fetch.fetch(names, folder := fetch.HERE / "data"):
        raise MissingInputError("some of its files could not be obtained")
    paths = [folder / name for name in names]
    warm(paths)
    results = [measure(path, with_speeds=False) for path in paths]
    rows = [[one.path.name, one.size, one.codec, f"{one.to_best:.3f}", *one[4:6]] for one in results]
    mean = statistics.geometric_mean(one.to_best for one in results)
    worst = max(results, key=lambda one: one.to_best)
    yield table(["File", "Bytes", "Codec", "Size to best", "Encode s", "Decode s"], rows)
    yield f"The geometric mean is {mean:.3f}, and the worst file is {worst.path.name} at {worst.to_best:.3f}."
