"""`bench`."""

import os

import click

from gcomp.cli import shared
from gcomp.cli.progress import progress_bar
from gcomp.errors import BadInputError, about
from gcomp.io.files import refuse_to_replace, writing


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--json", "json_file", metavar="FILE", help="Also write the results as JSON. Use - for standard output."
)
@click.option("--csv", "csv_file", metavar="FILE", help="Also write the results as CSV.")
@click.option("--html", "html_file", metavar="FILE", help="Also write a web page with the results and plots.")
@click.option(
    "--repeat", type=click.IntRange(1), default=3, metavar="N", help="How many times to time each tool. [3]"
)
@click.option(
    "--timeout",
    type=click.IntRange(1),
    default=120,
    metavar="S",
    help="How many seconds each tool may take. [120]",
)
@click.option("--only", metavar="a,b", help="Run only the tools whose names begin with one of these.")
@click.option("--graph", is_flag=True, help="Read the inputs as edge lists of graphs, and not as tables.")
@click.option(
    "-T",
    "--threads",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="How many threads gcomp may use. [1]",
)
@shared.quiet_flag
def bench(
    inputs: tuple[str, ...],
    json_file: str | None,
    csv_file: str | None,
    html_file: str | None,
    repeat: int,
    timeout: int,
    only: str | None,
    graph: bool,
    threads: int,
    quiet: bool,
) -> None:
    """Compare gcomp with other tools on your own data."""
    from gcomp.benchmark import contenders, page, report
    from gcomp.benchmark.harness import Harness
    from gcomp.benchmark.results import Result, environment

    wanted = ((json_file, report.as_json), (csv_file, report.as_csv), (html_file, page.as_html))
    outputs = {name: form for name, form in wanted if name}
    if len(outputs) < sum(bool(name) for name, _ in wanted):
        raise click.UsageError("two reports have the same name")
    _check_outputs(list(outputs), inputs)
    harness, machine, results = Harness(repeat, threads, timeout), environment(threads), list[Result]()
    is_piped = shared.STANDARD_STREAM in outputs

    def bench_one(name: str) -> None:
        kind, entrants = contenders.fitting(name, graph)
        first = len(results)
        with progress_bar(name, None, quiet) as progress:
            entrants = contenders.select(entrants, only.split(",") if only else [])
            progress.begin(len(entrants), "contenders")
            for contender in entrants:
                progress.note(contender.name)
                results.append(harness.run(name, kind, contender))
                progress.advance(1)
        click.echo(report.as_table(results[first:]), err=is_piped)

    try:
        shared.for_each(inputs, bench_one)
    finally:  # what was measured before a failure or Ctrl-C is kept
        for name, form in outputs.items() if results else ():
            with writing(shared.output_of(name)) as output:
                output.write(form(results, machine).encode(errors="backslashreplace"))
    click.echo(report.machine_line(machine), err=is_piped)
    if any(result.error for result in results):
        raise SystemExit(1)


def _check_outputs(outputs: list[str], inputs: tuple[str, ...]) -> None:
    """Before the minutes that a benchmark takes."""
    for output in outputs:
        with about(output):
            if os.path.isdir(output) or not os.path.isdir(os.path.dirname(output) or "."):
                raise BadInputError("a report cannot be written there; name a file in a folder that exists")
        for name in inputs:
            refuse_to_replace(name, output)
