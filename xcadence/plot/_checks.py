"""Checks of the arguments that several figures take."""

from collections.abc import Sequence
from typing import Any

from xcadence._model.errors import InputError
from xcadence._summaries.rules import Rules


def require_one(array: Any, *dims: str) -> None:
    """Refuse a cohort where a figure shows one subject, or one sensor."""
    if several := [dim for dim in dims if array.sizes.get(dim, 1) > 1]:
        choice = ", ".join(f"{dim}={str(array[dim].to_numpy()[0])!r}" for dim in several)
        counts = " and ".join(f"{array.sizes[dim]} {dim}s" for dim in several)
        raise InputError(f"Got {counts}, but this figure shows one. Choose it with .sel({choice}).")


def require_days(rules: Rules, numbers: Any, n_included: int) -> None:
    """Refuse a range of days that holds none of those, numbered in order, that have data."""
    if not n_included:
        raise InputError(
            f"Got days={rules.days}, but the result has days {numbers[0]} to {numbers[-1]}. "
            "Choose among those."
        )


def require_among(option: str, chosen: Sequence[str], known: list[str]) -> None:
    """Refuse anything but a list of one or more of the known names."""
    if isinstance(chosen, str) or not len(chosen) or not set(chosen) <= set(known):
        raise InputError(f"Got {option}={chosen!r}, but a list from {known} is needed.")
