"""`index`."""

from typing import Any

import click

from gcomp.cli import shared
from gcomp.cli.packing import compress_files, scheduler_flag, verify_flag
from gcomp.cli.targets import FileFlags, file_flags
from gcomp.pipeline.compress import index_encoder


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

    A build that was stopped goes on from its finished work when the same command runs again.
    """
    encoder = index_encoder(codec, level, flags["threads"], settings, scheduler, verify)
    compress_files((graph,), encoder, FileFlags(**flags))
