import pytest

import xcadence as xc
from tests.study.files import names, places, write_cwa, write_untimed_csv
from xcadence._readers.base import ReadOptions
from xcadence._study import plan_study


@pytest.fixture
def manifest(tmp_path):
    write_cwa(tmp_path / "raw" / "a.cwa", metadata="_p=chest")
    write_cwa(tmp_path / "raw" / "b.cwa", metadata="_p=chest")
    write_untimed_csv(tmp_path / "c.csv")
    return tmp_path / "manifest.csv"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("path,subject,location\nraw/a.cwa,007,hip\nraw/b.cwa,Zoë,\n", "utf-8"),
        ("Location;File name;Participant ID\r\nhip;raw\\a.cwa;007\r\n;raw\\b.cwa;Zoë", "utf-8-sig"),
        (
            "Our files\n\nfile\tid\tplacement\n raw/a.cwa \t007\thip\n\t\t\nraw/b.cwa\tZoë\n",
            "utf-16",
        ),
    ],
)
def test_a_manifest_names_its_files_however_it_was_saved(manifest, text, encoding):
    manifest.write_bytes(text.encode(encoding))
    assert places(plan_study(manifest)) == [("007", "hip"), ("Zoë", "chest")]


def test_its_cells_override_the_options(manifest):
    manifest.write_text("path,rate,timezone\nc.csv,50 Hz,\nraw/a.cwa,,Asia/Tokyo\nlost.cwa,,\n")
    study = plan_study(manifest, options=ReadOptions(timezone="UTC"))
    found = [(s.subject, s.options.rate, s.options.timezone) for s in study.sources]
    assert found == [("a", None, "Asia/Tokyo"), ("c", 50, "UTC")]
    assert names(study.failures) == ["lost.cwa"]


def test_it_outweighs_a_folder_that_holds_the_same_file(manifest):
    manifest.write_text("path,subject\nraw/a.cwa,Ann\n")
    assert places(plan_study([manifest.parent / "raw", manifest])) == [
        ("Ann", "chest"),
        ("b", "chest"),
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "lists no files"),
        ("raw/a.cwa,,,", "Line 2 .* subject is empty"),
        ("raw/a.cwa,A,fast,", "Line 2 .* rate is 'fast'"),
        ("raw/a.cwa,A,,\nraw/b.cwa,B,,London", "Line 3 .* time zone 'London'"),
        ("raw/a.cwa,A,,\nraw/../raw/a.cwa,B,,", "Lines 2 and 3 .* both list a.cwa"),
    ],
)
def test_a_wrong_row_is_refused_by_its_line(manifest, rows, message):
    manifest.write_text(f"path,subject,rate,timezone\n{rows}\n")
    with pytest.raises(xc.InputError, match=message):
        plan_study(manifest)


def test_a_recording_with_a_column_of_file_names_is_no_manifest(manifest):
    rows = [f"a.cwa,{k / 50},0,0.1,1" for k in range(100)]
    manifest.write_text("\n".join(["file,time,acc_x,acc_y,acc_z", *rows]))
    assert places(plan_study(manifest)) == [("manifest", "unknown")]
