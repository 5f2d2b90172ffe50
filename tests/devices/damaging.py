"""Damaging a file, and checking that it then gives data or an InputError, in little memory."""

import os
import tracemalloc
import warnings

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import xcadence as xc

MAX_BYTES = 200e6
fuzz = settings(max_examples=int(os.environ.get("XCADENCE_FUZZ_EXAMPLES", "20")))

#: Each edit replaces a number of bytes, at a share of the way through, by others.
edits = st.lists(
    st.tuples(
        st.floats(0, 1), st.sampled_from([None, None, 0, 5, 700, 10**6]), st.binary(max_size=9)
    ),
    min_size=1,
    max_size=5,
)


def edited(data, changes):
    data = bytearray(data)
    for share, n_bytes, new in changes:
        first = int(share * len(data))
        data[first : first + (len(new) if n_bytes is None else n_bytes)] = new
    return bytes(data)


def check(path):
    tracemalloc.start()
    try:
        with warnings.catch_warnings(action="ignore", category=xc.DataWarning):
            outcome = xc.read(path, timezone="Europe/London")
    except xc.InputError as error:
        outcome = error
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < MAX_BYTES
    if isinstance(outcome, xc.InputError):
        assert str(path) in str(outcome)
    else:
        assert (outcome.shape[0], outcome.shape[2]) == (1, 3)
        assert not np.isinf(outcome[..., -1000:].values).any()


def check_edited(path, changes, member=None):
    """Edit a sound file, or one member of a sound folder, and check what it gives."""
    edited_path = path / member if member else path
    edited_path.write_bytes(edited(edited_path.read_bytes(), changes))
    check(path)
