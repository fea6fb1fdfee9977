"""A small table, and how gcomp reads a text that holds one."""

import datetime

import gcomp

TREES = ["oak", "silver birch", "elm", "yew"]

ROWS = [[number, number * 3 + 0.5, TREES[number * number % 7 % 4]] for number in range(120)]

NAMES = ["id", "size", "tree"]


def lines(rows, delimiter=",", end=""):
    return "".join(delimiter.join(map(str, row)) + end + "\n" for row in rows)


def read(text, codec="auto", opened=None, **options):
    """The names and the rows."""
    data = text if isinstance(text, bytes) else text.encode()
    archive = gcomp.compress(data, codec, **options)
    assert gcomp.decompress(archive) == data
    with gcomp.open(archive, **(opened or {})) as reader:
        table = reader.to_arrow()
    return table.column_names, [list(row.values()) for row in table.to_pylist()]


def assumed(text, **options):
    return " ".join(
        gcomp.info(gcomp.compress(text.encode(), "table", **options))["details"].get("assumed", [])
    )


CLEAN = lines([NAMES, *ROWS])

DAYS = [datetime.date(2020, 1, 1) + datetime.timedelta(31 * number) for number in range(9)]
