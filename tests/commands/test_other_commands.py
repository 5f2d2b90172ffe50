"""``info``, ``ingest`` and ``fit``, and how the program starts."""

import dataclasses
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import xcadence as xc
from tests.commands.files import write_walk
from tests.surface import command_flags
from xcadence._cli import main
from xcadence._readers.base import ReadOptions

HEAVY = {"dask", "matplotlib", "numba", "numpy", "pandas", "scipy", "xarray", "zarr"}


def test_info_tells_a_file_and_its_store_alike(command):
    lines = Path(write_walk("ann.csv")).read_text().splitlines()
    Path("ann.csv").write_text("\n".join(lines[:501] + lines[751:]))
    of_file = command("info", "ann.csv")
    assert command("ingest", "ann.csv", "-o", "study.zarr").status == 0
    for done in (of_file, command("info", "study.zarr")):
        assert (done.status, "Warning" in done.err) == (0, False)
        for fact in ("25 Hz", "2024-05-31 23:30:00", "60 s", "1, 10 s in all"):
            assert fact in " ".join(done.out.split())


def test_info_goes_on_after_a_bad_file(command):
    Path("bad.csv").write_text("a,b\n1,2\n")
    done = command("info", "bad.csv", write_walk("good.csv"))
    assert done.status == 1
    assert "bad.csv" in done.err
    assert "good.csv" in done.out


@pytest.mark.fitting
def test_a_fitted_model_is_used(command):
    pytest.importorskip("torch")
    acc, truth = xc.simulate("4min", rate=25)
    Path("labelled").mkdir()
    np.savez(
        "labelled/ann.npz",
        acc=acc.values[0].transpose(0, 2, 1),
        rate=25,
        locations=["wrist"],
        subject="ann",
        group="simulated",
        gait=truth.walking.values[0, 1::2].astype(int),
        cadence=truth.cadence.values[0, 1::2],
    )
    assert command("fit", "labelled", "-o", "ours.npz", "--effort", 0.0002).status == 0
    assert xc.estimate(acc, model="ours.npz").model != xc.estimate(acc).model


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["--version"]])
def test_starting_imports_nothing_heavy(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "xcadence", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "xcadence" in done.stdout
    assert "typer" in imported
    assert not imported & HEAVY


@pytest.mark.parametrize("name", ["run", "remove", "demo", "ingest", "info", "fit"])
def test_help_speaks_of_no_python_types(command, name):
    done = command(name, "--help")
    assert done.out.startswith(f"Usage: xcadence {name} ")
    assert not re.search(r"<\w+|\{[A-Z]|None|False", done.out)


def test_every_option_of_a_reader_or_a_run_is_an_option_of_the_command():
    flags = {name.removeprefix("--").replace("-", "_") for name in command_flags()["xcadence run"]}
    readers = {option.name for option in dataclasses.fields(ReadOptions)}
    defaults = {name: each.default for name, each in inspect.signature(xc.run).parameters.items()}
    assert (readers | set(defaults)) - flags == {
        *("label_column", "sources", "storage_options", "options")
    }
    for flag in command_flags()["xcadence run"].values():
        assert flag.required or flag.default == defaults.get(flag.name), flag.name


def test_windows_does_not_expand_a_pattern(command, monkeypatch):
    for name in ("P01_a.csv", "P02_a.csv"):
        write_walk(name)
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["xcadence", "ingest", ".", "--pattern", "*_a.csv", "-o", "s"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert xc.open_store("s").subject.values.tolist() == ["P01_a", "P02_a"]


def test_kernels_are_cached_when_the_install_is_read_only(tmp_path):
    package = tmp_path / "site/xcadence"
    shutil.copytree(Path(xc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the cache folder's place blocks even root, whom permissions do not.
    (package / "_core/__pycache__").touch()
    script = (
        "import numpy as np; from xcadence._core import holes;"
        "holes.missing_runs(np.zeros((3, 9), 'f4'));"
        "print(holes.__file__, len(holes._edges_of_missing.stats.cache_hits))"
    )

    def cache_hits(home):
        environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / ".cache")}
        environment.pop("NUMBA_CACHE_DIR", None)
        path, hits = subprocess.check_output(
            [sys.executable, "-c", script], cwd=package.parent, env=environment, text=True
        ).rsplit(maxsplit=1)
        assert Path(path).is_relative_to(package)
        return int(hits)

    assert [cache_hits(tmp_path / "home") for _ in range(2)] == [0, 1]
    # With nowhere to write at all, kernels are compiled each time.
    assert cache_hits(package / "_core/__pycache__") == 0
