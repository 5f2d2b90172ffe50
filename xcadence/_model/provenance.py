"""The record of the files that a recording was read from."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields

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


def encode_sources(records: Iterable[SourceRecord]) -> str:
    """Encode records for ``attrs["sources"]``. xarray copies text for free, unlike a list."""
    return json.dumps([asdict(record) for record in records])


def source_table(array: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    """Tabulate the sources of the sensors that are still in a recording or result."""
    records = json.loads(array.attrs.get("sources", "[]"))
    table = pd.DataFrame(records, columns=[field.name for field in fields(SourceRecord)])
    for dim in ("subject", "location"):
        if dim in array.coords:
            table = table[table[dim].isin(array[dim].to_numpy().ravel())]
    return table.reset_index(drop=True)
