"""The Intake catalog of a run's outputs."""

from typing import Any

import yaml

from xcadence._store.folder import Folder, PathOrUrl, open_folder

_HERE = "{{ CATALOG_DIR }}/"
_TABLES = {
    "bouts": "A row for each walking bout",
    "daily": "A row for each subject, location and day",
    "subjects": "A row for each subject and location",
}


def write_intake_catalog(
    folder: PathOrUrl | Folder, *, recordings: PathOrUrl | None = None
) -> None:
    """Write catalog.yaml for the outputs that are in a folder.

    ``recordings`` names the store that the run was given, if it did not make its own. The catalog
    has Intake's older form: the newer one refers to data by hashes, which nobody can read or edit.
    """
    folder = open_folder(folder)
    present = folder.entries()
    sources = {}
    if recordings is not None or "recordings.zarr" in present:
        url = _HERE + "recordings.zarr" if recordings is None else _quoted(recordings)
        sources["recordings"] = _source("Acceleration in g", "zarr", url)
    if "cadence.zarr" in present:
        sources["cadence"] = _source("Cadence in steps/s", "zarr", _HERE + "cadence.zarr")
    for name, description in _TABLES.items():
        if f"{name}.csv" in present:
            # Subject 007 must not become the number 7, nor subject NA a missing value.
            as_text = {
                "dtype": {"subject": "str", "location": "str"},
                "keep_default_na": False,
                "na_values": [""],
            }
            sources[name] = _source(description, "csv", f"{_HERE}{name}.csv", **as_text)
    catalog = {"description": "Outputs of xcadence", "metadata": {"version": 1}, "sources": sources}
    folder.write("catalog.yaml", yaml.safe_dump(catalog, sort_keys=False).encode())


def _source(description: str, driver: str, url: str, **arguments: Any) -> dict[str, Any]:
    return {"description": description, "driver": driver, "args": {"urlpath": url, **arguments}}


def _quoted(store: PathOrUrl) -> str:
    """Return a store's address, with any braces kept from Intake's templates."""
    return open_folder(store).url.replace("{", "{{ '{' }}")
