"""Text logs beside the best general compressor and xz -6: python -m bench.logs FILE..."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from bench.genomics import compare
from bench.measuring import inputs

FILES = (
    "BGL_2k.log",
    "HDFS_2k.log",
    "OpenStack_2k.log",
    "Spark_2k.log",
    "kafka-gc.log",
    "kafka-state.log",
    "mysql.log",
)


def run(data: Path) -> Iterator[str]:
    yield compare([inputs(data, f"logs/{name}")[0] for name in FILES])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="List each log's size and speed beside its peers'.")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    print(compare(parser.parse_args().files))
