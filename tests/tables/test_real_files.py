"""Real exports give the values that established readers give."""

import json

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.real_data import FORMATS, needs_real_data
from tests.tables.support import read_rows

pytestmark = needs_real_data

_LIST = FORMATS / "expected.json"
EXPECTED = json.loads(_LIST.read_text()) if _LIST.exists() else {}
TEXT_FILES = [name for name in EXPECTED if name.endswith(".csv")]
REFUSED = [name for name in TEXT_FILES if EXPECTED[name].get("expect") == "reject"]
READ = [name for name in TEXT_FILES if name not in REFUSED]
FORMAT_NAMES = {
    "actilife_csv": "ActiLife CSV",
    "activpal_csv": "activPAL CSV",
    "beiwe": "Beiwe",
    "geneactiv_csv": "GENEActiv CSV",
    "omgui_csv": "OMGUI CSV",
}


@pytest.mark.parametrize("name", READ)
def test_rows_are_as_listed(name):
    expected, rows = EXPECTED[name], read_rows(FORMATS / "files" / name)
    # The list counts rows of zeros, which are filling and read as missing.
    values = np.nan_to_num(rows.values)
    assert rows.header.format == FORMAT_NAMES[name.split("/")[0]]
    assert len(values) == expected["n_samples"]
    assert np.isnan(rows.values[:, 0]).sum() == expected.get("n_all_zero_samples", 0)
    np.testing.assert_allclose(values[:3], expected["first3_g"], atol=1e-6)
    assert np.linalg.norm(values, axis=1).mean() == pytest.approx(expected["mean_vm_g"], abs=1e-5)
    assert abs(rows.time_ns[0] - pd.Timestamp(expected["start"]).value) <= 1e6
    assert abs(rows.time_ns[-1] - pd.Timestamp(expected["last_sample"]).value) <= 1e6
    assert rows.damage == []


@pytest.mark.parametrize("name", READ)
def test_recording_is_as_listed(name):
    expected, acc = EXPECTED[name], xc.read(FORMATS / "files" / name)
    start, seconds = pd.Timestamp(expected["start"]), acc.time.values / np.timedelta64(1, "s")
    span = (pd.Timestamp(expected["last_sample"]) - start).total_seconds()
    assert abs(acc.start.values[0] - start) <= pd.Timedelta("1ms")
    assert 1 / seconds[1] == pytest.approx(expected["observed_rate_hz"], rel=1e-4)
    assert seconds[-1] == pytest.approx(span, abs=seconds[1])
    offset = "+00:00" if expected["clock"] == "UTC" else expected["utc_offset"]
    assert str(pd.Timedelta(acc.utc_offset.values[0])) == str(
        pd.Timedelta(offset and f"{offset}:00")
    )


@pytest.mark.parametrize("name", REFUSED)
def test_epoch_counts_are_refused(name):
    with pytest.raises(xc.InputError, match="raw acceleration at 10 Hz or more is needed"):
        xc.read(FORMATS / "files" / name)
