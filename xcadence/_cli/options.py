"""The commands' options and their help, in groups that several commands share.

Each option has the name of the library's keyword argument, and is passed on under that name.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

import typer

_Command = TypeVar("_Command", bound=Callable[..., None])


@dataclass(frozen=True)
class Flag:
    """One option. ``metavar`` stands for its value in the help, and is empty for a switch."""

    name: str
    metavar: str
    help: str
    kind: Any = str | None
    default: Any = None


@dataclass(frozen=True)
class FlagGroup:
    """Options that stand under one heading in the help."""

    heading: str
    flags: tuple[Flag, ...]

    def only(self, *names: str) -> "FlagGroup":
        """Return a part of the group."""
        return FlagGroup(self.heading, tuple(flag for flag in self.flags if flag.name in names))

    def take_from(self, options: dict[str, Any]) -> dict[str, Any]:
        """Move this group's values out of a command's options."""
        return {flag.name: options.pop(flag.name) for flag in self.flags if flag.name in options}


def with_flags(*groups: FlagGroup) -> Callable[[_Command], _Command]:
    """Give a command that takes ``**options`` the signature from which Typer reads its options."""

    def decorate(command: _Command) -> _Command:
        *parameters, _ = inspect.signature(command).parameters.values()
        for group in groups:
            parameters += [_parameter(flag, group.heading) for flag in group.flags]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _parameter(flag: Flag, heading: str) -> inspect.Parameter:
    spelling = f"--{flag.name.replace('_', '-')}"
    if flag.kind == bool | None:
        spelling += f"/--no-{spelling[2:]}"
    option = typer.Option(
        spelling, metavar=flag.metavar or None, help=flag.help, rich_help_panel=heading
    )
    return inspect.Parameter(
        flag.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=flag.default,
        annotation=Annotated[flag.kind, option],
    )


def _switch(name: str, text: str) -> Flag:
    return Flag(name, "", text, bool, default=False)


AGAIN = FlagGroup(
    "Running again",
    (
        _switch(
            "update", "Redo what a changed file, option or release touches, and keep the rest."
        ),
        _switch("overwrite", "Start afresh, and replace the earlier output."),
    ),
)

NAMING = FlagGroup(
    "Naming files",
    (
        Flag(
            "pattern",
            "PATTERN",
            "Take names from each path, as in '{visit}/{subject}_{location}.cwa'.",
        ),
        Flag("subject", "NAME", "The subject of all the files."),
        Flag("location", "NAME", "Where on the body all the sensors were worn."),
    ),
)

READING = FlagGroup(
    "Reading files",
    (
        Flag("timezone", "ZONE", "The zone that decides calendar days, such as Europe/London."),
        Flag("utc_offset", "+HH:MM", "The offset of the files' clock from UTC."),
        Flag(
            "rate",
            "HZ",
            "The rate of tables that have no times, and the rate of a new store.",
            float | None,
        ),
        Flag("units", "UNITS", "A table's units: g, mg or m/s2."),
        Flag("counts_per_g", "N", "The scale of a table that holds raw counts.", float | None),
        Flag("time_column", "NAME", "A table's column of times."),
        Flag(
            "time_format",
            "FORMAT",
            "How a table spells its times, such as ms, day-first or '%d/%m/%Y %H:%M:%S.%f'.",
        ),
        Flag("axis_columns", "X,Y,Z", "A table's three columns of acceleration."),
        Flag("separator", "CHAR", "What separates a table's columns."),
        Flag("decimal", "CHAR", "A table's decimal mark."),
        Flag("encoding", "NAME", "A table's text encoding, such as cp1252."),
    ),
)

ESTIMATING = FlagGroup(
    "Estimating",
    (
        Flag(
            "method",
            "robust|paper",
            "The method. 'paper' is Wu and Harezlak's, as published.",
            Literal["robust", "paper"],
            "robust",
        ),
        Flag("hop", "SECONDS", "The time between frames.", float, 0.5),
        Flag("model", "FILE", "A model from 'xcadence fit', in place of the built-in one."),
        Flag(
            "nonwear_minutes",
            "MINUTES",
            "A sensor that lies still for this long is not worn.",
            float,
            60.0,
        ),
    ),
)

LABELS = FlagGroup(
    "Labelled activities",
    (
        Flag(
            "annotations",
            "FILE",
            "Labelled intervals. Cadence is tracked in those of gait, and nowhere else.",
        ),
        Flag(
            "annotations_option",
            "NAME=VALUE",
            "How to read that file, as in time_format=day-first. Repeat it for several.",
            list[str] | None,
        ),
        Flag(
            "gait", "LABEL", "A label that counts as gait. Repeat it for several.", list[str] | None
        ),
        _switch("detect", "Search all the time for walking, and only attach the labels."),
        Flag(
            "local_time",
            "",
            "Whether the labels' times are local wall-clock times. By default they are on the "
            "device's clock, with a warning if the two differ.",
            bool | None,
        ),
    ),
)

TABLES = FlagGroup(
    "Tables and report (changing these computes no cadence again)",
    (
        Flag("diary", "FILE", "When the sensors were worn: a table of subject, start and end."),
        Flag("days", "FIRST-LAST", "The calendar days that can be valid, such as 2-8."),
        Flag("min_wear_hours", "HOURS", "The wear that makes a day valid.", float, 10.0),
        Flag("min_valid_days", "N", "The valid days that a subject needs to have means.", int, 1),
        Flag(
            "min_confidence",
            "SHARE",
            "Leave frames with a lower confidence, from 0 to 1, out of the figures of cadence.",
            float | None,
        ),
        _switch("steps", "Also write steps.parquet, with the time of every step."),
        _switch("combine", "Merge each subject's sensors into one location, 'combined'."),
    ),
)

COMPUTING = FlagGroup(
    "Computing",
    (
        Flag(
            "workers",
            "N",
            "Start this many processes on this machine. By default, only for large input.",
            int | None,
        ),
        Flag("scheduler", "ADDRESS", "Join a Dask cluster that is running."),
        Flag("cluster", "FILE.yaml", "Submit workers as jobs to SLURM, PBS, SGE or LSF."),
    ),
)
