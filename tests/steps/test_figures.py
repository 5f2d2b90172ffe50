"""What the figures of steps draw."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import xcadence as xc
from tests.steps.walks import RATE, stride_at, walk

ACC, TRUE = walk(70, rest_s=10)
RECORDING = xc.from_array(ACC, rate=RATE)


@pytest.fixture(scope="module")
def result():
    return xc.estimate(RECORDING).compute()


def test_each_step_in_the_span_is_marked(result):
    ax = xc.plot.steps(RECORDING.sel(time=slice("20s", "40s")), result, ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), TRUE[(TRUE > 20) & (TRUE < 40)], atol=0.04)


def test_the_wave_shape_is_the_one_that_was_walked(result):
    ax = xc.plot.wave_shape(RECORDING, result, ax=Figure().subplots())
    shares, drawn = ax.lines[-1].get_data()
    # A stride may begin with either foot.
    either = stride_at(shares / 100 + np.array([[0], [0.5]]))[..., 2]
    either -= either.mean(axis=1, keepdims=True)
    assert np.abs(either - drawn).max(axis=1).min() < 0.025


def test_what_cannot_be_drawn_is_refused(result):
    with pytest.raises(xc.InputError, match="no bout of 5 strides"):
        xc.plot.wave_shape(RECORDING.sel(time=slice("0s", "12s")), result)
    with pytest.raises(xc.InputError, match="600 s at most"):
        xc.plot.steps(xc.simulate("1h")[0], result)
    with pytest.raises(xc.InputError, match="not in the result"):
        xc.plot.steps(RECORDING.assign_coords(location=["ear"]), result)
