"""The record of the files that a recording was read from."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict

import pandas as pd
import xarray as xr


@dataclass(frozen=True, kw_only=True)
class SourceRecord:
    """What one file gave for one sensor."""

    subject: str
    location: str
    name: str
    checksum: str
    format: str
    nominal_rate: float | None
    measured_rate: float
    n_samples: int
    n_gaps: int
    gap_seconds: float
    idle_seconds: float
    damage: tuple[str, ...]


class SourceJson(TypedDict):
    """What one file gave for one sensor. The attribute ``sources`` is a list of these, as text.

    Stores hold these keys, so none may be renamed or change its meaning.
    """

    subject: str
    location: str
    name: str
    checksum: str
    format: str
    nominal_rate: float | None
    measured_rate: float
    n_samples: int
    n_gaps: int
    gap_seconds: float
    idle_seconds: float
    damage: list[str]


def source_json(record: SourceRecord) -> SourceJson:
    """Return the stored form of the record of a file."""
    return SourceJson(
        subject=record.subject,
        location=record.location,
        name=record.name,
        checksum=record.checksum,
        format=record.format,
        nominal_rate=record.nominal_rate,
        measured_rate=record.measured_rate,
        n_samples=record.n_samples,
        n_gaps=record.n_gaps,
        gap_seconds=record.gap_seconds,
        idle_seconds=record.idle_seconds,
        damage=list(record.damage),
    )


def encode_sources(records: Iterable[SourceRecord]) -> str:
    """Encode records for ``attrs["sources"]``. xarray copies text for free, unlike a list."""
    return json.dumps([source_json(record) for record in records])


def source_table(array: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    """Tabulate the sources of the sensors that are still in a recording or result."""
    records = json.loads(array.attrs.get("sources", "[]"))
    table = pd.DataFrame(records, columns=list(SourceJson.__annotations__))
    for dim in ("subject", "location"):
        if dim in array.coords:
            table = table[table[dim].isin(array[dim].to_numpy().ravel())]
    return table.reset_index(drop=True)
