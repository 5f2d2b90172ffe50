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
class CommandOption:
    """One option. ``metavar`` stands for its value in the help, and is empty for a switch."""

    name: str
    metavar: str
    help: str
    kind: Any = str | None
    default: Any = None


@dataclass(frozen=True)
class OptionGroup:
    """Options that stand under one heading in the help."""

    heading: str
    members: tuple[CommandOption, ...]

    def only(self, *names: str) -> "OptionGroup":
        """Return a part of the group."""
        return OptionGroup(
            self.heading, tuple(member for member in self.members if member.name in names)
        )

    def take_from(self, options: dict[str, Any]) -> dict[str, Any]:
        """Move this group's values out of a command's options."""
        return {
            member.name: options.pop(member.name)
            for member in self.members
            if member.name in options
        }


def with_options(*groups: OptionGroup) -> Callable[[_Command], _Command]:
    """Give a command that takes ``**options`` the signature from which Typer reads its options."""

    def decorate(command: _Command) -> _Command:
        *parameters, _ = inspect.signature(command).parameters.values()
        for group in groups:
            parameters += [_parameter(member, group.heading) for member in group.members]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _parameter(member: CommandOption, heading: str) -> inspect.Parameter:
    spelling = f"--{member.name.replace('_', '-')}"
    if member.kind == bool | None:
        spelling += f"/--no-{spelling[2:]}"
    option = typer.Option(
        spelling, metavar=member.metavar or None, help=member.help, rich_help_panel=heading
    )
    return inspect.Parameter(
        member.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=member.default,
        annotation=Annotated[member.kind, option],
    )


def _switch(name: str, text: str) -> CommandOption:
    return CommandOption(name, "", text, bool, default=False)


AGAIN = OptionGroup(
    "Running again",
    (
        _switch(
            "update", "Redo what a changed file, option or release touches, and keep the rest."
        ),
        _switch("overwrite", "Start afresh, and replace the earlier output."),
    ),
)

NAMING = OptionGroup(
    "Naming files",
    (
        CommandOption(
            "pattern",
            "PATTERN",
            "Take names from each path, as in '{visit}/{subject}_{location}.cwa'.",
        ),
        CommandOption("subject", "NAME", "The subject of all the files."),
        CommandOption("location", "NAME", "Where on the body all the sensors were worn."),
    ),
)

READING = OptionGroup(
    "Reading files",
    (
        CommandOption(
            "timezone", "ZONE", "The zone that decides calendar days, such as Europe/London."
        ),
        CommandOption("utc_offset", "+HH:MM", "The offset of the files' clock from UTC."),
        CommandOption(
            "rate",
            "HZ",
            "The rate of tables that have no times, and the rate of a new store.",
            float | None,
        ),
        CommandOption("units", "UNITS", "A table's units: g, mg or m/s2."),
        CommandOption(
            "counts_per_g", "N", "The scale of a table that holds raw counts.", float | None
        ),
        CommandOption("time_column", "NAME", "A table's column of times."),
        CommandOption(
            "time_format",
            "FORMAT",
            "How a table spells its times, such as ms, day-first or '%d/%m/%Y %H:%M:%S.%f'.",
        ),
        CommandOption("axis_columns", "X,Y,Z", "A table's three columns of acceleration."),
        CommandOption("separator", "CHAR", "What separates a table's columns."),
        CommandOption("decimal", "CHAR", "A table's decimal mark."),
        CommandOption("encoding", "NAME", "A table's text encoding, such as cp1252."),
    ),
)

ESTIMATING = OptionGroup(
    "Estimating",
    (
        CommandOption(
            "method",
            "robust|paper",
            "The method. 'paper' is Wu and Harezlak's, as published.",
            Literal["robust", "paper"],
            "robust",
        ),
        CommandOption("hop", "SECONDS", "The time between frames.", float, 0.5),
        CommandOption(
            "model", "FILE", "A model from 'xcadence fit', in place of the built-in one."
        ),
        CommandOption(
            "nonwear_minutes",
            "MINUTES",
            "A sensor that lies still for this long is not worn.",
            float,
            60.0,
        ),
    ),
)

LABELS = OptionGroup(
    "Labelled activities",
    (
        CommandOption(
            "annotations",
            "FILE",
            "Labelled intervals. Cadence is tracked in those of gait, and nowhere else.",
        ),
        CommandOption(
            "annotations_option",
            "NAME=VALUE",
            "How to read that file, as in time_format=day-first. Repeat it for several.",
            list[str] | None,
        ),
        CommandOption(
            "gait", "LABEL", "A label that counts as gait. Repeat it for several.", list[str] | None
        ),
        _switch("detect", "Search all the time for walking, and only attach the labels."),
        CommandOption(
            "local_time",
            "",
            "Whether the labels' times are local wall-clock times. By default they are on the "
            "device's clock, with a warning if the two differ.",
            bool | None,
        ),
    ),
)

TABLES = OptionGroup(
    "Tables and report (changing these computes no cadence again)",
    (
        CommandOption(
            "diary", "FILE", "When the sensors were worn: a table of subject, start and end."
        ),
        CommandOption("days", "FIRST-LAST", "The calendar days that can be valid, such as 2-8."),
        CommandOption("min_wear_hours", "HOURS", "The wear that makes a day valid.", float, 10.0),
        CommandOption(
            "min_valid_days", "N", "The valid days that a subject needs to have means.", int, 1
        ),
        CommandOption(
            "min_confidence",
            "SHARE",
            "Leave frames with a lower confidence, from 0 to 1, out of the figures of cadence.",
            float | None,
        ),
        _switch("steps", "Also write steps.parquet, with the time of every step."),
        _switch("combine", "Merge each subject's sensors into one location, 'combined'."),
    ),
)

COMPUTING = OptionGroup(
    "Computing",
    (
        CommandOption(
            "workers",
            "N",
            "Start this many processes on this machine. By default, only for large input.",
            int | None,
        ),
        CommandOption("scheduler", "ADDRESS", "Join a Dask cluster that is running."),
        CommandOption("cluster", "FILE.yaml", "Submit workers as jobs to SLURM, PBS, SGE or LSF."),
    ),
)
