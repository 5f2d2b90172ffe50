"""Ways of looking at what a file gives."""

import numpy as np
import pytest

import xcadence as xc
from xcadence._readers.base import ReadOptions, Samples
from xcadence._readers.read import describe_file
from xcadence._readers.registry import open_reader


def rows_of(path):
    """The reader's own stamps in seconds, and its values of shape ``(n, 3)``, before any grid."""
    pieces = open_reader(path, ReadOptions()).pieces()
    rows = Samples.join([piece for piece in pieces if isinstance(piece, Samples)])
    return rows.time_ns / 1e9, rows.values[0].T


def values_of(path, *, warning=None, **options):
    """The recording's values, with shape ``(n, 3)``."""
    if warning is None:
        return xc.read(path, **options).values[0, 0].T
    with pytest.warns(xc.DataWarning) as caught:
        recording = xc.read(path, **options)
    assert any(warning in str(each.message) for each in caught), [str(w.message) for w in caught]
    return recording.values[0, 0].T


def describe(path, **options):
    return describe_file(path, ReadOptions(**options))


def with_gap(values, first, stop):
    values = np.array(values, float)
    values[first:stop] = np.nan
    return values
