"""The options that several commands share, and their help."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _option(panel: str, metavar: str | None, text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **settings)


_READING, _ESTIMATING, _COMPUTING = "Reading files", "Estimating", "Computing"

Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier output instead of resuming it.")
]

Pattern = Annotated[
    str | None,
    _option(_READING, "PATTERN", "Take names from paths, as in '{subject}_{location}.cwa'."),
]
Subject = Annotated[str | None, _option(_READING, "NAME", "The subject of all the files.")]
Location = Annotated[str | None, _option(_READING, "NAME", "Where the sensors were worn.")]
Timezone = Annotated[
    str | None,
    _option(_READING, "ZONE", "The zone that decides calendar days, such as Europe/London."),
]
UtcOffset = Annotated[
    str | None, _option(_READING, "+HH:MM", "The offset of the files' clock from UTC.")
]
Rate = Annotated[
    float | None,
    _option(_READING, "HZ", "The rate to store, and the rate of tables that have no times."),
]
Units = Annotated[str | None, _option(_READING, "UNITS", "A table's units: g, mg or m/s2.")]
TimeColumn = Annotated[str | None, _option(_READING, "NAME", "A table's column of times.")]
TimeFormat = Annotated[
    str | None,
    _option(_READING, "FORMAT", "Its spelling: ms, day-first, '%d/%m/%Y %H:%M:%S.%f', ..."),
]
AxisColumns = Annotated[
    str | None, _option(_READING, "X,Y,Z", "A table's three columns of acceleration.")
]
Separator = Annotated[str | None, _option(_READING, "CHAR", "What separates a table's columns.")]
Decimal = Annotated[str | None, _option(_READING, "CHAR", "A table's decimal mark.")]
Encoding = Annotated[str | None, _option(_READING, "NAME", "A table's text encoding.")]

Method = Annotated[
    Literal["robust", "paper"], _option(_ESTIMATING, None, "'paper' is Wu and Harezlak's method.")
]
Hop = Annotated[float, _option(_ESTIMATING, "SECONDS", "The time between frames.")]
Model = Annotated[Path | None, _option(_ESTIMATING, "FILE", "A model from 'xcadence fit'.")]
Annotations = Annotated[
    Path | None,
    _option(_ESTIMATING, "FILE", "Labelled intervals. Cadence is tracked in those of gait."),
]
AnnotationsOption = Annotated[
    list[str] | None,
    _option(_ESTIMATING, "NAME=VALUE", "How to read that file, as in time_format=day-first."),
]
Gait = Annotated[
    list[str] | None,
    _option(_ESTIMATING, "LABEL", "A label that counts as gait. Repeat it for several."),
]
Detect = Annotated[
    bool, _option(_ESTIMATING, None, "Detect walking, and only attach the labels.", "--detect")
]
MinWearHours = Annotated[
    float, _option(_ESTIMATING, "HOURS", "The wear that makes a day valid.", min=0, max=24)
]

Workers = Annotated[
    int | None,
    _option(_COMPUTING, "N", "Start a local cluster. By default, only for large input.", min=1),
]
Scheduler = Annotated[str | None, _option(_COMPUTING, "ADDRESS", "Join a running Dask cluster.")]
