"""Model files."""

from pathlib import Path

import numpy as np
import pytest

from xcadence._core import robust
from xcadence._core.robust import load_model

SHIPPED = Path(robust.__file__).with_name("weights.npz")


def test_the_shipped_model_is_small_and_survives_saving(tmp_path):
    assert SHIPPED.stat().st_size < 150_000
    (tmp_path / "copy").write_bytes(load_model().to_bytes())
    assert load_model(tmp_path / "copy").digest == load_model().digest


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"xcadence_model_format": 3}, "upgrade xcadence"),
        ({"xcadence_model_format": None}, "other arrays"),
        ({"evidence": None}, "'evidence' is not"),
        ({"evidence": np.zeros(3)}, "'evidence' is not"),
        ({"refinement": np.array([{}], object)}, "allow_pickle"),
    ],
)
def test_other_arrays_are_refused(tmp_path, change, cause):
    with np.load(SHIPPED) as file:
        arrays = {name: array for name, array in (dict(file) | change).items() if array is not None}
    np.savez(tmp_path / "model.npz", **arrays)
    with pytest.raises(ValueError, match=cause):
        load_model(tmp_path / "model.npz")


def test_missing_cut_and_damaged_files_are_refused(tmp_path):
    path, content = tmp_path / "model.npz", SHIPPED.read_bytes()
    with pytest.raises(ValueError, match="No such file"):
        load_model(path)
    for broken in (
        b"",
        b"time,x,y,z\n",
        content[:-100],
        content[:9000] + b"x" * 9 + content[9009:],
    ):
        path.write_bytes(broken)
        with pytest.raises(ValueError, match="damaged"):
            load_model(path)
