"""Reading one file into a recording, or only describing it."""

import os
import warnings
from bisect import bisect_right
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xcadence._model.errors import DataWarning
from xcadence._model.provenance import encode_sources
from xcadence._model.recording import make_recording
from xcadence._model.sample_source import lazy_samples
from xcadence._model.units import warn_if_abbreviation
from xcadence._readers.base import ReadOptions
from xcadence._readers.checksums import checksum_after_reading
from xcadence._readers.regularise import GridPiece, Regulariser, probe
from xcadence._readers.source import name_source, to_path

#: Gaps and idle sleep are written out in memory up to this many samples: 50 MB for a sensor.
_MAX_FILLED_SAMPLES = 1 << 22


def read(
    path: str | os.PathLike[str],
    *,
    subject: str | None = None,
    location: str | None = None,
    timezone: str | None = None,
    utc_offset: str | None = None,
    rate: float | None = None,
    units: str | None = None,
    counts_per_g: float | None = None,
    time_column: str | int | None = None,
    time_format: str | None = None,
    axis_columns: Mapping[str, Sequence[str | int]] | Sequence[str | int] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    r"""Read a device's file or a table, recognised by its content, packed or not.

    Parameters
    ----------
    path : str or path
        A device's file, such as a ``.gt3x`` or a ``.cwa``, a vendor's or phone app's export, any
        table of acceleration, or a folder that is one recording. It may be zipped, or compressed
        with gzip, bzip2, xz or Zstandard.
    subject, location : str, optional
        By default the file's name, and the wear position in its header.
    timezone : str, optional
        IANA name of the zone where the sensor was worn, which decides the calendar days.
    utc_offset : str, optional
        The offset of the file's clock, such as ``"+01:00"``. By default the one that the file
        states, or else the one in force in ``timezone`` when the clock was set.
    rate : float, optional
        Samples per second of the recording; by default the rate measured from the file's stamps.
        A table without times needs it, and its rows are taken to come at this rate.
    units : {"g", "mg", "m/s2"}, optional
        The units of a table's values. By default they follow from its header or from gravity.
    counts_per_g : float, optional
        For a file of raw counts that does not state its scale: how many counts make one g.
    time_column, axis_columns : optional
        A table's columns, by name or by position from 0. ``axis_columns`` holds x, y and z, or
        maps each of several locations to them.
    time_format : str, optional
        How a table spells its times, such as ``"%d/%m/%Y %H:%M:%S.%f"``.
    separator, decimal, encoding : str, optional
        How a table is written. By default they are found from its text.

    Returns
    -------
    xarray.DataArray, shape (1, location, 3, time)
        The recording, in g, with NaN in its gaps. ``attrs["sources"]`` holds, as JSON, the file's
        name, checksum, measured rate and damage.

    Warns
    -----
    DataWarning
        If a damaged part of the file was left out.

    Notes
    -----
    The measured samples are held in memory, at 730 MB for a week at 100 Hz; `ingest` streams them
    to disk instead. Long gaps and idle sleep take no memory, because the array is then lazy.

    Examples
    --------
    >>> from pathlib import Path
    >>> import xcadence as xc
    >>> rows = [f"2024-05-31 09:00:{k / 50:06.3f},0,0.01,0.98" for k in range(500)]
    >>> _ = Path("P01.csv").write_text("\n".join(["time,x,y,z", *rows]))
    >>> acc = xc.read("P01.csv", location="hip")
    >>> acc.shape, acc.subject.item()
    ((1, 1, 3, 500), 'P01')
    """
    options = ReadOptions(
        timezone=timezone,
        utc_offset=utc_offset,
        rate=rate,
        units=units,
        counts_per_g=counts_per_g,
        time_column=time_column,
        time_format=time_format,
        axis_columns=axis_columns,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    source = name_source(to_path(path), options, subject=subject, location=location, keep_open=True)
    if timezone is not None:
        warn_if_abbreviation(timezone)
    found = probe(source, keep_rows=True)
    regulariser = Regulariser(source, rate=found.rate, origin_ns=found.start_ns, probe=found)
    pieces = deque(regulariser.pieces())
    for sentence in regulariser.damage:
        warnings.warn(f"{source.name}: {sentence}", DataWarning, stacklevel=2)

    digest = checksum_after_reading(source.open())
    shape = (1, len(source.locations), 3, regulariser.stop)
    n_measured = sum(piece.stop - piece.first for piece in pieces if not piece.is_idle)
    data: Any
    if regulariser.stop - n_measured <= _MAX_FILLED_SAMPLES:
        data = _join(pieces, shape)
    else:
        tokens = np.array([[f"{digest} {options} {name}" for name in source.locations]])
        data = lazy_samples(_HeldPieces(pieces), shape, found.rate, tokens)
    offset = found.utc_offset_seconds
    return make_recording(
        data,
        rate=found.rate,
        subjects=[source.subject],
        locations=source.locations,
        start=found.start,
        utc_offset=None if offset is None else np.timedelta64(offset, "s"),
        timezone=found.timezone,
        attrs={"sources": encode_sources(regulariser.records(digest))},
    )


def describe_file(path: Path, options: ReadOptions) -> dict[str, Any]:
    """Go through a file in bounded memory, and say what it holds."""
    source = name_source(path, options, keep_open=True)
    found = probe(source, keep_rows=True)
    regulariser = Regulariser(source, rate=found.rate, origin_ns=found.start_ns, probe=found)
    deque(regulariser.pieces(), maxlen=0)
    worst = max(regulariser.records(checksum=""), key=lambda record: record.gap_seconds)
    return {
        "name": source.name,
        "format": worst.format,
        "locations": source.locations,
        "nominal_rate": worst.nominal_rate,
        "measured_rate": worst.measured_rate,
        "start": found.start,
        "utc_offset_seconds": found.utc_offset_seconds,
        "timezone": found.timezone,
        "duration_seconds": regulariser.stop / found.rate,
        "n_samples": worst.n_samples,
        "n_gaps": worst.n_gaps,
        "gap_seconds": worst.gap_seconds,
        "idle_seconds": worst.idle_seconds,
        "damage": list(worst.damage),
    }


def _join(pieces: deque[GridPiece], shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Make one array, letting go of each piece once it is copied, so that none is held twice."""
    data = np.empty(shape, np.float32)
    stop = 0
    while pieces:
        piece = pieces.popleft()
        data[..., stop : piece.first] = np.nan
        data[..., piece.first : piece.stop] = piece.values
        stop = piece.stop
    return data


class _HeldPieces:
    """A recording as its pieces, between which gaps take no memory."""

    def __init__(self, pieces: Sequence[GridPiece]) -> None:
        self._firsts = [piece.first for piece in pieces]
        self._stops = [piece.stop for piece in pieces]
        # Idle sleep is kept as its one value, because pickling would write the view out in full.
        self._values = [
            piece.values[..., :1] if piece.is_idle else piece.values for piece in pieces
        ]

    def read(self, subject: int, location: int, start: int, stop: int) -> NDArray[np.float32]:
        """Return one sensor's samples, with shape ``(3, stop - start)``."""
        out = np.full((3, stop - start), np.nan, np.float32)
        for piece in range(bisect_right(self._stops, start), bisect_right(self._firsts, stop - 1)):
            first, last = self._firsts[piece], self._stops[piece]
            values = np.broadcast_to(self._values[piece][location], (3, last - first))
            low, high = max(first, start), min(last, stop)
            out[:, low - start : high - start] = values[:, low - first : high - first]
        return out
