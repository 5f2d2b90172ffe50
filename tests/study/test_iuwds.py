"""The IUWDS catalog, against simulated files in its layout and a server on loopback."""

import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import xcadence as xc
from tests.devices.writers import walk_g
from tests.study.files import names, places
from xcadence._study import plan_study

SHIPPED = Path(__file__).parents[2] / "catalogs" / "iuwds.yaml"
SUBJECTS = ["id00b70b13", "id7c20ee7a"]
LOCATIONS = ["left_wrist", "left_hip", "left_ankle", "right_ankle"]
CODES = np.repeat([99, 1, 4, 3], [500, 2000, 500, 1500])


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, target):
        self.server.requests.append(name := self.path.rpartition("/")[2])
        is_cut = name in self.server.cuts
        if is_cut:
            self.server.cuts.remove(name)
        target.write(source.read(1000 if is_cut else -1))

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("host") / "raw_accelerometry_data").mkdir()
    seconds = np.arange(1, len(CODES) + 1) / 100
    for number, subject in enumerate(SUBJECTS):
        table = pd.DataFrame({"activity": CODES, "time_s": seconds})
        for sensor in ("lw", "lh", "la", "ra"):
            table[[f"{sensor}_{axis}" for axis in "xyz"]] = walk_g(seconds, 1.7 + 0.2 * number)
        table.round(3).to_csv(folder / f"{subject}.csv", index=False)
    links = [f"{name}.csv" for name in SUBJECTS] + [
        "../",
        "?C=N",
        "../a.csv",
        "..%2Fb.csv",
        "/c.csv",
    ]
    (folder / "index.html").write_text("\n".join(f'<a href="{link}">{link}</a>' for link in links))
    (folder.parent / "participant_demog.csv").write_text(
        "subj_id,gender,age,height_in,weight_lbs\nid00b70b13,male,23,72,180\nid7c20ee7a,female,45,66,150"
    )
    return folder


@pytest.fixture
def server(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder.parent)) as server:
        server.requests, server.cuts = [], []
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def catalog(server, tmp_path, monkeypatch):
    """The shipped catalog, with nothing changed but its address."""
    monkeypatch.setenv("XCADENCE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("xcadence._study.download._WAITS_SECONDS", (0, 0))
    url = f"http://127.0.0.1:{server.server_port}/raw_accelerometry_data/"
    text, n_changed = re.subn(r"(?m)^url: .*", f"url: {url}", SHIPPED.read_text())
    assert n_changed == 1
    (path := tmp_path / "iuwds.yaml").write_text(text)
    return path


def test_files_are_downloaded_once_with_progress(catalog, server):
    calls = []
    study = plan_study(catalog, progress=lambda *call: calls.append(call))
    assert places(study) == [(subject, *LOCATIONS) for subject in SUBJECTS]
    assert calls[:3] == [("Downloading", done, 2) for done in range(3)]
    assert plan_study(catalog).sources == study.sources
    assert server.requests == ["", *(f"{subject}.csv" for subject in SUBJECTS)]


def test_a_cut_download_is_tried_again_and_never_kept(catalog, server, folder, tmp_path):
    first, second = (f"{subject}.csv" for subject in SUBJECTS)
    server.cuts += [first, second, second, second]
    with pytest.raises(xc.InputError, match=r"cut short.*Run again"):
        plan_study(catalog)
    assert [path.name for path in tmp_path.glob("cache/*/*")] == [first]
    server.requests.clear()
    for source in plan_study(catalog).sources:
        assert source.path.read_bytes() == (folder / source.name).read_bytes()
    assert server.requests == ["", second]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("raw_accelerometry_data/", "moved/", "404"), ("{subject}.csv", "{subject}.cwa", "lists no")],
)
def test_a_folder_without_the_files_is_an_error(catalog, old, new, message):
    catalog.write_text(catalog.read_text().replace(old, new))
    with pytest.raises(xc.InputError, match=message):
        plan_study(catalog)


def test_a_local_copy_needs_no_server(catalog, server, folder):
    study = plan_study([catalog, folder.parent])
    assert [source.subject for source in study.sources] == SUBJECTS
    assert names(study.skipped) == ["index.html", "participant_demog.csv"]
    assert (study.failures, server.requests) == ((), [])


def test_the_whole_study_runs_with_its_labels(catalog, tmp_path):
    study = plan_study(catalog)
    table = study.annotations()
    assert list(table["activity"]) == ["other", "walking", "driving", "ascending"] * 2
    assert list(table["start"].dt.total_seconds()) == [0, 5, 25, 30] * 2
    recording = xc.ingest(catalog, tmp_path / "study.zarr")
    cadence = xc.estimate(recording, annotations=table, gait=study.gait).cadence.compute()
    assert_allclose(cadence.median("time"), [[1.7] * 4, [1.9] * 4], rtol=0.01)
    assert cadence.sel(time=slice("25s", "29s")).isnull().all()
