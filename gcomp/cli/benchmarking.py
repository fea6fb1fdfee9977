"""`bench`."""

import click

from gcomp.cli import shared
from gcomp.files import refuse_to_replace, writing


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--json", "json_file", metavar="FILE", help="Also write the results as JSON; - is standard output."
)
@click.option("--repeat", type=click.IntRange(1), default=3, metavar="N", help="Timed runs of each. [3]")
@click.option("--only", metavar="a,b", help="Only contenders whose names begin with one of these.")
@click.option("-T", "--threads", type=click.IntRange(0), default=1, metavar="N", help="gcomp's threads. [1]")
@shared.quiet_flag
def bench(
    inputs: tuple[str, ...], json_file: str | None, repeat: int, only: str | None, threads: int, quiet: bool
) -> None:
    """Measure gcomp beside other compressors on your files."""
    from gcomp.benchmark import contenders, harness, report

    results: list[harness.Result] = []

    def bench_one(name: str) -> None:
        refuse_to_replace(name, json_file or "")
        entrants = contenders.select(contenders.fitting(name), only.split(",") if only else [])
        with shared.progress_bar(name, None, quiet) as progress:
            measured = harness.run(name, entrants, repeat, threads, progress)
        results.extend(measured)
        click.echo(report.as_table(measured), err=json_file == shared.STANDARD_STREAM)

    try:
        shared.for_each(inputs, bench_one)
    finally:
        if json_file and results:
            with writing(shared.output_of(json_file)) as output:
                output.write(report.as_json(results).encode())
    if any(result.error for result in results):
        raise SystemExit(1)
