"""`ls`, `cat` and `serve`."""

import re
import stat
import sys
import time
from typing import TYPE_CHECKING

import click

from gcomp.cli import shared
from gcomp.cli.querying import opened
from gcomp.errors import BadInputError, GcompError
from gcomp.io.patterns import as_texts

if TYPE_CHECKING:
    from gcomp.codecs.site.files import SiteFiles
    from gcomp.codecs.site.index import Entry

# What would end a line, command a terminal, or turn the direction of the text.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


@click.command()
@click.argument("archive")
@click.argument("globs", nargs=-1, metavar="[GLOB]...")
@click.option(
    "-l",
    "--long",
    "is_long",
    is_flag=True,
    help="Also show each file's mode, size, bytes in the archive, codec and time, and list folders and links.",
)
def ls(archive: str, globs: tuple[str, ...], is_long: bool) -> None:
    """List the files in the archive of a folder.

    With a GLOB, only those that match are listed. Control characters in a name are written as escapes.
    """
    from gcomp.codecs.site.index import FILE
    from gcomp.codecs.site.reader import files_of

    with opened(archive, "site") as site, shared.standard_output() as output:
        files, is_terminal = files_of(site), sys.stdout.isatty()
        for entry in files.matching(as_texts(globs, "ls")) if globs else files.index.entries:
            if entry.kind == FILE or (is_long and entry.name):
                line = _escaped(_long_line(files, entry) if is_long else entry.name)
                # A program is given a name's other bytes as they are, even if they are not UTF-8.
                shown = shared.printable(line) if is_terminal else line
                output.write(shown.encode(errors="surrogateescape") + b"\n")


def _escaped(name: bytes) -> str:
    return _CONTROLS.sub(lambda found: shared.printable(found[0]), name.decode(errors="surrogateescape"))


def _long_line(files: "SiteFiles", entry: "Entry") -> bytes:
    from gcomp.codecs.site.index import FILE, FOLDER, LINK, NANOSECONDS

    kind = {FILE: stat.S_IFREG, FOLDER: stat.S_IFDIR, LINK: stat.S_IFLNK}[entry.kind]
    when = time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.mtime // NANOSECONDS))
    codec, taken = files.coding(entry) if entry.kind == FILE else ("-", 0)
    facts = f"{stat.filemode(kind | entry.mode)} {files.size(entry):12} {taken:10} {shared.printable(codec):7} {when} "
    return facts.encode() + entry.name + (b" -> " + entry.target) * (entry.kind == LINK)


@click.command()
@click.argument("archive")
@click.argument("names", nargs=-1, required=True, metavar="NAME...")
def cat(archive: str, names: tuple[str, ...]) -> None:
    """Print files from the archive of a folder."""
    from gcomp.codecs.site.reader import files_of

    with opened(archive, "site") as site, shared.standard_output() as output:
        files = files_of(site)
        for entry in [_find(files, name) for name in names]:
            for piece in files.pieces(entry):
                output.write(piece)


def _find(files: "SiteFiles", name: str) -> "Entry":
    """By its own name, or else by the one that `ls` prints."""
    try:
        return files.find(name)
    except BadInputError:
        for entry in files.index.entries if "\\" in name else ():
            if name in (escaped := _escaped(entry.name), shared.printable(escaped)):
                return files.find(entry.name.decode(errors="surrogateescape"))
        raise


@click.command()
@click.argument("archive")
@click.option("--host", default="127.0.0.1", help="The address to listen on. [127.0.0.1]")
@click.option(
    "-p",
    "--port",
    type=click.IntRange(0, 65535),
    default=8000,
    help="The port to listen on, or 0 for any free one. [8000]",
)
def serve(archive: str, host: str, port: int) -> None:
    """Serve the archive of a folder over HTTP, until Ctrl-C."""
    from waitress.server import create_server

    from gcomp.codecs.site.server import SiteApplication

    with opened(archive, "site") as site:
        application = SiteApplication(site)
        try:
            server = create_server(application, host=host, port=port, ident="gcomp")
        except (OSError, ValueError) as error:
            raise GcompError(
                f"cannot listen on {host} port {port} ({error}); choose another --host or --port"
            ) from None
        # A host with several addresses gets a server of another class.
        has_several = hasattr(server, "effective_listen")
        address, number = (
            server.effective_listen[0] if has_several else (server.effective_host, server.effective_port)
        )
        click.echo(
            f"Serving {shared.printable(archive)} at http://{f'[{address}]' if ':' in address else address}:{number}/"
        )
        server.run()
