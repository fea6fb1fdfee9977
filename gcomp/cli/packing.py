"""`compress`, `decompress`, `verify` and `train`."""

import os
import re
import sys
from dataclasses import replace
from functools import partial
from typing import Any

import click

from gcomp import api
from gcomp.cli import advice, shared
from gcomp.cli.converting import CONVERSIONS, convert, converted_name
from gcomp.cli.progress import progress_bar
from gcomp.cli.shared import STANDARD_STREAM
from gcomp.cli.summary import summary_of
from gcomp.cli.targets import FileFlags, Targets, file_flags, with_suffix
from gcomp.errors import BadInputError, GcompError
from gcomp.io.files import reading
from gcomp.pipeline.compress import Encoder, make_job
from gcomp.pipeline.decompress import Decoding
from gcomp.pipeline.train import write_plan

codec_flag = click.option(
    "--codec",
    default="auto",
    metavar="NAME",
    help="One of the codecs below, or auto to choose by the content. [auto]",
)
scheduler_flag = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
verify_flag = click.option(
    "--verify/--no-verify",
    default=None,
    help="Decode and compare each block as it is written. [on, except at --level fast]",
)

_UNITS = {"": 1, "K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}


def _read_size(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (size := re.fullmatch(r"(\d{1,18}) ?([KMGT]?)I?B?", text.upper())):
        raise click.BadParameter(f"{text!r} is not a size, such as 500M")
    return min(int(size[1]) * _UNITS[size[2]], 1 << 63)


def _unpacked_name(name: str) -> str:
    from gcomp.io.wrappers.contents import name_of_contents

    return with_suffix(name_of_contents(name))


def compress_files(
    inputs: tuple[str, ...], encoder: Encoder, flags: FileFlags, advises: bool = False
) -> None:
    """`advises` points out, on a terminal, a flag that would have given a smaller archive."""
    default_name = _unpacked_name if encoder.unpacks else with_suffix
    targets = Targets(inputs, flags, default_name)
    advises = advises and not flags.quiet and bool(sys.stderr and sys.stderr.isatty())

    def compress_one(name: str) -> None:
        target = flags.target_for(name, default_name)
        if target == STANDARD_STREAM and not flags.force and sys.stdout and sys.stdout.isatty():
            raise GcompError("compressed bytes are not written to a terminal; redirect them, or use -o or -f")
        targets.claim(target)
        source = shared.input_of(name)
        before = _status(name)
        if flags.remove and os.path.isdir(name):
            raise BadInputError("--rm does not delete folders; leave it out")
        hint = advice.advice_on_input(name) if advises and not encoder.unpacks else None
        with progress_bar(
            name, before[0] if before and not encoder.unpacks else None, flags.quiet
        ) as progress:
            encoder.run_on_place(source, shared.output_of(target, flags.force), progress)
        targets.record(name, target)
        if not flags.quiet and _status(target) and sys.stderr.isatty():
            click.echo(shared.printable(f"{summary_of(name, api.info(target))} in {target}"), err=True)
        if advises and (hint := hint or advice.advice_on_archive(target)):
            shared.complain(f"{'<stdin>' if name == STANDARD_STREAM else name}: {hint}")
        if flags.removes(name, target):
            api.verify(target, threads=flags.threads)
            _remove_unchanged(name, before)

    shared.for_each(inputs, compress_one)


def decompress_files(
    archives: tuple[str, ...],
    flags: FileFlags,
    format: str | None = None,
    max_output: int | None = None,
    only: tuple[str, ...] = (),
) -> None:
    default_name = partial(converted_name, format)
    targets = Targets(archives, flags, default_name)

    def decompress_one(name: str) -> None:
        if name == STANDARD_STREAM and not flags.force and sys.stdin and sys.stdin.isatty():
            raise GcompError(
                "compressed bytes are not read from a terminal; name an archive, or redirect one"
            )
        source, before = shared.input_of(name), _status(name)
        with reading(source) as file:
            decoding = None if format or only else Decoding(file, flags.threads, max_output)
            is_folder = bool(only) or bool(decoding and decoding.holds_folders)
            # For one site, -o names the folder itself.
            target = (is_folder and len(archives) == 1 and flags.output) or flags.target_for(
                name, default_name
            )
            targets.claim(target)
            if is_folder and not flags.force and _has_contents(target):
                raise BadInputError(
                    f"the folder {target} is not empty; use -f to restore over it, or -o for another"
                )
            output = shared.output_of(target, flags.force)
            if decoding:
                with progress_bar(name, None, flags.quiet or target == STANDARD_STREAM) as progress:
                    decoding.write(output, source, progress)
            elif only:
                api.decompress_file(source, output, max_output=max_output, only=only)
            elif format:
                convert(file, source, output, format, flags.threads, max_output)
        targets.record(name, target)
        if flags.removes(name, target):
            _remove_unchanged(name, before)

    shared.for_each(archives, decompress_one)


def _has_contents(folder: str) -> bool:
    from gcomp.io.folders import has_contents  # only now, as it imports tarfile

    return has_contents(folder)


def _remove_unchanged(name: str, before: tuple[int, ...] | None) -> None:
    if _status(name) != before:
        raise BadInputError("it changed while it was read, so it was not deleted; run the command again")
    os.unlink(name)


def _status(name: str) -> tuple[int, ...] | None:
    """A regular file's size, mtime and number, of which one changes if it is written or replaced."""
    if name == STANDARD_STREAM or not os.path.isfile(name):
        return None
    status = os.stat(name)
    return status.st_size, status.st_mtime_ns, status.st_ino


@click.command(cls=shared.CommandWithCodecs)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@codec_flag
@click.option(
    "--unpack",
    is_flag=True,
    help="Store the contents of a gzip, bzip2, xz, zstd, zip, tar, Parquet or Arrow file, and not its own bytes.",
)
@click.option(
    "--exclude", metavar="GLOB", multiple=True, help="Leave out the files of a folder that match this."
)
@click.option("--follow-links", is_flag=True, help="Store what a folder's symbolic links lead to.")
@shared.level_flag
@shared.set_flag
@file_flags
@verify_flag
@scheduler_flag
def compress(
    inputs: tuple[str, ...],
    codec: str,
    unpack: bool,
    exclude: tuple[str, ...],
    follow_links: bool,
    level: str,
    settings: dict[str, str],
    verify: bool | None,
    scheduler: str | None,
    **flags: Any,
) -> None:
    """Compress files or folders.

    Each INPUT becomes INPUT.gcomp, and is kept. Use - for standard input.
    """
    controls: dict[str, Any] = {"unpack": unpack, "exclude": exclude, "follow_links": follow_links}
    encoder = Encoder(codec, level, flags["threads"], settings, scheduler, verify, **controls)
    compress_files(inputs, encoder, FileFlags(**flags), advises=True)


@click.command()
@click.argument("archives", nargs=-1, required=True, metavar="ARCHIVE...")
@click.option(
    "--to",
    type=click.Choice(CONVERSIONS),
    help="Write a table or a decision diagram in this format, and not as it was.",
)
@click.option(
    "--max-output",
    metavar="SIZE",
    callback=_read_size,
    help="Stop with an error before writing more than this, such as 500M.",
)
@click.option("--only", metavar="PATH", multiple=True, help="Restore only this path or glob of a folder.")
@file_flags
def decompress(
    archives: tuple[str, ...], to: str | None, only: tuple[str, ...], max_output: int | None, **flags: Any
) -> None:
    """Restore the original files, byte for byte.

    Each is written under its archive's name without .gcomp.
    """
    if to and flags["remove"]:
        raise click.UsageError(
            "--to does not give back the exact file, so --rm would lose it; leave one of them out"
        )
    if only and (to or flags["remove"]):
        raise click.UsageError("--only restores some files unchanged, so it cannot be used with --to or --rm")
    decompress_files(archives, FileFlags(**flags), to, max_output, only)


@click.command()
@click.argument("archives", nargs=-1, required=True, metavar="ARCHIVE...")
@shared.quiet_flag
@shared.threads_flag
def verify(archives: tuple[str, ...], quiet: bool, threads: int) -> None:
    """Check that archives are whole, without writing anything."""

    def verify_one(name: str) -> None:
        api.verify(shared.input_of(name), threads=threads)
        if not quiet:
            click.echo(f"{shared.printable(name)}: OK")

    shared.for_each(archives, verify_one)


@click.command(cls=shared.CommandWithCodecs)
@click.argument("samples", nargs=-1, required=True, metavar="SAMPLE...")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="PLAN",
    help="The file to write the plan to. Use - for standard output.",
)
@click.option("--codec", default="table", metavar="NAME", help="The codec to train. [table]")
@shared.level_flag
@shared.set_flag
@shared.force_flag
@shared.quiet_flag
@shared.threads_flag
def train(
    samples: tuple[str, ...],
    output: str,
    codec: str,
    level: str,
    settings: dict[str, str],
    force: bool,
    quiet: bool,
    threads: int,
) -> None:
    """Save a plan for tables that keep coming in one shape.

    gcomp searches once for the best way to code tables like the samples. To skip that search on later files, run
    gcomp compress --set plan=PLAN.
    """
    target = shared.output_of(output, force)
    with progress_bar(output, None, quiet) as progress:
        job = replace(make_job(level, threads), progress=progress)
        write_plan([shared.input_of(name) for name in samples], target, codec, job, settings)
