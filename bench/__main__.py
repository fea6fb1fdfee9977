"""Runs suites, and writes their figures into docs/benchmarks.md: python -m bench [--data FOLDER] [SUITE...]"""

import argparse
import importlib
import logging
import re
import sys
from pathlib import Path

from bench.measuring import MissingInputError, machine
from corpora import fetch

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"
README = PAGE.parent.parent / "README.md"  # it repeats one suite's figures
SUITES = re.findall(r"<!-- suite (\w+) -->", PAGE.read_text(encoding="utf-8"))


def publish(suite: str, figures: str) -> None:
    for page, text in (
        (PAGE, f"{figures}\n\n`make bench SUITES={suite}`, on {machine()}."),
        (README, figures),
    ):
        before, marker, rest = page.read_text(encoding="utf-8").partition(f"<!-- suite {suite} -->")
        if marker:
            page.write_text(
                f"{before}{marker}\n{text}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8"
            )


def main() -> int:
    parser = argparse.ArgumentParser(description="Regenerate the published figures.")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; all by default")
    parser.add_argument("--data", type=Path, help="a folder laid out like corpora/data, which is the default")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()!r}")
    data = arguments.data or fetch.HERE / "data"
    if not arguments.data:
        fetch.fetch([], data)
    skipped = 0
    logging.getLogger("gcomp").setLevel(logging.ERROR)
    for suite in arguments.suites or SUITES:
        blocks = []
        try:
            for block in importlib.import_module(f"bench.{suite}").run(data):
                print(block, end="\n\n", flush=True)
                blocks.append(block)
        except MissingInputError as error:
            print(f"{suite}: left as published, since {error}", file=sys.stderr)
            skipped += 1
            continue
        publish(suite, "\n\n".join(blocks))
    return 1 if skipped else 0


if __name__ == "__main__":  # Dask starts its workers by importing this
    sys.exit(main())
