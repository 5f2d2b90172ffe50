"""Refitting, on simulated recordings."""

import numpy as np
import pytest

import xcadence as xc
from benchmarks import accuracy, scores
from tests.robust import reference
from xcadence._core.robust import evidence, load_model, refinement
from xcadence._core.robust.network import Layer
from xcadence._fit import clips, fit, lessons
from xcadence._fit.descent import Descent, gradients
from xcadence._fit.recordings import read_folder

RATE, SECONDS = 25, 200


def labelled(seed):
    acc, truth = xc.simulate(SECONDS, seed=seed, rate=RATE, locations=["wrist", "hip"])
    cadence = truth.cadence.values.reshape(-1, truth.sizes["time"])[0, 1::2]
    return {
        "acc": acc.values[0].transpose(0, 2, 1),
        "rate": RATE,
        "gait": np.isfinite(cadence).astype(int),
        "cadence": cadence,
    }


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "study").mkdir()
    for seed in range(2):
        np.savez(folder / f"person{seed}.npz", **labelled(seed))
    return folder


def test_a_short_fit_tracks_a_new_person(folder, tmp_path):
    calls = []
    fit(folder, tmp_path / "model.npz", effort=0.03, progress=lambda *call: calls.append(call))
    assert calls[-1][1] == calls[-1][2]
    assert load_model(tmp_path / "model.npz").digest != load_model().digest
    (new := tmp_path / "new").mkdir()
    np.savez(new / "person.npz", **labelled(7))
    estimator = scores.with_xcadence(model=tmp_path / "model.npz")
    mean = scores.by_group(scores.each_second(read_folder(new), estimator)).loc["mean"]
    assert mean["within_5"] > 90
    assert mean["false"] < 5


def test_the_seed_decides_the_model_and_an_old_one_is_replaced(folder):
    digests = []
    for seed in (1, 2, 1):
        fit(folder, folder / "model.npz", seed=seed, effort=0.001)
        digests.append(load_model(folder / "model.npz").digest)
    assert digests[0] == digests[2] != digests[1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rate": None}, "no 'rate'"),
        ({"rate": 5}, "10 Hz or more"),
        ({"acc": np.zeros((3, 100))}, r"\(location, time, 3\)"),
        ({"acc": np.full((1, RATE * SECONDS, 3), np.nan)}, "missing values"),
        ({"acc": np.full((1, RATE * SECONDS, 3), 5.7)}, "values in g"),
        ({"gait": np.zeros(10)}, "lasts 200 seconds"),
        ({"gait": np.full(SECONDS, 2)}, "other values"),
        ({"cadence": np.full(SECONDS, 110)}, "steps per second"),
        ({"step_times": [500.0, 1000.0]}, "in seconds"),
        ({"locations": ["hip"]}, "1 locations for 2"),
    ],
)
def test_a_bad_recording_is_named_with_its_fault(folder, change, cause):
    arrays = {name: value for name, value in (labelled(0) | change).items() if value is not None}
    np.savez(folder / "bad.npz", **arrays)
    with pytest.raises(xc.InputError, match=rf"bad\.npz.*{cause}"):
        fit(folder, folder / "model.npz")


def test_nothing_is_fitted_or_overwritten_in_vain(folder, tmp_path):
    with pytest.raises(xc.InputError, match="left alone"):
        fit(folder, folder / "person0.npz")
    with pytest.raises(xc.InputError, match="not a writable folder"):
        fit(folder, tmp_path / "absent" / "model.npz")
    with pytest.raises(xc.InputError, match="not a folder"):
        fit(tmp_path / "absent", tmp_path / "model.npz")
    with pytest.raises(xc.InputError, match="effort"):
        fit(folder, tmp_path / "model.npz", effort=0)
    for path in folder.iterdir():
        np.savez(path, **labelled(0) | {"cadence": np.full(SECONDS, np.nan)})
    with pytest.raises(xc.InputError, match="known cadence"):
        fit(folder, tmp_path / "model.npz")
    assert not (tmp_path / "model.npz").exists()


def test_labels_from_step_times_add_up_to_the_steps(tmp_path):
    steps = np.concatenate([np.arange(10, 40, 0.6), np.arange(100, 120, 0.4)])
    marked = {"step_times": steps, "total_steps": len(steps), "gait": np.full(SECONDS, -1)}
    np.savez(tmp_path / "marked.npz", **labelled(0) | marked)
    labels = clips.label(read_folder(tmp_path)[0])
    assert np.nansum(labels[clips.CADENCE]) / clips.TICK_RATE == pytest.approx(len(steps), abs=0.5)
    assert (labels[clips.WALKING] == np.isfinite(labels[clips.CADENCE])).all()


def test_no_person_is_in_two_folds(folder):
    for number in range(12):
        np.savez(folder / f"visit{number}.npz", **labelled(0), subject=f"P{number % 6}")
    recordings = read_folder(folder)
    folds = accuracy.folds(recordings, "people")
    assert len(set(folds)) == 5
    assert len({(r.subject, fold) for r, fold in zip(recordings, folds, strict=True)}) == 8


def test_backpropagation_matches_finite_differences():
    rng = np.random.default_rng(0)
    first = Layer(rng.integers(9, size=(3, 5)), np.zeros(5, np.intp), 8)
    second = first.then(8, [-2, 0, 2], residual=True)
    layers = [first, second, second.then(4, [-1, 1], rectified=False)]
    weights = Descent(layers, rng).weights
    values, slope = (rng.standard_normal((n, 37), np.float32) for n in (9, 12))
    slope[:, :3] = slope[:, -3:] = 0
    found = gradients(layers, weights, values, lambda _: slope)
    for index, matrix in enumerate(weights):
        nudge = 1e-6 * rng.standard_normal(matrix.shape)
        nudged = [w + nudge if k == index else w for k, w in enumerate(weights)]
        after, before = (reference.network(layers, w, values) for w in (nudged, weights))
        expected = np.sum((after - before) * slope)
        assert np.sum(found[index] * nudge) == pytest.approx(expected, rel=1e-3)


def test_the_cadence_gradient_is_that_of_cauchys_loss():
    rng = np.random.default_rng(0)
    values = 0.2 * rng.standard_normal((refinement.N_INPUTS, 30))
    outputs, nudge = rng.standard_normal((2, refinement.CONFIDENCE_ROW + 1, 30))
    nudge[refinement.WALKING_ROW :] = 0
    labels = np.ones((clips.N_LABELS + 1, 30))
    labels[[clips.CADENCE, -1]] = rng.uniform(1.7, 1.9, (2, 30))

    def loss(outputs):
        error = refinement.cadence(values, outputs, labels[-1]) / labels[clips.CADENCE] - 1
        return np.log(error**2 + 0.04**2).sum() / 2

    found = np.sum(lessons.refinement_gradient(values, labels, outputs) * nudge)
    assert found == pytest.approx((loss(outputs + 1e-7 * nudge) - loss(outputs)) / 1e-7, rel=1e-3)


def test_the_evidence_is_pushed_towards_the_truth_and_not_where_it_is_unknown():
    labels = np.full((clips.N_LABELS, 3), np.nan, np.float32)
    labels[clips.RHYTHM], labels[clips.CADENCE, 0] = (1, 0, np.nan), 2 * evidence.CANDIDATES_HZ[20]
    outputs = np.zeros((evidence.N_CANDIDATES * evidence.LAYERS[-1].width, 3), np.float32)
    walking, resting, unknown = evidence.logits(
        lessons.evidence_gradient(outputs, labels, outputs)
    ).T
    assert walking.argmin() == 20
    assert (resting > 0).all()
    assert not unknown.any()
