"""A cohort's store without a cohort's disk."""

from dataclasses import replace

from xcadence._store import open_folder
from xcadence._store.format import read_ledger
from xcadence._store.recordings.ledger import Ledger
from xcadence._store.recordings.publishing import publish
from xcadence._store.writer import writing


def repeat_subject(store, n_subjects):
    """Turn a store of one subject into one of many, whose shards are links to that one's."""
    with writing(open_folder(store), "recordings") as claim:
        ledger = Ledger.from_json(read_ledger(claim.folder))
        sensors, (clock,) = list(ledger.sensors.values()), ledger.clocks.values()
        for row in range(1, n_subjects):
            subject = f"copy{row:04}"
            for sensor in sensors:
                entries = [
                    replace(
                        entry, records=[replace(each, subject=subject) for each in entry.records]
                    )
                    for entry in sensor.entries
                ]
                ledger.add(replace(sensor, subject=subject, entries=entries), clock)
            (store / f"acceleration/c/{row}").symlink_to("0")
        publish(claim, ledger, [], None)
