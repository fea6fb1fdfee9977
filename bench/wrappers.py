"""gzip, zip and Parquet files, kept exactly and unpacked."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

import gcomp
from bench.measuring import inputs, table


def run(data: Path) -> Iterator[str]:
    adult, weather, flights, feed = (
        inputs(data, name)[0]
        for name in ("tables/adult.csv", "tables/weather.csv", "tables/flights.csv", "folders/gtfs-seattle")
    )
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(flights), parquet := io.BytesIO(), compression="zstd")
    with zipfile.ZipFile(zipped := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(feed.iterdir()):
            archive.write(path, path.name)
    wrappers = {
        "adult.csv.gz": gzip.compress(adult.read_bytes(), 6),
        "weather.csv.gz": gzip.compress(weather.read_bytes(), 6),
        "flights, as Parquet with zstd": parquet.getvalue(),
        "A GTFS feed, as a zip": zipped.getvalue(),
    }
    rows = [
        [name, len(content), *(len(gcomp.compress(content, unpack=unpack)) for unpack in (False, True))]
        for name, content in wrappers.items()
    ]
    yield table(["File", "Its size", "Kept exactly", "Unpacked"], rows)
