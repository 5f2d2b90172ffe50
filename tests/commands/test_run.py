"""``xcadence run`` and ``demo``, as a user meets them."""

import re
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import xcadence as xc
from tests.commands.files import contents, write_walk
from tests.real_data import FORMATS, needs_real_data

OUTPUTS = {
    "recordings.zarr",
    "cadence.zarr",
    "xcadence-run.json",
    ".summaries",
    "bouts.csv",
    "hourly.csv",
    "daily.csv",
    "subjects.csv",
    "report.html",
    "catalog.yaml",
}


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_the_demo_writes_everything_and_is_near_its_truth(command):
    done = command("demo")
    assert done.status == 0
    assert names_in("xcadence-demo") == OUTPUTS - {".summaries"}
    assert "Warning" not in done.err
    rows = re.findall(r"^(wrist|hip|ankle) +(\S+) % +\S+ % +(\S+) %", done.out, re.MULTILINE)
    assert len(rows) == 3
    assert re.search(r"steps are more than 3 % off", done.out)
    assert all(float(within) > 90 and abs(float(steps)) < 5 for _, within, steps in rows)


@needs_real_data
def test_a_real_walk_of_610_steps(command, quick):
    path = FORMATS / "files/omgui_csv/example-610-steps.cwa-convert.csv"
    assert command("run", path, "-o", "out").status == 0
    assert pd.read_csv("out/daily.csv").steps.sum() == pytest.approx(610, rel=0.08)


def test_a_folder_with_a_bad_file_gives_the_rest_and_then_grows(command, quick):
    write_walk("in/ann_hip.csv")
    Path("in/bo_hip.cwa").write_bytes(b"MD" + bytes(20))
    Path("in/notes.txt").write_text("Bo lost the first sensor.")
    Path("labels.csv").write_text("subject,start,end,activity\nann,0,30,walk\nbo,0,60,walk\n")
    arguments = ["run", "in", "-o", "out", "--pattern", "{subject}_{location}.*"]
    arguments += ["--annotations", "labels.csv"]

    done = command(*arguments)
    assert done.status == 1
    assert re.search("Skipped .*notes.txt.*1 file could not be read: .*bo_hip.cwa", done.err)
    assert names_in("out") == OUTPUTS
    assert re.search(r"ann +hip .* 54\n", done.out)
    assert "Estimating" in done.err
    assert "Estimating" not in done.out

    Path("in/bo_hip.cwa").unlink()
    write_walk("in/bo_hip.csv", seed=1)
    assert command(*arguments).status == 0
    steps = pd.read_csv("out/daily.csv").set_index("subject").steps.to_dict()
    assert steps == pytest.approx({"ann": 54, "bo": 108}, rel=0.03)
    with xr.open_zarr("out/cadence.zarr") as plain:
        assert float(plain.steps.sum()) == pytest.approx(sum(steps.values()), abs=0.1)


@pytest.mark.parametrize("remedy", ["--update", "--overwrite"])
def test_other_parameters_are_refused_unless_they_are_asked_for(command, quick, remedy):
    write_walk("ann.csv")
    assert command("run", "ann.csv", "-o", "out").status == 0
    before = contents("out")
    refused = command("run", "ann.csv", "-o", "out", "--method", "paper")
    assert refused.status == 1
    assert "--update" in refused.err
    assert contents("out") == before
    assert command("run", "ann.csv", "-o", "out", "--method", "paper", remedy).status == 0
    assert xc.open_store("out/cadence.zarr").method == "paper"


def test_a_store_as_input_takes_a_zone_and_labels(command, quick):
    write_walk("ann.csv", start="2024-05-31 23:30Z")
    Path("labels.csv").write_text("start,end,activity\n0,750,errand\n")
    assert command("ingest", "ann.csv", "-o", "study.zarr").status == 0
    options = ["--timezone", "Europe/Paris", "--annotations", "labels.csv", "--detect"]
    options += ["--annotations-option", "time_format=samples", "--annotations-option", "rate=25"]
    assert command("run", "study.zarr", "-o", "out", "--hop", 1, *options).status == 0
    assert names_in("out") == OUTPUTS - {"recordings.zarr"}
    day = pd.read_csv("out/daily.csv").squeeze()
    assert (day.date, day.steps) == ("2024-06-01", pytest.approx(108, rel=0.03))
    assert int(xc.open_store("out/cadence.zarr").activity.sum()) == 30
    for extra, message in ((["--rate", 50], "Got --rate"), (["ann.csv"], "the only input")):
        assert message in command("run", "study.zarr", "-o", "other", *extra).err
    assert "holds a result" in command("run", "out/cadence.zarr", "-o", "other").err


def test_names_are_printed_as_text(command, quick):
    write_walk("walk.csv", start=None, sep=";", decimal=",")
    name = "[red]=1+1\x1b[2J"
    done = command("run", "walk.csv", "-o", "o[1]", "--rate", 25, "--subject", name)
    assert done.status == 0
    assert r"[red]=1+1\x1b[2J" in done.out
    assert xc.open_store("o[1]/cadence.zarr").subject.item() == name


@pytest.mark.parametrize("overwrite", [[], ["--overwrite"]])
@pytest.mark.parametrize("output", ["mine", "mine/daily.csv"])
def test_an_output_that_holds_something_else_is_left_alone(command, output, overwrite):
    write_walk("mine/daily.csv")
    before = contents("mine")
    for arguments in (["run", "mine/daily.csv"], ["demo"]):
        done = command(*arguments, "-o", output, *overwrite)
        assert done.status == 1
        assert "Name a new" in done.err
    assert contents("mine") == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.cwa"], "absent.cwa"),
        (["ann.csv", "--timezone", "London"], "IANA"),
        (["ann.csv", "--units", "N"], "known units"),
        (["ann.csv", "--rate", 5], "10 Hz or more"),
        (["ann.csv", "--hop", 100], "hop"),
        (["ann.csv", "--model", "ann.csv"], "Cannot use the model"),
        (["ann.csv", "--annotations", "absent.csv"], "absent.csv"),
        (["ann.csv", "--annotations", "labels.csv"], "--gait"),
        (["ann.csv", "--annotations", "labels.csv", "--annotations-option", "a=1"], "time_format"),
        (["ann.csv", "--gait", "walk"], "no --annotations"),
        (["ann.csv", "--days", "7"], "--days 2-8"),
        (["ann.csv", "--days", "8-2"], "days"),
        (["ann.csv", "--min-wear-hours", 26], "min_wear_hours"),
        (["ann.csv", "--min-confidence", 0.8, "--method", "paper"], "no confidence"),
        (["ann.csv", "--nonwear-minutes", 0], "nonwear_minutes"),
        (["ann.csv", "--diary", "absent.csv"], "absent.csv"),
        (["ann.csv", "--diary", "ann.csv"], "no row of column names"),
        (["ann.csv", "--local-time"], "no --annotations"),
        (["ann.csv", "--update", "--overwrite"], "Give one of them"),
        (["ann.csv", "--cluster", "absent.yaml"], "absent.yaml"),
        (["ann.csv", "--workers", 0], "at least 1"),
        (["ann.csv", "--workers", 2, "--scheduler", "here"], "Give one of them"),
    ],
)
def test_a_mistake_gets_one_message_before_anything_is_written(command, arguments, message):
    write_walk("ann.csv")
    Path("labels.csv").write_text("start,end,activity\n0,30,errand\n")
    done = command("run", *arguments, "-o", "out")
    assert (done.status, done.out, done.err.count("Error:")) == (1, "", 1)
    assert message in done.err
    assert not Path("out").exists()
