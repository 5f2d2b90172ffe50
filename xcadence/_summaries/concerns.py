"""Reasons to look twice at a run, and those of them that arise from its files or its agreement."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from xcadence._model.wording import count_of, some_of
from xcadence._summaries.activity import ALL_WALKING

# The clocks of sound devices run within 2 or 3 % of their stated rate.
_MAX_RATE_ERROR = 0.05
# Wu and Harezlak found limits of agreement within 0.6 steps/s for every pair of locations.
_MAX_LIMIT_SPM = 36.0


@dataclass(frozen=True)
class Concern:
    """What was found, what to do about it, and a short tag for each sensor behind it."""

    sentence: str
    advice: str = ""
    tag: str = ""
    sensors: Sequence[tuple[str, str]] = ()
    """The subject and location of each."""


def concerns_of_files(
    sources: pd.DataFrame, unread: Sequence[str], notices: Iterable[str]
) -> Iterator[Concern]:
    """Yield what is known against the files of a run, given the names of those not read."""
    if unread:
        yield Concern(
            f"{count_of(len(unread), 'file')} could not be read: {some_of(unread)}.",
            "Nothing of such a file is in the tables. The report gives the reason for each.",
        )
    yield from map(Concern, notices)
    rate_error = sources["measured_rate"].astype(float) / sources["nominal_rate"].astype(float) - 1
    checks = {
        "damage": (
            sources["damage"].map(len) > 0,
            "Damage was worked round",
            "What could not be read is missing time. Download the file again if you can.",
        ),
        "rate": (
            rate_error.abs() > _MAX_RATE_ERROR,
            f"The measured rate, which was used, is over {_MAX_RATE_ERROR * 100:g} % from the "
            "stated one",
            "Check the device's clock. If it was wrong, cadence is wrong by the same share.",
        ),
    }
    for tag, (applies, finding, advice) in checks.items():
        if len(found := sources[applies]):
            names = found["name"].unique().tolist()
            sensors = list(zip(found["subject"], found["location"], strict=True))
            sentence = f"{finding} in {count_of(len(names), 'file')}: {some_of(names)}."
            yield Concern(sentence, advice, tag, sensors)


def concerns_of_agreement(agreement: pd.DataFrame) -> Iterator[Concern]:
    """Yield a concern if the table of `xcadence.agreement` has wide limits."""
    pairs = [
        f"{row.location} against {row.versus}"
        for row in agreement.itertuples()
        if row.activity == ALL_WALKING
        and max(-row.lower_limit_spm, row.upper_limit_spm) > _MAX_LIMIT_SPM
    ]
    if pairs:
        yield Concern(
            f"The limits of agreement pass ±{_MAX_LIMIT_SPM:g} steps/min for {some_of(pairs)}.",
            "Check that the sensors' clocks agree, and that each was worn by the person named.",
        )
