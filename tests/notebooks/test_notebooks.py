"""Every notebook runs from top to bottom, without a warning, and shows what it says it does."""

import re
from itertools import takewhile

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import xcadence as xc
from tests.notebooks.refresh import NOTEBOOKS


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Run the notebook of this number, and return its text and the number of its figures."""
    monkeypatch.delenv("IUWDS_FOLDER", raising=False)
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))

    def run(number, until=None):
        notebook = nbformat.read(NOTEBOOKS[number - 1], as_version=4)
        if until:
            notebook.cells = list(takewhile(lambda cell: until not in cell.source, notebook.cells))
        resources = {"metadata": {"path": tmp_path}}
        NotebookClient(notebook, timeout=600, resources=resources).execute()
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        text = "\n".join(
            output.get("text") or output["data"].get("text/html", "") for output in outputs
        )
        assert not re.findall(r".*\w+Warning: .*", text)
        return text, sum("image/png" in output.get("data", {}) for output in outputs)

    return run


def test_each_notebook_has_a_test_and_is_saved_small_with_its_figures():
    assert len(NOTEBOOKS) == 3
    for path in NOTEBOOKS:
        text = path.read_text(encoding="utf-8")
        assert text.count('"image/png"') >= 2
        assert len(text) < 400_000
        assert not re.findall(r"Warning: |/tmp/|/home/|/Users/", re.sub(r'"iVBOR.*', "", text))


def test_one_recording(execute):
    text, n_figures = execute(1)
    assert n_figures == 3
    assert float(re.search(r"Mean error: (\S+)", text)[1]) < 2
    found, true = map(int, re.search(r"(\d+) steps found, of (\d+)", text).groups())
    assert found == pytest.approx(true, rel=0.05)


def test_a_cohort_on_a_cluster(execute, tmp_path):
    text, n_figures = execute(2)
    assert n_figures == 2
    assert "<td>1380.0</td>" in text  # The day of 23 hours.
    assert (tmp_path / "out/cohort/report.html").is_file()


def test_the_study_without_its_data_is_marked_as_simulated(execute, tmp_path):
    text, n_figures = execute(3)
    assert n_figures == 2
    assert "SIMULATED stand-in, not the paper's data: 6 subjects" in text
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["simulated-paper"]


def test_the_study_reads_a_folder_laid_out_like_its_data(execute, tmp_path, monkeypatch):
    sensors = {"lw": "wrist", "lh": "hip", "la": "left ankle", "ra": "right ankle"}
    acc, _ = xc.simulate("90s", subjects=2, locations=list(sensors.values()), walking_share=1)
    (folder := tmp_path / "raw").mkdir()
    for number, values in enumerate(acc.values):
        columns = [f"{sensor}_{axis}" for sensor in sensors for axis in "xyz"]
        table = pd.DataFrame(values.reshape(12, -1).T, columns=columns)
        table.insert(0, "time_s", np.arange(1, 9001) / 100)
        table.insert(0, "activity", np.repeat([99, 1, 1, 2, 3, 4], 1500))
        table.to_csv(folder / f"id{number:08x}.csv", index=False, float_format="%.3f")
    monkeypatch.setenv("IUWDS_FOLDER", str(folder))
    text, _ = execute(3, until="## The tests")  # The rest is the same for any data.
    assert "IUWDS: 2 subjects" in text
    assert text.count("right_ankle</th>") == 1  # Published and found share a row.
    assert "SIMULATED" not in text
