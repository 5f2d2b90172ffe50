"""The file through which the Intake library opens a run's outputs."""

from pathlib import PurePath
from typing import Any

import yaml

from xcadence._model import run_files
from xcadence._store.folder import Folder

_HERE = "{{ CATALOG_DIR }}/"
_TEXT_COLUMNS = ("subject", "participant", "visit", "location")


def write_intake_file(folder: Folder, recordings_url: str | None = None) -> None:
    """List for Intake the outputs that are in a folder.

    ``recordings_url`` names the store that the run was given, if it did not make its own. The file
    has Intake's older form: the newer one refers to data by hashes, which nobody can read or edit.
    """
    present = folder.entries()
    sources = {}
    if recordings_url is not None:
        # Intake would take a brace for the start of a template.
        url = recordings_url.replace("{", "{{ '{' }}")
        sources["recordings"] = _source("Acceleration in g", "zarr", url)
    elif run_files.RECORDINGS in present:
        sources["recordings"] = _source("Acceleration in g", "zarr", _HERE + run_files.RECORDINGS)
    if run_files.RESULT in present:
        sources["cadence"] = _source("Cadence in steps/s", "zarr", _HERE + run_files.RESULT)
    for name, description in run_files.TABLE_FILES.items():
        if name in present:
            # Subject 007 must not become the number 7, nor subject NA a missing value.
            as_text = {
                "dtype": dict.fromkeys(_TEXT_COLUMNS, "str"),
                "keep_default_na": False,
                "na_values": [""],
            }
            sources[PurePath(name).stem] = _source(description, "csv", _HERE + name, **as_text)
    content = {"description": "Outputs of xcadence", "metadata": {"version": 1}, "sources": sources}
    folder.write(run_files.INTAKE, yaml.safe_dump(content, sort_keys=False).encode())


def read_recordings_url(folder: Folder) -> str | None:
    """Return the ``recordings_url`` that the file was written with, if any."""
    try:
        content = yaml.safe_load(folder.read(run_files.INTAKE) or b"")
        url = str(content["sources"]["recordings"]["args"]["urlpath"])
    except (yaml.YAMLError, KeyError, TypeError):
        return None
    return None if url.startswith(_HERE) else url.replace("{{ '{' }}", "{")


def _source(description: str, driver: str, url: str, **arguments: Any) -> dict[str, Any]:
    return {"description": description, "driver": driver, "args": {"urlpath": url, **arguments}}
