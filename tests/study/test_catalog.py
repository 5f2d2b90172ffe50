import re
from pathlib import Path

import pytest

import xcadence as xc
from tests.study.files import places, write_cwa
from xcadence._readers.base import ReadOptions
from xcadence._study import plan_study
from xcadence._study.catalog import load_catalog

CATALOGS = Path(__file__).parents[2] / "catalogs"


@pytest.fixture
def catalog(tmp_path):
    write_cwa(tmp_path / "raw" / "P01_hip.cwa")
    return tmp_path / "study.yaml"


def test_a_catalog_describes_the_files_beside_it(catalog):
    catalog.with_name("diary.csv").write_text("subject,start,end,activity\nP01,0,2,1\nP01,2,5,9\n")
    catalog.write_text(
        'files: [raw/*.cwa]\npattern: "{subject}_{location}.cwa"\ntimezone: Asia/Tokyo\nrate: 50\n'
        "annotations: diary.csv\nlabels: {1: strolling}\ngait: [strolling]\n"
    )
    study = plan_study(catalog, options=ReadOptions(rate=25))
    assert places(study) == [("P01", "hip")]
    assert study.sources[0].options == ReadOptions(rate=25, timezone="Asia/Tokyo")
    assert list(study.annotations()["activity"]) == ["strolling", "9"]
    assert study.gait == ("strolling",)


def test_annotations_take_the_options_of_their_reader(catalog):
    catalog.with_name("diary.csv").write_text(
        "start,end,activity\n01/02/2024 09:00,01/02/2024 09:05,a"
    )
    catalog.write_text("files: raw\nannotations: {path: diary.csv, time_format: day-first}")
    assert str(plan_study(catalog).annotations()["start"][0]) == "2024-02-01 09:00:00"


def test_a_catalog_pasted_from_a_page_works_in_any_folder(tmp_path):
    write_cwa(tmp_path / "Study [2024]/raw/P01.cwa")
    catalog = tmp_path / "Study [2024]/study.yaml"
    catalog.write_text('files:\n\xa0\xa0-\xa0raw/*.cwa\xa0\nrate:\xa0"12,5"\n', encoding="utf-16")
    (source,) = plan_study(catalog).sources
    assert (source.subject, source.options.rate) == ("P01", 12.5)


def test_the_template_works_as_it_is_and_with_every_line_in_use(catalog):
    text = (CATALOGS / "template.yaml").read_text()
    catalog.write_text(text)
    assert places(plan_study(catalog)) == [("P01_hip", "unknown")]
    catalog.write_text(re.sub(r"(?m)^# (?!url)([a-z_]+: )", r"\1", text))
    assert places(plan_study(catalog)) == [("P01", "hip")]


def test_shipped_catalogs_are_found_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = plan_study("catalogs/simulated.yaml")
    assert study.recording.shape == (6, 3, 3, 60_000)
    assert set(study.annotations()["activity"]) == set(study.gait)
    with pytest.raises(xc.InputError, match=r"does not exist.*catalogs/iuwds\.yaml"):
        plan_study("catalogs/simulation.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Lines of 'key: value'"),
        ("name: x", "Exactly one of"),
        ("files: raw\nsimulate: {}", "Exactly one of"),
        ("files: raw\ntime_zone: UTC", "Did you mean 'timezone'"),
        ("files: raw\nfiles: other", "Line 2 gives 'files' again"),
        ("files: raw\npattern: {subject}_{location}.cwa", "Line 2 is not valid YAML.*quotes"),
        ("files: raw\npattern: '{subjects}.cwa'", r"Write \{subject\}"),
        ("files: raw\nutc_offset: +10:00", "600 as 'utc_offset'.*in quotes"),
        ("files: raw\nrate: fast", "rate is 'fast'"),
        ("files: raw\nunits: km", "known units"),
        ("files: [[raw]]", "a list in 'files'"),
        ("files: raw\naxis_columns: {hip: x}", "three columns"),
        ("files: raw\nlabels: {1: walking}", "needs 'label_column'"),
        ("files: raw\nlabel_column: a\nlabels: {1: no}", "False in 'labels'"),
        ("files: raw\nlabel_column: a\nlabels: {1: walking}\ngait: [walk]", "'gait' has 'walk'"),
        ("files: raw\nannotations: {rate: 50}", "needs a 'path'"),
        ("files: raw\nannotations: {path: a, format: b}", "Did you mean 'time_format'"),
        ("url: file:///data\npattern: '*'", "must start with https"),
        ("url: http://127.0.0.1/", "needs a 'pattern'"),
        ("simulate: {subject: 3}", "Did you mean 'subjects'"),
        ("sources: {cadence: {driver: zarr}}", "is for Intake"),
        ("url: http://ann:secret@127.0.0.1/\npattern: '*'", "signing in is not supported"),
        ("files: !!python/name:os.getcwd", "not valid YAML"),
    ],
)
def test_a_wrong_catalog_is_refused_with_its_name(catalog, text, message):
    catalog.write_text(text)
    with pytest.raises(xc.InputError, match=f"study.yaml: .*{message}"):
        load_catalog(catalog)
