"""Refitting, on simulated recordings."""

import importlib.util
import sys

import numpy as np
import pytest

import xcadence as xc
from benchmarks import accuracy, scores
from xcadence._core.robust import evidence, load_model
from xcadence._fit import augmentation, clips, fit, synthetic
from xcadence._fit.recordings import read_folder


def needs_torch(test):
    absent = importlib.util.find_spec("torch") is None
    skip = pytest.mark.skipif(absent, reason="fitting needs the extra 'fit' (PyTorch)")
    return pytest.mark.fitting(skip(test))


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


@needs_torch
def test_a_short_fit_tracks_a_new_person(folder, tmp_path):
    calls = []
    report = fit(folder, tmp_path / "model.npz", effort=0.005, progress=lambda *c: calls.append(c))
    assert "left out 1 of the 2 people" in str(report)
    assert 0 < report.held_out_loss < 3
    assert calls[-1][1] == calls[-1][2]
    assert load_model(tmp_path / "model.npz").digest != load_model().digest
    (new := tmp_path / "new").mkdir()
    np.savez(new / "person.npz", **labelled(7))
    estimator = scores.with_xcadence(model=tmp_path / "model.npz")
    mean = scores.by_group(scores.each_second(read_folder(new), estimator)).loc["mean"]
    assert mean["within_5"] > 85
    assert mean["false"] < 10


@needs_torch
def test_the_seed_decides_the_model_and_an_old_one_is_replaced(folder):
    (folder / "person1.npz").unlink()
    digests = []
    for seed in (1, 2, 1):
        assert "untested" in str(fit(folder, folder / "model.npz", seed=seed, effort=0.0002))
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
    arrays = labelled(0)
    for number in range(12):
        np.savez(folder / f"visit{number}.npz", **arrays, subject=f"P{number % 6}")
    recordings = read_folder(folder)
    folds = accuracy.folds(recordings, "people", 5)
    assert len(set(folds)) == 5
    assert len({(r.subject, fold) for r, fold in zip(recordings, folds, strict=True)}) == 8


def test_without_pytorch_the_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(xc.InputError, match=r"xcadence\[fit\]"):
        fit(folder, folder / "model.npz")


def test_a_replayed_walk_has_as_many_steps_as_its_labels_say():
    seconds = np.arange(400 * clips.CLIP_RATE) / clips.CLIP_RATE
    acc = np.outer([0, 0, 1], 1 + 0.3 * np.sin(2 * np.pi * 1.8 * seconds)).astype(np.float32)
    labels = np.ones((clips.N_LABELS, 400 * clips.TICK_RATE), np.float32)
    labels[clips.CADENCE] = 1.8
    source = clips.Clip(acc, labels)
    for seed in range(30):
        excerpt = clips.Excerpt(source, [source], 200)
        clip = augmentation.replay(np.random.default_rng(seed), excerpt, 30 * clips.TICK_RATE)
        rises = np.diff((clip.acc[2] > np.median(clip.acc[2])).astype(int)) == 1
        assert rises.sum() == pytest.approx(clip.labels[clips.CADENCE].mean() * 30, abs=2)


def test_a_replayed_walk_stops_counting_only_if_it_is_more_violent_than_any_real_one():
    seconds = np.arange(400 * clips.CLIP_RATE) / clips.CLIP_RATE
    acc = np.outer([0, 0, 1], 1 + np.sin(2 * np.pi * 1.8 * seconds)).astype(np.float32)
    labels = np.ones((clips.N_LABELS, 400 * clips.TICK_RATE), np.float32)
    labels[clips.CADENCE] = 1.8
    source, sizes_g = clips.Clip(acc, labels), []
    for seed in range(300):
        excerpt = clips.Excerpt(source, [source], 200)
        clip = augmentation.replay(np.random.default_rng(seed), excerpt, 20 * clips.TICK_RATE)
        if 0.7 < clip.labels[clips.CADENCE].mean() < 4 and not clip.labels[clips.WALKING].any():
            sizes_g.append(np.linalg.norm(clip.acc.std(axis=1)))
    assert 2 < len(sizes_g) < 30
    assert min(sizes_g) > 0.85


@pytest.mark.parametrize("make", [synthetic.foot_walk, synthetic.arm_movement, synthetic.jumping])
def test_a_made_up_limb_feels_about_one_g(make):
    for seed in range(10):
        clip = make(np.random.default_rng(seed), 30 * clips.TICK_RATE)
        assert 0.7 < np.median(np.linalg.norm(clip.acc, axis=0)) < 2


@needs_torch
def test_pytorch_computes_what_the_estimator_does():
    import torch

    from xcadence._core.robust import channels, estimator, features, network, refinement
    from xcadence._fit import losses

    model, acc = load_model(), labelled(0)["acc"][0].T
    split = channels.split(channels.working_axes(acc, RATE, 0.0, 2 * SECONDS))
    ridge = estimator.find_ridge(split, model)
    for stage, padded in (("evidence", ridge.maps), ("refinement", features.inputs(split, ridge))):
        layers, weights = getattr(model.architecture, stage), getattr(model, stage)
        outputs = network.run(layers, weights, padded)
        values = torch.from_numpy(padded.T.copy())
        found = losses.forward(layers, [torch.from_numpy(w) for w in weights], values)
        # The two differ in what lies beyond the ends.
        inner = slice(edge := network.PAD + network.reach(layers), -edge)
        np.testing.assert_allclose(found[inner], outputs.T[inner], rtol=1e-3, atol=1e-3)
    coarse = np.full(len(values), 1.8, np.float32)
    np.testing.assert_allclose(
        losses.cadence(values, found, torch.from_numpy(coarse))[inner][2:-2],
        refinement.cadence(padded, outputs, coarse)[inner][2:-2],
        rtol=1e-4,
    )


@needs_torch
def test_the_evidence_loss_is_least_at_the_truth_and_blind_where_it_is_unknown(monkeypatch):
    import torch

    from xcadence._fit import losses

    labels = torch.full((3, clips.N_LABELS), torch.nan)
    labels[:2, clips.RHYTHM] = torch.tensor([1.0, 0.0])
    labels[0, clips.CADENCE] = 2 * evidence.CANDIDATES_HZ[20]
    outputs = torch.zeros(3, 4 * evidence.N_CANDIDATES, requires_grad=True)
    monkeypatch.setattr(losses, "forward", lambda *_: outputs)
    losses.evidence_loss([], outputs, labels).backward()
    walking, resting, unknown = outputs.grad[:, ::4]
    assert walking.argmin() == 20
    assert (resting > 0).all()
    assert not unknown.any()
