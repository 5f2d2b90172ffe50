"""A run reads only the subjects who have changed, and still writes what a fresh run does."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import xcadence as xc
from tests.commands.files import no_drawing, write_walk
from xcadence._run import summary_cache
from xcadence._summaries.subject_summary import SubjectSummariser

LABELS = pd.DataFrame({"subject": list("bd"), "start": 5, "end": 40, "activity": "stroll"})
OPTIONS = {"pattern": "{subject}_{location}.csv", "annotations": LABELS, "detect": True}
OPTIONS |= {"min_wear_hours": 0.001, "timezone": "Europe/London"}


def diary(**starts):
    times = [f"2024-05-31 23:30:{second}" for second in starts.values()]
    return pd.DataFrame({"subject": list(starts), "start": times, "end": None})


def add(subject, seed):
    for number, location in enumerate(["hip", "wrist"]):
        write_walk(f"raw/{subject}_{location}.csv", seed=2 * seed + number)


def run(output="out", **options):
    xc.run("raw", output, **OPTIONS | {"diary": diary(b=10)} | options)


def assert_as_fresh(**options):
    run("fresh", **options)
    for name in ("bouts.csv", "hourly.csv", "daily.csv", "subjects.csv", "report.html"):
        assert Path("out", name).read_bytes() == Path("fresh", name).read_bytes(), name
    kept, fresh = (
        {p.name for p in Path(each, ".summaries").iterdir()} for each in ("out", "fresh")
    )
    assert kept == fresh


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch, no_drawing():
        patch.chdir(folder)
        add("b", 0)
        add("d", 1)
        run()
    return folder


@pytest.fixture
def summarised(original, tmp_path, monkeypatch):
    """Work on a copy of the study, and collect the subjects whose frames are read."""
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names, summarise = [], SubjectSummariser.summarise

    def spy(self, subject, pieces):
        names.append(subject.name)
        return summarise(self, subject, pieces)

    monkeypatch.setattr(SubjectSummariser, "summarise", spy)
    return names


def test_a_newcomer_alone_is_read_and_even_the_pictures_are_the_same(summarised):
    add("e", 2)
    # A further walk makes this recording, and so the cohort's time axis, longer.
    later = pd.read_csv(write_walk("later.csv", seed=9, start="2024-05-31 23:32"))
    later.to_csv("raw/e_hip.csv", mode="a", header=False, index=False)
    options = {
        "diary": diary(b=10, e=20),
        "annotations": pd.concat([LABELS, LABELS[:1].assign(subject="e")], ignore_index=True),
    }
    run(**options)
    assert summarised == ["e"]
    assert_as_fresh(**options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"diary": diary(b=11)}, "b"),
        ({"annotations": LABELS.assign(end=[40, 30]), "update": True}, "d"),
        ({"annotations": LABELS.assign(activity="amble"), "update": True}, "bd"),
        ({"timezone": "Asia/Tokyo", "update": True}, "bd"),
        ({"min_wear_hours": 1}, "bd"),
        ({"combine": True}, "bdbd"),
    ],
)
def test_a_change_reaches_exactly_the_subjects_that_it_concerns(
    summarised, quick, options, expected
):
    run(**options)
    assert "".join(summarised) == expected
    assert_as_fresh(**options)


def test_a_corrected_file_is_read_again(summarised, quick):
    write_walk("raw/d_hip.csv", seed=7)
    run(update=True)
    assert summarised == ["d"]
    assert_as_fresh()


@pytest.mark.parametrize("length", [0, 100])
def test_a_damaged_summary_is_made_again(summarised, quick, length):
    path = min(Path("out/.summaries").iterdir())
    path.write_bytes(path.read_bytes()[:length])
    run()
    run()
    assert len(summarised) == 1
    assert_as_fresh()


def test_other_code_trusts_none_of_them(summarised, quick, monkeypatch):
    monkeypatch.setattr(summary_cache, "_code_digest", lambda: "another release")
    run()
    assert summarised == ["b", "d"]
