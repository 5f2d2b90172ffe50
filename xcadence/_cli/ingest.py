"""``xcadence ingest``."""

from collections.abc import Sequence
from pathlib import Path

from xcadence._cli import console
from xcadence._cli.cluster import Computing
from xcadence._cli.info import describe_stored
from xcadence._cli.reading import Reading, exit_on_failures, input_bytes
from xcadence._store import ingest_study
from xcadence._study import Study


def ingest_files(
    inputs: Sequence[str], store: str, reading: Reading, computing: Computing, *, overwrite: bool
) -> None:
    """Add the inputs to a store, and say what it then holds."""
    study = reading.plan(inputs)
    with computing.start(input_bytes(study)):
        failures = store_study(study, store, reading, overwrite=overwrite)
    describe_stored(store)
    exit_on_failures(failures)


def store_study(
    study: Study, store: str, reading: Reading, *, overwrite: bool
) -> Sequence[tuple[Path, str]]:
    """Ingest a study, and return the files that failed, with the reasons."""
    with console.progress() as progress:
        rate = reading.options.rate
        return ingest_study(study, store, rate=rate, overwrite=overwrite, progress=progress)
