"""Files that researchers have published, against an independent decoding of each."""

import json

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.real_data import FORMATS, needs_real_data

pytestmark = needs_real_data

CASES = FORMATS / "cases"


def check_case(name):
    expected = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))[name]
    recording = xc.read(CASES / name)
    [source] = json.loads(recording.attrs["sources"])
    assert source["measured_rate"] == pytest.approx(expected["rate_hz"], rel=1e-3)
    assert recording.sizes["time"] / expected["rate_hz"] == pytest.approx(
        expected["seconds"], abs=0.03
    )
    magnitude = np.linalg.norm(recording[0, 0], axis=0)
    assert magnitude.mean() == pytest.approx(expected["mean_vm_g"], abs=0.002)
    start = pd.Timestamp(expected["start"])
    assert abs(recording.start.values[0] - start.tz_localize(None)) < pd.Timedelta("1ms")
    np.testing.assert_array_equal(recording.utc_offset, [np.timedelta64(start.utcoffset(), "ns")])


@pytest.mark.parametrize(
    "name",
    [
        *(f"containers/P01.csv.{suffix}" for suffix in ("zip", "bz2", "xz", "zst")),
        "axivity_wav/ax3.wav",
        "edf/faros.EDF",
        "embraceplus/0-0-P01_1714159675.avro",
        "matlab/matlab_mobile.mat",
        "matlab/mobilised_data.mat",
        "matrix/matrix.BIN",
        "unisens/bin",
        "unisens/csv",
    ],
)
def test_rate_length_magnitude_and_start(name):
    check_case(name)
