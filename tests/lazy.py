"""Checks on what Dask is asked to do."""

import dask


def _refuse(*args, **kwargs):
    raise AssertionError("something was computed")


def nothing_computed():
    """A context in which any computation fails."""
    return dask.config.set(scheduler=_refuse)


def n_tasks(*collections):
    """The number of tasks that a scheduler would be given."""
    return len({key for c in dask.optimize(*collections) for key in c.__dask_graph__()})
