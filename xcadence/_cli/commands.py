"""The commands' signatures. Each imports the module that does its job only when it runs."""

from pathlib import Path
from typing import Annotated

import typer

from xcadence._cli import options
from xcadence._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        typer.echo(f"xcadence {__version__}")
        raise typer.Exit


@app.callback()
def xcadence(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Walking cadence, bouts and daily summaries from one accelerometer anywhere on the body."""


@app.command(no_args_is_help=True)
def run(
    context: typer.Context,
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Files, folders, a manifest, a catalog or a store."
        ),
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="A folder or URL for the outputs.")
    ],
    overwrite: options.Overwrite = False,
    method: options.Method = "robust",
    hop: options.Hop = 0.5,
    model: options.Model = None,
    annotations: options.Annotations = None,
    annotations_option: options.AnnotationsOption = None,
    gait: options.Gait = None,
    detect: options.Detect = False,
    min_wear_hours: options.MinWearHours = 10.0,
    pattern: options.Pattern = None,
    subject: options.Subject = None,
    location: options.Location = None,
    timezone: options.Timezone = None,
    utc_offset: options.UtcOffset = None,
    rate: options.Rate = None,
    units: options.Units = None,
    time_column: options.TimeColumn = None,
    time_format: options.TimeFormat = None,
    axis_columns: options.AxisColumns = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Go from recordings to cadence, tables and a report. Run it again to resume or to add."""
    from xcadence._cli.analysis import Analysis
    from xcadence._cli.cluster import Computing
    from xcadence._cli.reading import Reading, read_labels
    from xcadence._cli.run import run_study

    labels = read_labels(annotations, annotations_option or ())
    analysis = Analysis(method, hop, model, labels, gait or None, detect, min_wear_hours)
    reading, computing = Reading.of(context.params), Computing(workers, scheduler)
    run_study(inputs, output, reading, analysis, computing, overwrite=overwrite)


@app.command()
def demo(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="A folder for the outputs.")
    ] = "xcadence-demo",
    overwrite: options.Overwrite = False,
    method: options.Method = "robust",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run on a small simulated cohort, and print the error against its truth."""
    from xcadence._cli.cluster import Computing
    from xcadence._cli.demo import run_demo

    run_demo(output, method, Computing(workers, scheduler), overwrite=overwrite)


@app.command(no_args_is_help=True)
def ingest(
    context: typer.Context,
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Files, folders, a manifest or a catalog."),
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="STORE", help="The store's path or URL.")
    ],
    overwrite: options.Overwrite = False,
    pattern: options.Pattern = None,
    subject: options.Subject = None,
    location: options.Location = None,
    timezone: options.Timezone = None,
    utc_offset: options.UtcOffset = None,
    rate: options.Rate = None,
    units: options.Units = None,
    time_column: options.TimeColumn = None,
    time_format: options.TimeFormat = None,
    axis_columns: options.AxisColumns = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Read recordings into a Zarr store, or add them to one."""
    from xcadence._cli.cluster import Computing
    from xcadence._cli.ingest import ingest_files
    from xcadence._cli.reading import Reading

    reading, computing = Reading.of(context.params), Computing(workers, scheduler)
    ingest_files(inputs, output, reading, computing, overwrite=overwrite)


@app.command(no_args_is_help=True)
def info(
    context: typer.Context,
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Files, folders or stores.")
    ],
    timezone: options.Timezone = None,
    utc_offset: options.UtcOffset = None,
    rate: options.Rate = None,
    units: options.Units = None,
    time_column: options.TimeColumn = None,
    time_format: options.TimeFormat = None,
    axis_columns: options.AxisColumns = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Say what a file or store holds: its format, rate, span, gaps and damage."""
    from xcadence._cli.info import describe
    from xcadence._cli.reading import Reading

    describe(paths, Reading.of(context.params))


@app.command(no_args_is_help=True)
def fit(
    folder: Annotated[Path, typer.Argument(help="A folder of labelled recordings (.npz).")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The model file to write.")
    ],
    seed: Annotated[int, typer.Option(help="The same seed gives the same model.")] = 0,
    effort: Annotated[float, typer.Option(help="Scales the length of the fit.")] = 1.0,
) -> None:
    """Fit the default method to your own labelled recordings."""
    from xcadence import _fit
    from xcadence._cli import console

    with console.progress() as progress:
        _fit.fit(folder, output, seed=seed, effort=effort, progress=progress)
    console.say(f"Wrote {output}. Use it with --model, or with xc.estimate(..., model=).")
