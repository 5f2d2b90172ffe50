"""A study that is run again and again: its notices, its table options, and updates."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import xcadence as xc
from tests.commands.files import contents, write_walk
from tests.release.archive import unpack_release
from tests.release.make_2b7b254 import OPTIONS

pytestmark = pytest.mark.usefixtures("quick")


def daily(folder="out"):
    return pd.read_csv(f"{folder}/daily.csv")


def test_every_run_names_misfits_missing_files_and_twins(command):
    for seed, name in enumerate(["A_hip", "B_hip", "C-hip"]):
        write_walk(f"raw/{name}.csv", seed=seed)
    arguments = ["run", "raw", "-o", "out", "--pattern", "{subject}_{location}.csv"]
    assert command(*arguments).status == 0
    Path("raw/B_hip.csv").rename("raw/D_hip.csv")
    for again in (arguments, [*arguments, "--update"], ["run", "out", "-o", "out"]):
        done = command(*again)
        assert (done.status, daily().subject.tolist()) == (0, ["A", "B", "D"])
        for text in (done.out, Path("out/report.html").read_text(encoding="utf-8")):
            assert "no part in the study: C-hip.csv." in text
            assert "in every table: B (hip)." in text
            assert "B (B_hip.csv) = D (D_hip.csv)" in text


def test_the_function_warns_where_the_command_lists():
    write_walk("raw/A_hip.csv")
    write_walk("raw/misnamed.csv")
    Path("raw/B_hip.csv").touch()
    with pytest.warns(xc.DataWarning) as caught:
        result = xc.run("raw", "out", pattern="{subject}_{location}.csv")
    first, second = (str(each.message) for each in caught)
    assert ("misnamed.csv" in first, "B_hip.csv" in second) == (True, True)
    assert result.identical(xc.open_store("out/cadence.zarr"))
    with pytest.raises(xc.InputError, match="Did you mean timezone="):
        xc.run("raw", "out", time_zone="UTC")
    with pytest.raises(xc.InputError, match="Client"):
        xc.run("raw", "out", workers=2)


def test_options_for_the_tables_compute_no_cadence_again():
    for seed, location in enumerate(["hip", "wrist"]):
        write_walk(f"A_{location}.csv", seed=seed)
    rows = "A_hip.csv,A,hip,2024-05-31 23:30:10\nA_wrist.csv,A,wrist,\n"
    Path("manifest.csv").write_text(f"file,subject,location,wear_start\n{rows}")
    xc.run("manifest.csv", "out")
    assert (60 * daily().wear_minutes).round().tolist() == [50, 60]
    stores = {path: path.stat().st_mtime_ns for path in contents("out") if ".zarr" in str(path)}

    # The device files and the manifest are no longer needed, not even for its wear period.
    for path in Path().glob("*.csv"):
        path.unlink()
    diary = pd.DataFrame({"subject": ["A"], "start": [""], "end": ["2024-05-31 23:30:40"]})
    xc.run("out", "out", diary=diary, days=(2, 8), min_wear_hours=0, steps=True)
    assert (60 * daily().wear_minutes).round().tolist() == [30, 40]
    assert not daily().valid.any()
    assert len(pd.read_parquet("out/steps.parquet")) == pytest.approx(1.8 * 70, abs=4)
    with pytest.warns(xc.DataWarning, match="The last run had --(diary|days), but"):
        xc.run("out/recordings.zarr", "out", combine=True)
    assert daily().location.tolist() == ["combined"]
    assert not Path("out/steps.parquet").exists()
    assert stores == {path: path.stat().st_mtime_ns for path in stores}


def test_a_corrected_zone_gives_what_a_fresh_run_gives():
    write_walk("A.csv")
    xc.run("A.csv", "fresh", timezone="Europe/London")
    xc.run("A.csv", "out", timezone="America/New_York")
    with pytest.raises(xc.InputError, match="--update"):
        xc.run("A.csv", "out", timezone="Europe/London")
    xc.run("out", "from-store", timezone="Europe/London")
    xc.run("A.csv", "out", timezone="Europe/London", update=True)
    for folder in ("out", "from-store"):
        for name in ("bouts.csv", "daily.csv"):
            assert Path(folder, name).read_text() == Path("fresh", name).read_text()


@pytest.mark.parametrize("others", ["A,0,30,walk\n", "A,0,30,sit\n", ""])
def test_a_label_that_only_an_unreadable_subject_has_stops_nobody(command, others):
    write_walk("raw/A.csv")
    Path("raw/B.csv").touch()
    Path("labels.csv").write_text(f"subject,start,end,activity\n{others}B,0,60,stairs\n")
    gait = ["--gait", "stairs", *(["--gait", "walk"] * ("walk" in others))]
    done = command("run", "raw", "-o", "out", "--annotations", "labels.csv", *gait)
    assert "1 file could not be read" in done.err
    assert ("detected instead" in done.out) == ("walk" not in others)
    assert daily().steps.item() == pytest.approx(54 if "walk" in others else 108, rel=0.04)


def test_a_diary_of_other_people_is_refused():
    Path("diary.csv").write_text("subject,start,end\n1,2024-05-31,2024-06-01\n")
    with pytest.raises(xc.InputError, match="The diary names 1, but the subjects are P01"):
        xc.run(write_walk("P01.csv"), "out", diary="diary.csv")


def test_a_wear_period_that_is_wrong_is_refused_by_its_file():
    Path("manifest.csv").write_text(f"file,start,end\n{write_walk('A.csv')},2024-06-08,2024-06-01")
    with pytest.raises(xc.InputError, match=r"wear periods .* that of A\.csv ends before"):
        xc.run("manifest.csv", "out")


def test_a_table_that_is_open_elsewhere_is_noticed_before_the_work(monkeypatch):
    Path("out").mkdir()
    Path("out/desktop.ini").touch()
    xc.run(write_walk("A.csv"), "out")
    before, plain_open = contents("out"), Path.open

    def open_as_windows(path, mode="r", *args, **kwargs):
        if path.name == "daily.csv" and mode not in ("r", "rb"):
            raise PermissionError(13, "Permission denied")
        return plain_open(path, mode, *args, **kwargs)

    monkeypatch.setattr(Path, "open", open_as_windows)
    with pytest.raises(xc.InputError, match=r"Close daily\.csv"):
        xc.run(["A.csv", write_walk("B.csv", seed=1)], "out")
    assert contents("out") == before


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return unpack_release(tmp_path_factory.mktemp("release"))


@pytest.mark.parametrize("begun", ["run", "killed-ingesting", "killed-estimating"])
def test_a_study_begun_with_the_first_release_goes_on(command, release, begun):
    shutil.copytree(release / begun, "out")
    shutil.copytree(release / "files", "files")
    # A new file, whose location is spelled in another way.
    shutil.copy("files/P01_hip.csv.gz", "files/P03_HIP.csv.gz")
    assert command("run", "files", "-o", "out", *OPTIONS, "--update").status == 0
    found, old = daily(), daily(release / "run")
    assert found.location.unique().tolist() == ["hip", "wrist"]
    assert found.subject.tolist() == [*old.subject, "P03", "P03"]
    assert found.steps[: len(old)].tolist() == pytest.approx(old.steps.tolist(), rel=0.05, abs=5)
    assert found.enmo_mg.notna().all()


def test_a_removal_from_the_first_release_keeps_its_rule_for_valid_days(release):
    shutil.copytree(release / "run", "out")
    xc.remove("out", "P01")
    old = daily(release / "run").query("subject == 'P02'")
    assert daily().valid.tolist() == old.valid.tolist() == [True, True]
    assert daily().steps.tolist() == pytest.approx(old.steps.tolist())
