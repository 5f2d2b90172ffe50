"""One small trial, from its raw files through a correction to a withdrawal.

The right tables are worked out here with pandas alone, from the walks that were simulated and from
the diary's text.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import xcadence as xc
from tests.commands.files import contents, no_drawing, traces_of
from xcadence._study.practice import write_study

ZONE, KEYS = "Europe/London", ["participant", "visit", "date"]
FIRST_DAYS = {"baseline": "2025-06-06", "week20": "2025-10-24"}
RUN = ["run", "manifest.csv", "-o", "out", "--diary", "diary.csv"]


def right_days(walks):
    """Go through each recording minute by minute, and add up its local days."""
    diary = pd.read_csv("diary.csv", parse_dates=["start", "end"])
    days = []
    for (participant, visit), own in walks.groupby(["participant", "visit"]):
        first = pd.Timestamp(FIRST_DAYS[visit], tz="UTC")
        minutes = pd.date_range(first, periods=3 * 1440, freq="min").tz_convert(ZONE)
        steps, worn = pd.Series(0.0, minutes), pd.Series(False, minutes)
        for walk in own.itertuples():
            during = pd.date_range(walk.start, periods=walk.minutes, freq="min")
            steps[during] = walk.steps / walk.minutes
        for row in diary[diary.subject == participant].itertuples():
            start, end = row.start.tz_localize(ZONE), row.end.tz_localize(ZONE)
            worn[(start <= minutes) & (minutes < end)] = row.worn == "yes"
        table = pd.DataFrame({"wear_minutes": worn, "steps": steps.where(worn)})
        table = table.groupby(minutes.strftime("%Y-%m-%d").rename("date")).sum(min_count=1)[:3]
        days.append(table.assign(participant=participant, visit=visit, day_number=[1, 2, 3]))
    table = pd.concat(days).reset_index().set_index(KEYS)
    return table.assign(valid=table.wear_minutes >= 600)


def assert_right(on_hips):
    daily, subjects = pd.read_csv("out/daily.csv"), pd.read_csv("out/subjects.csv")
    on_ankle = on_hips.query("participant == 'P01' and visit == 'week20'")
    for location, right in (("hip", on_hips), ("ankle", on_ankle)):
        means = right[right.valid].groupby(KEYS[:2]).steps.mean()
        found = daily[daily.location == location].set_index(KEYS).sort_index()
        assert found.index.tolist() == right.index.tolist()
        assert found.day_number.tolist() == right.day_number.tolist()
        assert found.valid.tolist() == right.valid.tolist()
        assert found.wear_minutes.tolist() == pytest.approx(right.wear_minutes.tolist(), abs=0.1)
        assert found.steps.tolist() == pytest.approx(right.steps.tolist(), rel=0.02, nan_ok=True)
        found = subjects[subjects.location == location].set_index(KEYS[:2]).sort_index()
        assert found.steps.to_dict() == pytest.approx(means.to_dict(), rel=0.02)


def test_a_trial_from_its_raw_files_to_a_withdrawal(command):
    walks = write_study(Path(), n_people=2, n_worn_days=2, with_ankle=["P01_week20"])
    right = right_days(walks)
    # The clocks went back in the night, and the sensor was lent out for three hours.
    assert right.wear_minutes["P01", "week20", "2025-10-26"] == (20 + 1 - 3) * 60

    with no_drawing():
        first = command(*RUN)
    assert first.status == 0
    twins = "P01_week20 (P01_week20_hip.parquet) = P02_week20 (P02_week20_hip.parquet)"
    assert twins in first.out
    assert twins in Path("out/report.html").read_text(encoding="utf-8")

    shutil.copy("resent/P02_week20_hip.parquet", "raw")
    before = contents("out")
    refused = command(*RUN)
    assert (refused.status, contents("out") == before) == (1, True)
    assert "P02_week20_hip.parquet" in refused.err
    assert "--update" in refused.err

    times = {
        path: path.stat().st_mtime_ns for path in Path("out").glob("*/*/c/0/*/*") if path.is_file()
    }
    with no_drawing():
        updated = command(*RUN, "--update")
    assert (updated.status, "two names" in updated.out) == (0, False)
    assert times
    assert times == {path: path.stat().st_mtime_ns for path in times}, "P01 was computed again"
    assert_right(right)
    arms = pd.read_csv("out/subjects.csv").groupby("participant").arm.unique().map(list)
    assert arms.to_dict() == {"P01": ["control"], "P02": ["exercise"]}
    hours = pd.read_csv("out/hourly.csv").query("subject == 'P01_week20' and location == 'hip'")
    on_sunday = hours[hours.day_number == 3]
    assert on_sunday.start.str.startswith("2025-10-26 01:00").sum() == 2
    assert on_sunday.wear_minutes.sum() == pytest.approx(18 * 60, abs=0.1)

    assert command("remove", "out", "P02").status == 0
    assert traces_of("out", "P02", "exercise") == []
    assert_right(right.drop("P02"))
    assert xc.open_store("out/cadence.zarr").visit.values.tolist() == ["baseline", "week20"]
