"""The commands' signatures. Each imports the module that does its job only when it runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from xcadence._cli import options as groups
from xcadence._cli.help import PlainCommand, PlainGroup
from xcadence._cli.options import with_options
from xcadence._version import __version__

app = typer.Typer(
    cls=PlainGroup,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text)


def _output(metavar: str, text: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=text)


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


@app.command(cls=PlainCommand, no_args_is_help=True)
@with_options(
    groups.AGAIN,
    groups.NAMING,
    groups.TABLES,
    groups.ESTIMATING,
    groups.LABELS,
    groups.READING,
    groups.COMPUTING,
)
def run(
    inputs: Annotated[
        list[str],
        _argument(
            "INPUT...",
            "Files, folders, a manifest or a catalog; or one store, or an earlier run's output.",
        ),
    ],
    output: Annotated[str, _output("DIR", "A folder or URL for the outputs.")],
    **options: Any,
) -> None:
    """Go from recordings to cadence, tables and a report.

    Give the same command again to finish a run that was stopped, or to take in new files.
    """
    from xcadence._cli.run import run_study

    run_study(inputs, output, options)


@app.command(cls=PlainCommand, no_args_is_help=True)
def remove(
    output: Annotated[str, _argument("DIR", "The output of a run, or a single store.")],
    subjects: Annotated[
        list[str], _argument("NAME...", "Subjects, or participants with all their visits.")
    ],
) -> None:
    """Take people out of a run's output, and leave no trace of them in it.

    The tables and the report are made again for the others, with the options of the last run. Your
    device files, manifest and diary are not changed.
    """
    from xcadence._cli.run import remove_from_study

    remove_from_study(output, subjects)


@app.command(cls=PlainCommand)
@with_options(groups.AGAIN.only("overwrite"), groups.ESTIMATING.only("method"), groups.COMPUTING)
def demo(
    output: Annotated[str, _output("DIR", "A folder for the outputs.")] = "xcadence-demo",
    study: Annotated[
        bool,
        typer.Option(
            "--study",
            help="Run nothing, but write the raw files, manifest and diary of a small trial to "
            "practise on.",
        ),
    ] = False,
    **options: Any,
) -> None:
    """Run on a small simulated cohort, and print the error against its truth."""
    from xcadence._cli.demo import run_demo, write_practice_study

    (write_practice_study if study else run_demo)(output, options)


@app.command(cls=PlainCommand, no_args_is_help=True)
@with_options(groups.AGAIN, groups.NAMING, groups.READING, groups.COMPUTING)
def ingest(
    inputs: Annotated[list[str], _argument("INPUT...", "Files, folders, a manifest or a catalog.")],
    output: Annotated[str, _output("STORE", "The store's path or URL.")],
    **options: Any,
) -> None:
    """Read recordings into a Zarr store, or add them to one."""
    from xcadence._cli.ingest import ingest_files

    ingest_files(inputs, output, options)


@app.command(cls=PlainCommand, no_args_is_help=True)
@with_options(groups.READING)
def info(
    paths: Annotated[list[str], _argument("PATH...", "Files, folders or stores.")], **options: Any
) -> None:
    """Say what a file or store holds: its format, rate, span, gaps and damage."""
    from xcadence._cli.info import describe

    describe(paths, options)


@app.command(cls=PlainCommand, no_args_is_help=True)
def fit(
    folder: Annotated[Path, _argument("FOLDER", "A folder of labelled recordings (.npz).")],
    output: Annotated[Path, _output("FILE", "The model file to write.")],
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same model.")] = 0,
    effort: Annotated[
        float, typer.Option(metavar="FACTOR", help="Scales the length of the fit.")
    ] = 1.0,
) -> None:
    """Fit the default method to your own labelled recordings."""
    from xcadence import _fit
    from xcadence._cli import console

    with console.progress() as progress:
        validation = _fit.fit(folder, output, seed=seed, effort=effort, progress=progress)
    console.say(str(validation))
    console.say(f"Wrote {output}. Use it with --model, or with xc.estimate(..., model=).")
