"""The flags that say where outputs go, and the rule that no output replaces another, or an input."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import click

from gcomp.cli import shared
from gcomp.cli.shared import STANDARD_STREAM, SUFFIX, Function
from gcomp.errors import BadInputError
from gcomp.io.files import is_device

_SEPARATORS = os.sep + (os.altsep or "")


def file_flags(command: Function) -> Function:
    flags: list[Callable[[Function], Function]] = [
        click.option(
            "-o", "--output", metavar="OUT", help="The file or folder to write to. Use - for standard output."
        ),
        click.option("-c", "--stdout", is_flag=True, help="Write to standard output."),
        shared.force_flag,
        click.option(
            "--rm/--keep",
            " /-k",
            "remove",
            help="Delete each input once its output is safely written. [keep]",
        ),
        shared.quiet_flag,
        shared.threads_flag,
    ]
    for flag in reversed(flags):
        command = flag(command)
    return command


@dataclass(frozen=True)
class FileFlags:
    output: str | None
    stdout: bool
    force: bool
    remove: bool
    quiet: bool
    threads: int

    def check(self, inputs: tuple[str, ...]) -> None:
        if self.stdout and self.output not in (None, STANDARD_STREAM):
            raise click.UsageError("-c and -o name different outputs; give one of them")
        if len(inputs) > 1 and self.output not in (None, STANDARD_STREAM) and not os.path.isdir(self.output):
            raise click.UsageError("with several inputs, -o must be a folder that exists; or use -c")
        if self.remove and (self.stdout or self.output == STANDARD_STREAM):
            raise click.UsageError("--rm needs a file as the output, since a pipe cannot be checked")

    def target_for(self, name: str, derive: Callable[[str], str]) -> str:
        if self.stdout or (name == STANDARD_STREAM and self.output is None):
            return STANDARD_STREAM
        if self.output is None:
            return derive(name)
        if self.output != STANDARD_STREAM and os.path.isdir(self.output) and name != STANDARD_STREAM:
            return os.path.join(self.output, os.path.basename(derive(name)))
        return self.output

    def removes(self, name: str, target: str) -> bool:
        return (
            self.remove
            and STANDARD_STREAM not in (name, target)
            and os.path.isfile(name)
            and not is_device(target)
            and os.path.exists(target)
        )


class Targets:
    """The outputs of one command. Making it refuses those that collide, before any work is done."""

    def __init__(self, inputs: tuple[str, ...], flags: FileFlags, derive: Callable[[str], str]) -> None:
        flags.check(inputs)
        self._written: dict[tuple[int, int], str] = {}
        readers = {_place(name): name for name in inputs if name != STANDARD_STREAM}
        writers: dict[str, str] = {}
        for name in inputs if len(inputs) > 1 else ():
            try:
                target = flags.target_for(name, derive)
            except BadInputError:  # reported in its turn, without stopping the others
                continue
            if target == STANDARD_STREAM or is_device(target):
                continue
            place = _place(target)
            if place in writers:
                raise BadInputError(
                    f"{writers[place]} and {name} would both be written to {target}; give them different outputs"
                )
            if place in readers:
                raise BadInputError(
                    f"the output of {name} would replace the input {readers[place]}; choose another with -o"
                )
            writers[place] = name

    def claim(self, target: str) -> None:
        """Refuse an output that was just written under another name, as where letter case does not count."""
        if os.path.exists(target) and (other := self._written.get(_identity(target))):
            raise BadInputError(f"its output {target} is also that of {other}; choose another with -o")

    def record(self, name: str, target: str) -> None:
        if target != STANDARD_STREAM and not is_device(target):
            with suppress(OSError):
                if (identity := _identity(target))[1]:  # some file systems number no files
                    self._written[identity] = name


def _place(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino


def with_suffix(name: str) -> str:
    is_dots = os.path.basename(name.rstrip(_SEPARATORS)) in (".", "..")
    return (os.path.abspath(name) if is_dots else name.rstrip(_SEPARATORS)) + SUFFIX


def without_suffix(name: str) -> str:
    if not name.endswith(SUFFIX) or os.path.basename(name) == SUFFIX:
        raise BadInputError(f"the name does not end in {SUFFIX}; name the output with -o, or use -c")
    return name.removesuffix(SUFFIX)
