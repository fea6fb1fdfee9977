"""JSON beside the best general compressor, xz -6 and DuckDB's read_json: python -m bench.json_files FILE..."""

import argparse
import json
import lzma
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.csv
import zstandard

import gcomp
from bench.general import measure
from bench.measuring import inputs, medians, table, timed

LARGE_BYTES = 24_000_000
QUERY = "select origin, avg(dep_delay) from {} group by origin order by origin"


def sizes(paths: Sequence[Path]) -> str:
    gcomp.decompress(gcomp.compress(b'{"n": 1}\n' * 9000))  # imports are not to count against the first file
    results = [measure(path) for path in paths]
    rows: list[Sequence[object]] = [
        [one.path.name, one.size, one.codec, f"{one.to_best:.3f}", *one[4:8]] for one in results
    ]
    mean = statistics.geometric_mean(one.to_best for one in results)
    headings = ["File", "Bytes", "Codec", "Size to best", "Encode s", "Decode s", "To xz -6", "To bzip3"]
    return table(headings, [*rows, ["Geometric mean", "", "", f"{mean:.3f}", "", "", "", ""]])


def _speeds(name: str, data: bytes) -> list[object]:
    encode, archive = timed(lambda: gcomp.compress(data, threads=1), time.process_time)
    xz_encode, packed = timed(lambda: lzma.compress(data, preset=6), time.process_time)
    assert gcomp.decompress(archive) == data, name
    decode, xz_decode = medians(lambda: gcomp.decompress(archive, threads=1), lambda: lzma.decompress(packed))
    return [name, len(data), len(archive) / len(packed), xz_encode / encode, xz_decode / decode]


def _flights(path: Path) -> tuple[bytes, bytes]:
    """Real rows as flat JSON Lines, and as an indented document with nested objects."""
    text = pyarrow.csv.ConvertOptions(column_types={"time_hour": pa.string()})
    rows = pyarrow.csv.read_csv(path, convert_options=text).slice(0, LARGE_BYTES // 300).to_pylist()
    nested = [_nested(row) for row in rows[: len(rows) // 2]]
    lines = "".join(json.dumps(row) + "\n" for row in rows)
    return lines.encode(), json.dumps({"flights": nested}, indent=2).encode()


def _nested(row: dict[str, Any]) -> dict[str, Any]:
    groups = {part: {key: row[key] for key in row if part in key} for part in ("dep_", "arr_")}
    return {key: row[key] for key in row if "dep_" not in key and "arr_" not in key} | groups


def _query(lines: bytes) -> str:
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config={"threads": 1}) as database:
        ours, theirs = Path(folder, "rows.gcomp"), Path(folder, "rows.jsonl.zst")
        ours.write_bytes(gcomp.compress(lines))
        theirs.write_bytes(zstandard.compress(lines))

        def on_archive() -> Any:
            database.register("archive", gcomp.dataset(ours))
            return database.sql(QUERY.format("archive")).fetchall()

        def on_text() -> Any:
            return database.sql(QUERY.format(f"read_json('{theirs}')")).fetchall()

        assert on_archive() == on_text()
        threads = pa.cpu_count()
        pa.set_cpu_count(1)
        try:
            own, peer = medians(on_archive, on_text)
        finally:
            pa.set_cpu_count(threads)
    headings = [
        "DuckDB on two keys, one thread",
        "Archive, ms",
        "`read_json` on zstd, ms",
        "Times as fast (target 10)",
    ]
    return table(headings, [["flights as JSON Lines", 1000 * own, 1000 * peer, peer / own]])


def speeds(flights: Path) -> Iterator[str]:
    lines, document = _flights(flights)
    headings = [
        "One thread",
        "Bytes",
        "Size to xz -6",
        "Encoding to xz -6 (target 5)",
        "Decoding to xz (target 1)",
    ]
    yield table(
        headings, [_speeds("flights as JSON Lines", lines), _speeds("flights as a document", document)]
    )
    yield _query(lines)


def run(data: Path) -> Iterator[str]:
    paths, [flights] = inputs(data, "json/*"), inputs(data, "tables/flights.csv")
    yield sizes(paths)
    yield from speeds(flights)


def main() -> None:
    parser = argparse.ArgumentParser(description="List each JSON file's size and speeds.")
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--flights", type=Path, help="flights.csv, from which the large inputs are made")
    arguments = parser.parse_args()
    if not arguments.files and not arguments.flights:
        parser.error("give some files, or --flights")
    if arguments.files:
        print(sizes(arguments.files))
    for block in speeds(arguments.flights) if arguments.flights else ():
        print(f"\n{block}")


if __name__ == "__main__":
    main()
