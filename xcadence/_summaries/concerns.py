"""Reasons to look twice at a run, each as a sentence and the sensors that it is about."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xcadence._model.wording import count_of, some_of
from xcadence._summaries.activity import ALL_WALKING
from xcadence._summaries.digest import Digest
from xcadence._summaries.survey import Survey

_NO_DATA = "no data"
_MAX_MISSING_SHARE = 0.05
_MAX_RATE_ERROR = 0.05
_MIN_CONFIDENCE = 0.5
_MAX_DAILY_STEPS = 50_000
# Wu and Harezlak found limits of agreement within 0.6 steps/s for every pair of locations.
_MAX_LIMIT_SPM = 36.0


@dataclass(frozen=True)
class Concern:
    """A sentence for the reader, and a short tag for each ``(subject, location)`` behind it."""

    sentence: str
    tag: str = ""
    sensors: Sequence[tuple[str, str]] = ()


def find_concerns(survey: Survey) -> list[Concern]:
    """List what a reader should know before trusting the figures, the gravest first."""
    return [*_of_files(survey), *_of_sensors(survey), *_of_agreement(survey)]


def _of_files(survey: Survey) -> Iterator[Concern]:
    if names := [name for name, _ in survey.failures]:
        yield Concern(f"{count_of(len(names), 'file')} could not be read: {some_of(names)}.")
    sources = survey.sources
    rate_error = sources["measured_rate"].astype(float) / sources["nominal_rate"].astype(float) - 1
    rules = {
        "damage": (sources["damage"].map(len) > 0, "Damage was worked round"),
        "rate": (
            rate_error.abs() > _MAX_RATE_ERROR,
            f"The measured rate, which was used, is over {_MAX_RATE_ERROR * 100:g} % from the "
            "stated one",
        ),
    }
    for tag, (applies, finding) in rules.items():
        if len(found := sources[applies]):
            names = found["name"].unique().tolist()
            sensors = list(zip(found["subject"], found["location"], strict=True))
            sentence = f"{finding} in {count_of(len(names), 'file')}: {some_of(names)}."
            yield Concern(sentence, tag, sensors)


def _of_sensors(survey: Survey) -> Iterator[Concern]:
    known = {one.subject for one in survey.sensors}
    if empty := [name for name in survey.result["subject"].to_numpy() if name not in known]:
        yield Concern(f"There are no data for {count_of(len(empty), 'subject')}: {some_of(empty)}.")
    has_locations = len(survey.sensors) > len(known)
    for tag, finding, applies in _sensor_rules(survey):
        # Of a sensor that recorded nothing, there is nothing more to say.
        judged = [one for one in survey.sensors if one.recorded_hours or tag == _NO_DATA]
        if sensors := [(one.subject, one.location) for one in judged if applies(one)]:
            names = [f"{subject} ({at})" if has_locations else subject for subject, at in sensors]
            sentence = f"{finding} for {count_of(len(names), 'sensor')}: {some_of(names)}."
            yield Concern(sentence, tag, sensors)


def _sensor_rules(survey: Survey) -> list[tuple[str, str, Callable[[Digest], bool]]]:
    # A laboratory session is not meant to have valid days, nor does it matter where they begin.
    has_days = any(one.recorded_hours >= survey.min_wear_hours for one in survey.sensors)
    offsets = survey.result["utc_offset"].to_numpy()
    on_utc = set(survey.result["subject"].to_numpy()[offsets == np.timedelta64(0, "ns")])
    return [
        (_NO_DATA, "Every sample is missing", lambda one: not one.recorded_hours),
        ("no walking", "No walking was found", lambda one: not one.n_bouts),
        (
            "no valid day",
            f"No day has {survey.min_wear_hours:g} h of wear",
            lambda one: has_days and not one.n_valid_days,
        ),
        (
            "gaps",
            f"Gaps take over {_MAX_MISSING_SHARE * 100:g} % of the time",
            lambda one: (
                one.missing_hours > _MAX_MISSING_SHARE * (one.missing_hours + one.recorded_hours)
            ),
        ),
        ("non-wear", "Most of the time is non-wear", lambda one: one.unworn_hours > one.wear_hours),
        (
            "low confidence",
            f"Mean confidence is under {_MIN_CONFIDENCE:g}",
            lambda one: one.confidence < _MIN_CONFIDENCE,
        ),
        (
            "many steps",
            f"A day has over {_MAX_DAILY_STEPS:,} steps",
            lambda one: bool((one.days["steps"] > _MAX_DAILY_STEPS).any()),
        ),
        (
            "UTC days",
            "No time zone is known, so days begin at midnight UTC,",
            lambda one: has_days and one.subject in on_utc and one.clock.zone is None,
        ),
        (
            "no clock",
            "No start is known, so days count from the first sample,",
            lambda one: has_days and one.clock.zero_ns is None,
        ),
    ]


def _of_agreement(survey: Survey) -> Iterator[Concern]:
    pairs = [
        f"{row.location} against {row.versus}"
        for row in survey.agreement.itertuples()
        if row.activity == ALL_WALKING
        and max(-row.lower_limit_spm, row.upper_limit_spm) > _MAX_LIMIT_SPM
    ]
    if pairs:
        yield Concern(
            f"The limits of agreement pass ±{_MAX_LIMIT_SPM:g} steps/min for {some_of(pairs)}."
        )
