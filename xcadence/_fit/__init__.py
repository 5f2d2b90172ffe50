"""Refitting the default estimator to a folder of labelled recordings."""

import os
from pathlib import Path

import numpy as np

from xcadence._core.robust.model import load_model
from xcadence._fit.library import Library
from xcadence._fit.recordings import read_folder
from xcadence._fit.training import train
from xcadence._model.errors import InputError
from xcadence._model.progress import Progress

__all__ = ["fit"]


def fit(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> None:
    """Fit the default estimator afresh and write a model file for ``estimate(model=...)``.

    Parameters
    ----------
    folder : path
        Holds labelled recordings, one ``.npz`` each, at any depth (see docs/accuracy.md).
    output : path
        The file to write. An earlier model there is replaced; any other file is left alone.
    seed : int
        The same recordings and seed give the same model on the same machine.
    effort : float
        Scales the length of the fit.
    progress : callable, optional
        Called with a stage's name, the rounds done and their total.
    """
    output = Path(output)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed is {seed!r}, but a whole number of 0 or more is needed.")
    if not 0 < effort <= 100:
        raise InputError(f"The effort is {effort!r}, but it must be above 0 and at most 100.")
    _check_output(output)
    library = Library(read_folder(folder))
    if not library.has_cadence:
        raise InputError(
            f"No recording in {folder} has movement with a known cadence, so there is nothing to "
            "fit. Add recordings of walking with 'step_times' or 'cadence'."
        )
    content = train(library, seed, effort, progress).to_bytes()
    unfinished = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(output)
    finally:
        unfinished.unlink(missing_ok=True)


def _check_output(output: Path) -> None:
    if not output.parent.is_dir() or not os.access(output.parent, os.W_OK):
        raise InputError(
            f"Cannot write {output}: {output.parent} is not a writable folder. "
            "Make it, or choose another place."
        )
    if output.exists():
        try:
            load_model(output)
        except ValueError:
            raise InputError(
                f"{output} exists and is not a model, so it is left alone. "
                "Give the name of a new file, such as model.npz."
            ) from None
