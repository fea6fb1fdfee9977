"""Commands that answer from an archive without unpacking it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from gcomp import api
from gcomp.cli import shared
from gcomp.codec import remedy_for_holder
from gcomp.codecs.table.reading_options import MEANING, SPLITTING, TYPES
from gcomp.errors import BadInputError, about


@contextmanager
def opened(
    archive: str, *codecs: str, member: str | None = None, options: dict[str, str] | None = None
) -> Iterator[Any]:
    options = options or {}
    with about(archive), api.open(shared.input_of(archive), **(options if member is None else {})) as outer:
        if member is not None and outer.codec != "site":
            remedy = remedy_for_holder(outer.codec) or "leave it out"
            raise BadInputError(
                f"--member names a folder's file, and this archive is {outer.codec}; {remedy}"
            )
        reader = outer if member is None else outer.open(member, **options)
        if reader.codec == "array" and "table" in codecs:
            reader = reader.as_table()
        if reader.codec not in codecs:
            raise BadInputError(
                f"this command reads {' and '.join(codecs)} archives, and this one is {reader.codec}; "
                + (
                    "print that file with gcomp cat"
                    if member is not None
                    else _remedy(reader.codec, codecs[0])
                )
            )
        yield reader


def _remedy(found: str, wanted: str) -> str:
    if wanted == "site":
        return remedy_for_holder(found) or "compress a folder, or a zip or tar with --unpack"
    if wanted == "table":
        return remedy_for_holder(found) or "make it with --codec table"
    return f"if it holds a graph, make an index of that with gcomp index --codec {wanted}"


def _read_range(context: click.Context, parameter: click.Parameter, text: str | None) -> slice | None:
    if text is None:
        return None
    if not (ends := re.fullmatch(r"(-?\d{1,20})?:(-?\d{1,20})?", text)):
        raise click.BadParameter(f"{text!r} is not A:B, such as 0:10")
    return slice(*(end and int(end) for end in ends.groups()))


class _CommandWithReadingOptions(click.Command):
    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("How the table is read, with --set"):
            formatter.write_dl(list(map(shared.option_help, (*MEANING, TYPES, *SPLITTING))))


@click.command(cls=_CommandWithReadingOptions)
@click.argument("archive")
@click.option(
    "--range",
    "span",
    metavar="A:B",
    callback=_read_range,
    help="Print rows A up to but not including B, counted from 0.",
)
@click.option("--columns", metavar="a,b", help="Print these columns, by name or by number from 0.")
@click.option(
    "--where",
    "conditions",
    metavar="CONDITION",
    multiple=True,
    help="Print only the rows where this holds, such as month=3. You can repeat this.",
)
@click.option("--header", is_flag=True, help="Print the columns' names first.")
@click.option("--member", metavar="NAME", help="In the archive of a folder, read the table with this path.")
@shared.set_flag
def rows(
    archive: str,
    span: slice | None,
    columns: str | None,
    conditions: tuple[str, ...],
    header: bool,
    member: str | None,
    settings: dict[str, str],
) -> None:
    """Print rows and columns of a table."""
    with (
        opened(archive, "table", member=member, options=settings) as table,
        shared.standard_output() as output,
    ):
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
