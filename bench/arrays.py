"""Arrays beside Blosc, Blosc2, fpzip and pcodec: python -m bench.arrays FILE.npy..."""

import argparse
import lzma
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import bz3
import numcodecs
import numpy as np
import zarr

import gcomp
from bench.measuring import GCOMP, inputs, table, timed, usage_of
from gcomp.benchmark.array_trials import as_peers_take_it, peer
from gcomp.benchmark.trial import BLOSC, BLOSC2, FPZIP, PCODEC, NotComparableError

PEERS = (BLOSC, PCODEC, BLOSC2, FPZIP)
CHUNK_ROWS, CHUNK_BYTES = 32, 4096
ZARR_COMPRESSORS = {
    3: (
        {"name": "gcomp", "configuration": {}},
        zarr.codecs.BloscCodec(cname="zstd", clevel=5, shuffle="shuffle"),
    ),
    2: ({"id": "gcomp"}, numcodecs.Blosc("zstd", 5, numcodecs.Blosc.SHUFFLE)),
}
COPIES = (20, 200)


def run(data: Path) -> Iterator[str]:
    paths = inputs(data, "arrays/*.npy")
    yield compare(paths)
    yield small_chunks(paths)
    yield scaling(np.load(paths[0]))


def time_ratio(ours: Callable[[], Any], theirs: Callable[[], Any], repeat: int) -> float:
    """The median over rounds in which both take a turn, of CPU time."""
    rounds = [[timed(action, time.process_time)[0] for action in (ours, theirs)] for _ in range(repeat + 1)]
    return statistics.median(one / other for one, other in rounds[1:])


def with_means(rows: list[list[Any]], ratios: int) -> list[list[Any]]:
    """The last `ratios` columns are summed up."""
    columns = list(zip(*rows, strict=True))[-ratios:]
    blanks = [None] * (len(rows[0]) - ratios - 1)
    means = ["**Geometric mean**", *blanks, *map(statistics.geometric_mean, columns)]
    return [*rows, means, ["**Worst**", *blanks, *map(max, columns)]]


def compare(paths: Sequence[Path]) -> str:
    codec, rows = numcodecs.get_codec({"id": "gcomp"}), []
    for path in paths:
        array, data, sizes = as_peers_take_it(np.load(path)), path.read_bytes(), dict.fromkeys(PEERS)
        for name in PEERS:
            with suppress(NotComparableError):
                sizes[name] = len(peer(name, array)[0]())
        chunk, archive, (encode, decode) = codec.encode(array), gcomp.compress(data), peer(PCODEC, array)
        assert codec.decode(chunk) == array.tobytes() and gcomp.decompress(archive) == data
        general = min(len(lzma.compress(data, preset=9)), len(bz3.compress(data, block_size=16 << 20)))
        ratios = [
            len(chunk) / min(sizes[BLOSC], sizes[PCODEC]),
            time_ratio(partial(codec.encode, array), encode, 5),
            time_ratio(partial(codec.decode, chunk), partial(decode, encode()), 25),
            len(archive) / general,
            time_ratio(partial(gcomp.compress, data, threads=1), encode, 5),
            time_ratio(partial(gcomp.decompress, archive, threads=1), partial(decode, encode()), 25),
        ]
        rows.append([path.stem, len(chunk), *sizes.values(), *ratios])
    headings = [
        "Size / best",
        "Encode / pcodec",
        "Decode / pcodec",
        "File / xz or bzip3",
        "File encode",
        "File decode",
    ]
    return table(["Bytes", "gcomp", *PEERS, *headings], with_means(rows, len(headings)))


def small_chunks(paths: Sequence[Path]) -> str:
    def round_trip(array: Any, version: int, compressor: Any) -> int:
        chunks = (*[1] * array.ndim, CHUNK_ROWS, CHUNK_BYTES // CHUNK_ROWS // array.itemsize)[-array.ndim :]
        store: dict[str, Any] = {}
        written = zarr.create_array(
            store, data=array, chunks=chunks, compressors=compressor, zarr_format=version
        )
        assert written[...].tobytes() == array.tobytes()
        return sum(map(len, store.values()))

    rows = []
    for path in paths:
        array = as_peers_take_it(np.load(path))
        trips = [
            [partial(round_trip, array, version, one) for one in pair]
            for version, pair in ZARR_COMPRESSORS.items()
        ]
        rows.append([path.stem, trips[0][0]() / trips[0][1](), *(time_ratio(*pair, 3) for pair in trips)])
    return table(["Chunks of 4 kB, over Blosc", "Size", "Round trip, Zarr 3", "Zarr 2"], with_means(rows, 3))


def scaling(array: Any) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        original, archive = Path(folder, "a.npy"), Path(folder, "a.gcomp")
        for copies in COPIES:
            # Each copy is scaled by its own factor, so that no coder finds it again.
            np.save(original, np.concatenate([array * array.dtype.type(1 + n / 997) for n in range(copies)]))
            encode = usage_of([*GCOMP, "compress", "-fq", original, "-o", archive])
            decode = usage_of([*GCOMP, "verify", "-q", archive])
            with gcomp.open(archive) as reader:
                seconds, _ = timed(partial(reader.__getitem__, tuple(n // 2 for n in reader.shape)))
            label = f"{original.stat().st_size / 1e6:.0f} MB"
            rows.append(
                [
                    label,
                    encode.cpu_seconds,
                    encode.peak_megabytes,
                    decode.cpu_seconds,
                    decode.peak_megabytes,
                    1000 * seconds,
                ]
            )
    return table(
        ["A larger file", "Compress, CPU s", "Peak MB", "Verify, CPU s", "Peak MB", "One value, ms"], rows
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="List each array's size and speed beside its peers'.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    print(compare(parser.parse_args().files))
