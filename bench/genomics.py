"""VCF, GTF, SAM and FASTQ beside the best general compressor and xz -6: python -m bench.genomics FILE..."""

import argparse
import lzma
import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import gcomp
from bench.general import measure
from bench.measuring import inputs, table, timed

FILES = (
    "more-tables/1kg.vcf",
    "more-tables/na12878.g.vcf",
    "more-tables/gencode.gtf",
    "more-tables/ex.sam",
    "other/reads.fastq",
)
LARGE_FILE = 20_000_000


def _figures(path: Path) -> tuple[float, float, float, float, float]:
    """The size to the best peer's, both ways' CPU seconds on one thread, and both speeds to xz -6's."""
    own, data = measure(path, with_speeds=False), path.read_bytes()
    encode, packed = timed(lambda: lzma.compress(data, preset=6), time.process_time)
    decode, _ = timed(lambda: lzma.decompress(packed), time.process_time)
    seconds = own.encode_seconds, own.decode_seconds
    return own.to_best, *seconds, encode / own.encode_seconds, decode / own.decode_seconds


def compare(paths: Sequence[Path]) -> str:
    # Imports are not to count against the first file.
    for path in paths:
        with path.open("rb") as file:
            gcomp.decompress(gcomp.compress(file.read(100_000)))
    figures = {path: _figures(path) for path in paths}
    large = [path for path in paths if path.stat().st_size >= LARGE_FILE]
    rows = [[path.name, path.stat().st_size, f"{own[0]:.3f}", *own[1:]] for path, own in figures.items()]
    for name, chosen in (("Geometric mean", paths), ("Of 20 MB and more", large)):
        if means := [
            statistics.geometric_mean(column) for column in zip(*map(figures.get, chosen), strict=True)
        ]:
            rows.append([name, "", f"{means[0]:.3f}", "", "", *means[3:]])
    headings = [
        "File",
        "Bytes",
        "Size to best",
        "Encode s",
        "Decode s",
        "Encoding to xz -6",
        "Decoding to xz",
    ]
    return table(headings, rows)


def run(data: Path) -> Iterator[str]:
    yield compare([inputs(data, name)[0] for name in FILES])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="List each file's size and speed beside its peers'.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    print(compare(parser.parse_args().files))
