"""The command group, filter mode, and the turning of errors into one line and an exit code."""

import logging
import os
import signal
import sys
from contextlib import suppress
from typing import Any, NoReturn

import click

import gcomp
from gcomp.cli import (
    benchmarking,
    browsing,
    indexing,
    inspecting,
    matrices,
    packing,
    querying,
    routing,
    shared,
)
from gcomp.cli.targets import FileFlags
from gcomp.errors import BadOptionError, GcompError, about
from gcomp.options import suggest
from gcomp.pipeline.compress import Encoder

_FAILURE, _WRONG_CALL, _SIGNALLED = 1, 2, 128


class _Group(click.Group, shared.CommandWithCodecs):
    def resolve_command(self, context: click.Context, arguments: list[str]) -> Any:
        name = arguments[0]
        if name not in self.commands:
            verb = "decompress" if name.endswith(shared.SUFFIX) else "compress"
            hint = (
                f"did you mean 'gcomp {verb} {name}'?"
                if os.path.exists(name)
                else suggest(name, self.commands)
            )
            raise click.UsageError(f"unknown command {name!r}; {hint}")
        return super().resolve_command(context, arguments)

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Group,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    commands=[
        packing.compress,
        indexing.index,
        packing.decompress,
        inspecting.info,
        packing.verify,
        packing.train,
        querying.rows,
        routing.path,
        routing.tree,
        matrices.matrix,
        browsing.ls,
        browsing.cat,
        browsing.serve,
        benchmarking.bench,
        inspecting.warm,
    ],
)
@click.version_option(gcomp.__version__, "-V", "--version", message="gcomp %(version)s")
@click.option("-d", "--decompress", is_flag=True, help="Decompress standard input, when no command is given.")
@packing.codec_flag
@shared.level_flag
@shared.set_flag
@packing.verify_flag
@click.option(
    "-c", "--stdout", is_flag=True, help="Write to standard output, as gcomp always does with no command."
)
@shared.force_flag
@shared.quiet_flag
@shared.threads_flag
@click.pass_context
def main(
    context: click.Context,
    /,
    decompress: bool,
    codec: str,
    level: str,
    settings: dict[str, str],
    verify: bool | None,
    **flags: Any,
) -> None:
    """Compress structured data, and query it without unpacking.

    \b
    gcomp compress trips.csv                  writes trips.csv.gcomp
    gcomp rows trips.csv.gcomp --range 0:10   prints ten rows of it
    gcomp decompress trips.csv.gcomp          restores trips.csv exactly

    With no command, gcomp compresses standard input to standard output, so it works in tar -I gcomp.
    Defaults are shown in [brackets]. Each command has its own --help.
    """
    if context.invoked_subcommand:
        if any(
            context.get_parameter_source(name) != click.core.ParameterSource.DEFAULT
            for name in context.params
        ):
            raise click.UsageError(
                f"flags go after the command: gcomp {context.invoked_subcommand} [FLAGS] ..."
            )
        return
    file_flags = FileFlags(output=None, remove=False, **flags)
    if decompress:
        packing.decompress_files((shared.STANDARD_STREAM,), file_flags)
    elif sys.stdin and sys.stdin.isatty() and not file_flags.force:
        click.echo(context.get_help(), err=True)
        context.exit(_WRONG_CALL)
    else:
        encoder = Encoder(codec, level, file_flags.threads, settings, verify=verify)
        packing.compress_files((shared.STANDARD_STREAM,), encoder, file_flags)


def exit_code_of(arguments: list[str] | None) -> int:
    try:
        with about(None):
            return int(main.main(arguments, "gcomp", standalone_mode=False) or 0)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "gcomp"
        shared.complain(f"{' '.join(error.format_message().split())} (see {command} --help)")
        return _WRONG_CALL
    except click.Abort:
        return _SIGNALLED + signal.SIGINT
    except GcompError as error:
        if not shared.is_closed_pipe(error):
            shared.complain(error)
        return _WRONG_CALL if isinstance(error, BadOptionError) else _FAILURE
    except SystemExit as stop:
        return int(stop.code or 0)


def _stop(number: int, frame: object) -> NoReturn:
    # An exception, so that temporary files are removed on the way out.
    raise SystemExit(_SIGNALLED + number)


def run() -> NoReturn:
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("gcomp: %(message)s"))
    logging.getLogger("gcomp").addHandler(handler)
    logging.getLogger("gcomp").setLevel(logging.INFO)
    code = exit_code_of(None)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    # All is written. A normal exit would wait for abandoned tasks, and take every module apart.
    os._exit(code)
