"""Commands that answer from an archive without unpacking it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from gcomp import api
from gcomp.cli import shared
from gcomp.errors import BadInputError, about


@contextmanager
def opened(archive: str, *codecs: str) -> Iterator[Any]:
    with about(archive), api.open(shared.input_of(archive)) as reader:
        if reader.codec not in codecs:
            raise BadInputError(
                f"this command reads {' and '.join(codecs)} archives, and this one is {reader.codec}; "
                f"make it with --codec {codecs[0]}"
            )
        yield reader


def _read_range(context: click.Context, parameter: click.Parameter, text: str | None) -> slice | None:
    if text is None:
        return None
    if not (ends := re.fullmatch(r"(-?\d{1,20})?:(-?\d{1,20})?", text)):
        raise click.BadParameter(f"{text!r} is not A:B, such as 0:10")
    return slice(*(end and int(end) for end in ends.groups()))


@click.command()
@click.argument("archive")
@click.option("--range", "span", metavar="A:B", callback=_read_range, help="Rows A up to B, counted from 0.")
@click.option("--columns", metavar="a,b", help="Names, or numbers counted from 0.")
@click.option(
    "--where",
    "conditions",
    metavar="CONDITION",
    multiple=True,
    help="Only rows where this holds, such as month=3.",
)
@click.option("--header", is_flag=True, help="Print the columns' names first.")
def rows(
    archive: str, span: slice | None, columns: str | None, conditions: tuple[str, ...], header: bool
) -> None:
    """Print rows and columns of a table."""
    with opened(archive, "table") as table, shared.standard_output() as output:
        chosen = None if columns is None else [columns] if columns in table.columns else columns.split(",")
        for chunk in table.read_chunks(span, chosen, header=header, filter=_filter(table, conditions)):
            output.write(chunk)


def _filter(table: Any, conditions: tuple[str, ...]) -> Any:
    if not conditions:
        return None
    from gcomp.codecs.table.query.reader import typed_blocks

    blocks = typed_blocks(table)
    from gcomp.codecs.table.query.where import read_conditions

    return read_conditions(conditions, blocks)
