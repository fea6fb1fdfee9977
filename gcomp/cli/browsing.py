"""`ls`, `cat` and `serve`."""

import sys
import time

import click

from gcomp.cli import shared
from gcomp.cli.querying import opened
from gcomp.errors import GcompError


@click.command()
@click.argument("archive")
@click.option(
    "-l", "--long", "is_long", is_flag=True, help="With modes, sizes and times, and folders and links too."
)
def ls(archive: str, is_long: bool) -> None:
    """List the files of a site."""
    import stat

    from gcomp.codecs.site.index import FILE, LINK, NANOSECONDS

    with opened(archive, "site") as site, shared.standard_output() as output:
        for entry in site._index.entries:
            line = entry.name
            if is_long and entry.name:
                kind = (
                    stat.S_IFREG
                    if entry.kind == FILE
                    else stat.S_IFLNK
                    if entry.kind == LINK
                    else stat.S_IFDIR
                )
                when = time.strftime("%Y-%m-%d %H:%M", time.localtime(entry.mtime // NANOSECONDS))
                size = site._size(entry) if entry.kind == FILE else 0
                facts = f"{stat.filemode(kind | entry.mode)} {size:12} {when} "
                line = facts.encode() + line + (b" -> " + entry.target) * (entry.kind == LINK)
            elif entry.kind != FILE:
                continue
            # A name could hold codes that a terminal would obey.
            shown = (
                shared.printable(line.decode(errors="surrogateescape")).encode()
                if sys.stdout.isatty()
                else line
            )
            output.write(shown + b"\n")


@click.command()
@click.argument("archive")
@click.argument("names", nargs=-1, required=True, metavar="NAME...")
def cat(archive: str, names: tuple[str, ...]) -> None:
    """Print files of a site."""
    with opened(archive, "site") as site, shared.standard_output() as output:
        for entry in [site._file(name) for name in names]:
            for piece in site._pieces(entry):
                output.write(piece)


@click.command()
@click.argument("archive")
@click.option("--host", default="127.0.0.1", help="The address to listen on. [127.0.0.1]")
@click.option(
    "-p", "--port", type=click.IntRange(0, 65535), default=8000, help="0 takes any that is free. [8000]"
)
def serve(archive: str, host: str, port: int) -> None:
    """Serve a site over HTTP, until Ctrl-C."""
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
