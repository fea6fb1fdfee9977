"""`index`, which prints what it read before it starts to build."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from gcomp.cli import shared
from gcomp.cli.packing import compress_files, scheduler_flag, verify_flag
from gcomp.cli.targets import FileFlags, file_flags
from gcomp.codecs.graph_codec import ACCOUNT_LOG
from gcomp.pipeline.compress import index_encoder


class _AccountPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The warnings have been printed as they arose.
        facts = {
            key.replace("_", " "): fact for key, fact in vars(record)["account"].items() if key != "assumed"
        }
        width = max(map(len, facts))
        for key, fact in facts.items():
            click.echo(
                f"{key:{width}}  {f'{fact:,}' if type(fact) is int else shared.printable(fact)}", err=True
            )


@contextmanager
def _printing_account() -> Iterator[None]:
    printer, level = _AccountPrinter(), ACCOUNT_LOG.level
    ACCOUNT_LOG.addHandler(printer)
    ACCOUNT_LOG.setLevel(logging.DEBUG)
    ACCOUNT_LOG.propagate = False
    try:
        yield
    finally:
        ACCOUNT_LOG.removeHandler(printer)
        ACCOUNT_LOG.setLevel(level)
        ACCOUNT_LOG.propagate = True


@click.command(cls=shared.CommandWithCodecs)
@click.argument("graph")
@click.option("--codec", default="cpd", metavar="NAME", help="A codec below. [cpd]")
@shared.level_flag
@shared.set_flag
@file_flags
@verify_flag
@scheduler_flag
def index(
    graph: str,
    codec: str,
    level: str,
    settings: dict[str, str],
    verify: bool | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Build a shortest-path index of a graph or grid map, as GRAPH.gcomp.

    GRAPH is an edge list, an OpenStreetMap extract, a DIMACS, GraphML, Matrix Market or TNTP file, a Moving AI map,
    an .npy grid of costs, or a PNG or PGM map. What was read is printed before the build starts.

    A build that was stopped goes on from its finished work when the same command runs again.
    """
    encoder = index_encoder(codec, level, flags["threads"], settings, scheduler, verify)
    with nullcontext() if flags["quiet"] else _printing_account():
        compress_files((graph,), encoder, FileFlags(**flags))
