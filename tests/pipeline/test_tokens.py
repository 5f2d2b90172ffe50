"""A sensor's token changes when its numbers can, and not otherwise."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.pipeline.signals import miscalibrated, postures
from xcadence._model.lineage import lineage_of
from xcadence._pipeline import estimate
from xcadence._pipeline.tokens import NUMERICS_REVISION

VALUES = postures(hours=0.05, rate=25)
ANN = xc.from_array(VALUES[:3000], 25, subject="ann")


def token(acc, **options):
    tokens = lineage_of(xc.estimate(acc, **options).steps.data).tokens
    return tokens[list(acc.subject.values).index("ann"), 0]


def labels(*rows):
    return pd.DataFrame(rows, columns=["subject", "start", "end", "activity"])


def test_other_subjects_and_their_labels_leave_it_alone():
    bo = xc.from_array(VALUES[::-1], 25, subject="bo")
    cohort = xr.concat([bo, ANN], "subject", join="outer")
    assert token(cohort) == token(ANN)
    own = ("ann", 0, 10, "walk")
    both = labels(own, ("bo", 0, 10, "stairs"))
    assert token(cohort, annotations=both) == token(ANN, annotations=labels(own))


def test_all_that_its_numbers_depend_on_changes_it():
    nudged = ANN.copy(deep=True)
    nudged[0, 0, 2, -1] += 0.001
    walk, sit = ("ann", 0, 10, "walk"), ("ann", 10, 20, "sit")
    tokens = [
        token(ANN),
        token(nudged),
        token(xc.from_array(VALUES[:3000], 30, subject="ann")),
        token(ANN, hop=1),
        token(ANN, method="paper"),
        token(ANN, nonwear_minutes=30),
        token(ANN, annotations=labels(walk)),
        token(ANN, annotations=labels(walk, sit)),
        token(ANN, annotations=labels(walk, sit), gait="sit"),
    ]
    with mock.patch.object(estimate, "NUMERICS_REVISION", NUMERICS_REVISION + 1):
        tokens.append(token(ANN))
    assert len(set(tokens)) == len(tokens)


def test_a_dask_array_of_the_users_own_gives_a_result_without_tokens():
    result = xc.estimate(ANN.chunk())
    assert all(lineage_of(variable.data).tokens is None for variable in result.values())


def test_numbers_change_only_with_the_revision():
    """If this fails, stored results are stale: raise NUMERICS_REVISION, and note the new sums."""
    values = postures(hours=0.5, rate=25)
    seconds = np.arange(3000) / 25
    stride = 2 * np.pi * (0.8 * seconds + 0.001 * seconds**2)
    values[:3000] = np.c_[
        0.2 * np.sin(stride), 0.1 * np.sin(3 * stride), 1 + np.sin(2 * stride) / 3
    ]
    values[1000:1003] = np.nan
    acc = xc.from_array(miscalibrated(values), 25)
    sums = xc.estimate(acc, method="paper").astype(float).sum().compute()
    found = {name: float(sums[name]) for name in ("steps", "worn", "enmo", "flags", "gravity")}
    pinned = {"steps": 241.58, "worn": 3600, "enmo": 85.922, "flags": 929_840, "gravity": 2800.0}
    assert (NUMERICS_REVISION, found) == (2, pytest.approx(pinned, rel=1e-3))
