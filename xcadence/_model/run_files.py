"""The names of what a run writes into its output folder."""

RECORDINGS = "recordings.zarr"
RESULT = "cadence.zarr"
#: The options and the notices of the last run, from which `remove` makes the tables again.
SETTINGS = "xcadence-run.json"
#: Each subject's part in the tables, which saves a later run from reading their frames again.
CACHE = ".summaries"
REPORT = "report.html"
#: The file through which the Intake library opens the outputs. Intake expects this name.
INTAKE = "catalog.yaml"

#: Each table's file, and what its rows are.
TABLE_FILES = {
    "bouts.csv": "A row for each walking bout",
    "hourly.csv": "A row for each subject, location and hour",
    "daily.csv": "A row for each subject, location and day",
    "subjects.csv": "A row for each subject and location",
}
STEPS = "steps.parquet"
#: The files that are made from the stored result, afresh in every run.
DERIVED = (*TABLE_FILES, STEPS, REPORT, INTAKE)


def is_litter(name: str) -> bool:
    """Tell the files that file managers and spreadsheets leave in any folder that they open."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")
