"""`info` and `warm`."""

import time

import click

from gcomp import api
from gcomp.cli import shared
from gcomp.errors import GcompError
from gcomp.options import LEVELS
from gcomp.registry import all_codecs, find_codec

_PARTS_SHOWN = 30
_COLUMNS_SHOWN = 60
_LABEL_WIDTH = 100
# The parts' own names are keys of `--json`, so they stay short.
_PART_MEANINGS = {
    "container": "framing and checksums",
    "block heads": "how each column of a block is coded",
    "shapes of rows": "which fields each row has",
    "pooled columns": "text columns that are coded together",
    "ids and order": "how the file numbers and lists its nodes",
    "mixed": "blocks coded by context mixing",
}


@click.command()
@click.argument("archive")
@shared.json_flag
def info(archive: str, as_json: bool) -> None:
    """Show what an archive holds, and where its bytes went."""
    facts = api.info(shared.input_of(archive))
    if as_json:
        shared.print_json(facts, indent=1)
        return
    size, schema, notes = (
        facts["archive_bytes"],
        facts["details"].pop("schema", []),
        facts["details"].pop("assumed", []),
    )
    lines = {
        "codec": facts["codec"],
        "method": facts["method"],
        "original": f"{facts['original_bytes']:,} bytes",
        "archive": f"{size:,} bytes (ratio {facts['original_bytes'] / size:,.1f} to 1)",
        "format version": facts["format_version"],
        **{key.replace("_", " "): value for key, value in facts["details"].items()},
    }
    width = max(map(len, lines))
    for key, value in lines.items():
        click.echo(f"{key:{width}}  {f'{value:,}' if type(value) is int else shared.printable(str(value))}")
    _show_schema(schema)
    for note in notes:
        click.echo(f"{chr(10) * (note is notes[0])}assumed: {shared.printable(note)}")
    parts = sorted(facts["parts"].items(), key=lambda part: -part[1])
    if len(parts) > _PARTS_SHOWN:
        rest = parts[_PARTS_SHOWN - 1 :]
        parts[_PARTS_SHOWN - 1 :] = [
            (f"{len(rest)} smaller parts (see --json)", sum(part[1] for part in rest))
        ]
    click.echo(f"\nWhere the archive's bytes went:\n{'bytes':>15}  share  part")
    for label, count in parts:
        label += f" ({_PART_MEANINGS[label]})" if label in _PART_MEANINGS else ""
        shown = label if len(label) <= _LABEL_WIDTH else label[: _LABEL_WIDTH - 3] + "..."
        click.echo(f"{count:15,} {count / size:6.1%}  {shared.printable(shown)}")


def _show_schema(schema: list[list[str]]) -> None:
    shown = [(shared.printable(name), kind) for name, kind in schema[:_COLUMNS_SHOWN]]
    if shown:
        width = min(max(len(name) for name, _ in [*shown, ("column", "")]), _LABEL_WIDTH // 2)
        click.echo(f"\n{'column':{width}}  type")
        for name, kind in shown:
            click.echo(f"{name:{width}}  {kind}")
    if len(schema) > len(shown):
        click.echo(f"and {len(schema) - len(shown):,} more (see --json)")


@click.command()
@click.argument("names", nargs=-1, metavar="[CODEC]...")
@shared.quiet_flag
def warm(names: tuple[str, ...], quiet: bool) -> None:
    """Compile gcomp's inner loops now, if the install could not.

    They would otherwise be compiled at their first use. After a normal install there is nothing to do.
    """
    codecs = [find_codec(name) for name in names] or all_codecs()
    from gcomp.native.cache import cache_folder
    from gcomp.native.loader import has_needed_jit

    for codec in codecs:
        start = time.perf_counter()
        for data, options in codec.samples():
            for level in LEVELS:
                archive = api.compress(data, codec.name, level, **options)
                api.verify(archive)
                with api.open(archive) as reader:
                    codec.exercise(reader)
        if has_needed_jit() and cache_folder() is None:
            raise GcompError(
                "there is nowhere to keep compiled kernels; set GCOMP_CACHE_DIR to a writable folder"
            )
        if not quiet:
            click.echo(f"{codec.name}: ready in {time.perf_counter() - start:.1f} s")
    if not quiet:
        place = cache_folder() if has_needed_jit() else "the package, which was built with them"
        click.echo(f"kernels are kept in {place}")
