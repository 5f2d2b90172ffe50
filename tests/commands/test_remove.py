"""Withdrawing a participant."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import xcadence as xc
from tests.commands.files import contents, no_drawing, traces_of, write_walk
from xcadence._run import removal, removed

MANIFEST = """file,subject,visit,location,arm
raw/Zelda-1.csv,Zelda,1,sternum,placebo
raw/Zelda-2.csv,Zelda,2,hip,placebo
raw/Zelda-lost.csv,Zelda,3,hip,placebo
raw/Ann-1.csv,Ann,1,hip,active
"""
DIARY = "subject,start,end\nZelda,2024-05-31 23:30:05,\nAnn,2024-05-31 23:30:30,\n"
LABELS = "subject,start,end,activity\nZelda_1,0,9,fencing\nAnn_1,0,9,chess\n"
OPTIONS = {"diary": "diary.csv", "annotations": "labels.csv", "detect": True, "steps": True}
OPTIONS["min_wear_hours"] = 0.001
SECRETS = ("Zelda", "sternum", "placebo", "fencing")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for seed, name in enumerate(["Zelda-1", "Zelda-2", "Ann-1"]):
            write_walk(f"raw/{name}.csv", seed=seed)
        for name, text in (("manifest", MANIFEST), ("diary", DIARY), ("labels", LABELS)):
            Path(f"{name}.csv").write_text(text)
        with no_drawing(), pytest.warns(xc.DataWarning, match="Zelda"):
            xc.run("manifest.csv", "out", **OPTIONS)
    return folder


@pytest.fixture
def study(original, tmp_path, monkeypatch):
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_only_ann_is_left(original):
    assert traces_of("out", *SECRETS) == []
    before = pd.read_csv(original / "out/daily.csv").query("participant == 'Ann'")
    assert before.valid.all()
    pd.testing.assert_frame_equal(pd.read_csv("out/daily.csv"), before.reset_index(drop=True))
    assert set(pd.read_parquet("out/steps.parquet").subject) == {"Ann_1"}


def test_nothing_is_left_and_nothing_comes_back(study, original, command):
    assert all(traces_of("out", word) for word in SECRETS)
    Path("out/0123456789ab.partial").write_text("Zelda,hip")
    done = command("remove", "out", "Zelda")
    assert (done.status, "Removed from out: Zelda_1, Zelda_2." in done.out) == (0, True)
    assert_only_ann_is_left(original)

    # Her files and her rows are all still there, and a further visit has arrived.
    write_walk("raw/Zelda-lost.csv", seed=9)
    with no_drawing(), pytest.warns(xc.DataWarning) as caught:
        xc.run("manifest.csv", "out", update=True, **OPTIONS)
    assert "still has files of Zelda, whom `xcadence remove`" in str(caught[0].message)
    assert_only_ann_is_left(original)
    assert "still holds 3 files of people who were removed" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("module", "function", "n_calls"),
    [
        (removed, "remove_subjects", 0),
        (removed, "remove_subjects", 1),
        (removal, "write_tables", 0),
    ],
)
def test_a_removal_that_was_stopped_is_finished_by_the_next(
    study, quick, original, module, function, n_calls
):
    calls = iter([getattr(module, function)] * n_calls)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, function, lambda *args, **kwargs: next(calls)(*args, **kwargs))
        with pytest.raises(StopIteration):
            xc.remove("out", "Zelda")
    assert not Path("out/daily.csv").exists()
    if n_calls:
        with pytest.warns(xc.DataWarning):
            xc.run("out", "out", update=True, **OPTIONS)
    else:
        xc.remove("out", "Zelda")
    assert_only_ann_is_left(original)


def test_one_visit_can_go_and_return_under_another_name(study, quick):
    xc.remove("out", ["Zelda_2"])
    Path("manifest.csv").write_text(MANIFEST.replace("Zelda,2", "Ann,2"))
    with pytest.warns(xc.DataWarning):
        result = xc.run("manifest.csv", "out", **OPTIONS)
    assert sorted(result.subject.values) == ["Ann_1", "Ann_2", "Zelda_1"]


def test_the_last_person_leaves_nothing_behind(study):
    xc.remove("out", ["Zelda", "Ann"])
    assert [path.name for path in contents("out")] == ["xcadence-run.json"]
    assert traces_of("out", "Ann", *SECRETS) == []


@pytest.mark.parametrize(
    ("place", "names", "message"),
    [
        ("out", ["Ann", "zelda"], "no subject or participant 'zelda', so nothing.*are Zelda"),
        ("out", [], "nobody to remove"),
        ("out/cadence.zarr", ["Ann"], "Give the whole folder"),
        ("raw", ["Ann"], "neither the output of a run nor a store"),
    ],
)
def test_a_mistake_changes_nothing(study, place, names, message):
    before = contents(".")
    with pytest.raises(xc.InputError, match=message):
        xc.remove(place, names)
    assert contents(".") == before


def test_a_store_outside_the_output_is_named_and_left_alone(study, quick):
    shutil.move("out/recordings.zarr", "study.zarr")
    xc.run("study.zarr", "other")
    with pytest.warns(xc.DataWarning, match=r"xcadence remove .*study\.zarr"):
        xc.remove("other", "Zelda")
    with pytest.warns(xc.DataWarning, match="(still has Zelda_1, Zelda_2|were removed)"):
        xc.run("study.zarr", "other")
    assert traces_of("other", "Zelda") == []
    assert xc.open_store("study.zarr").sizes["subject"] == 3
