"""Any file under gcomp's defaults, beside the best general compressor.

python -m bench.general [--max] [--sizes-only] [--codec NAME] [--growth FILE] [FOLDER...]
"""

import argparse
import bz2
import json
import lzma
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import xxhash
import zstandard

import gcomp
from bench.measuring import GCOMP, inputs, table, timed, usage_of

CACHE = Path(__file__).parent.parent / "build" / "best-general.json"  # peers' sizes, by the hash of the input
SIZE_LIMIT = 1.02
FREE_SECONDS_TO_ENCODE, FREE_SECONDS_TO_DECODE = 2, 1
LARGE_FILE = 4_000_000
GROWTH_SIZES = (4_000_000, 40_000_000)
_NOT_INPUTS = ("README.md", "REFERENCE.tsv", "SOURCES.tsv")


class Result(NamedTuple):
    path: Path
    size: int
    codec: str
    to_best: float
    encode_seconds: float
    decode_seconds: float
    to_xz_speed: float | None
    to_bzip3_speed: float | None
    max_to_default: float | None

    @property
    def is_slow(self) -> bool:
        encodes_slowly = self.encode_seconds > FREE_SECONDS_TO_ENCODE and (self.to_xz_speed or 1) < 1
        return encodes_slowly or (
            self.decode_seconds > FREE_SECONDS_TO_DECODE and (self.to_bzip3_speed or 2) < 2
        )


def _cpu_timed(action: Callable[[], Any]) -> tuple[float, Any]:
    return timed(action, time.process_time)


def _bzip3(data: bytes) -> bytes:
    import bz3

    return bz3.compress(data, 16 << 20)


def best_size(path: Path, data: bytes) -> int:
    """From a REFERENCE.tsv above the file if it is listed there, and otherwise measured once."""
    for folder in path.resolve().parents:
        if (reference := folder / "REFERENCE.tsv").is_file():
            listed = f"{path.resolve().relative_to(folder).as_posix()}\tbest-general\t"
            for line in reference.read_text(encoding="utf-8").splitlines():
                if line.startswith(listed):
                    return int(line.split("\t")[2])
    known, key = json.loads(CACHE.read_text()) if CACHE.exists() else {}, xxhash.xxh3_128_hexdigest(data)
    if key not in known:
        peers = lzma.compress(data, preset=9), bz2.compress(data), _bzip3(data), zstandard.compress(data, 19)
        known[key] = min(map(len, peers))
        CACHE.parent.mkdir(exist_ok=True)
        CACHE.write_text(json.dumps(known))
    return known[key]


def measure(path: Path, codec: str = "auto", with_speeds: bool = True, with_max: bool = False) -> Result:
    """One file's figures. Peers are timed only where the limits on speed can depend on them."""
    import bz3

    data = path.read_bytes()
    encode, archive = _cpu_timed(lambda: gcomp.compress(data, codec, threads=1))
    decode, restored = _cpu_timed(lambda: gcomp.decompress(archive, threads=1))
    assert restored == data, path
    to_xz = to_bzip3 = None
    if with_speeds and (
        len(data) > LARGE_FILE or encode > FREE_SECONDS_TO_ENCODE or decode > FREE_SECONDS_TO_DECODE
    ):
        to_xz, packed = _cpu_timed(lambda: lzma.compress(data, preset=6))[0] / encode, _bzip3(data)
        to_bzip3 = _cpu_timed(lambda: bz3.decompress(packed))[0] / decode
    to_default = len(gcomp.compress(data, codec, "max")) / len(archive) if with_max else None
    to_best = len(archive) / best_size(path, data)
    return Result(
        path, len(data), gcomp.info(archive)["codec"], to_best, encode, decode, to_xz, to_bzip3, to_default
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.geometric_mean(known) if known else None


def _summary(name: str, results: list[Result]) -> list[object]:
    worst = max(results, key=lambda result: result.to_best)
    large = [result for result in results if result.size > LARGE_FILE]
    return [
        name,
        len(results),
        f"{_mean([result.to_best for result in results]):.3f}",
        f"{worst.to_best:.3f} ({worst.path.name})",
        sum(result.to_best > SIZE_LIMIT for result in results),
        _mean([result.to_xz_speed for result in large]),
        _mean([result.to_bzip3_speed for result in large]),
        ", ".join(result.path.name for result in results if result.is_slow),
    ]


def summarise(results: list[Result]) -> Iterator[str]:
    """A row for each folder, and one for all."""
    headings = ["Folder", "Files", "Size to best", "Worst", f"Over {SIZE_LIMIT}"]
    headings += ["Over 4 MB: encoding to xz -6", "Decoding to bzip3", "Slow"]
    folders = groupby(results, lambda result: result.path.parent)
    rows = [_summary(folder.name, list(group)) for folder, group in folders]
    yield table(headings, [*rows, _summary("All", results)])
    if ratios := {result.path.name: result.max_to_default for result in results if result.max_to_default}:
        worst = max(ratios, key=ratios.__getitem__)
        yield f"`max` is {_mean(list(ratios.values())):.3f} of the default, and {ratios[worst]:.3f} at worst ({worst})."


def growth(path: Path, codec: str = "auto") -> str:
    """The command on the first 4 MB and the first 40 MB of a file, or on all of it if it is shorter."""
    rows, first = [], None
    with tempfile.TemporaryDirectory() as scratch, path.open("rb") as file:
        start, part, archive = file.read(GROWTH_SIZES[-1]), Path(scratch, "part"), Path(scratch, "archive")
        for size in GROWTH_SIZES:
            part.write_bytes(data := start[: start.rfind(b"\n", 0, size) + 1 or size])
            encoding = usage_of([*GCOMP, "compress", "-qf", "--codec", codec, part, "-o", archive])
            decoding = usage_of([*GCOMP, "decompress", "-qc", archive])
            each = archive.stat().st_size / max(data.count(b"\n"), 1)
            first = first or each
            rows.append(
                [
                    f"{len(data) / 1e6:.0f} MB",
                    each,
                    each / first,
                    encoding.peak_megabytes,
                    decoding.peak_megabytes,
                ]
            )
    return table([f"{path.name}, {codec}", "Bytes a row", "Growth", "Peak MB to encode", "To decode"], rows)


def _files_in(folder: Path) -> list[Path]:
    found = (path for path in folder.rglob("*") if path.is_file() and path.name not in _NOT_INPUTS)
    return sorted(found, key=lambda path: (path.parent, path.name))


def warm(files: list[Path]) -> None:
    """Imports are not to count against the first file that needs them."""
    for _, group in groupby(files, lambda path: path.parent):
        with next(group).open("rb") as file:
            gcomp.decompress(gcomp.compress(file.read(30_000)))


def run(data: Path) -> Iterator[str]:
    flights = inputs(data, "tables/flights.csv")[0]
    files = [path for path in _files_in(data) if path.parent.name != "unseen"]
    warm(files)
    yield from summarise([measure(path) for path in files])
    yield from (growth(flights, codec) for codec in ("auto", "general"))


def main() -> int:
    parser = argparse.ArgumentParser(
        description="List each file's figures. Fails if one is over the size limit."
    )
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--codec", default="auto")
    parser.add_argument("--max", action="store_true", help="also compare the level max with the default")
    parser.add_argument("--sizes-only", action="store_true", help="do not time the peers")
    parser.add_argument("--growth", type=Path, metavar="FILE", help="compare its first 4 MB and 40 MB")
    arguments = parser.parse_args()
    files, results = [path for folder in arguments.folders for path in _files_in(folder)], []
    if not files and not arguments.growth:
        parser.error("give a folder that has files, or --growth")
    warm(files)
    headings = ["File", "Bytes", "Codec", "To best", "Encode s", "Decode s", "To xz -6", "To bzip3", "max"]
    for path in files:
        results.append(result := measure(path, arguments.codec, not arguments.sizes_only, arguments.max))
        lines = table(headings, [[path.name, *result[1:3], f"{result.to_best:.3f}", *result[4:]]])
        print(lines if len(results) == 1 else lines.rpartition("\n")[2], flush=True)
    for block in summarise(results) if results else ():
        print(f"\n{block}")
    if arguments.growth:
        print(f"\n{growth(arguments.growth, arguments.codec)}")
    return any(result.to_best > SIZE_LIMIT for result in results)


if __name__ == "__main__":
    sys.exit(main())
