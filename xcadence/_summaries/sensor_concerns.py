"""The concerns that arise from a run's sensors: from their signals, their days and their clocks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xcadence._model.clock import DAY_NS, zone_offset_seconds
from xcadence._model.wording import count_of, some_of
from xcadence._summaries.cohort import SensorName
from xcadence._summaries.concerns import Concern
from xcadence._summaries.day_checks import MANY_STEPS, MAX_DISAGREEMENT
from xcadence._summaries.rules import Rules
from xcadence._summaries.transport import FEW_STEPS

# Over an hour in each day.
_MAX_MISSING_SHARE = 0.05
# Below this, a cadence is more often wrong than right, by the model's own account.
_MIN_CONFIDENCE = 0.5
# With this many sensors at a location, low confidence in most of them is about the location.
_MIN_SENSORS_FOR_A_PATTERN = 3
# A device may be set up this long before it starts, and so before a change of the clocks.
_MAX_SETUP_DAYS = 90

_USE_MIN_CONFIDENCE = (
    "Report cadence with min_confidence=0.8 (--min-confidence 0.8), or from bouts of 30 s or "
    "more. Neither choice changes the totals of steps."
)

# For each tag of `SensorQuality.faults`, what was found and what to do about it.
_FAULTS = {
    "no gravity": (
        "The signal holds no gravity",
        "It was filtered, or its units are wrong. Use the raw signal if you have it: without "
        "gravity there is no ENMO, and steps are less sure.",
    ),
    "gain": (
        "Gravity is far from 1 g",
        "The scale is probably wrong, which upsets wear and steps. Read the file again with the "
        "right --units or --counts-per-g.",
    ),
    "dead axis": (
        "An axis does not move",
        "The sensor is faulty, and may have missed steps. Consider leaving it out.",
    ),
    "clipping": (
        "The signal reaches the limit of its range",
        "Cadence is little affected, but ENMO is too low. Set a wider range next time.",
    ),
    "calibration": (
        "Calibration to gravity is poor",
        "Steps and cadence are little affected, but do not rely on ENMO.",
    ),
}
#: The tags of the concerns about a sensor's own signal.
FAULT_TAGS = ("no data", *_FAULTS)
# As `_FAULTS`, for each tag of `check_days`.
_DAY_FINDINGS = {
    "transport": (
        "The sensor seems to have been in the post",
        "Such days are not valid. Look at their strips in the report. To be sure of the days of "
        "wear, give a diary (--diary) or a range of days (--days).",
    ),
    "few steps": (
        f"There are fewer than {FEW_STEPS} steps",
        "The person may have stayed in bed, or the sensor may have been carried or posted. Such "
        "days are still valid: mark any that were not worn in a diary (--diary).",
    ),
    "many steps": (
        f"A day has over {MANY_STEPS:,} steps",
        "Look for machinery or a vehicle that shook the sensor, and check the file's rate.",
    ),
    "sensors disagree": (
        f"The step count differs by over {MAX_DISAGREEMENT * 100:g} % from that of a sensor worn "
        "at the same time",
        "A leg or the trunk usually counts better than a wrist. Report one location for everyone, "
        "or combine the sensors (--combine).",
    ),
    "still walk": (
        "A labelled walk is still",
        "No steps were counted where nothing moved. Check the label's times, and whether they are "
        "local times (--local-time).",
    ),
    "not searched": (
        "Unlabelled time was not searched for walking",
        "Its steps are missing, and it does not count towards a valid day. To count all steps and "
        "keep the labels, use --detect, or xc.align.",
    ),
}
_ABOUT_WHOLE_DAYS = ("transport", "not searched")


def concerns_of_sensors(
    result: xr.Dataset,
    table: pd.DataFrame,
    flagged: Mapping[str, Mapping[SensorName, int]],
    rules: Rules,
) -> Iterator[Concern]:
    """Yield what a reader should know of the sensors before trusting their figures.

    `table` has a `sensor_row` for each, and `flagged` is that of a `CohortTally`.
    """
    known = set(table["subject"].tolist())
    if empty := [name for name in result["subject"].to_numpy() if name not in known]:
        yield Concern(f"There are no data for {count_of(len(empty), 'subject')}: {some_of(empty)}.")
    write = _ConcernWriter(names_locations=len(table) > len(known))
    has_data = table["total_recorded_hours"] > 0
    yield from write.of_rows(
        "no data", table[~has_data], "Every sample is missing", "Check the file and the device."
    )
    # Of a sensor that recorded nothing, there is nothing more to say.
    table = table[has_data]
    # A laboratory session is not meant to have valid days, nor does it matter where they begin.
    has_days = bool((table["total_recorded_hours"] >= rules.min_wear_hours).any())

    for tag, (finding, advice) in _FAULTS.items():
        yield from write.of_sensors(tag, list(flagged.get(tag, ())), finding, advice)
    for tag, (finding, advice) in _DAY_FINDINGS.items():
        if tag in flagged and (has_days or tag not in _ABOUT_WHOLE_DAYS):
            on_days = f"{finding}, on {count_of(sum(flagged[tag].values()), 'day')},"
            yield from write.of_sensors(tag, list(flagged[tag]), on_days, advice)
    yield from _of_time(write, table)
    if has_days:
        yield from _of_valid_days(write, table, rules)
    yield from _of_confidence(write, table)
    yield from _of_clocks(write, table, result, has_days=has_days)


@dataclass(frozen=True)
class _ConcernWriter:
    """Names the sensors behind a finding. A finding that is true of none gives no concern."""

    names_locations: bool

    def of_sensors(
        self, tag: str, sensors: Sequence[SensorName], finding: str, advice: str
    ) -> Iterator[Concern]:
        if sensors:
            names = [f"{name} ({at})" if self.names_locations else name for name, at in sensors]
            sentence = f"{finding} for {count_of(len(names), 'sensor')}: {some_of(names)}."
            yield Concern(sentence, advice, tag, sensors)

    def of_rows(self, tag: str, rows: pd.DataFrame, finding: str, advice: str) -> Iterator[Concern]:
        sensors = list(zip(rows["subject"].tolist(), rows["location"].tolist(), strict=True))
        return self.of_sensors(tag, sensors, finding, advice)


def _of_time(write: _ConcernWriter, table: pd.DataFrame) -> Iterator[Concern]:
    recorded, missing = table["total_recorded_hours"], table["total_missing_hours"]
    yield from write.of_rows(
        "no walking",
        table[table["total_bouts"] == 0],
        "No walking was found",
        "Check that the sensor was worn, and the file's units and rate.",
    )
    yield from write.of_rows(
        "gaps",
        table[missing > _MAX_MISSING_SHARE * (missing + recorded)],
        f"Gaps take over {_MAX_MISSING_SHARE * 100:g} % of the time",
        "If the files are separate visits, name the visit in the pattern or the manifest, or they "
        "are averaged together.",
    )
    yield from write.of_rows(
        "non-wear",
        table[table["total_wear_hours"] < recorded / 2],
        "Most of the time is non-wear",
        "That is usual if the sensor ran on before and after it was worn. Look at its days.",
    )


def _of_valid_days(write: _ConcernWriter, table: pd.DataFrame, rules: Rules) -> Iterator[Concern]:
    has_none = table["valid_days"] == 0
    lacks_wear = table["most_wear_hours"] < rules.min_wear_hours
    no_means = "Such a sensor has no means in subjects.csv."
    yield from write.of_rows(
        "no valid day",
        table[has_none & lacks_wear],
        f"No day has {rules.min_wear_hours:g} h of wear",
        f"{no_means} For shorter sessions, lower --min-wear-hours.",
    )
    yield from write.of_rows(
        "no valid day",
        table[has_none & ~lacks_wear],
        "No day is valid",
        f"{no_means} Its days of wear were in the post, not searched, or outside --days.",
    )
    yield from write.of_rows(
        "few valid days",
        table[~has_none & ~table["valid"]],
        f"Fewer than {rules.min_valid_days} days are valid",
        no_means,
    )


def _of_confidence(write: _ConcernWriter, table: pd.DataFrame) -> Iterator[Concern]:
    """Name the sensors with low confidence, or only their location if it is usual there."""
    rated = table[table["overall_confidence"].notna()]
    is_low = rated["overall_confidence"] < _MIN_CONFIDENCE
    for location, confidence in rated.groupby("location", sort=False)["overall_confidence"]:
        median = confidence.median()
        if len(confidence) >= _MIN_SENSORS_FOR_A_PATTERN and median < _MIN_CONFIDENCE:
            yield Concern(
                f"Mean confidence is under {_MIN_CONFIDENCE:g} for most sensors at the location "
                f"{location}, with a median of {median:.2f}.",
                "That is usual at the wrist in daily life, where bouts are short and the arms are "
                f"busy, and is no reason to leave anyone out. {_USE_MIN_CONFIDENCE}",
            )
            is_low[confidence.index] = confidence < median / 2
    yield from write.of_rows(
        "low confidence",
        rated[is_low],
        f"Mean confidence is under {_MIN_CONFIDENCE:g}",
        f"Short bouts and busy arms lower it. {_USE_MIN_CONFIDENCE}",
    )


def _of_clocks(
    write: _ConcernWriter, table: pd.DataFrame, result: xr.Dataset, *, has_days: bool
) -> Iterator[Concern]:
    rows = result.get_index("subject").get_indexer(table["subject"])
    starts, offsets, zones = (
        result[name].to_numpy()[rows] for name in ("start", "utc_offset", "timezone")
    )
    has_zone = np.array([isinstance(zone, str) and zone != "" for zone in zones], bool)
    has_start, is_on_utc = ~np.isnat(starts), offsets == np.timedelta64(0, "ns")
    # A clock on UTC is right in any zone.
    is_at_odds = has_zone & has_start & ~np.isnat(offsets) & ~is_on_utc
    for row in np.flatnonzero(is_at_odds):
        is_at_odds[row] = not _zone_has_offset(zones[row], starts[row], offsets[row])
    yield from write.of_rows(
        "UTC offset",
        table[is_at_odds],
        "The clock's stated offset from UTC is not that of the time zone",
        "Times were moved from that offset into the zone. That is right if the device was set up "
        "elsewhere. If it was not, correct --timezone.",
    )
    if has_days:
        yield from write.of_rows(
            "UTC days",
            table[has_start & is_on_utc & ~has_zone],
            "No time zone is known, so days begin at midnight UTC,",
            "Give the zone in which the sensor was worn, with --timezone.",
        )
        yield from write.of_rows(
            "no clock",
            table[~has_start],
            "No start is known, so days count from the first sample,",
            "Give the start in a manifest, or as start=.",
        )


def _zone_has_offset(zone: str, start: np.datetime64, offset: np.timedelta64) -> bool:
    """Tell whether a zone had this offset at the start, or when the device may have been set up."""
    start_ns = int(start.astype("datetime64[ns]").astype(np.int64))
    # The hour that the clocks repeat has two offsets, hence the day after.
    days_before = (-1, 0, _MAX_SETUP_DAYS)
    found = {zone_offset_seconds(str(zone), start_ns - days * DAY_NS) for days in days_before}
    return round(offset / np.timedelta64(1, "s")) in found
