"""Flags, messages and progress bars that the commands share."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TypeVar

import click

from gcomp.codec import Codec
from gcomp.errors import BadInputError, BadOptionError, FileError, GcompError, about
from gcomp.io.files import Output, PathOrFile, is_device, writing
from gcomp.options import LEVELS, Option
from gcomp.registry import all_codecs

STANDARD_STREAM = "-"
SUFFIX = ".gcomp"

Function = TypeVar("Function", bound=Callable[..., Any])


def _read_settings(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    settings = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not (key and equals):
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE")
        settings[key.replace("-", "_")] = value
    return settings


def _silence(context: click.Context, parameter: click.Parameter, quiet: bool) -> bool:
    if quiet:
        import logging

        logging.getLogger("gcomp").setLevel(logging.ERROR)
    return quiet


level_flag = click.option(
    "--level",
    type=click.Choice(LEVELS),
    default="default",
    help="A higher level takes longer and gives a smaller archive.",
)
set_flag = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_read_settings,
    help="Set one of the options below. You can repeat this.",
)
threads_flag = click.option(
    "-T",
    "--threads",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="How many threads to use. [0, which is one for each core]",
)
force_flag = click.option(
    "-f", "--force", is_flag=True, help="Overwrite files, and let an archive pass through a terminal."
)
quiet_flag = click.option("-q", "--quiet", is_flag=True, callback=_silence, help="Print only errors.")
json_flag = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


class CommandWithCodecs(click.Command):
    """Its help lists every codec's options."""

    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for codec in all_codecs():
            if self.name in ("compress", "index", "train") and codec.is_index != (self.name == "index"):
                continue
            if self.name == "train" and type(codec).train is Codec.train:
                continue
            with formatter.section(f"Codec {codec.name} ({codec.summary}), with --set"):
                formatter.write_dl(list(map(option_help, codec.all_options)))


def option_help(option: Option) -> tuple[str, str]:
    default = str(option.default).lower() if option.kind is bool else option.default
    return option.usage, option.help if option.default is None else f"{option.help} [{default}]"


def complain(message: object) -> None:
    """One line, whatever a file's name holds."""
    click.echo(f"gcomp: {printable(str(message))}", err=True)


def print_json(value: object, indent: int | None = None) -> None:
    import json

    click.echo(json.dumps(value, indent=indent))


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def is_closed_pipe(error: GcompError) -> bool:
    return isinstance(error, FileError) and error.errno == errno.EPIPE


def for_each(names: Iterable[str], action: Callable[[str], None]) -> None:
    """Go on after a file that fails, and exit with 1 at the end."""
    failed = False
    for name in names:
        try:
            with about("<stdin>" if name == STANDARD_STREAM else name):
                action(name)
        except GcompError as error:
            if isinstance(error, BadOptionError) or is_closed_pipe(error):
                raise
            complain(error)
            failed = True
    if failed:
        sys.exit(1)


def input_of(name: str) -> PathOrFile:
    return _binary(sys.stdin, "input") if name == STANDARD_STREAM else name


def output_of(name: str, force: bool = True) -> PathOrFile:
    if name == STANDARD_STREAM:
        return _binary(sys.stdout, "output")
    is_taken = os.path.isfile(name) or (os.path.islink(name) and not os.path.exists(name))
    if is_taken and not force and not is_device(name):
        with about(name):
            raise BadInputError("this file exists already; use -f to overwrite it, or -o for another name")
    return name


@contextmanager
def standard_output() -> Iterator[Output]:
    with writing(output_of(STANDARD_STREAM)) as output:
        yield output


def _binary(stream: Any, what: str) -> BinaryIO:
    if stream is None:
        raise BadInputError(f"standard {what} is closed; name a file")
    binary: BinaryIO = stream.buffer
    return binary
