"""Readers from other packages, found through real entry points."""

import struct
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from numpy.testing import assert_array_equal

import xcadence as xc
from tests.devices import writers
from tests.devices.damaging import check_edited, edits, fuzz
from tests.devices.reading import describe, values_of, with_gap
from tests.devices.test_cases import check_case
from tests.real_data import needs_real_data
from xcadence._readers.plugins import plugin_readers

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "xcadence-witmotion"
COUNTS = writers.random_counts(400, limit=3000)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as pip does: its module, beside the metadata with its entry points."""
    modules = []

    def install(module, code, entry_points):
        metadata = tmp_path / "site" / f"{module}-1.0.dist-info"
        metadata.mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        lines = [
            line
            for group, entries in entry_points.items()
            for line in (f"[{group}]", *(f"{name} = {target}" for name, target in entries.items()))
        ]
        (metadata / "entry_points.txt").write_text("\n".join(lines))
        (metadata.parent / f"{module}.py").write_text(code)
        modules.append(module)
        monkeypatch.syspath_prepend(metadata.parent)
        plugin_readers.cache_clear()

    yield install
    plugin_readers.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def witmotion(install):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    code = (EXAMPLE / "xcadence_witmotion.py").read_text()
    install("xcadence_witmotion", code, project["entry-points"])


def write_log(path):
    records = [
        struct.pack("<2s3h12x6BH", b"Ua", *counts, 24, 5, 31, 9, 0, k // 20, k % 20 * 50)
        for k, counts in enumerate(COUNTS)
    ]
    path.write_bytes(b"".join(records))
    return path


def test_the_example_is_not_built_in(tmp_path):
    with pytest.raises(xc.InputError, match=r"no known format.*plug-in"):
        xc.read(write_log(tmp_path / "WIT1.TXT"))


@pytest.mark.usefixtures("witmotion")
def test_the_example_serves_read_and_ingest(tmp_path):
    (folder := tmp_path / "raw").mkdir()
    path = write_log(folder / "WIT1.TXT")
    (folder / "notes.txt").write_text("Worn on the hip.")
    assert_array_equal(values_of(path), COUNTS / 2048)
    found = describe(path)
    assert (found["format"], found["start"]) == ("WitMotion log", writers.START_TIME)
    stored = xc.ingest(path, tmp_path / "a.zarr")
    assert (stored.subject.item(), stored.sizes["time"]) == ("WIT1", 400)


@pytest.mark.usefixtures("witmotion")
def test_a_plugins_damage_is_reported(tmp_path):
    data = write_log(path := tmp_path / "WIT1.TXT").read_bytes()
    path.write_bytes(data[:2800] + bytes(560) + data[3360:])
    assert_array_equal(values_of(path, warning="left out: 20"), with_gap(COUNTS / 2048, 100, 120))


@needs_real_data
@pytest.mark.usefixtures("witmotion")
def test_the_example_reads_a_real_log():
    check_case("witmotion/WIT18.TXT")


@pytest.mark.usefixtures("witmotion")
@settings(fuzz, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(edits)
def test_the_example_survives_damage(tmp_path, changes):
    check_edited(write_log(tmp_path / "WIT1.TXT"), changes)


def test_the_docs_show_the_example_as_it_is():
    page = (ROOT / "docs" / "new-format.md").read_text(encoding="utf-8")
    assert (EXAMPLE / "xcadence_witmotion.py").read_text() in page
    assert (EXAMPLE / "pyproject.toml").read_text() in page


PLUGIN = """
import numpy as np
import xcadence as xc

class Mine(xc.Reader):
    name = "Mine"
    recognises = staticmethod(lambda path, head: head.startswith(b"MINE"))

    def pieces(self):
        yield self.piece(np.arange(0, 1000, 20).astype("m8[ms]"), np.ones((50, 3)))
"""


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import a_library_that_is_absent", "ModuleNotFoundError"),
        ("def", "SyntaxError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("Mine = len", "not a subclass"),
        (PLUGIN.replace("def pieces", "def samples"), "does not define pieces"),
        (PLUGIN.replace('name = "Mine"', ""), "no name"),
        (PLUGIN + "    suffixes = '.dat'", "suffixes"),
        (PLUGIN.replace('b"MINE"', '"MINE"'), "failed to look at"),
    ],
    ids=lambda text: "" if "\n" in text else text,
)
@pytest.mark.usefixtures("witmotion")
def test_a_broken_plugin_costs_one_warning(install, tmp_path, code, cause):
    install("broken", code, {"xcadence.readers": {"broken": "broken:Mine"}})
    path = write_log(tmp_path / "WIT1.TXT")
    assert_array_equal(values_of(path, warning=cause), COUNTS / 2048)
    assert_array_equal(values_of(path), COUNTS / 2048)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(50, 3)", "(3, 50)", r"\(50, 3\) is needed"),
        ('.astype("m8[ms]")', "", "datetime64 or timedelta64 is needed"),
        ("self.piece", "", "must yield"),
        ("np.ones", "np.once", "AttributeError"),
    ],
)
def test_a_fault_in_reading_names_the_plugin_and_the_file(install, tmp_path, old, new, cause):
    install("faulty", PLUGIN.replace(old, new), {"xcadence.readers": {"faulty": "faulty:Mine"}})
    (path := tmp_path / "P01.dat").write_bytes(b"MINE")
    with pytest.raises(xc.InputError, match=f"P01.dat: The plug-in reader 'Mine' failed.*{cause}"):
        xc.read(path)


def test_elapsed_times_give_no_date(install, tmp_path):
    install("mine", PLUGIN, {"xcadence.readers": {"mine": "mine:Mine"}})
    (path := tmp_path / "P01.dat").write_bytes(b"MINE")
    assert np.isnat(xc.read(path).start.values[0])
