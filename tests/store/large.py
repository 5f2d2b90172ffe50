"""A cohort's store without a cohort's disk."""

from dataclasses import replace

from xcadence._store import open_folder
from xcadence._store.recordings.publishing import current_ledger, publish
from xcadence._store.transaction import writing


def repeat_subject(store, n_subjects):
    """Turn a store of one subject into one of many, whose shards are links to that one's."""
    with writing(open_folder(store), "recordings") as claim:
        ledger = current_ledger(claim, None)
        sensors, (clock,) = list(ledger.sensors.values()), ledger.clocks.values()
        for row in range(1, n_subjects):
            subject = f"copy{row:04}"
            ledger.clocks[subject] = clock
            for sensor in sensors:
                spans = [
                    replace(span, records=[each | {"subject": subject} for each in span.records])
                    for span in sensor.spans
                ]
                ledger.add(replace(sensor, subject=subject, spans=tuple(spans)))
            (store / f"acceleration/c/{row}").symlink_to("0")
        publish(claim, ledger, ledger, [], None)
