"""``xcadence ingest``."""

from collections.abc import Sequence
from typing import Any

from xcadence._cli import console
from xcadence._cli.cluster import Computing
from xcadence._cli.info import describe_stored
from xcadence._cli.options import AGAIN, COMPUTING
from xcadence._cli.parsing import library_options
from xcadence._cli.summary import exit_on_failures, print_skipped
from xcadence._store import ingest_study, stored_sources
from xcadence._study import InputOptions


def ingest_files(inputs: Sequence[str], store: str, options: dict[str, Any]) -> None:
    """Add the inputs to a store, and say what it then holds."""
    computing, again = Computing(**COMPUTING.take_from(options)), AGAIN.take_from(options)
    input_options = InputOptions.of(library_options(options))
    with console.progress() as progress:
        stored = None if again["overwrite"] else stored_sources(store)
        study = input_options.plan(inputs, progress, stored, update=again["update"])
    print_skipped(study)
    with computing.start(study.n_bytes()), console.progress() as progress:
        rate = input_options.reading.rate
        failures = ingest_study(study, store, rate=rate, progress=progress, **again)
    describe_stored(store)
    for sentence in study.ingest_warnings():
        console.warn(sentence)
    exit_on_failures(failures)
