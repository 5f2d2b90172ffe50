"""Small files for studies."""

import numpy as np

from tests.devices import writers

COUNTS = writers.random_counts(600)


def write_cwa(path, *, start=writers.START, metadata=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    return writers.write_cwa(path, writers.cwa_blocks(COUNTS, start=start), metadata=metadata)


def write_untimed_csv(path):
    values = writers.walk_g(np.arange(500) / 50)
    np.savetxt(path, values, fmt="%.4f", delimiter=",", header="x,y,z", comments="")
    return path


def places(study):
    return [(source.subject, *source.locations) for source in study.sources]


def names(listed):
    return sorted(path.name for path, _ in listed)
