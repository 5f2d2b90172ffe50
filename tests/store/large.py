"""A cohort's store without a cohort's disk."""

import json
import shutil
from contextlib import suppress
from dataclasses import replace

import dask

from xcadence._store import open_folder, write_result
from xcadence._store.format1 import LEDGER_FILE
from xcadence._store.recordings.publishing import current_ledger, publish
from xcadence._store.recordings.shards import CHUNKS_PER_SHARD, chunk_samples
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


def repeat_day(store, n_days):
    """Turn a store of one whole shard for each sensor into one of many, which are links to it."""
    with writing(open_folder(store), "recordings") as claim:
        ledger = current_ledger(claim, None)
        length = CHUNKS_PER_SHARD * chunk_samples(ledger.rate)
        for name, (row, column) in ledger.indices().items():
            sensor, files = ledger.sensors[name], store / f"acceleration/c/{row}/{column}"
            assert sensor.n_samples == length
            ledger.add(replace(sensor, spans=(replace(sensor.spans[0], stop=n_days * length),)))
            for day in range(1, n_days):
                (files / f"0/{day}").hardlink_to(files / "0/0")
            seal = {"token": sensor.token, "shards": [str(day) for day in range(n_days)]}
            (files / "seal").write_text(json.dumps(seal))
        publish(claim, ledger, ledger, [], None)


class FirstUnitError(Exception):
    """Stops a write that has got going."""


def begin_writing(result, store):
    """Write a result as far as its first chunk."""

    def stop(stage, done, total):
        if done:
            raise FirstUnitError

    with dask.config.set(scheduler="synchronous"), suppress(FirstUnitError):
        write_result(result, store, progress=stop)


def repeat_result(result, store, first):
    """Finish a begun result of `repeat_subject`, with links to the stored result of the first."""
    ledger = json.loads((store / LEDGER_FILE).read_text())
    for name in ledger["attributes"]["variables"]:
        shutil.rmtree(store / name / "c")
        (store / name / "c").mkdir()
        for row in range(result.sizes["subject"]):
            (store / name / f"c/{row}").symlink_to(first / name / "c/0")
    del ledger["attributes"]["rows"]["location"]["written"]
    (store / LEDGER_FILE).write_text(json.dumps(ledger))
    write_result(result, store)
