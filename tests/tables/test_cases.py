"""Published tables, and made-up ones of reported situations, give what a second decoding gave."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import xcadence as xc
from tests.real_data import FORMATS, needs_real_data

pytestmark = needs_real_data

CASES = FORMATS / "cases"
KINDS = (
    *("arrival_stamps", "containers", "counters", "counts", "empatica_e4", "empty_cells", "json"),
    *("local_time", "no_gravity", "watch_gravity", "wrong_columns"),
)
_LIST = CASES / "expected.json"
EXPECTED = json.loads(_LIST.read_text()) if _LIST.exists() else {}
EXPECTED = {name: case for name, case in EXPECTED.items() if name.startswith(KINDS)}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_is_read_as_listed(name):
    case = EXPECTED[name]
    options = dict(case.get("options", {}))
    remedy = "rate" if "rate" in options else "No x, y and z acceleration"
    if "counts_per_g" in case:
        options["counts_per_g"] = case["counts_per_g"]
        remedy = f"counts_per_g.*probably {case['counts_per_g']}"
        with pytest.raises(xc.InputError, match=remedy):
            xc.read(CASES / name, units="mg")
    if case["expect"] != "read":
        with pytest.raises(xc.InputError, match=remedy):
            xc.read(CASES / name)
    if case["rate_hz"] is None:
        return

    with warnings.catch_warnings(record=True, action="always") as said:
        acc = xc.read(CASES / name, **options)
    rate = np.timedelta64(1, "s") / acc.time.values[1]
    magnitude = np.linalg.norm(acc.values[0, 0], axis=0)
    assert rate == pytest.approx(case["rate_hz"], rel=0.005)
    assert len(magnitude) / rate == pytest.approx(case["seconds"], abs=0.1)
    assert magnitude.mean() == pytest.approx(case["mean_vm_g"], abs=0.002)
    assert any("Gravity" in str(each.message) for each in said) == (case["mean_vm_g"] < 0.6)
    if case["start"] is None:
        assert acc.start.isnull()
    else:
        start = pd.Timestamp(case["start"])
        assert abs(acc.start.values[0] - start.tz_localize(None)) <= pd.Timedelta("2ms")
        assert str(pd.Timedelta(acc.utc_offset.values[0])) == str(pd.Timedelta(start.utcoffset()))
    if "steps" in case and name.startswith(("empty_cells", "arrival_stamps")):
        assert float(xc.estimate(acc).steps.sum()) == pytest.approx(case["steps"], rel=0.1)


def test_a_real_devices_winter_offset_in_summer_gives_way_to_the_zone():
    path = FORMATS / "files" / "gt3x" / "cmi_actigraph.gt3x"
    with pytest.warns(xc.DataWarning, match="UTC-05:00, but on 2024-04-30.*--utc-offset"):
        acc = xc.read(path, timezone="America/New_York")
    assert acc.utc_offset.values[0] == np.timedelta64(-4, "h")
