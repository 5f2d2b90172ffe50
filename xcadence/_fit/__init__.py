"""Refitting the default estimator to a folder of labelled recordings."""

import importlib.util
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xcadence._core.robust.model import load_model
from xcadence._fit.recordings import Labelled, deal_people, read_folder
from xcadence._fit.sampler import Sampler
from xcadence._model.atomic import write_atomically
from xcadence._model.errors import InputError
from xcadence._model.progress import Progress

__all__ = ["Validation", "fit"]

#: The trial fit leaves out one person in this many, and is this many times shorter.
_TRIAL_DIVISOR = 5


@dataclass(frozen=True)
class Validation:
    """The loss of a short trial fit, on the people whom it saw and on those left out of it.

    Both are NaN if there were too few people to leave any out.
    """

    n_people: int
    n_held_out: int = 0
    training_loss: float = np.nan
    held_out_loss: float = np.nan

    def __str__(self) -> str:
        if not self.n_held_out:
            return (
                "The model is untested: a trial needs someone to leave out, and a known cadence "
                "among the others. Add recordings of more people."
            )
        return (
            f"A shorter trial fit left out {self.n_held_out} of the {self.n_people} people. Its "
            f"loss was {self.held_out_loss:.3f} on them and {self.training_loss:.3f} on the "
            "others; lower is better. The model itself is fitted to everyone."
        )


def fit(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> Validation:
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

    Returns
    -------
    Validation
        How well such a fit carries over to other people.
    """
    output = Path(output)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed is {seed!r}, but a whole number of 0 or more is needed.")
    if not 0 < effort <= 100:
        raise InputError(f"The effort is {effort!r}, but it must be above 0 and at most 100.")
    _check_output(output)
    recordings = read_folder(folder)
    sampler = Sampler(recordings)
    if not sampler.has_cadence:
        raise InputError(
            f"No recording in {folder} has movement with a known cadence, so there is nothing to "
            "fit. Add recordings of walking with 'step_times' or 'cadence'."
        )
    if importlib.util.find_spec("torch") is None:
        raise InputError(
            "Fitting needs PyTorch, which is not installed. Install it with "
            "`pip install 'xcadence[fit]'`. Using a fitted model does not need it."
        )
    from xcadence._fit.train import train

    validation = _validate(recordings, seed, effort / _TRIAL_DIVISOR, progress)
    model = train(sampler, seed, effort, progress)
    with write_atomically(output) as file:
        file.write(model.to_bytes())
    return validation


def _validate(
    recordings: Sequence[Labelled], seed: int, effort: float, progress: Progress | None
) -> Validation:
    from xcadence._fit.train import measure_loss, train

    folds = deal_people(recordings, _TRIAL_DIVISOR)
    left_out = [r for r, fold in zip(recordings, folds, strict=True) if fold == 0]
    seen = Sampler([r for r, fold in zip(recordings, folds, strict=True) if fold != 0])
    unseen, n_people = Sampler(left_out), len({r.person for r in recordings})
    if not (seen.has_cadence and unseen.has_movement):
        return Validation(n_people)
    model = train(seen, seed, effort, progress, "Trial fit")
    losses = (measure_loss(model, sampler, effort) for sampler in (seen, unseen))
    return Validation(n_people, len({r.person for r in left_out}), *losses)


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
